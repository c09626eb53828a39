// When related rows come in their parents' statement. Round trips decide the time of a small read,
// and the making of records that of a large one.
import { coversKey, type Kind } from '../database/schema';
import type { Filter } from '../spec/filters';
import type { Link } from '../spec/link';
import { FEW, reachOf } from '../spec/shape';
import type { Spec } from '../spec/spec';
import { EMPTY, NOTHING } from '../values';
import { isStoredColumn, ordersOf, pinnedBy, termsServed, type Term } from './index-order';
import type { Sort } from './order';
import type { Query } from './query';
import type { Clauses } from './select';
import type { Ref, Source } from './source';

/** Set by the test suite alone, since no answer may depend on these rules. */
export const trees: { force?: 'one' | 'levels' } = {};

/** A join within a select is made for the rows that its offset skips too. */
export const FAR_OFFSET = 200;

/** What is known of the rows of a select before it runs. */
export interface Parents {
  readonly count: 'one' | 'few' | 'many';
  /** Nothing depends on the order in which they come. */
  readonly ignoresOrder?: boolean;
  /** The select is known to have no SQL of the user's. */
  readonly isSimple?: boolean;
}

export function countFor(rows: number): Parents['count'] {
  if (rows === 1) return 'one';
  return rows <= FEW || trees.force === 'one' ? 'few' : 'many';
}

export function countOf(query: Query): Parents['count'] {
  const count = countFor(query.isUnique ? 1 : (query.limit ?? Infinity));
  if (count !== 'many') return count;
  const { source, mapper, isPlain } = query;
  const isShortList = (filter: Filter): boolean =>
    filter.kind === 'keys' &&
    reachOf(filter) === 'few' &&
    coversKey(source.table, source.findAll(filter.names)?.map(({ column }) => column) ?? NOTHING);
  return isPlain && mapper.state.filters?.some(isShortList) ? 'few' : 'many';
}

/** Whether a select's rows can carry any others. A user's clauses and hooks must see only its own. */
export function mayCarry({ extras, naming, mapper, isFromSql }: Query): boolean {
  return !extras && !naming.hasHooks && !isFromSql && !mapper.state.lock;
}

export type JoinPlace = 'within' | 'around';

/** These sort alike when they come out of a derived table. */
const RESORTED = new Set<Kind>(['integer', 'decimal', 'float', 'datetime', 'date', 'text']);

/** Where an outer join leaves the rows of a select in their order, and the select about as quick. */
export function joinPlaceOf(
  query: Query,
  { sorts = NOTHING, limit }: Omit<Clauses, 'columns'>,
  { isSimple }: Parents,
): JoinPlace | undefined {
  const { planner, offset = 0 } = query;
  const { readsJoined, joinsReorder } = planner.dialect.nesting;
  if (!readsJoined(planner.engine.client)) return undefined;
  if (joinsReorder) return 'around';
  // Beside a join, a name in a user's SQL could be ambiguous.
  if (isSimple && limit === undefined && offset === 0) return 'within';
  const isTerm = (sort: Sort): sort is Term =>
    sort.ref !== undefined && isStoredColumn(query, sort.ref);
  if (!sorts.every(isTerm)) return undefined;
  // With no index to stop early on, every row would be joined and sorted.
  const isIndexed = termsServed(query, ordersOf(query, pinnedBy(query)), sorts) > 0;
  if (isSimple && isIndexed && offset <= FAR_OFFSET) return 'within';
  return sorts.every(({ ref }) => RESORTED.has(ref.column.kind)) ? 'around' : undefined;
}

/** Whether a record's value for a column, bound as it is, is what the column holds. */
export function isPlainKey({ table, column }: Ref): boolean {
  const { kind, view, codec, spellings, isPadded, isConverted, isUntyped, collation } = column;
  const isOther = view ?? codec ?? spellings ?? (isPadded || isConverted || isUntyped);
  const isKnown = table !== undefined && !table.isDerived && collation !== '';
  return isKnown && !isOther && (kind === 'integer' || kind === 'text' || kind === 'uuid');
}

/** Whether the engine finds the same rows by one key's columns as by their values. */
export function areAlike(parents: readonly Ref[], keys: readonly Ref[]): boolean {
  return keys.every((key, index) => {
    const [own, other] = [key.column, parents[index].column];
    const isSame =
      own.kind === other.kind &&
      own.collation === other.collation &&
      own.collationId === other.collationId;
    return isSame && isPlainKey(key) && isPlainKey(parents[index]);
  });
}

/** The columns that follow `keys` in each index that starts with them. */
export function indexesFrom(
  keys: readonly Ref[],
  { constants = EMPTY }: Link,
  source: Source,
): (string | undefined)[] {
  const { table } = keys[0];
  const own = keys.map(({ column }) => column.name);
  const fixed = table === source.table ? source.refs(Object.keys(constants)) : NOTHING;
  const known = [...own, ...fixed.map(({ column }) => column.name)];
  return (table?.indexed ?? NOTHING).flatMap((columns) => {
    const end = columns.findIndex((name) => !known.includes(name));
    const start = end < 0 ? columns : columns.slice(0, end);
    return own.every((name) => start.includes(name)) ? [columns.at(start.length)] : [];
  });
}

/** Whether a query has one row, rows that each come once, or rows that may come again. */
export type Spread = 'one' | 'distinct' | 'repeated';

export const coverKey = (refs: readonly Ref[]): boolean =>
  refs[0].table !== undefined &&
  coversKey(
    refs[0].table,
    refs.map(({ column }) => column),
  );

/** How a link's rows are spread, given that of the keys which lead to them. */
export function spreadBelow(keys: Spread, { many, holder }: Link, { isPlain }: Query): Spread {
  if (keys === 'one') return many ? 'distinct' : 'one';
  return keys === 'distinct' && holder === 'other' && isPlain ? 'distinct' : 'repeated';
}

/** Whether a spec has any relation that could come in its statement. */
export const wouldNest = ({ loads }: Pick<Spec, 'loads'>): boolean =>
  trees.force !== 'levels' && loads.some(({ nested }) => nested?.isSimple);
