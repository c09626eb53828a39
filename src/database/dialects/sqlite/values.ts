import partition from 'lodash/partition';
import { recall } from '../../../memory';
import { isDate } from '../../../values';
import { decodeBoolean } from '../../decode';
import { Decimal, Stored, type Encoded } from '../../encoded';
import { valueId, type Tuple } from '../../keys';
import type { Column, Kind, Operand, Table } from '../../schema';
import { aliased, bind, join, or, row, sql, Sql, type Fragment } from '../../sql';
import { exactTime, isDay, parseMoment } from '../../time';
import { withType } from '../../views';
import type { Retyping, Values } from '../dialect';
import { matching, pathOf, quoteWith, SAMPLE_SIZE, sampleOf } from '../standard';
import { compareSum } from './sums';
import { DAY, timed, type Period } from './time-ranges';
import { affinityOf, DECODERS, LEAST, toLongInteger, typeOf } from './types';

// Backticks: SQLite may take an unknown name in double quotes for a string.
export const quote = (name: string): string => quoteWith('`', name);

const SAFE = Number.MAX_SAFE_INTEGER;
const STORED_KINDS = new Set<Kind>(['datetime', 'date', 'boolean', 'float']);

/** A time is bound as Knex binds it, in epoch milliseconds. */
function toDriver({ kind }: Column, value: Encoded): unknown {
  if (typeof value === 'boolean') return Number(value);
  if (typeof value === 'bigint') return isLong(value) ? String(value) : Number(value);
  if (typeof value === 'string') {
    const moment = kind === 'datetime' ? parseMoment(value) : undefined;
    return moment ? exactTime(moment) : value;
  }
  if (typeof value !== 'object') return value;
  if (value instanceof Decimal) return Number(value.text);
  if (value instanceof Stored)
    return typeof value.value === 'bigint' ? String(value.value) : value.value;
  return isDate(value) ? value.getTime() : value;
}

/** Whether it is an integer that only its digits can carry. Past 64 bits, a sum is a float. */
function isLong(given: Encoded): boolean {
  const value = given instanceof Stored ? given.value : given;
  return typeof value === 'bigint' && BigInt.asIntN(64, value) === value;
}

function parameter(column: Column, value: Encoded): Sql {
  // The drivers bind a BigInt as null or a number as a float, which a column with no type keeps.
  const isInteger = isLong(value) || (column.isUntyped === true && Number.isSafeInteger(value));
  // The plus keeps the cast from making a number of the text that it is compared with.
  return new Sql(isInteger ? '+cast(? as integer)' : '?', [toDriver(column, value)]);
}

/** As `exactTime` has it. SQLite's own functions round to milliseconds, and want a colon in a zone. */
function timeOf(text: Fragment): Fragment {
  const zoned = sql`iif(${text} glob '*:*[+-][0-9][0-9]', ${text} || ':00', substr(${text}, 1, length(${text}) - 2) || ':' || substr(${text}, -2))`;
  const day = sql`coalesce(julianday(${text}), julianday(replace(upper(${text}), 'UTC', '')), julianday(${zoned}))`;
  const fraction = sql`iif(substr(${text}, 20, 1) = '.', cast(substr(${text}, 20, 7) as real), 0)`;
  return sql`(round((${day} - 2440587.5) * 86400 - ${fraction}) * 1000 + round(${fraction} * 1000000) / 1000)`;
}

/** A column of times or days may hold both numbers and text. These bring each to one form. */
function formsOf({
  sql: value,
  column,
}: Operand): { number: Fragment; text: Fragment } | undefined {
  if (column.kind === 'datetime') return { number: value, text: timeOf(value) };
  if (column.kind !== 'date') return undefined;
  return {
    number: sql`iif(typeof(${value}) = 'blob', null, date(${value} / 1000.0, 'unixepoch', 'localtime'))`,
    text: sql`iif(length(${value}) = 10 or ${timeOf(value)} is not null, substr(${value}, 1, 10), null)`,
  };
}

const isStored = (value: Encoded): boolean => value instanceof Stored;

