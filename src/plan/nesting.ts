// Related rows in their parents' statement. A to-one relation is joined, and under few parents any
// relation is packed into a column, where the engine can.
import type { Packing, StoredColumn } from '../database/dialects/nesting';
import type { Address, Planner } from '../database/planner';
import { and, join, sql, type Fragment, type Sql } from '../database/sql';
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
  spreadBelow,
  trees,
  type JoinPlace,
  type Spread,
} from './nesting-rules';
import type { Sort } from './order';
import type { Query } from './query';
import { keyReadersOf, recordPlan, type LoadPlan, type Nest } from './record-plan';
import { rowsOfOne } from './rows-of-one';
import type { Item, Selection } from './selection';
import type { Ref } from './source';
import { joinedNest, packedNest } from './unpacking';

/** Within the limits of every engine on the tables and columns of a select. */
const MOST_COLUMNS = 500;
const PLACE = 'atlasplace';

/** A query whose records have relations. */
export interface Holder {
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

interface Ways {
  /** Where joins go: in the select itself, or in one around it, which then has only its window. */
  readonly joins: JoinPlace | undefined;
  /** Its rows are checked for repeats, so it may join by any unique key, not just a primary one. */
  readonly isChecked: boolean;
  readonly packing: Packing | undefined;
}

/** A select of records with all that comes in its rows. */
export class Carrier {
  readonly packs: Pack[] = [];
  readonly guests: Selection[] = [];
  readonly isAround: boolean;
  readonly #joins: Fragment[];
  /** The name of the select within the one around it. */
  readonly #alias: string;
  /** What only the select around it needs. */
  readonly #exposed = new Set<Item>();

  constructor(
    private readonly query: Query,
    private readonly selection: Selection,
    private readonly ways: Ways,
  ) {
    this.isAround = ways.joins === 'around' || ways.packing !== undefined;
    this.#joins = this.isAround ? [] : query.joins;
    this.#alias = query.planner.alias();
  }

  get isEmpty(): boolean {
    return this.packs.length + this.guests.length === 0;
  }

  /** The way to one of the select's own columns from a join or a pack. */
  readonly expose = (ref: Ref): Fragment => {
    if (!this.isAround) return ref.sql;
    const item = this.selection.extra(ref.sql);
    this.#exposed.add(item);
    return `${this.#alias}.${item.alias}`;
  };

