// Related rows in their parents' statement. A to-one relation is joined, and under few parents any
// relation is packed into a column, where the engine can.
import type { Packing } from '../database/dialects/nesting';
import type { Address, Planner } from '../database/planner';
import { coversKey } from '../database/schema';
import { and, join, sql, type Fragment } from '../database/sql';
import type { Statement } from '../database/statement';
import type { Link } from '../spec/link';
import type { LinkSpec, Spec } from '../spec/spec';
import { NOTHING } from '../values';
import { placing } from './cache';
import { recordSelection } from './columns';
import { openLink, type LinkQuery } from './linked-rows';
import {
  areAlike,
  indexesFrom,
  isPlainKey,
  mayCarry,
  mayJoin,
  trees,
  type Parents,
} from './nesting-rules';
import type { Query } from './query';
import {
  flatRecords,
  keyReadersOf,
  recordPlan,
  type LoadPlan,
  type Nest,
  type RecordPlan,
} from './record-plan';
import { rowsOfOne } from './rows-of-one';
import { select, statementOf, type Clauses } from './select';
import type { Selection } from './selection';
import type { Ref } from './source';
import { joinedNest, LONGEST_PACK, packedNest } from './unpacking';

/** Within the limits of every engine on the tables and columns of a select. */
const MOST_COLUMNS = 500;

/** A query whose records have relations. */
interface Holder {
  readonly query: Query;
  readonly selection: Selection;
  readonly spec: Pick<Spec, 'loads'>;
  /** Where the call's spec has this one. */
  readonly path: Address;
  /** The way to its key from a join of the select that it is in. */
  readonly expose: (ref: Ref) => Fragment;
  readonly isOne: boolean;
}

const nestedAt = <T>(planner: Planner, spec: Spec, path: Address, build: () => T): T =>
  planner.places ? placing(planner, spec, path, build) : build();

/** A select of records with all that comes in its rows. */
class Carrier {
  readonly packs: { readonly key: string; readonly rows: Fragment }[] = [];
  readonly guests: Selection[] = [];
  /** A join relies on a unique key other than the primary one. */
  isTrusting = false;
  /** Of the select around this one, which has the packs. */
  readonly alias: string;

  constructor(
    readonly query: Query,
    readonly joins: 'none' | 'primary' | 'unique',
    readonly packing: Packing | undefined,
  ) {
    this.alias = query.planner.alias();
  }

  get isEmpty(): boolean {
    return this.packs.length + this.guests.length === 0;
  }

  loadsOf(holder: Holder): LoadPlan[] {
    const { query, selection, spec } = holder;
    return spec.loads.map((load, index) => {
      const keyReaders = keyReadersOf(query, selection, load);
      const { nested } = load;
      const path = [...holder.path, index];
      const nest =
        nested && nestedAt(query.planner, nested, path, () => this.#nest(holder, nested, path));
      return { keyReaders, nest };
    });
  }

  #nest(holder: Holder, spec: LinkSpec, path: Address): Nest | undefined {
    if (!this.packing && (this.joins === 'none' || spec.link.many)) return undefined;
    const opened = openLink(this.query.planner, spec.link);
    const parents = holder.query.refs(spec.link.selfKeys);
    if (!areAlike(parents, opened.keys)) return undefined;
    const { asKey } = this.query.planner.dialect.nesting;
    const keysAs = (sqlOfKey: (ref: Ref) => Fragment): Fragment[] =>
      parents.map((ref) => asKey({ ...ref, sql: sqlOfKey(ref) }));
    if (this.#canJoin(opened, spec.link)) {
      return this.#join(opened, spec, path, holder.isOne, keysAs(holder.expose));
    }
    const outer = keysAs((ref) => `${this.alias}.${holder.selection.item(ref).alias}`);
    return this.#pack(opened, spec, path, holder.isOne, outer);
  }

