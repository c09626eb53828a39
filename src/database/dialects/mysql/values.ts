import partition from 'lodash/partition';
import { decodeBoolean, decodeInteger, decodeJson, type Decoder } from '../../decode';
import { Decimal, Stored, type Encoded } from '../../encoded';
import { signedRange, type Column, type Kind } from '../../schema';
import { bind, join, numbered, or, row, sql, type Fragment, type Sql } from '../../sql';
import type { Retyping, Values } from '../dialect';
import { countBytes, matching, PATTERNS, sampleOf } from '../standard';
import { GEOMETRY_FORM } from './geometry';
import { isZeroDate, keyTable, MOST_BYTES, toCompared, toDigits } from './lists';
import { quote, utf8Of } from './reading';
import { toTiny } from './types';

/** Has mysql2 put trusted text into the statement as it is. */
export function verbatim(text: string): object {
  return { toSqlString: () => text };
}

const GREATEST_FLOAT = 3.4028234663852886e38;

export function toDriver(value: Encoded): unknown {
  if (typeof value !== 'object') return value;
  // Quoted, a decimal would be compared as a float.
  if (value instanceof Decimal) return verbatim(value.text);
  return value instanceof Stored ? value.value : value;
}

const parameter = (_: Column, value: Encoded): Sql => bind(toDriver(value));

const FEW_ROWS = 200;

/** The number with the fewest digits that is the same float. */
const decodeFloat: Decoder = (value) => {
  // With more digits than a float has, it comes from a column that has been widened.
  if (typeof value !== 'number' || Math.fround(value) !== value) return value;
  for (let digits = 6; digits <= 9; digits++) {
    const short = Number(value.toPrecision(digits));
    if (Math.fround(short) === Math.fround(value) && Math.abs(short) <= GREATEST_FLOAT)
      return short;
  }
  return value;
};

/** An enum or set comes as bytes if its character set is `binary`. */
const decodeText: Decoder = (value) => (Buffer.isBuffer(value) ? value.toString() : value);

const DECODERS: Partial<Record<Kind, Decoder>> = {
  boolean: decodeBoolean,
  json: (value) => decodeJson(decodeText(value)),
  decimal: String,
};

const comparable: Values['comparable'] = ({ sql: expression, column }, values) =>
  values?.some((value) => isZeroDate(column, value)) ? sql`(${expression} + 0)` : expression;

const inList: Values['inList'] = (operands, tuples, willBeNegated) => {
  const columns = operands.map(({ column }) => column);
  if (columns.some(({ kind }) => kind === 'date' || kind === 'datetime')) {
    const [zeros, others] = partition(tuples, (tuple) =>
      tuple.some((value, i) => isZeroDate(columns[i], value)),
    );
    if (zeros.length > 0) {
      const lists = others.length > 0 ? [inList(operands, others, willBeNegated)] : [];
      return or([...lists, inTable(operands, zeros)]);
    }
  }
  // MariaDB goes through a negated list of rows once for each row of the table.
  const isSlow = willBeNegated && operands.length > 1 && tuples.length > FEW_ROWS;
  if (isSlow || countBytes(tuples) > MOST_BYTES) return inTable(operands, tuples);
  // The driver spreads an array into a list, and nested arrays into rows.
  const item = (value: Encoded, i: number): unknown => toDriver(toCompared(columns[i], value));
  const list = tuples.map((tuple) => (tuple.length === 1 ? item(tuple[0], 0) : tuple.map(item)));
  return sql`${row(operands.map((operand) => operand.sql))} in (${bind(list)})`;
};

const inTable: Values['inList'] = (operands, tuples) => {
  const columns = operands.map(({ column }) => column);
  const left = operands.map((operand, i) =>
    comparable(
      operand,
      tuples.map((tuple) => tuple[i]),
    ),
  );
  const keys = join(numbered('k', columns));
  return sql`${row(left)} in (select ${keys} from (${keyTable(columns, tuples)}) as k)`;
};

function timeOf(text: Fragment): Fragment {
  const { day, clock, offset } = PATTERNS;
  const local = sql`replace(regexp_substr(${text}, '${day}(${clock}){0,1}'), 'T', ' ')`;
  const micros = sql`timestampdiff(microsecond, '1970-01-01', ${local})`;
  const zone = sql`regexp_substr(${text}, '${offset}$')`;
  const hhmm = sql`cast(rpad(replace(${zone}, ':', ''), 5, '0') as signed)`;
  const minutes = sql`if(${text} regexp ':.*[+-]', ${hhmm} div 100 * 60 + ${hhmm} mod 100, 0)`;
  const isTime = sql`${text} regexp '${day}(${clock} {0,1}(Z|UTC|${offset}){0,1}){0,1}$'`;
  return sql`if(${isTime}, ${micros} * 0.001 - ${minutes} * 60000, null)`;
}

