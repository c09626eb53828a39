// How far a table's indexes give its rows in an order.
import { coversKey, type Column } from '../database/schema';
import { matchesOf, Sql } from '../database/sql';
import { reachOf } from '../spec/shape';
import { EMPTY, NOTHING } from '../values';
import type { Sort } from './order';
import type { Query } from './query';
import type { Ref } from './source';

/** A term of an order, on an attribute. */
export type Term = Extract<Sort, { ref: Ref }>;

const UNORDERED = new Set<Column['kind']>(['json', 'array', 'other']);

/** Whether it is a column of the query's own table that is sorted and compared as it is stored. */
export function isStoredColumn({ source }: Query, { table, column, sql }: Ref): boolean {
  const { kind, isLong, lacksOperators, view } = column;
  return (
    table === source.table &&
    typeof sql === 'string' &&
    !view &&
    !isLong &&
    !lacksOperators &&
    !UNORDERED.has(kind)
  );
}

/** Marks a slot whose condition gives these attributes one value each. */
export const pinning = ({ text, values }: Sql, refs: readonly Ref[]): Sql =>
  new Sql(
    text,
    values,
    refs.map(({ column }) => ({ column, count: 1 })),
  );

/** The attributes that a spec holds to one value by its shape, as a kept plan cannot see its conditions. */
function pinnedByShape({ mapper }: Query): string[] {
  const { filters = NOTHING, scopes = EMPTY, joins = NOTHING } = mapper.state;
  const ofScopes = Object.values(scopes).flatMap((scope) => scope(mapper).filters ?? NOTHING);
  const equal = [...filters, ...ofScopes].flatMap((filter): readonly string[] => {
    const isTest = filter.kind === 'compare' || filter.kind === 'match' || filter.kind === 'keys';
    return isTest && ['one', 'key'].includes(reachOf(filter)) ? filter.names : NOTHING;
  });
  const owned = joins.flatMap((join) =>
    join.kind === 'owner' && !join.link.via && !join.link.list
      ? [...join.link.otherKeys, ...Object.keys(join.link.constants ?? EMPTY)]
      : [],
  );
  return [...equal, ...owned];
}

/** The columns to which a query gives one value. No answer depends on its being right. */
export function pinnedBy(query: Query): string[] {
  const { conditions, planner, source } = query;
  const names = planner.places ? pinnedByShape(query) : NOTHING;
  return [
    ...matchesOf(conditions).flatMap(({ column, count }) => (count === 1 ? column.name : NOTHING)),
    ...names.flatMap((name) => source.find(name)?.column.name ?? NOTHING),
  ];
}

export const nullsComeLast = ({ planner }: Query, { descending, nulls }: Term): boolean =>
  nulls ? nulls === 'last' : planner.dialect.nullsAreGreatest !== descending;

/** Whether a term wants its nulls at the other end than an index has them. */
export const movesNulls = (query: Query, term: Term): boolean =>
  nullsComeLast(query, term) !== nullsComeLast(query, { ...term, nulls: undefined });

/** A migration may have dropped `not null` since the table was read, but not from a primary key. */
export const mayHoldNull = ({ source }: Query, { column }: Ref): boolean =>
  column.nullable ||
  !source.table.keys.some(({ primary, columns }) => primary && columns.includes(column.name));

/** For each index, the columns that it is ordered by among rows that agree in the `pinned` ones. */
export function ordersOf({ planner, source }: Query, pinned: readonly string[]): string[][] {
  const { indexed = [], keys } = source.table;
  const { indexesEndInKey, sortsTies } = planner.dialect;
  const key = indexesEndInKey && keys.at(0)?.primary ? keys[0].columns : [];
  // The engine is likely to go by an index of the conditions, and would do so for each select of a seek.
  const narrowing = sortsTies ? indexed.filter(([first]) => pinned.includes(first)) : [];
  return (narrowing.length > 0 ? narrowing : indexed).map((names) =>
    [...new Set([...names, ...key])].filter((name) => !pinned.includes(name)),
  );
}

/** How many terms, from the first, one of these orders follows. The first one's nulls are left aside. */
export function termsServed(
  query: Query,
  orders: readonly (readonly string[])[],
  terms: readonly Term[],
): number {
  const lengths = orders.map((names) => {
    const end = terms.findIndex(
      (term, index) =>
        term.ref.column.name !== names[index] ||
        term.descending !== terms[0].descending ||
        (index > 0 && (mayHoldNull(query, term.ref) || movesNulls(query, term))),
    );
    return end < 0 ? terms.length : end;
  });
  return Math.max(0, ...lengths);
}

/** Whether only a few rows share any value of a column, null included. */
export function hasFewTies({ source }: Query, { column }: Ref): boolean {
  return column.hasFewTies === true || (!column.nullable && coversKey(source.table, [column]));
}
