import { isArray } from '../../../values';
import { decodeJson } from '../../decode';
import { Decimal, Stored, type Encoded } from '../../encoded';
import type { Tuple } from '../../keys';
import type { Column, ColumnType, Kind, Operand } from '../../schema';
import { aliased, join, numbered, row, sql, Sql, type Fragment } from '../../sql';
import { viewOf } from '../../views';
import type { Retyping, Values } from '../dialect';
import { matching, PATTERNS, sampleOf } from '../standard';
import { quote } from './reading';

/** pg makes objects of these that it cannot write back. */
const ONE_WAY = new Set(['point', 'circle']);
/** The arrays that are read as their scalars. Others are read as text. */
const PARSED_ELEMENTS = new Set(['boolean', 'integer', 'float', 'json', 'datetime', 'binary']);

/** These have no order, and `=` is missing or looser than sameness, so their text is compared. */
const UNORDERED = new Set([
  ...['point', 'line', 'polygon', 'xml', 'json', 'jsonpath', 'refcursor', 'aclitem'],
  ...['xid', 'cid', 'txid_snapshot', 'pg_snapshot'],
]);
/** These are ordered by size, and equal if their sizes are. */
const SIZED = new Set(['box', 'circle', 'lseg', 'path']);
const COMPARISON = /^(=|<>|<=?|>=?)$/;

const STORED_NUMBER = /^(NaN|-?Infinity|-?\d+(\.\d+)?(e[+-]\d{1,3})?)$/;
/** The kinds with values that a record cannot hold: microseconds, NaN, a year before 1. */
const STORED_FORMS: Partial<Record<Kind, RegExp>> = {
  datetime: /^(-?infinity|\d{4,6}-\d\d-\d\d \d\d:\d\d:\d\d(\.\d+)?([+-][\d:]+)?( BC)?)$/,
  date: /^(-?infinity|\d{4,7}-\d\d-\d\d( BC)?)$/,
  float: STORED_NUMBER,
  decimal: STORED_NUMBER,
};

function toDriver(value: Encoded): unknown {
  if (typeof value !== 'object' || value === null) return Object.is(value, -0) ? '-0' : value;
  if (value instanceof Decimal) return value.text;
  if (value instanceof Stored) return value.value;
  return isArray(value) ? value.map(toDriver) : value;
}

/** pg writes every array with commas, and the engine wants semicolons between boxes. */
const castOf = ({ type }: ColumnType): string => (type === 'box[]' ? `text[]::${type}` : type);

/** A value as a column's type. One that the role may not name is taken from a null of the column. */
function cast(value: string, column: ColumnType): string {
  if (column.specimen) return `coalesce(${value}, ${column.specimen})`;
  return column.type ? `${value}::${castOf(column)}` : value;
}

function parameter(column: Column, value: Encoded): Sql {
  if (column.type === 'box[]') return typedParameter(column, value);
  // Otherwise the value would take the type of the other side, which may not hold it.
  const isNumber = value instanceof Decimal || (column.kind === 'any' && typeof value === 'number');
  return new Sql(isNumber ? '?::numeric' : '?', [toDriver(value)]);
}

export function typedParameter(column: Column, value: Encoded): Sql {
  return new Sql(cast('?', column), [toDriver(value)]);
}

/** `unnest` would take a composite or an array apart, so those go as text. */
const goesAsText = ({ kind }: ColumnType): boolean => kind === 'other' || kind === 'array';

function arrayOf(
  { type, specimen }: Pick<Column, 'type' | 'specimen'>,
  rows: readonly Tuple[],
  index: number,
): Sql {
  const item = (value: unknown): unknown =>
    isArray(value) ? { toPostgres: (prepare: (all: unknown) => unknown) => prepare(value) } : value;
  const own = {
    kind: 'array',
    type: type && `${type}[]`,
    specimen: specimen && `array[${specimen}]`,
  } as const;
  return new Sql(cast('?', own), [rows.map((tuple) => item(toDriver(tuple[index])))]);
}

/** As `unnest`, for a type that text cannot be cast to, as the role may not name it. */
function listOfValues(
  columns: readonly Column[],
  rows: readonly Tuple[],
  isNumbered: boolean,
  isRounded: boolean,
): Sql {
  const cell = (value: Encoded, index: number): Sql => {
    const column = columns[index];
    return typedParameter(
      isRounded && column.roundedType ? { ...column, type: column.roundedType } : column,
      value,
    );
  };
  const list = join(rows.map((tuple, place) => sql`(${place}, ${join(tuple.map(cell))})`));
  const names = join(numbered('k', columns));
  return sql`select ${isNumbered ? 'atlasn, ' : ''}${names} from (values ${list}) as k (atlasn, ${names})`;
}