  /** Anything but conditions would keep the engine from merging the derived table. */
  #canJoin({ query, keys }: LinkQuery, { many }: Link): boolean {
    const { source, limit, offset, mapper } = query;
    const width = this.guests.reduce((sum, { items }) => sum + items.length, 0);
    if (this.joins === 'none' || many || !query.isPlain || mapper.state.computed) return false;
    if (limit === 0 || offset || width + source.table.columns.length > MOST_COLUMNS) return false;
    if (
      !coversKey(
        source.table,
        keys.map(({ column }) => column),
      )
    )
      return false;
    const isKeyed = (name: string): boolean => keys.some(({ column }) => column.name === name);
    if (source.table.keys.some(({ primary, columns }) => primary && columns.every(isKeyed)))
      return true;
    this.isTrusting ||= this.joins === 'unique';
    return this.joins === 'unique';
  }

  /** In a derived table with names of its own, so that none in a user's SQL becomes ambiguous. */
  #join(
    { query, keys }: LinkQuery,
    spec: LinkSpec,
    path: Address,
    isOne: boolean,
    parent: readonly Fragment[],
  ): Nest {
    const { planner, joins } = this.query;
    const selection = recordSelection(query, true);
    const { key } = selection.item(keys[0]);
    const alias = planner.alias();
    const exposed: Fragment[] = [];
    const expose = (ref: Ref): string => {
      const name = planner.alias();
      exposed.push(sql`${ref.sql} as ${name}`);
      return `${alias}.${name}`;
    };
    const condition = and(keys.map((own, index) => sql`${expose(own)} = ${parent[index]}`));
    // Its own relations are joined after it, and add to its columns.
    const position = joins.push('') - 1;
    this.guests.push(selection);
    const loads = this.loadsOf({ query, selection, spec, path, expose, isOne });
    const rows = select(query, { columns: join([selection.list(), ...exposed]) });
    joins[position] = sql`left join (${rows}) as ${alias} on ${condition}`;
    return joinedNest(recordPlan(selection.reader(true), loads), key);
  }

  #pack(
    { query, keys }: LinkQuery,
    spec: LinkSpec,
    path: Address,
    hasOneParent: boolean,
    parent: readonly Fragment[],
  ): Nest | undefined {
    const { packing } = this;
    const { planner, source } = query;
    const { link } = spec;
    // With no index, each parent would cost a scan.
    const following = indexesFrom(keys, link, source);
    if (!packing || (following.length === 0 && !hasOneParent && !trees.force)) return undefined;

    const selection = recordSelection(query);
    const inner = new Carrier(query, 'none', packing);
    const isOne = hasOneParent && !link.many;
    const loads = inner.loadsOf({ query, selection, spec, path, expose: (ref) => ref.sql, isOne });
    const { items } = selection;
    const cells = items.flatMap(
      ({ alias, ref }) =>
        (ref && packing.cell(`${inner.alias}.${alias}`, ref.column, ref.table !== undefined)) ?? [],
    );
    if (
      items.length === 0 ||
      cells.length < items.length ||
      cells.length + inner.packs.length > packing.mostCells
    ) {
      return undefined;
    }

    const own = rowsOfOne({ query, keys }, link, selection, parent, following);
    if (!own) return undefined;
    const table = sql`(${own}) as ${inner.alias}`;
    const values = [...cells.map((cell) => cell.sql), ...inner.packs.map(({ rows }) => rows)];
    const key = planner.alias();
    this.packs.push({ key, rows: packing.rows(values, table) });
    const names = [...items, ...inner.packs].map((named) => named.key);
    const records = recordPlan(selection.reader(!inner.isEmpty), loads);
    return packedNest(
      records,
      key,
      names,
      cells.map(({ type }) => type),
    );
  }
}

export interface RecordSelect {
  readonly records: RecordPlan;
  readonly statement: Statement;
}

/**
 * The select of a query's records, with those of their relations that it can carry. `more` adds to
 * the selection what has no bearing on how the engine finds the rows.
 */
export function selectRecords(
  { query, selection, spec }: Pick<Holder, 'query' | 'selection' | 'spec'>,
  clauses: Omit<Clauses, 'columns'>,
  parents: Parents | undefined,
  more?: () => void,
): RecordSelect {
  const { planner, source } = query;
  const { packing } = planner.dialect.nesting;
  const flat = flatRecords(query, selection, spec.loads);
  const own = statementOf(query, select(query, { ...clauses, columns: selection.list() }));
  const nests = parents !== undefined && mayCarry(query);
  if (!nests && !more) return { records: flat, statement: own };
  const core = { ...own, tables: own.tables?.slice() };
  more?.();

  const key = query.isPlain && source.key()?.every(isPlainKey) ? source.key() : undefined;
  const canJoin = nests && mayJoin(query, parents, clauses);
  const carrier = new Carrier(
    query,
    canJoin ? (key ? 'unique' : 'primary') : 'none',
    nests && parents.count !== 'many' ? packing : undefined,
  );
  const isOne = parents?.count === 'one';
  const loads = carrier.loadsOf({
    query,
    selection,
    spec,
    path: NOTHING,
    expose: (ref) => ref.sql,
    isOne,
  });
  if (carrier.isEmpty && !more) return { records: flat, statement: core };

  const identity = carrier.isTrusting ? key?.map((ref) => selection.value(ref)) : undefined;
  const columns = join([selection.list(), ...carrier.guests.map((guest) => guest.outerList())]);
  let text = select(query, { ...clauses, columns });
  const isPacked = carrier.packs.length > 0;
  if (packing && isPacked) {
    const packs = carrier.packs.map(
      (pack) => sql`${packing.text(pack.rows, LONGEST_PACK)} as ${pack.key}`,
    );
    // Around the select, so that only the rows in its window are packed for.
    text = sql`select ${carrier.alias}.*, ${join(packs)} from (${text}) as ${carrier.alias}`;
  }
  return {
    records: recordPlan(selection.reader(!carrier.isEmpty), loads, identity),
    statement: statementOf(query, text, { core, isPacked }),
  };
}

/**
 * Plans with nested relations, or without if that fails: what is wrong with a relation is an error
 * only on its own level, and only if a parent leads there.
 */
export function nestingIfSound<T>(
  planner: Planner,
  { loads }: Pick<Spec, 'loads'>,
  attempt: (nests: boolean) => T,
): T {
  if (trees.force === 'levels' || !loads.some(({ nested }) => nested)) return attempt(false);
  try {
    return attempt(true);
  } catch (error) {
    if (!planner.isComplete) throw error;
    planner.tables.length = planner.aliases = 0;
    return attempt(false);
  }
}
