import { recordKindOf, type Column } from '../../schema';
import { sql, type Fragment } from '../../sql';
import type { Writing } from '../dialect';
import {
  countBindings,
  insertInto,
  pathOf,
  splitByWeight,
  updateFrom,
  upsertOnConflict,
  valueRows,
} from '../standard';
import { expressions, isTime } from './expressions';
import { jsonDocument } from './json';
import { quote, values } from './values';

// Of 32,766: the rest is left for the conditions.
const MOST_BINDINGS = 25_000;

// SQLite has no `default` keyword in a list of values.
const defaultOf = (column: Column): Fragment => column.defaultSql ?? 'null';

export const writing: Writing = {
  writesReadOwnTable: true,
  limitsWrites: false,
  readsSnapshot: false,
  failsPartWay: true,
  locksGaps: false,

  reserve(table) {
    // A view may take no updates.
    if (table.countsReturned) return undefined;
    // Not a key, since naming one has the engine check the foreign keys, which may be broken.
    const columns = table.columns.filter(({ generated, invisible }) => !generated && !invisible);
    const name = quote((columns.find(({ kind }) => kind !== 'integer') ?? columns[0]).name);
    return sql`update ${pathOf(table, quote)} set ${name} = ${name} where false`;
  },

  batches: (_, rows) => splitByWeight(rows, MOST_BINDINGS, countBindings),

  insert(table, columns, rows) {
    const source = sql`values ${valueRows(columns, rows, values.parameter, defaultOf)}`;
    return insertInto(table, columns, source, quote);
  },

  bulkUpdate(update) {
    const columns = [...update.keys.map(({ column }) => column), ...update.columns];
    const source = sql`values ${valueRows(columns, update.rows, values.parameter)}`;
    return updateFrom(update, source, { quote, comparable: values.comparable });
  },

  add({ sql: expression, column }, amount) {
    // The drivers bind numbers as floats, which would round a large sum.
    const value = values.parameter(column, amount);
    return sql`${expression} + ${column.kind === 'integer' ? sql`cast(${value} as integer)` : value}`;
  },

  // A column would keep a fraction, or a time in any form.
  storable(column, value) {
    if (!isTime(column) && recordKindOf(column) === 'date')
      return sql`coalesce(${expressions.cast(value, 'date', []).sql}, ${value})`;
    if (!isTime(column) && column.kind !== 'integer') return value;
    const number = isTime(column) ? expressions.cast(value, 'datetime', []).sql : value;
    return sql`iif(typeof(${number}) = 'real' and abs(${number}) < 9e18, cast(round(${number}) as integer), ${number})`;
  },

  clockAt: (milliseconds) =>
    sql`strftime('%Y-%m-%d %H:%M:%f', ${milliseconds} / 1000.0, 'unixepoch')`,

  offered: ({ name }) => `excluded.${quote(name)}`,
  jsonDocument,
  upsert: upsertOnConflict(quote),
};
