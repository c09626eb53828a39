// `distinct()`. A subquery takes the query's joins and conditions, and leaves each set of values once.
// If those have a key of the table, it is joined to the table, whose rows can then be locked and
// written. Otherwise it stands in the table's place.
import { coversKey, type Table } from '../database/schema';
import { aliased, join, numbered, sql, type Sql } from '../database/sql';
import { InvalidInputError } from '../errors';
import { EMPTY, NOTHING } from '../values';
import { quoted } from '../wording';
import { hiddenOf, isHidden, pivotRefs } from './columns';
import { exactColumns, refsIn, sqlOf, type Named } from './joins';
import { distinguishing, isSortable } from './order';
import type { Query } from './query';
import { select } from './select';
import { Source, type Layout, type Ref } from './source';
import { joinBack } from './window-functions';

function notKept(name: string): InvalidInputError {
  return new InvalidInputError(
    `distinct() merges rows that may differ in ${quoted(name)}, so no order, aggregate, relation or write can use it. ` +
      'Add it to attributes().',
    name,
  );
}

/** A table of which only some attributes are left. */
class Remainder extends Source {
  override readonly table: Table;
  override readonly layout: Layout;

  constructor(
    private readonly whole: Source,
    table: Table,
    refs: readonly Ref[],
  ) {
    super(whole.planner, whole.mapper, whole.naming, whole.table, whole.name);
    this.table = table;
    this.layout = {
      refs,
      byAttribute: new Map(refs.map((ref) => [ref.attribute, ref])),
      byColumn: new Map(refs.map((ref) => [ref.column.name, ref])),
      key: undefined,
      types: whole.layout.types,
    };
  }

  override refuse(name: string, others?: readonly string[]): never {
    if (this.whole.find(name)) throw notKept(name);
    return this.whole.refuse(name, others);
  }
}

export interface Distinct {
  /** Whether a row stands for any number of the table's. */
  readonly isMerged: boolean;
  /** The attributes that come from the subquery. */
  readonly refs: readonly Ref[];
  readonly pivots: readonly [string, Ref][];
  readonly tieBreakers: readonly Ref[];
  /** One of `refs`, or nothing for a name that means what it did. */
  ref(name: string): Ref | undefined;
}

/** The names of a record's attributes, but for those of pivots. */
function recordNames({ source, mapper }: Query): string[] {
  const { attributes, computed = EMPTY } = mapper.state;
  const hidden = hiddenOf(source);
  const shown = (names: string[]): string[] => names.filter((name) => !hidden.has(name));
  const own = attributes ?? shown(source.visibleRefs().map(({ attribute }) => attribute));
  return [...own, ...shown(Object.keys(computed))];
}

const mayRepeat = ({ joins, joined, extras }: Query): boolean =>
  joins.length > joined.length || joined.some(({ multiplies }) => multiplies) || !!extras?.hasJoins;

const PLACE = 'atlasfirst';

/** A row that a list has twice keeps its first place there. */
function distinctRows(
  query: Query,
  selected: readonly Named[],
  places: readonly Ref[],
  isStar: boolean,
): Sql {
  const list = [
    ...(isStar ? [`${query.source.alias}.*`] : NOTHING),
    ...selected.map(([value, name]) => sql`${value} as ${name}`),
  ];
  if (list.length === 0) list.push('1 as atlasrow');
  if (places.length === 0) return select(query, { columns: sql`distinct ${join(list)}` });
  const rows = select(query, { columns: join([...list, ...aliased(PLACE, sqlOf(places))]) });
  const names = join(selected.map(([, name]) => name));
  const firsts = numbered(PLACE, places).map((name) => `min(${name}) as ${name}`);
  return sql`select ${names}, ${join(firsts)} from (${rows}) as atlasrows group by ${names}`;
}

