import { bare } from '../database/column-types';
import type { Ask } from '../database/dialects/dialect';
import { encodeBare } from '../database/encode';
import { Stored, type Encoded } from '../database/encoded';
import { and, FALSE, or, sql, type Fragment } from '../database/sql';
import { quoted } from '../wording';
import { hasFewTies, nullsComeLast, type Term } from './index-order';
import { distinguishing, sorted, totalSorts } from './order';
import type { Query } from './query';
import { Seek, type Range, type Wanted } from './seek';
import type { Ref } from './source';

/** A term of an order that a position can be compared with. */
export type KeysetTerm = Term;

/** A row's place in an order: its value for each term. */
export type Position = readonly Encoded[];

export function noUniqueKey({ source }: Query, method: string): TypeError {
  return new TypeError(
    `${method}() needs a unique key for the rows of ${quoted(source.table.name)}, ` +
      'or it could lose some. Set idAttribute() to one.',
  );
}

/** The query's order, carried on until it tells any two rows apart. */
export function keysetOf(query: Query, method: string): KeysetTerm[] {
  if (!(query.distinct ?? distinguishing(query.source)) || query.extras?.mergesRows)
    throw noUniqueKey(query, method);
  // A position must not change their values.
  query.windows?.settle();
  return totalSorts(query, false).map(({ ref, descending, nulls }) => {
    const isRaw = !ref || (!ref.table && !ref.origin && ref.column.kind === 'any');
    if (!isRaw && ref.column.kind !== 'json') return { ref: sorted(ref), descending, nulls };
    throw new TypeError(
      `${method}() cannot follow an order by raw SQL or JSON. Order by attributes.`,
    );
  });
}

export function reversed(terms: readonly KeysetTerm[]): KeysetTerm[] {
  return terms.map(({ ref, descending, nulls }) => ({
    ref,
    descending: !descending,
    nulls: nulls && (nulls === 'first' ? 'last' : 'first'),
  }));
}

/** A position from the values of a row or a cursor, unless one does not suit its column. */
export function toPosition(
  { planner }: Query,
  terms: readonly KeysetTerm[],
  values: readonly unknown[],
): Position | undefined {
  const position = terms.map(({ ref }, index) => {
    const { column, attribute } = ref;
    const value = values[index];
    if (value === null) return null;
    if (planner.dialect.stored(ref) !== undefined) {
      const isStored = value instanceof Stored && planner.dialect.isStored(column, value.value);
      return isStored ? value : undefined;
    }
    if (value instanceof Stored) {
      // What a value remembered is for the engine to parse.
      const isParsed = column.kind === 'other' || column.kind === 'array';
      const isInteger = column.isUntyped && typeof value.value === 'bigint';
      return isParsed || isInteger ? value : column.odd?.(value.value);
    }
    // Text among bytes sorts as text.
    const text =
      column.kind === 'binary' && typeof value === 'string' ? column.odd?.(value) : undefined;
    return text ?? encodeBare(column, value, attribute);
  });
  return position.every((value) => value !== undefined) ? position : undefined;
}

/** Has the table read again if a column has lost its `not null`, as a walk would pass over its nulls. */
function checkNotNull({ planner, source: { table } }: Query, { column }: Ref): void {
  const isInKey = table.keys.some(
    ({ primary, columns }) => primary && columns.includes(column.name),
  );
  if (isInKey || column.autoIncrement || planner.isSure(table)) return;
  const probe = planner.dialect.nullProbe(table, column);
  const hasNulls = async (ask: Ask): Promise<boolean> => (await ask(probe)).length > 0;
  if (planner.learn(`nulls\0${column.name}`, hasNulls)) planner.doubt(table);
}

/** Whether there may be nulls after all values of a term. */
function endsInNulls(query: Query, term: KeysetTerm): boolean {
  const { ref } = term;
  if (!nullsComeLast(query, term)) return false;
  // An outer join in a callback can make nulls in any column of another table.
  if (ref.column.nullable || ref.table !== query.source.table) return true;
  checkNotNull(query, ref);
  return false;
}

const compared = ({ planner }: Query, ref: Ref, operator: string, value: Encoded): Fragment =>
  planner.dialect.compare({ ...ref, column: bare(ref.column) }, operator, value);

/** The condition that a row comes after a position, or with `orAt` is there. */
export function after(
  query: Query,
  terms: readonly KeysetTerm[],
  position: Position,
  orAt = false,
): Fragment {
  const compare = (index: number, orEqual: '' | '='): Fragment => {
    const term = terms[index];
    const { ref, descending } = term;
    const value = position[index];
    if (value === null && nullsComeLast(query, term))
      return orEqual ? sql`${ref.sql} is null` : FALSE;
    if (value === null) return orEqual ? and([]) : sql`${ref.sql} is not null`;
    const beyond = compared(query, ref, (descending ? '<' : '>') + orEqual, value);
    return endsInNulls(query, term) ? or([beyond, sql`${ref.sql} is null`]) : beyond;
  };
  // `a >= 1 and (a > 1 or b > 2)`, whose first part an index can serve.
  let condition = compare(terms.length - 1, orAt ? '=' : '');
  for (let index = terms.length - 2; index >= 0; index--) {
    condition = and([compare(index, '='), or([compare(index, ''), condition])]);
  }
  return condition;
}

/** The rows of a range that come after a position, in parts that are each in one piece in an index. */
function rangesAfter(query: Query, seek: Seek, range: Range, position: Position): Range[] {
  const { conditions, terms, pinned } = range;
  const within = (condition: Fragment): Range => ({
    ...range,
    conditions: [...conditions, condition],
  });
  if (terms.length === 1 || seek.served(range) === 0)
    return [within(after(query, terms, position))];

  const [[term, ...rest], [value, ...later]] = [terms, position];
  const { ref, descending } = term;
  const tied = (condition: Fragment): Range => ({
    ...within(condition),
    terms: rest,
    pinned: [...pinned, ref.column.name],
  });
  const known = (condition: Fragment): Range => ({ ...within(condition), lacksNulls: true });
  const nulls = tied(sql`${ref.sql} is null`);
  if (value === null) {
    const values = nullsComeLast(query, term) ? [] : [known(sql`${ref.sql} is not null`)];
    return [...rangesAfter(query, seek, nulls, later), ...values];
  }
  return [
    ...rangesAfter(query, seek, tied(compared(query, ref, '=', value)), later),
    known(compared(query, ref, descending ? '<' : '>', value)),
    ...(endsInNulls(query, term) ? [nulls] : []),
  ];
}

/** Narrows a query to what a select with these clauses reads after a position. */
export function startAfter(
  query: Query,
  clauses: Wanted & { readonly sorts: readonly KeysetTerm[] },
  position: Position,
): void {
  const { sorts: terms } = clauses;
  const { ref } = terms[0];
  const seek = terms.length > 1 ? Seek.of(query, clauses) : undefined;
  // In one condition, an engine passes over the earlier ties, and with an `or` for nulls over all earlier rows.
  const isSlow = ref.column.nullable || !hasFewTies(query, ref);
  if (seek && seek.served(seek.whole) > 0 && (isSlow || seek.helps(seek.whole))) {
    const ranges = rangesAfter(query, seek, seek.whole, position);
    seek.narrowTo(seek.keysIn(ranges));
  } else {
    query.conditions.push(after(query, terms, position));
  }
}