export const values: Values & Retyping = {
  parameter,
  comparable,
  inList,
  timeOf,
  keyTable: (columns, tuples) => keyTable(columns, tuples),
  rowTable: (columns, tuples) => keyTable(columns, tuples, true),

  asColumn: ({ roundedType }, value) =>
    roundedType ? sql`cast(${value} as ${roundedType})` : value,

  select({ sql: expression, column }) {
    // As text, because whether the driver parses JSON depends on the server and the statement.
    if (column.kind === 'json') return sql`cast(${expression} as char)`;
    if (column.isSafeOnlyAsText) return sql`cast(${expression} as char)`;
    // The engine prints six digits of a float.
    return column.type === 'float' ? sql`${expression} + 0e0` : expression;
  },

  decoder({ kind, type, collation }) {
    if (type.startsWith('bigint')) return decodeInteger;
    if (type === 'float') return decodeFloat;
    return collation === 'binary' || type === 'enum' || type === 'set'
      ? decodeText
      : DECODERS[kind];
  },

  stored({ sql: expression, column: { kind, type } }) {
    if (kind === 'datetime') return sql`cast(${expression} as char)`;
    // A float is printed rounded, an enum or set sorts by its number, and a boolean may hold any.
    return ['float', 'enum', 'set', 'tinyint'].includes(type) && kind !== 'integer'
      ? sql`${expression} + 0e0`
      : undefined;
  },

  writable({ sql: expression, column: { kind, type, isConverted } }) {
    const text = sql`cast(${expression} as char)`;
    if (kind === 'binary') return expression;
    if (kind !== 'datetime')
      return ['json', 'text', 'integer', 'decimal'].includes(kind) && !isConverted
        ? text
        : undefined;
    // A zero date cannot be written, and a clock that goes back shows two instants alike.
    const isSame =
      type === 'timestamp' ? sql` and unix_timestamp(${expression}) = unix_timestamp(${text})` : '';
    return sql`if(${text} regexp '${PATTERNS.day}'${isSame}, ${text}, null)`;
  },

  isStored: ({ kind }, value) =>
    kind === 'datetime' ? /^[\d-]{10} [\d:.]{8,15}$/.test(String(value)) : Number.isFinite(value),

  compare(operand, operator, value) {
    const { column } = operand;
    const right = isZeroDate(column, value) ? toDigits(column, value) : toCompared(column, value);
    // MySQL tells only whether two shapes are equal.
    const isShape = column.form === GEOMETRY_FORM && operator !== '=';
    const left = isShape ? sql`cast(${operand.sql} as binary)` : comparable(operand, [value]);
    const test = sql`${left} ${operator} ${parameter(column, right)}`;
    return operator === '=' ? matching(test, operand, 1) : test;
  },

  isAmbiguous(column, value) {
    if (column.kind === 'json') return true;
    // A `timestamp` shows two instants alike when the session's clock goes back.
    if (column.type === 'timestamp') return value !== null;
    if (column.kind === 'datetime') return value !== null && !(value instanceof Stored);
    return column.isConverted === true && typeof value === 'string' && value.includes('?');
  },

  // An update is read back in a transaction anyway, so one more read adds little.
  isDistinct: () => undefined,

  retype(column, kind) {
    if (kind === 'json' && (column.kind === 'text' || column.kind === 'binary')) {
      return { ...column, kind, collation: undefined };
    }
    if (column.kind !== 'boolean' || kind === 'boolean') return undefined;
    const range = column.length === 256 ? ([0, 256] as const) : signedRange(8);
    return {
      ...column,
      kind: 'integer',
      range,
      convert: toTiny,
      // The application's `typeCast` may have made a boolean of it.
      decode: Number,
      odd: undefined,
      advice: undefined,
    };
  },

  numberOf(text, isFloat) {
    const number = isFloat ? sql`${text} + 0e0` : sql`cast(${text} as decimal(65, 30))`;
    return sql`if(${text} regexp '${PATTERNS.number}', ${number}, null)`;
  },
  // A whole float has no point, and its zeros count, as do those of an exponent.
  digitsOf: (number) =>
    sql`if(${number} regexp '[.][0-9]*$', trim(trailing '.' from trim(trailing '0' from ${number})), ${number})`,
  floatOf: (number) => sql`(${number} + 0e0)`,
  hexOf: (bytes) => sql`lower(hex(${bytes}))`,
  utf8Of,

  sample: (table, column) => [sampleOf(table, column, quote)],
};