/** Leaves a query its distinct records, or the distinct values of `only`. Gives nothing if they are so anyway. */
export function makeDistinct(query: Query, only?: string): Distinct | undefined {
  const { planner, source, extras, mapper } = query;
  const { dialect } = planner;
  if (extras?.hasColumns || extras?.mergesRows) {
    throw new TypeError(
      "distinct() cannot see the columns or groups of query(). Use query('distinct').",
    );
  }
  const names = [...new Set(only === undefined ? recordNames(query) : [only])];
  const named = query.refs(names);
  const isOwn = (ref: Ref): boolean =>
    (ref.table === source.table && source.find(ref.attribute)?.sql === ref.sql) ||
    source.layout.refs.includes(ref);
  const columns = named.filter(isOwn).map(({ column }) => column);
  const isKeyed = coversKey(
    source.table,
    columns.filter(({ nullable }) => !nullable),
  );
  const key =
    isKeyed || source.key()?.every((ref) => named.includes(ref)) ? source.key() : undefined;
  if (key && !mayRepeat(query)) return undefined;
  if (!key && mapper.state.lock) {
    throw new TypeError('forUpdate() has no rows to lock once distinct() has merged them.');
  }

  const hidden = hiddenOf(source);
  const pivots =
    only === undefined ? pivotRefs(query).filter(([name]) => !hidden.has(name)) : NOTHING;
  const all = new Set([...named, ...pivots.map(([, ref]) => ref), ...query.parentKeys]);
  const own = key ? NOTHING : [...all].filter(isOwn);
  const others = [...all].filter((ref) => !isOwn(ref));
  const formOf = (ref: Ref): Ref => ({ ...ref, sql: dialect.expressions.distinct(ref) });
  const [alias, prefix] = [key ? planner.alias() : source.alias, `${planner.alias()}v`];
  const isStar = source.table.isStandIn === true && !mapper.state.attributes && only === undefined;
  const selected: Named[] = [
    ...(key ?? NOTHING).map((ref, index): Named => [ref.sql, `k${String(index)}`]),
    ...own.map((ref): Named => [formOf(ref).sql, dialect.quote(ref.column.name)]),
    ...exactColumns(prefix, others.map(formOf)),
  ];
  const listings = isStar ? NOTHING : query.listings.slice(-1);
  const rows = distinctRows(
    query,
    selected,
    listings.map(({ place }) => place),
    isStar,
  );

  const table: Table = {
    ...source.table,
    columns: own.map(
      ({ column }) => source.table.columns.find(({ name }) => name === column.name) ?? column,
    ),
    keys: [],
    address: undefined,
    indexed: undefined,
    size: undefined,
    isDerived: true,
  };
  const outer = new Map<Ref, Ref>();
  const keep = (ref: Ref, { sql: value, read }: Pick<Ref, 'sql' | 'read'>, home?: Table): void => {
    const origin = ref.origin ?? ref.table;
    outer.set(ref, {
      ...ref,
      sql: value,
      read,
      table: home,
      origin,
      isHidden: isHidden(query, ref),
    });
  };
  for (const ref of own) keep(ref, { sql: `${alias}.${dialect.quote(ref.column.name)}` }, table);
  refsIn(alias, prefix, others).forEach((ref, index) => {
    keep(others[index], ref);
  });
  const outside = (ref: Ref): Ref => outer.get(ref) ?? ref;
  const lost = query.joined.flatMap((each) => (each.multiplies || !key ? each.names : NOTHING));

  query.startOver();
  for (const listing of listings)
    query.listings.push({ ...listing, place: refsIn(alias, PLACE, [listing.place])[0] });
  query.parentKeys = query.parentKeys.map(outside);
  if (key) joinBack(query, rows, alias, key);
  else {
    query.from = sql`(${rows}) as ${alias}`;
    query.isFromSql = true;
    query.source = new Remainder(source, table, own.map(outside));
  }
  const refs = [...outer.values()];
  const isTerm = (ref: Ref): boolean =>
    isSortable(ref) && (!key || ref.origin !== undefined || ref.column.kind !== 'any');
  return {
    isMerged: !key,
    refs,
    pivots: pivots.map(([name, ref]) => [name, outside(ref)]),
    tieBreakers: [...((key && distinguishing(source)) ?? NOTHING), ...refs.filter(isTerm)],
    ref(name) {
      if (names.includes(name)) return outside(named[names.indexOf(name)]);
      const isLost = lost.some((joined) => name.startsWith(`${joined}.`));
      if (isLost || (!key && Object.hasOwn(mapper.state.computed ?? EMPTY, name)))
        throw notKept(name);
      return undefined;
    },
  };
}