  /** The columns of the select and its joins, as the select around it has them. */
  columns(): { readonly value: Fragment; readonly item: Item }[] {
    const own = this.selection.items.filter((item) => !this.#exposed.has(item));
    return [
      ...own.map((item) => ({ value: `${this.#alias}.${item.alias}`, item })),
      ...this.guests.flatMap(({ items }) =>
        items.map((item) => ({ value: item.expression, item })),
      ),
    ];
  }

  /** What the select around it selects from. With `sorts`, the rows stay in the order of the select. */
  around(rows: () => Sql, sorts?: readonly Sort[]): Sql {
    const { dialect } = this.query.planner;
    const [alias, joins] = [this.#alias, join(['', ...this.#joins], ' ')];
    const keepsOrder = !sorts || (sorts.length === 0 && !dialect.nesting.joinsReorder);
    if (this.guests.length === 0 || keepsOrder) return sql`(${rows()}) as ${alias}${joins}`;
    if (dialect.nesting.joinsReorder) {
      const numbered = sql`select *, row_number() over () as ${PLACE} from (${rows()}) as ${alias}`;
      return sql`(${numbered}) as ${alias}${joins} order by ${alias}.${PLACE}`;
    }
    const order = sorts.map(({ ref, descending, nulls }) =>
      dialect.orderTerm(this.expose(ref as Ref), descending, nulls),
    );
    return sql`(${rows()}) as ${alias}${joins} order by ${join(order)}`;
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
    if (!isSimple || (!this.ways.packing && (!this.ways.joins || link.many))) return undefined;
    const { planner } = this.query;
    const opened = openLink(planner, link, undefined, { alias: planner.alias() });
    const parents = holder.query.refs(link.selfKeys);
    const isRestricted = opened.query.source.table.columns.some((column) => column.isRestricted);
    if (isRestricted || !areAlike(parents, opened.keys)) return undefined;

    const keys = holder.spread === 'distinct' && !coverKey(parents) ? 'repeated' : holder.spread;
    const below = { ...opened, spec, path, spread: spreadBelow(keys, link, opened.query) };
    if (this.#canJoin(opened, link)) return this.#join(below, parents.map(holder.expose));
    // The same children would be packed for each parent that has their key.
    if (link.many && keys === 'repeated' && !trees.force) return undefined;
    return this.#pack(below, parents.map(holder.expose), keys === 'one');
  }

  #canJoin({ query, keys }: LinkQuery, { many }: Link): boolean {
    const { source, limit, offset } = query;
    const width = this.guests.reduce((sum, { items }) => sum + items.length, 0);
    if (!this.ways.joins || many || !query.isPlain || query.mapper.state.computed) return false;
    if (
      query.hasPathJoins ||
      limit === 0 ||
      offset ||
      width + source.table.columns.length > MOST_COLUMNS
    )
      return false;
    if (!coverKey(keys)) return false;
    const isKeyed = (name: string): boolean => keys.some(({ column }) => column.name === name);
    return (
      this.ways.isChecked ||
      source.table.keys.some(({ primary, columns }) => primary && columns.every(isKeyed))
    );
  }

  #join({ query, keys, spec, path, spread }: Below, parent: readonly Fragment[]): Nest {
    const selection = recordSelection(query, true);
    const { key } = selection.item(keys[0]);
    const matches = keys.map((own, index) => sql`${own.sql} = ${parent[index]}`);
    this.#joins.push(sql`left join ${query.from} on ${and([...matches, ...query.conditions])}`);
    this.guests.push(selection);
    const loads = this.loadsOf({ query, selection, spec, path, expose: (ref) => ref.sql, spread });
    return joinedNest(recordPlan(selection.reader(true), loads), key);
  }

  #pack(
    { query, keys, spec, path, spread }: Below,
    parent: readonly Fragment[],
    hasOneParent: boolean,
  ): Nest | undefined {
    const { packing } = this.ways;
    const { planner, source } = query;
    const { link } = spec;
    // With no index, each parent would cost a scan.
    const following = indexesFrom(keys, link, source);
    if (!packing || (following.length === 0 && !hasOneParent && !trees.force)) return undefined;

    const selection = recordSelection(query);
    const inner = new Carrier(query, selection, { joins: 'around', isChecked: false, packing });
    const loads = inner.loadsOf({ query, selection, spec, path, expose: inner.expose, spread });
    const columns = inner.columns();
    const cells = columns.flatMap(
      ({ value, item: { ref } }) =>
        (ref && packing.cell(value, ref.column, ref.table !== undefined)) ?? [],
    );
    const isWhole = cells.length > 0 && cells.length === columns.length;
    if (!isWhole || cells.length + inner.packs.length > packing.mostCells) return undefined;
    const own = rowsOfOne({ query, keys }, link, selection, parent, following);
    if (!own) return undefined;

    const key = planner.alias();
    const values = [...cells.map((cell) => cell.sql), ...inner.packs.map(({ rows }) => rows)];
    const stored = columns.flatMap(({ item: { ref } }) =>
      ref?.table ? { table: ref.table, column: ref.column } : [],
    );
    this.packs.push({
      key,
      rows: packing.rows(
        values,
        inner.around(() => own, link.many ? NOTHING : undefined),
      ),
      columns: [...stored, ...inner.packs.flatMap((pack) => pack.columns)],
    });
    const names = [...columns.map(({ item }) => item.key), ...inner.packs.map((pack) => pack.key)];
    const records = recordPlan(selection.reader(!inner.isEmpty), loads);
    return packedNest(
      records,
      key,
      names,
      cells.map(({ type }) => type),
    );
  }
}
