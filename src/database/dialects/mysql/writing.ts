import partition from 'lodash/partition';
import { UniqueViolationError } from '../../../errors';
import { textOf } from '../../ddl';
import { and, bind, join, setList, sql, whereClause, type Fragment } from '../../sql';
import { areValues, type Tuple } from '../../keys';
import type { Operand } from '../../schema';
import type { Writing } from '../dialect';
import { countBytes, insertInto, splitByWeight, valueRows } from '../standard';
import { MOST_BYTES } from './lists';
import { quote } from './reading';
import { toDriver, values, verbatim } from './values';

/** A row is tried against every case before its own, unless its key can be searched by halves. */
const MOST_UNSORTED_CASES = 2000;
const FEW_CASES = 64;

/** The expression that gives each row the value for its key. */
function cases(
  keys: readonly Operand[],
  rows: readonly Tuple[],
  valueOf: (row: Tuple) => Fragment,
): Fragment {
  const [first] = keys;
  if (first.column.kind === 'integer' && rows.length > FEW_CASES) {
    const idOf = (row: Tuple): number | bigint => row[0] as number | bigint;
    const middle = rows.map(idOf).sort((a, b) => Number(a > b) - Number(a < b))[rows.length >> 1];
    const [low, high] = partition(rows, (row) => idOf(row) < middle);
    const isLow = values.compare(first, '<', middle);
    if (low.length > 0)
      return sql`if(${isLow}, ${cases(keys, low, valueOf)}, ${cases(keys, high, valueOf)})`;
  }
  const isSimple = keys.length === 1 && !['float', 'date', 'datetime'].includes(first.column.kind);
  const test = (row: Tuple): Fragment =>
    isSimple
      ? values.parameter(first.column, row[0])
      : and(keys.map((key, index) => values.compare(key, '=', row[index])));
  const each = rows.map((row) => sql`when ${test(row)} then ${valueOf(row)}`);
  return sql`case ${isSimple ? first.sql : ''} ${join(each, ' ')} end`;
}

const OUT_OF_SCOPE = 1;
const OTHER_KEY = 2;

const upsert: Writing['upsert'] = async (run, insert, conflict) => {
  const { table, rowCount, index, merge, common, conditions } = conflict;
  const stored = (name: string): string => `${quote(table.name)}.${quote(name)}`;
  const offered = ({ name }: { name: string }): string => `values(${quote(name)})`;
  const isOwnKey = and(
    index.parts.map(({ column, sql: own = '' }) => {
      if (column !== undefined) return sql`${stored(column)} = ${offered({ name: column })}`;
      // The catalog has every name of an expression in backticks.
      const text = textOf(own).replace(/'(?:\\.|[^'])*'|`(?:[^`]|``)*`/gs, (token) =>
        token.startsWith('`') ? `values(${token})` : token,
      );
      return sql`(${own}) = (${bind(verbatim(text))})`;
    }),
  );
  // The clause has no `where` and fires on any unique key. Assignments also see the earlier
  // ones, so the first decides for the row and leaves its verdict in a variable.
  const [keyColumn] = table.columns
    .filter(({ generated, name }) => !generated && index.columns.includes(name))
    .concat(table.columns.filter(({ generated }) => !generated));
  const key = stored(keyColumn.name);
  const allowed = sql`@atlas_allowed := (${and([isOwnKey, ...conditions])}) is true`;
  const refusal = sql`@atlas_refusal := if(${isOwnKey}, ${OUT_OF_SCOPE}, ${OTHER_KEY})`;
  const verdict = sql`if((${allowed}) or (${refusal}), ${key}, ${key})`;
  const changes = [...merge.map(({ column }) => ({ column, value: offered(column) })), ...common];
  const assignments = [
    { column: keyColumn, value: verdict },
    ...changes.map(({ column, value }) => ({
      column,
      value: sql`if(@atlas_allowed, ${value}, ${stored(column.name)})`,
    })),
  ];

  const statement = sql`${insert} on duplicate key update ${setList(assignments, quote)}`;
  const { rows } = await run(statement, [
    sql`set @atlas_allowed = 0, @atlas_refusal = 0`,
    sql`select @atlas_refusal as refusal`,
  ]);
  if (Number(rows[0].refusal) !== OTHER_KEY) return Number(rows[0].refusal) ? 0 : rowCount;

  const cause = Object.assign(new Error('Duplicate entry'), { code: 'ER_DUP_ENTRY', errno: 1062 });
  throw new UniqueViolationError(
    `A row of '${table.name}' has the same value for a unique key other than the upsert's own.`,
    { cause, sql: statement.text, table: table.name },
  );
};

export const writing: Writing = {
  writesReadOwnTable: false,
  limitsWrites: true,
  readsSnapshot: true,
  failsPartWay: false,
  locksGaps: true,
  upsert,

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
    const own = columns.map((column, index) => ({
      column,
      // By the id alone: each assignment sees the earlier ones, which may change a matched column.
      value: cases(keys.slice(0, idLength), rows, (cells) =>
        values.parameter(column, cells[keys.length + index]),
      ),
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
