// A statement for a shape, with a slot wherever a value has a say. Each call builds only the slots,
// with the code that would build them for a statement of its own, so no value needs a special case.
import { randomUUID } from 'node:crypto';
import type { Tuple } from '../database/keys';
import type { Planner } from '../database/planner';
import { append, Sql, sql, type Fragment } from '../database/sql';
import type { Statement } from '../database/statement';
import { valueAt, type Spec } from '../spec/spec';
import { NOTHING } from '../values';
import type { Ref } from './source';

/** What a call fills a template with. */
export interface Given {
  readonly spec: Spec;
  readonly offset?: number;
  /** The keys of the rows, or of their parents. */
  readonly keys?: readonly Tuple[];
}

type Fill = (planner: Planner, given: Given) => Fragment;

/** Stands for a slot in SQL's text. No user's SQL can have it by chance. */
const MARK = `\0${randomUUID()}`;

class Slot {
  constructor(readonly fill: Fill) {}
}

/** SQL that each call builds. `fill` outlives this call, so it must hold on to nothing of it. */
export const slot = (fill: Fill): Sql => new Sql(MARK, [new Slot(fill)]);

/** What `build` makes of one of a spec's values: at once, or in a slot if the plan is to be kept. */
export function late<Value extends object>(
  planner: Planner,
  value: Value,
  refs: readonly Ref[],
  build: (planner: Planner, value: Value, refs: readonly Ref[]) => Fragment,
): Fragment {
  const place = planner.places?.get(value);
  if (!place) {
    planner.isSingleUse = true;
    return build(planner, value, refs);
  }
  const own: Fill = (caller, { spec }) => build(caller, valueAt(spec, place) as Value, refs);
  if (refs.every((ref) => typeof ref.sql === 'string')) return slot(own);
  // A computed attribute has slots of its own.
  return slot((caller, given) => {
    const slots: Slot[] = [];
    const text = new Text(sql`${own(caller, given)}`, slots);
    return text.with(slots.map(({ fill }) => fill(caller, given)));
  });
}

const LONGEST_KEPT = 5000;

/** SQL, cut at its slots. */
class Text {
  readonly #pieces: readonly string[];
  /** For each cut, the index of its slot. */
  readonly #cuts: number[] = [];
  /** The values before each cut, and after the last. */
  readonly #values: unknown[][] = [[]];
  /** One string for calls that come to the same text, so that its hash is worked out once. */
  #last: { parts: readonly string[]; text: string } | undefined;

  constructor({ text, values }: Sql, slots: Slot[]) {
    this.#pieces = text.split(MARK);
    for (const value of values) {
      if (value instanceof Slot) {
        if (!slots.includes(value)) slots.push(value);
        this.#cuts.push(slots.indexOf(value));
        this.#values.push([]);
      } else this.#values[this.#cuts.length].push(value);
    }
  }

  with(fragments: readonly Fragment[]): Sql {
    const [cuts, last] = [this.#cuts, this.#last];
    const values = this.#values[0].slice();
    const parts: string[] = [];
    let isSame = last !== undefined;
    for (let cut = 0; cut < cuts.length; cut++) {
      parts.push(append(values, fragments[cuts[cut]]));
      isSame &&= parts[cut] === last?.parts[cut];
      for (const value of this.#values[cut + 1]) values.push(value);
    }
    if (isSame && last) return new Sql(last.text, values);
    const text = this.#pieces.reduce((all, piece, at) => all + parts[at - 1] + piece);
    this.#last = text.length <= LONGEST_KEPT ? { parts, text } : undefined;
    return new Sql(text, values);
  }
}

const USUAL = ['sql', 'method', 'tables', 'conditions', 'core', 'internal', 'isPacked', 'locks'];

export class Template {
  readonly #slots: Slot[];
  readonly #statement: Statement;
  readonly #text: Text;
  /** Each condition, or the index of the slot that it is. */
  readonly #conditions: readonly (Fragment | number)[];
  readonly #core: Template | undefined;
  /** No callback has given it settings. */
  readonly #isUsual: boolean;

  constructor(statement: Statement, slots: Slot[] = []) {
    this.#slots = slots;
    // The planner goes on using its list.
    this.#statement = { ...statement, tables: statement.tables?.slice() };
    this.#text = new Text(statement.sql, slots);
    this.#conditions = (statement.conditions ?? NOTHING).map((condition) => {
      const index = this.indexOf(condition);
      return index < 0 ? condition : index;
    });
    this.#isUsual = Object.keys(statement).every((key) => USUAL.includes(key));
    this.#core = statement.core && new Template(statement.core, slots);
  }

  /** The index of a slot among the fragments. */
  indexOf(fragment: Fragment): number {
    const isSlot = typeof fragment !== 'string' && fragment.text === MARK;
    return isSlot ? this.#slots.indexOf(fragment.values[0] as Slot) : -1;
  }

  /** The SQL of each slot for one call. */
  fragments(planner: Planner, given: Given): Fragment[] {
    return this.#slots.map(({ fill }) => fill(planner, given));
  }

  with(fragments: readonly Fragment[], tables = this.#statement.tables): Statement {
    const sql = this.#text.with(fragments);
    const conditions = this.#conditions.map((own) =>
      typeof own === 'number' ? fragments[own] : own,
    );
    const core = this.#core?.with(fragments);
    const { method, internal, isPacked, locks } = this.#statement;
    // One literal gives all statements one hidden class, which the code that sends them needs.
    const statement = { sql, method, tables, conditions, core, internal, isPacked, locks };
    return this.#isUsual ? statement : { ...this.#statement, ...statement };
  }

  fill(planner: Planner, given: Given, fragments = this.fragments(planner, given)): Statement {
    let { tables = NOTHING } = this.#statement;
    // A slot may have a subquery.
    for (const table of planner.tables) if (!tables.includes(table)) tables = [...tables, table];
    return this.with(fragments, tables);
  }
}
