import { coversKey, exactOf } from '../database/schema';
import { join, type Fragment } from '../database/sql';
import { InvalidInputError } from '../errors';
import { toName, toOptions } from '../spec/arguments';
import { idAttributesOf } from '../spec/identify';
import type { OrderTerm } from '../spec/state';
import { isArray, isNil, isPlain } from '../values';
import { quoted } from '../wording';
import type { Query } from './query';
import type { Ref, Source } from './source';

/** A term of the order: on an attribute, or in a callback's own SQL. */
export type Sort = { readonly descending: boolean; readonly nulls?: 'first' | 'last' } & (
  | { readonly ref: Ref; readonly sql?: undefined }
  | { readonly ref?: undefined; readonly sql: Fragment }
);

function toChoice<T extends string>(option: string, value: unknown, choices: readonly T[]): T {
  const choice = choices.find((name) => typeof value === 'string' && name === value.toLowerCase());
  if (choice) return choice;
  throw new InvalidInputError(
    `${quoted(option)} must be ${choices.map(quoted).join(' or ')}.`,
    option,
  );
}

/** The terms that a call of `orderBy` asks for. */
export function toOrderTerms(subject: unknown, direction: unknown, options: unknown): OrderTerm[] {
  if (isArray(subject)) return subject.flatMap((item) => toOrderTerms(item, direction, options));
  if (isPlain(subject)) {
    // Each attribute has its own, but another name in this place must not pass in silence.
    if (typeof direction === 'string') toChoice('direction', direction, ['asc', 'desc']);
    const shared = isPlain(direction) ? direction : options;
    return Object.entries(subject).flatMap(([name, own]) => toOrderTerms(name, own, shared));
  }
  const { nulls } = toOptions('orderBy', options, ['nulls']);
  const term = {
    name: toName(subject),
    descending:
      direction !== undefined && toChoice('direction', direction, ['asc', 'desc']) === 'desc',
    nulls: isNil(nulls) ? undefined : toChoice('nulls', nulls, ['first', 'last']),
  };
  return [Object.freeze(term)];
}

/** The column that a callback's `orderBy` names, unless the name may be one of its own aliases. */
function builderColumn(query: Query, name: string | undefined): Ref | undefined {
  if (name === undefined || query.extras?.hasColumns) return undefined;
  const dot = name.lastIndexOf('.');
  const source = dot < 0 ? query.source : query.sourceNamed(name.slice(0, dot));
  return source?.findColumn(name.slice(dot + 1));
}

export const sorted = (ref: Ref): Ref =>
  ref.column.sortsAs ? { ...ref, read: undefined, ...ref.column.sortsAs(ref.sql) } : ref;

/** The order that the mapper asks for. */
export function ownSorts(query: Query): Sort[] {
  return query.order.map(({ name, sql, descending, nulls }): Sort => {
    if (!sql) return { ref: query.ref(name ?? ''), descending, nulls };
    const ref = builderColumn(query, name);
    return ref ? { ref, descending, nulls } : { sql, descending };
  });
}

/** The order of the list that the rows are related by, if there is one. */
function listSorts({ listings, extras }: Query): Sort[] {
  if (listings.length === 0 || extras?.mergesRows) return [];
  return listings.flatMap(({ place, isOrdered }) =>
    isOrdered ? { ref: place, descending: false } : [],
  );
}

export const isSortable = ({ column: { kind } }: Ref): boolean =>
  kind !== 'json' && kind !== 'other';

/** What tells the rows of a table apart: the id, and a unique key if the id is not one. */
export function distinguishing(source: Source): readonly Ref[] | undefined {
  const id = source.findAll(idAttributesOf(source.mapper));
  const key = source.key();
  if (!id || !key) return id ?? key;
  if (id.length === 1 && key.length === 1 && id[0] === key[0]) return id;
  const isUnique = coversKey(
    source.table,
    id.map(({ column }) => column),
  );
  return isUnique && id.every(({ column }) => !column.nullable) ? id : [...id, ...key];
}

/** What tells the rows of a query apart, including those that a join repeats. */
export function tieBreakers(query: Query): readonly Ref[] {
  if (query.distinct) return query.distinct.tieBreakers;
  const ofJoins = query.joined.flatMap(({ source, multiplies }) => {
    if (!multiplies) return [];
    return source.key() ?? source.visibleRefs().filter(isSortable);
  });
  return [
    ...(distinguishing(query.source) ?? []),
    ...ofJoins,
    ...query.listings.map(({ place }) => place),
  ];
}

/** The mapper's order with ties broken, so that each engine and each statement gives the same, unless it `isFree`. */
export function totalSorts(query: Query, isFree = query.mapper.state['~anyOrder']): Sort[] {
  const sorts = query.order.length > 0 ? ownSorts(query) : listSorts(query);
  if (isFree || query.extras?.mergesRows || query.planner.isBlind) return sorts;
  for (const ref of tieBreakers(query)) {
    if (!sorts.some((sort) => sort.ref === ref)) sorts.push({ ref, descending: false });
  }
  return sorts;
}

/** The order of a plain fetch: none, unless it has an order, a window to keep steady or rows to lock. */
export function fetchSorts(query: Query, locks = query.mapper.state.lock !== undefined): Sort[] {
  const locksInOrder = locks && query.planner.dialect.rowLocks === 'sorted' && !query.isUnique;
  // Rows that are all to be locked keep one order, or two callers could deadlock.
  if (locksInOrder && !query.isWindowed) return totalSorts(query, false);
  return query.order.length > 0 || query.isWindowed ? totalSorts(query) : listSorts(query);
}

export function orderList({ planner }: Query, sorts: readonly Sort[]): Fragment {
  return join(
    sorts.flatMap(({ ref, sql, descending, nulls }) => {
      if (!ref) return sql;
      const values = [sorted(ref).sql, ...exactOf(ref)];
      return values.map((value) => planner.dialect.orderTerm(value, descending, nulls));
    }),
  );
}
