import { areValues, type Tuple } from '../../keys';
import type { Column } from '../../schema';
import { sql } from '../../sql';
import type { Cell, Writing } from '../dialect';
import {
  countBindings,
  countBytes,
  insertInto,
  splitByWeight,
  updateFrom,
  upsertOnConflict,
  valueRows,
} from '../standard';
import { quote } from './reading';
import { typedParameter, unnest, values } from './values';

// Of 65,535: the rest is left for the conditions.
const MOST_BINDINGS = 50_000;
const MOST_BYTES = 64 * 2 ** 20;

/** `unnest` has no place for a default or SQL, and it would flatten an array. */
function canUnnest(
  columns: readonly Column[],
  rows: readonly (readonly Cell[])[],
): rows is readonly Tuple[] {
  const hasScalarTypes = columns.every(({ kind }) => kind !== 'array' && kind !== 'any');
  return rows.length > 1 && hasScalarTypes && areValues(rows);
}

export const writing: Writing = {
  writesReadOwnTable: true,
  limitsWrites: false,
  readsSnapshot: false,
  failsPartWay: false,
  locksGaps: false,

  batches: (columns, rows) =>
    splitByWeight(rows, MOST_BYTES, countBytes).flatMap((batch) =>
      canUnnest(columns, batch) ? [batch] : splitByWeight(batch, MOST_BINDINGS, countBindings),
    ),

  insert(table, columns, rows) {
    const source = canUnnest(columns, rows)
      ? unnest(columns, rows)
      : sql`values ${valueRows(columns, rows, values.parameter)}`;
    return insertInto(table, columns, source, quote);
  },

  bulkUpdate(update) {
    const columns = [...update.keys.map(({ column }) => column), ...update.columns];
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

  upsert: upsertOnConflict(quote),
};