/** A select of rows from one array for each column, so that its text is the same for any number. */
export function unnest(
  columns: readonly Column[],
  rows: readonly Tuple[],
  { isNumbered = false, isRounded = false } = {},
): Sql {
  const typeOf = (column: Column, index: number): Pick<Column, 'type' | 'specimen'> => {
    if (goesAsText(column)) return { type: 'text' };
    return column.type ? column : { type: typeof rows[0][index] === 'number' ? 'numeric' : 'text' };
  };
  if (columns.some((column) => goesAsText(column) && column.specimen)) {
    return listOfValues(columns, rows, isNumbered, isRounded);
  }
  const arrays = join(columns.map((column, index) => arrayOf(typeOf(column, index), rows, index)));
  const names = numbered('k', columns);
  const values = columns.map((column, index) => {
    const type = goesAsText(column) ? castOf(column) : isRounded && column.roundedType;
    return type ? `${names[index]}::${type}` : names[index];
  });
  const list = join(aliased('k', values));
  return isNumbered
    ? sql`select n - 1 as atlasn, ${list} from unnest(${arrays}) with ordinality as k (${join(names)}, n)`
    : sql`select ${list} from unnest(${arrays}) as k (${join(names)})`;
}

function comparesAsText({ type, element }: ColumnType, operator = '='): boolean {
  if (element) return UNORDERED.has(element.type) || SIZED.has(element.type);
  return UNORDERED.has(type) || (SIZED.has(type) && (operator === '=' || operator === '<>'));
}

function ofBaseType(expression: Fragment, { lacksOperators, type, specimen }: Column): Fragment {
  if (!lacksOperators) return expression;
  return specimen ? sql`coalesce(${expression}, null)` : sql`${expression}::${type}`;
}

function comparable({ sql: expression, column }: Operand): Fragment {
  if (column.kind !== 'json' && comparesAsText(column)) return sql`${expression}::text`;
  return ofBaseType(expression, column);
}

/** Numbers that a double would round, as JSON's text has them. */
const LONG_NUMBER = '[0-9][0-9.]{15}|[0-9][eE][+-]{0,1}[0-9]{3}';

const isDistinct: Values['isDistinct'] = ({ sql: stored, column }, value, all) => {
  if (column.kind === 'json' && column.hasOwnParser?.()) return undefined;
  const given = sql`(${value})::${column.type}`;
  if (column.kind === 'datetime') {
    // By the seconds, since a clock change or a parser's zone moves a time by whole minutes.
    const seconds = (time: Fragment): Sql => sql`extract(seconds from ${time})`;
    const isFar = sql`${stored} not between ${given} - interval '1 day' and ${given} + interval '1 day'`;
    const differs = sql`coalesce(abs(${seconds(stored)} - ${seconds(given)}) between 0.002 and 59.998 or ${isFar}, true)`;
    const isDate = sql`${stored} > '-infinity' and ${stored} < '275000-01-01'`;
    return sql`(${stored} is null or ${stored} = ${given} or ${isDate} and ${differs})`;
  }
  if (column.type === 'jsonb') {
    // Apart from long numbers, only trailing zeros and null have another spelling.
    return sql`(${stored} is null or ${stored}::text !~ '${LONG_NUMBER}|[.][0-9]*0([],}]|$)|^null$')`;
  }
  // Not every escape in `json` can be cast.
  if (
    column.type !== 'json' ||
    all.some((text) => typeof text === 'string' && text.includes('\\u'))
  ) {
    return undefined;
  }
  const isPlain = sql`${stored}::text !~ '${LONG_NUMBER}' and strpos(${stored}::text, chr(92) || 'u') = 0`;
  const differs = sql`${stored}::jsonb <> coalesce(${given}::jsonb, 'null')`;
  return sql`(${stored} is null or ${stored}::text = ${given}::text or case when ${isPlain} then ${differs} end)`;
};

function isAmbiguous(type: ColumnType, value: Encoded): boolean {
  if (type.kind === 'json') return true;
  if (value === null || value instanceof Stored) return false;
  if (type.element) return type.element.kind === 'json' || type.element.kind === 'datetime';
  return type.kind === 'datetime';
}