/** The times that can equal a value, or are not numbers if it is no time. A day starts in any zone. */
function periodOf(column: Column, value: Encoded): Period {
  const given = toDriver(column, value);
  if (column.kind === 'datetime') return typeof given === 'number' ? [given, given] : [NaN, NaN];
  const midnight = typeof given === 'string' && isDay(given) ? Date.parse(given) : NaN;
  return [midnight - DAY, midnight + 2 * DAY];
}

/** Values that are as they are stored are compared so. Among others, each stands for its time. */
const comparable: Values['comparable'] = (operand, values) => {
  const forms = values?.every(isStored) ? undefined : formsOf(operand);
  if (!forms) return operand.sql;
  const time = sql`case typeof(${operand.sql}) when 'text' then ${forms.text} else ${forms.number} end`;
  return values?.some(isStored) ? sql`coalesce(${time}, ${operand.sql})` : time;
};

/** A value as JSON. Bytes go in an array, to tell them from text. */
function toJson(column: Column, value: Encoded): string {
  const bound = toDriver(column, value);
  if (isLong(value)) return String(bound);
  if (Buffer.isBuffer(bound)) return `["${bound.toString('hex')}"]`;
  if (typeof bound !== 'number') return JSON.stringify(bound);
  if (!Number.isFinite(bound)) return bound > 0 ? '9e999' : '-9e999';
  // With too few digits, SQLite may read a neighbour of the number.
  return Number.isSafeInteger(bound) ? String(bound) : bound.toExponential(17);
}

/** The items of a list as one JSON binding, and the expressions that read each column of it. */
function listOf(columns: readonly Column[], tuples: readonly Tuple[]): [Sql, Operand[]] {
  const isSingle = columns.length === 1;
  const items = tuples.map((tuple) =>
    isSingle
      ? toJson(columns[0], tuple[0])
      : `[${tuple.map((value, index) => toJson(columns[index], value)).join()}]`,
  );
  const readers = columns.map((column, index): Fragment => {
    const value = isSingle ? 'value' : sql`value ->> ${index}`;
    const some = (test: (cell: Encoded) => boolean): boolean =>
      tuples.some((tuple) => test(tuple[index]));
    if (some((cell) => Buffer.isBuffer(toDriver(column, cell)))) {
      const type = isSingle ? 'type' : sql`json_type(value, '$[${index}]')`;
      return sql`iif(${type} = 'array', unhex(${value} ->> 0), ${value})`;
    }
    // Without an affinity, SQLite builds no index on the list.
    if (column.kind !== 'integer' && column.kind !== 'float') return value;
    if (
      some(
        (cell) =>
          isStored(cell) ||
          (typeof cell === 'bigint' && (column.kind === 'float' || !isLong(cell))),
      )
    )
      return value;
    return sql`cast(${value} as ${column.kind === 'integer' ? 'integer' : 'real'})`;
  });
  const operands = readers.map((reader, index) => ({ sql: reader, column: columns[index] }));
  return [sql`json_each(${bind(`[${items.join()}]`)})`, operands];
}

/** The values of a list in the form in which their column is compared with them. */
function compared(operands: readonly Operand[], tuples: readonly Tuple[]): Fragment[] {
  return operands.map((operand, index) =>
    formsOf(operand)
      ? comparable(
          operand,
          tuples.map((tuple) => tuple[index]),
        )
      : operand.sql,
  );
}

const SHORT_LISTS = [1, 2, 4, 8];

/**
 * A few keys as a binding each. SQLite takes any subquery for 25 rows, and might scan the table.
 * The last key fills the list up, so that few texts serve all lengths.
 */
function shortList({ kind, view, isUntyped }: Column, tuples: readonly Tuple[]): Sql | undefined {
  const length = SHORT_LISTS.find((own) => own >= tuples.length);
  const type = kind === 'integer' ? 'number' : kind === 'text' ? 'string' : undefined;
  const isPlain = !view && !isUntyped && tuples.every(([key]) => typeof key === type);
  if (!length || !isPlain || tuples.length === 0) return undefined;
  const keys = Array.from({ length }, (_, index) => tuples[Math.min(index, tuples.length - 1)][0]);
  return new Sql(`${'?, '.repeat(length - 1)}?`, keys);
}

