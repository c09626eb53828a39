import { areValues, type Tuple } from '../../keys';
import { homeOf, type Column } from '../../schema';
import { join, matchesOf, sql, whereClause } from '../../sql';
import type { Cell, Writing } from '../dialect';
import {
  countBindings,
  countBytes,
  insertInto,
  pathOf,
  splitByWeight,
  updateFrom,
  upsertOnConflict,
  valueRows,
} from '../standard';
import { jsonDocument } from './json';
import { quote, reading } from './reading';
import { typedParameter, unnest, values } from './values';

// Of 65,535: the rest is left for the conditions.
const MOST_BINDINGS = 50_000;
const MOST_BYTES = 64 * 2 ** 20;

/** `unnest` has no place for a default or SQL, and it would flatten an array. */
function canUnnest(
  columns: readonly Column[],
  rows: readonly (readonly Cell[])[],
): rows is readonly Tuple[] {
  const hasScalarTypes = columns.every(
    ({ kind, specimen }) => kind !== 'array' && kind !== 'any' && !(kind === 'other' && specimen),
  );
  return rows.length > 1 && hasScalarTypes && areValues(rows);
}

/** The engine rounds a value as it stores it, and the column may have been widened since it was read. */
const unrounded = (column: Column): Column =>
  column.isSingle ? { ...column, type: 'double precision' } : column;

export const writing: Writing = {
  writesReadOwnTable: true,
  limitsWrites: false,
  readsSnapshot: false,
  failsPartWay: false,
  rowLocks: 'sorted',
  locksGaps: false,

  lockingFirst(table, conditions, lock) {
    const listed = matchesOf(conditions).filter(({ count }) => count > 1);
    const key = table.keys.find(({ columns }) =>
      listed.some(({ column }) => columns.includes(column.name)),
    );
    if (!key || !table.isLockable) return [];
    const rows = sql`select 1 from ${pathOf(table, quote)}${whereClause(conditions)} order by ${join(key.columns.map(quote))}`;
    return [
      sql`(select count(*) from (${rows}${reading.lock(quote(table.name), lock)}) as locked) >= 0`,
    ];
  },

  batches: (columns, rows) =>
    splitByWeight(rows, MOST_BYTES, countBytes).flatMap((batch) =>
      canUnnest(columns, batch) ? [batch] : splitByWeight(batch, MOST_BINDINGS, countBindings),
    ),

  insert(table, columns, rows) {
    const source = canUnnest(columns, rows)
      ? unnest(columns.map(unrounded), rows)
      : sql`values ${valueRows(columns, rows, values.parameter)}`;
    return insertInto(table, columns, source, quote);
  },

  bulkUpdate(update) {
    const columns = [...update.keys.map(({ column }) => column), ...update.columns.map(unrounded)];
    const { rows } = update;
    const source = canUnnest(columns, update.rows)
      ? unnest(columns, rows)
      : sql`values ${valueRows(columns, rows, typedParameter)}`;
    return updateFrom(
      update,
      source,
      { quote, comparable: values.comparable },
      ' for no key update',
    );
  },

  add: ({ sql: expression, column }, amount) =>
    sql`${expression} + ${values.parameter(column, amount)}`,

  // An assignment does not turn text into these by itself.
  storable(column, value) {
    const home = homeOf(column);
    const isStrict =
      ['enum', 'uuid', 'json'].includes(home.kind) || (column.view && column.kind === 'text');
    return isStrict ? values.asColumn(home, value) : value;
  },

  clockAt: (milliseconds) =>
    sql`to_char(timestamp 'epoch' + floor(${milliseconds}) * interval '1 millisecond', 'YYYY-MM-DD HH24:MI:SS.MS')`,

  offered: ({ name }) => `excluded.${quote(name)}`,
  jsonDocument,
  upsert: upsertOnConflict(quote),
};
