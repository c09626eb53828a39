// Related rows in their parents' statement. A to-one relation is joined, and under few parents any
// relation is packed into a column, where the engine can.
import type { Packing, StoredColumn } from '../database/dialects/nesting';
import type { Address, Planner } from '../database/planner';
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
  coverKey,
  indexesFrom,
  isPlainKey,
  mayCarry,
  mayJoin,
  spreadBelow,
  trees,
  type Parents,
  type Spread,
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
  readonly spread: Spread;
}

/** A relation that is about to be nested. */
interface Below extends LinkQuery, Pick<Holder, 'path' | 'spread'> {
  readonly spec: LinkSpec;
}

interface Pack {
  readonly key: string;
  readonly rows: Fragment;
  /** Those in its rows, at any depth. */
  readonly columns: readonly StoredColumn[];
}

const nestedAt = <T>(planner: Planner, spec: Spec, path: Address, build: () => T): T =>
  planner.places ? placing(planner, spec, path, build) : build();

/** A select of records with all that comes in its rows. */
class Carrier {
  readonly packs: Pack[] = [];
  readonly guests: Selection[] = [];
  /** Of the select around this one, which has the packs. */
  readonly alias: string;

  constructor(
    readonly query: Query,
    /** The keys that it may join by. Any but a primary one needs rows that can be checked for repeats. */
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
    const { link, isSimple } = spec;
    if (!isSimple || (!this.packing && (this.joins === 'none' || link.many))) return undefined;
    const opened = openLink(this.query.planner, link);
    const parents = holder.query.refs(link.selfKeys);
    const isRestricted = opened.query.source.table.columns.some((column) => column.isRestricted);
    if (isRestricted || !areAlike(parents, opened.keys)) return undefined;

    const keys = holder.spread === 'distinct' && !coverKey(parents) ? 'repeated' : holder.spread;
    const below = { ...opened, spec, path, spread: spreadBelow(keys, link, opened.query) };
    if (this.#canJoin(opened, link)) return this.#join(below, parents.map(holder.expose));
    // The same children would be packed for each parent that has their key.
    if (link.many && keys === 'repeated' && !trees.force) return undefined;
    const outer = parents.map((ref) => `${this.alias}.${holder.selection.item(ref).alias}`);
    return this.#pack(below, outer, keys === 'one');
  }

  /** Anything but conditions would keep the engine from merging the derived table. */
  #canJoin({ query, keys }: LinkQuery, { many }: Link): boolean {
    const { source, limit, offset, mapper } = query;
    const width = this.guests.reduce((sum, { items }) => sum + items.length, 0);
    if (this.joins === 'none' || many || !query.isPlain || mapper.state.computed) return false;
    if (limit === 0 || offset || width + source.table.columns.length > MOST_COLUMNS) return false;
    if (!coverKey(keys)) return false;
    const isKeyed = (name: string): boolean => keys.some(({ column }) => column.name === name);
    return (
      this.joins === 'unique' ||
      source.table.keys.some(({ primary, columns }) => primary && columns.every(isKeyed))
    );
  }

  /** In a derived table with names of its own, so that none in a user's SQL becomes ambiguous. */
  #join({ query, keys, spec, path, spread }: Below, parent: readonly Fragment[]): Nest {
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
    const loads = this.loadsOf({ query, selection, spec, path, expose, spread });
    const rows = select(query, { columns: join([selection.list(), ...exposed]) });
    joins[position] = sql`left join (${rows}) as ${alias} on ${condition}`;
    return joinedNest(recordPlan(selection.reader(true), loads), key);
  }

  #pack(
    { query, keys, spec, path, spread }: Below,
    parent: readonly Fragment[],
    hasOneParent: boolean,
  ): Nest | undefined {
    const { packing } = this;
    const { planner, source } = query;
    const { link } = spec;
    // With no index, each parent would cost a scan.
    const following = indexesFrom(keys, link, source);
    if (!packing || (following.length === 0 && !hasOneParent && !trees.force)) return undefined;

    const selection = recordSelection(query);
    const inner = new Carrier(query, 'none', packing);
    const loads = inner.loadsOf({ query, selection, spec, path, expose: (ref) => ref.sql, spread });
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
    const stored = items.flatMap(({ ref }) =>
      ref?.table ? { table: ref.table, column: ref.column } : [],
    );
    const columns = [...stored, ...inner.packs.flatMap((pack) => pack.columns)];
    this.packs.push({ key, rows: packing.rows(values, table), columns });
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
  const spread = parents?.count === 'one' ? 'one' : query.isPlain ? 'distinct' : 'repeated';
  const loads = carrier.loadsOf({
    query,
    selection,
    spec,
    path: NOTHING,
    expose: (ref) => ref.sql,
    spread,
  });
  if (carrier.isEmpty && !more) return { records: flat, statement: core };

  const identity = carrier.guests.length > 0 ? key?.map((ref) => selection.value(ref)) : undefined;
  const columns = join([selection.list(), ...carrier.guests.map((guest) => guest.outerList())]);
  let text = select(query, { ...clauses, columns });
  const isPacked = carrier.packs.length > 0;
  if (packing && isPacked) {
    const packs = carrier.packs.map(
      (pack) => sql`${packing.text(pack.rows, LONGEST_PACK, pack.columns)} as ${pack.key}`,
    );
    // Around the select, so that only the rows in its window are packed for.
    text = sql`select ${carrier.alias}.*, ${join(packs)} from (${text}) as ${carrier.alias}`;
  }
  return {
    records: recordPlan(selection.reader(!carrier.isEmpty), loads, identity),
    statement: statementOf(query, text, { core, isPacked }),
  };
}