const inList: Values['inList'] = (operands, tuples) => {
  const columns = operands.map(({ column }) => column);
  if (columns.length === 1 && columns[0].isWide && tuples.some(([own]) => typeof own === 'bigint'))
    return or(tuples.map(([own]) => values.compare(operands[0], '=', own)));
  const short = columns.length === 1 && shortList(columns[0], tuples);
  if (short) return sql`${operands[0].sql} in (${short})`;
  const isExact = (tuple: Tuple): boolean =>
    tuple.every((value, index) => isStored(value) || !formsOf(operands[index]));
  if (operands.some(formsOf)) {
    const halves = partition(tuples, isExact);
    if (halves.every(({ length }) => length > 0))
      return or(halves.map((half) => inList(operands, half)));
  }
  const [list, readers] = listOf(columns, tuples);
  const test = sql`${row(compared(operands, tuples))} in (select ${join(compared(readers, tuples))} from ${list})`;
  const [first] = operands;
  if (operands.length > 1 || tuples.length === 0 || isExact(tuples[0])) return test;
  const periods = tuples.map(([value]) => periodOf(first.column, value));
  const numbers = sql`${first.sql} in (select value from ${list})`;
  return timed(test, first, periods, first.column.kind === 'datetime' ? numbers : undefined);
};

function tableOf(list: Sql, keys: readonly Fragment[]): Fragment {
  // The offset has the list stored and indexed, not parsed again for each row.
  return sql`select key as atlasn, ${join(aliased('k', keys))} from ${list} limit -1 offset 0`;
}

/** An expression has no affinity, so digits from a request would never compare as its number. */
function comparand({ sql: expression, column }: Operand, value: Encoded): Fragment {
  // A cursor may hold the word that a boolean is stored as.
  const isWord = column.kind === 'boolean' && column.view && value instanceof Stored;
  const word = isWord ? decodeBoolean(value.value) : undefined;
  const given = parameter(
    column,
    typeof word === 'boolean' ? word : (toLongInteger(word) ?? value),
  );
  const isDigits =
    column.isExpression &&
    column.kind === 'any' &&
    typeof value === 'string' &&
    /^-?\d+(\.\d+)?$/.test(value);
  return isDigits
    ? sql`iif(typeof(${expression}) = 'text', ${given}, cast(${given} as numeric))`
    : given;
}

/** Both drivers would round a large integer, so it is selected as text. */
function select({ sql: value, column }: Operand): Fragment {
  const { kind, type, isExpression } = column;
  if (kind === 'integer' || (kind === 'any' && isExpression && column.decode)) {
    // As short as can be: every statement has it for most columns, and its length shows in small reads.
    return sql`iif(${value}/${SAFE + 1} and typeof(${value})='integer',cast(${value} as text),${value})`;
  }
  const isSafe = sql`${value} between ${-SAFE} and ${SAFE} or typeof(${value}) <> 'integer'`;
  const affinity = affinityOf(type);
  if (isExpression || kind === 'json' || affinity === 'text' || affinity === 'real') return value;
  return sql`iif(${isSafe} or ${value} = ${value} + 0.0 and ${value} > ${String(LEAST)}, ${value}, cast(${value} as text))`;
}

/** A select of some columns of a table's last and first rows. Its cost does not grow with the table. */
export function endsOf(table: Table, columns: readonly Column[]): Sql {
  const key = table.address?.map(({ name }) => name) ?? table.keys.at(0)?.columns;
  const rows = (direction: string): Sql => {
    const order = key ? ` order by ${key.map((name) => quote(name) + direction).join()}` : '';
    const list = join(columns.map(({ name }) => quote(name)));
    return sql`select * from (select ${list} from ${pathOf(table, quote)}${order} limit ${SAMPLE_SIZE})`;
  };
  return sql`${rows(' desc')} union all ${rows('')}`;
}

