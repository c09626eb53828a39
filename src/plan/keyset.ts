import { bare } from '../database/column-types';
import type { Ask } from '../database/dialects/dialect';
import { encodeBare } from '../database/encode';
import { Stored, type Encoded } from '../database/encoded';
import { and, FALSE, or, sql, type Fragment } from '../database/sql';
import { quoted } from '../wording';
import { distinguishing, totalSorts } from './order';
import type { Query } from './query';
import type { Ref } from './source';

/** A term of an order that a position can be compared with. */
export interface KeysetTerm {
  readonly ref: Ref;
  readonly descending: boolean;
  readonly nulls?: 'first' | 'last';
}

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
  if (!distinguishing(query.source) || query.extras?.mergesRows) throw noUniqueKey(query, method);
  return totalSorts(query).map(({ ref, descending, nulls }) => {
    const isRaw = !ref || (!ref.table && ref.column.kind === 'any');
    if (!isRaw && ref.column.kind !== 'json') return { ref, descending, nulls };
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

/** The condition that a row comes after a position, or with `orAt` is there. */
export function after(
  query: Query,
  terms: readonly KeysetTerm[],
  position: Position,
  orAt = false,
): Fragment {
  const { dialect } = query.planner;
  const compare = (index: number, orEqual: '' | '='): Fragment => {
    const { ref, descending, nulls } = terms[index];
    const value = position[index];
    const nullsLast = nulls ? nulls === 'last' : dialect.nullsAreGreatest !== descending;
    if (value === null && nullsLast) return orEqual ? sql`${ref.sql} is null` : FALSE;
    if (value === null) return orEqual ? and([]) : sql`${ref.sql} is not null`;
    const beyond = dialect.compare(
      { ...ref, column: bare(ref.column) },
      (descending ? '<' : '>') + orEqual,
      value,
    );
    // An outer join in a callback can make nulls in any column of another table.
    const mayBeNull = ref.column.nullable || ref.table !== query.source.table;
    if (nullsLast && !mayBeNull) checkNotNull(query, ref);
    return nullsLast && mayBeNull ? or([beyond, sql`${ref.sql} is null`]) : beyond;
  };
  // `a >= 1 and (a > 1 or b > 2)`, whose first part an index can serve.
  let condition = compare(terms.length - 1, orAt ? '=' : '');
  for (let index = terms.length - 2; index >= 0; index--) {
    condition = and([compare(index, '='), or([compare(index, ''), condition])]);
  }
  return condition;
}