const { day: DAY, clock: CLOCK, offset: OFFSET } = PATTERNS;

/** Before version 16 there is no test for JSON, so this goes by its ends. */
export const LIKE_JSON =
  '^[[:space:]]*([{].*[}]|[[].*[]]|".*"|-{0,1}[0-9]+([.eE][0-9eE+-]+){0,1}|true|false|null)[[:space:]]*$';

/** Text that is not JSON reads as a string, and must not fail every cast of its column. */
function asJson(column: Column): Column {
  const of = (text: Fragment): Fragment =>
    sql`(case when ${text} !~ '${LIKE_JSON}' then to_json(${text})::text else ${text} end)`;
  return viewOf(column, { kind: 'json', type: 'text', holds: column.holds }, of);
}

export const values: Values & Retyping = {
  parameter,
  comparable,
  isAmbiguous,
  isDistinct,

  select({ sql: expression, column: { kind, type, element } }) {
    if (element) {
      return sql`${expression}::${PARSED_ELEMENTS.has(element.kind) ? type : 'text[]'}`;
    }
    return kind === 'other' && ONE_WAY.has(type) ? sql`${expression}::text` : expression;
  },

  asColumn: ({ roundedType, type, specimen }, value) =>
    specimen ? sql`coalesce(${value}, ${specimen})` : sql`(${value})::${roundedType ?? type}`,

  // The driver's type parsers read all but JSON that is kept as text.
  decoder: ({ kind, type }) =>
    kind === 'json' && !type.startsWith('json') ? decodeJson : undefined,

  stored: (operand) => (STORED_FORMS[operand.column.kind] ? sql`${operand.sql}::text` : undefined),

  writable: ({ sql: expression }) => sql`${expression}::text`,

  isStored: ({ kind }, value) => STORED_FORMS[kind]?.test(String(value)) === true,

  compare(operand, operator, value) {
    const { sql: expression, column } = operand;
    const left = ofBaseType(expression, column);
    if (!goesAsText(column) || !COMPARISON.test(operator)) {
      const test = sql`${left} ${operator.replace('?', '\\?')} ${parameter(column, value)}`;
      return operator === '=' ? matching(test, operand, 1) : test;
    }
    // The engine cannot work out the type of a composite's text.
    const right = typedParameter(column, value);
    const form = comparesAsText(column, operator) ? '::text' : '';
    return sql`${left}${form} ${operator} ${right}${form}`;
  },

  inList(operands, tuples) {
    const left = row(operands.map(comparable));
    const columns = operands.map(({ column }) => column);
    if (columns.length === 1 && !goesAsText(columns[0])) {
      const test = sql`${left} = any(${arrayOf(columns[0], tuples, 0)})`;
      return matching(test, operands[0], tuples.length);
    }
    const keys = numbered('k', columns).map((key, i) =>
      comparable({ sql: key, column: columns[i] }),
    );
    return sql`${left} in (select ${join(keys)} from (${unnest(columns, tuples)}) as k)`;
  },

  keyTable(columns, tuples) {
    const keys = numbered('k', columns).map((key, i) =>
      comparable({ sql: key, column: columns[i] }),
    );
    const rows = unnest(columns, tuples, { isNumbered: true });
    return sql`select atlasn, ${join(aliased('k', keys))} from (${rows}) as k`;
  },

  rowTable: (columns, tuples) => unnest(columns, tuples, { isNumbered: true, isRounded: true }),

  retype: (column, kind) =>
    kind === 'json' && column.kind === 'text' ? asJson(column) : undefined,

  numberOf: (text) => sql`(case when ${text} ~ '${PATTERNS.number}' then ${text}::numeric end)`,
  digitsOf: (number) => sql`(${number})::text`,
  floatOf: (number) => sql`${number}::float8`,
  hexOf: (bytes) => sql`encode(${bytes}, 'hex')`,
  utf8Of: (bytes) => sql`convert_from(${bytes}, 'UTF8')`,

  timeOf: (text) => sql`(extract(epoch from case
    when ${text} ~ '${DAY}(${CLOCK}){0,1}$' then ${text}::timestamp at time zone 'UTC'
    when ${text} ~* '${DAY}${CLOCK} {0,1}(Z|UTC|${OFFSET})$' then ${text}::timestamptz end)::numeric * 1000)`,

  sample: (table, column) => [sampleOf(table, column, quote)],
};