export const values: Values & Retyping = {
  parameter,
  comparable,
  inList,
  select,
  timeOf,

  asColumn: (_, value) => value,

  decoder: ({ kind }) => DECODERS[kind],

  // A boolean column may hold any number, and a float column infinity.
  stored: (operand) => (STORED_KINDS.has(operand.column.kind) ? select(operand) : undefined),

  storedInteger: ({ sql: value, column }) =>
    column.isUntyped
      ? sql`iif(typeof(${value}) = 'integer' and ${value} not between ${-SAFE} and ${SAFE}, cast(${value} as text), null)`
      : undefined,

  // A driver binds every number as a float, and may not have all of a text's bytes.
  writable: ({ sql: value, column }) =>
    column.isUntyped || column.kind === 'text'
      ? undefined
      : sql`iif(typeof(${value}) <> 'integer' or ${value} between ${-SAFE} and ${SAFE}, ${value}, null)`,

  isStored: () => true,

  compare(operand, operator, value) {
    const right = sql`${operator} ${comparand(operand, value)}`;
    const forms = value instanceof Stored ? undefined : formsOf(operand);
    if (!forms) {
      const test = sql`${operand.sql} ${right}`;
      if (operand.column.isWide && operand.read && typeof value === 'bigint')
        return compareSum(operand.read, operator, value, test);
      return operator === '=' ? matching(test, operand, 1) : test;
    }
    // Numbers sort before text, so an index can serve each half.
    const numbers = sql`${operand.sql} < '' and ${forms.number} ${right}`;
    const test = sql`(${numbers} or ${operand.sql} >= '' and ${forms.text} ${right})`;
    if (!/^(=|[<>]=?)$/.test(operator)) return test;
    const [from, to] = periodOf(operand.column, value);
    return timed(test, operand, [
      [operator.startsWith('<') ? -Infinity : from, operator.startsWith('>') ? Infinity : to],
    ]);
  },

  keyTable(columns, tuples) {
    const [list, readers] = listOf(columns, tuples);
    return tableOf(list, compared(readers, tuples));
  },

  rowTable(columns, tuples) {
    const [list, readers] = listOf(columns, tuples);
    return tableOf(
      list,
      readers.map((reader) => reader.sql),
    );
  },

  isAmbiguous({ kind, isUntyped = false }, value) {
    if (value === null) return kind === 'json';
    if (kind === 'json' || (kind !== 'float' && STORED_KINDS.has(kind))) return true;
    // Here 5 and 5.0 are two values, and so are text and its bytes.
    if (kind === 'binary') return Buffer.isBuffer(value) && recall(value) !== undefined;
    return isUntyped && (typeof value === 'number' || /^-?\d{16,}$/.test(String(valueId(value))));
  },

  isDistinct({ sql: stored, column }, given) {
    const [own, other] = [stored, given].map((value) => comparable({ sql: value, column }));
    const differs: Partial<Record<Kind, Fragment>> = {
      boolean: sql`typeof(${stored}) <> 'text'`,
      date: sql`${own} is not ${other}`,
      datetime: sql`iif(${given} is null, abs(${own}) < 8.64e15, abs(${own} - ${other}) >= 2)`,
    };
    const test = differs[column.kind];
    return test && sql`(${stored} is null or ${stored} = ${given} or ${test})`;
  },

  retype(column, kind) {
    const affinity = affinityOf(column.type);
    const isNumber = kind === 'integer' || kind === 'float' || kind === 'decimal';
    if (column.kind === 'binary' || (affinity === 'text' && (isNumber || kind === 'boolean'))) {
      return undefined;
    }
    const isText = kind === 'text' || kind === 'uuid';
    if (isText && (column.kind === 'integer' || column.kind === 'float')) return undefined;
    const own = isText ? 'text' : kind === 'decimal' ? 'float' : kind;
    if (own === column.kind) return undefined;
    const { length, ignoresCase } = column;
    return withType(column, { ...typeOf(own, column.type, column.name), length, ignoresCase });
  },

  numberOf: (text) =>
    sql`iif(${text} glob '*[0-9]*' and trim(${text}) not glob '*[^0-9eE.+-]*', cast(${text} as numeric), null)`,
  digitsOf: (number) => sql`cast(${number} as text)`,
  floatOf: (number) => sql`cast(${number} as real)`,
  hexOf: (bytes) => sql`lower(hex(${bytes}))`,
  utf8Of: (bytes) => sql`cast(${bytes} as text)`,

  sample(table, column) {
    const name = quote(column.name);
    const ends = sql`select ${name} as v from (${endsOf(table, [column])}) where ${name} is not null`;
    return [ends, sampleOf(table, column, quote)];
  },
};
