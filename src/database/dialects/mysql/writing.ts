import { bind, setList, sql, whereClause } from '../../sql';
import { areValues } from '../../keys';
import type { Writing } from '../dialect';
import { countBytes, insertInto, splitByWeight, valueRows } from '../standard';
import { simultaneous } from './assignments';
import { choiceOf } from './cases';
import { jsonDocument } from './json';
import { MOST_BYTES } from './lists';
import { quote } from './reading';
import { offered, upsert } from './upsert';
import { toDriver, values } from './values';

/** Keys that are no integers cannot be searched by halves, so their batches are kept short. */
const MOST_UNSORTED_CASES = 2000;

export const writing: Writing = {
  writesReadOwnTable: false,
  limitsWrites: true,
  readsSnapshot: true,
  failsPartWay: false,
  rowLocks: 'scanned',
  locksGaps: true,
  upsert,
  jsonDocument,
  simultaneous,
  offered: ({ name }) => offered(name),
  storable: (_, value) => value,
  clockAt: (milliseconds) =>
    sql`cast(cast(timestamp '1970-01-01 00:00:00' + interval floor(${milliseconds}) * 1000 microsecond as datetime(3)) as char)`,

  // The engine scans only a small table.
  lockingHint({ size, keys, indexed = [] }, key) {
    const isKey = (names: readonly string[]): boolean =>
      names.length === key.length && key.every(({ name }) => names.includes(name));
    const name = keys.find(({ columns }) => isKey(columns))?.name;
    const isUsable = name !== undefined && !name.includes('?') && indexed.some(isKey);
    return size !== 'large' && isUsable ? `force index (${quote(name)})` : undefined;
  },

  batches(columns, rows, use) {
    if (use === 'insert') return splitByWeight(rows, MOST_BYTES, countBytes);
    const least = columns[0].kind === 'integer' ? 0 : MOST_BYTES / MOST_UNSORTED_CASES;
    // The key comes again with each value.
    return splitByWeight(rows, MOST_BYTES, (cells) =>
      Math.max(countBytes(cells) + cells.length * countBytes(cells.slice(0, 1)), least),
    );
  },

  insert(table, columns, rows) {
    // The driver spreads nested arrays into rows, which spares a placeholder for each value.
    const source = areValues(rows)
      ? bind(rows.map((cells) => cells.map(toDriver)))
      : valueRows(columns, rows, values.parameter);
    return insertInto(table, columns, sql`values ${source}`, quote);
  },

  // Cases, since the columns of a derived table would bring collations and widths of their own.
  bulkUpdate({ table, keys, idLength, columns, rows, common, conditions }) {
    // By the id alone: each assignment sees the earlier ones, which may change a matched column.
    const choice = choiceOf(keys.slice(0, idLength), rows);
    const own = columns.map((column, index) => ({
      column,
      value: choice((cells) => values.parameter(column, cells[keys.length + index])),
    }));
    const listed = values.inList(
      keys,
      rows.map((cells) => cells.slice(0, keys.length)),
    );
    const where = whereClause([listed, ...conditions]);
    return sql`update ${table} set ${setList([...own, ...common], quote)}${where}`;
  },

  add({ sql: expression, column }, amount) {
    const sum = sql`${expression} + ${values.parameter(column, amount)}`;
    if (!column.clamps) return sum;
    // An overflow of 64 bits is an out-of-range error in any mode.
    const [least, greatest] = column.clamps;
    return sql`if(${sum} not between ${least} and ${greatest}, ~0 + (${expression} is not null), ${sum})`;
  },
};
