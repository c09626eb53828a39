// Finds of one row each that are started in the same tick, and differ only in the key, go as one
// statement. Nothing is kept once it has run.
import cloneDeepWith from 'lodash/cloneDeepWith';
import isEqual from 'lodash/isEqual';
import { holdRead } from '../database/held-reads';
import { keyId, type KeyId } from '../database/keys';
import type { Session } from '../database/session';
import type { Statement } from '../database/statement';
import { withMemory } from '../memory';
import type { Fetch, Lookup } from '../plan/fetch';
import { groupBy, NOTHING, type Attributes } from '../values';
import type { Found } from './rows';

interface Find {
  readonly session: Session;
  /** The session's `mergeGroup`. */
  readonly group: object;
  readonly fetch: Fetch;
}

/** Left to itself, lodash would have the copy of a Buffer share its memory. */
function copyOf(row: Attributes): Attributes {
  const copy = (value: unknown): unknown => {
    if (typeof value !== 'object' || value === null) return value;
    const inner = (item: unknown): unknown => (item === value ? undefined : copy(item));
    return withMemory(
      value,
      Buffer.isBuffer(value) ? Buffer.from(value) : (cloneDeepWith(value, inner) as object),
    );
  };
  return copy(row) as Attributes;
}

const idOfFind = ({ fetch }: Find): KeyId => keyId(fetch.key ?? NOTHING);

function statementFor(finds: readonly Find[]): Statement {
  const { planner, plan, fragments, statement } = finds[0].fetch;
  if (finds.length === 1 || !plan.lookup) return statement;
  const keys = new Map(finds.map((find) => [idOfFind(find), find.fetch.key ?? NOTHING]));
  const listed = planner.dialect.inList([plan.lookup.ref], [...keys.values()]);
  return plan.template.with(fragments.with(plan.lookup.slot, listed), statement.tables);
}

/** The rows of each find. Callers of one key each get their own values. */
function shareOut(finds: readonly Find[], found: Found): Found[] {
  const { lookup } = finds[0].fetch.plan;
  const byId = groupBy(found.rows.map((lookup as Lookup).idOf), found.rows);
  const taken = new Set<KeyId>();
  return finds.map((find) => {
    const id = idOfFind(find);
    const own = byId.get(id) ?? [];
    const rows = taken.has(id) ? own.map(copyOf) : own;
    taken.add(id);
    return { rows, parserOf: found.parserOf };
  });
}

function isAlike(a: Find, b: Find): boolean {
  const [own, other] = [a.fetch.statement.sql.values, b.fetch.statement.sql.values];
  if (a.group !== b.group || a.fetch.plan.lookup?.ref !== b.fetch.plan.lookup?.ref) return false;
  return own.every((value, index) => index === own.length - 1 || isEqual(value, other[index]));
}

/** Finds with one statement but for their keys. */
class Batch {
  readonly finds: Find[];
  readonly #result: Promise<Found>;
  readonly #closed: Promise<void>;
  #shares: Found[] | undefined;

  /** The first find asks for a connection at once, so that the batch keeps its place among other work. */
  constructor(first: Find) {
    const finds = (this.finds = [first]);
    this.#closed = new Promise((resolve) => {
      holdRead(() => {
        open = undefined;
        resolve();
      });
    });
    const merged = this.#closed.then(() => statementFor(finds));
    this.#result = first.session.run(first.fetch.statement, merged);
  }

  /** The rows of the find that joined last. After a failure, each has the outcome that it would have alone. */
  rowsOfLast(): Promise<Found> {
    const { finds } = this;
    const index = finds.length - 1;
    return this.#result.then(
      (found) => (finds.length === 1 ? found : (this.#shares ??= shareOut(finds, found))[index]),
      async (error: unknown) => {
        await this.#closed;
        if (finds.length === 1) throw error;
        return finds[index].session.run(finds[index].fetch.statement);
      },
    );
  }
}

/** The batches that can still be joined, by their text. A cleared map would keep them from dying young. */
let open: Map<string, Batch[]> | undefined;

export function findMerged(session: Session, group: object, fetch: Fetch): Promise<Found> {
  const find = { session, group, fetch };
  const { text } = fetch.statement.sql;
  const batches = (open ??= new Map<string, Batch[]>());
  const alike = batches.get(text) ?? [];
  let batch = alike.find(({ finds }) => isAlike(find, finds[0]));
  if (batch) batch.finds.push(find);
  else alike.push((batch = new Batch(find)));
  batches.set(text, alike);
  return batch.rowsOfLast();
}
