import { isArray, isDate } from '../../../values';
import { Decimal, Stored, type Encoded } from '../../encoded';
import { columnOf, type ColumnType, type Operand } from '../../schema';
import { bind, sql, type Fragment } from '../../sql';
import { offsetsOf } from '../../zones';
import type { CastName, Expressions, Place } from '../expressions';
import { WHOLE_SUM } from '../standard';
import { forBoolean, forNumber } from './casts';
import { escaped, plainType } from './types';
import { typedParameter, values } from './values';

const TYPES: Record<CastName, ColumnType> = {
  integer: WHOLE_SUM,
  float: plainType('float8', 701),
  decimal: plainType('numeric', 1700),
  boolean: plainType('bool', 16),
  text: plainType('text', 25),
  json: plainType('jsonb', 3802),
  date: plainType('date', 1082),
  datetime: plainType('timestamptz', 1184),
  uuid: plainType('uuid', 2950),
};

const CASTABLE: Partial<Record<CastName, typeof forNumber>> = {
  integer: forNumber,
  float: forNumber,
  decimal: forNumber,
  boolean: forBoolean,
};

const TAKES_ANY =
  /^(concat(_ws)?|format|jsonb?_(build_(object|array)|object_agg|agg)|to_jsonb?|count|row|num_(non)?nulls|array_agg|lag|lead|(first|last|nth)_value)$/;

/** Text takes the type that its place asks for, as a literal does. These places ask for none. */
const needsType = ({ within, before, after }: Place): boolean =>
  /^\s*is\s+(not\s+)?null/i.test(after) ||
  (TAKES_ANY.test(within) && /[(,]\s*$/.test(before) && /^\s*[,)]/.test(after));

function typeOf(value: Encoded, place: Place): string {
  if (typeof value === 'string') return needsType(place) ? 'text' : '';
  if (typeof value === 'boolean') return 'boolean';
  if (typeof value === 'bigint' || Number.isSafeInteger(value)) {
    const whole = BigInt(value as number);
    // No other engine has a product overflow at 32 bits, but most functions take no more.
    const isFactor =
      place.isAmongNumbers && (/\*\s*$/.test(place.before) || /^\s*\*/.test(place.after));
    const bits = (isFactor ? [64] : [32, 64]).find(
      (width) => BigInt.asIntN(width, whole) === whole,
    );
    return bits ? `int${String(bits / 8)}` : 'numeric';
  }
  if (typeof value === 'number' || value instanceof Decimal) return 'numeric';
  if (value instanceof Stored || isArray(value)) return '';
  return isDate(value) ? 'timestamptz' : 'bytea';
}

/** A `timestamp` is read in the application's zone, so a cast to the session's would move it. */
function timeType(sources: readonly Operand[]): ColumnType {
  const times = sources.map(({ column }) => column).filter(({ kind }) => kind === 'datetime');
  if (times.length === 0 || times.some(({ zone }) => !zone)) return TYPES.datetime;
  return { ...plainType('timestamp', 1114), zone: times[0].zone };
}

function inUtc(clock: Fragment, zone: string): Fragment {
  const { changes, offsets } = offsetsOf(zone);
  const index = sql`width_bucket(extract(epoch from ${clock})::numeric, '{${changes.join()}}'::numeric[])`;
  const offset =
    changes.length === 0 ? offsets[0] : sql`('{${offsets.join()}}'::int[])[${index} + 1]`;
  return offset === 0 ? clock : sql`(${clock} - ${offset} * interval '1 second')`;
}

export const expressions: Expressions = {
  tokens:
    /(\b[eE]'(?:\\.|''|[^'\\])*'|'(?:''|[^'])*'|"[^"]*"|(?<![\w$])\$(\w*)\$.*?\$\2\$)|--[^\n]*|\/\*.*?\*\//gs,

  // Knex would drop the backslashes before a question mark, so the text goes on in a new literal.
  verbatim: (text) => escaped(text.endsWith("'") ? text.replaceAll('\\?', "\\'\n'?") : text),

  attribute: (operand) => operand.sql,

  value(value, place, time) {
    if (time?.column.kind === 'datetime' || time?.column.kind === 'date')
      return typedParameter(time.column, value);
    if (isArray(value)) return bind(value);
    return typedParameter(columnOf('', { kind: 'any', type: typeOf(value, place) }), value);
  },

  inNothing: (isNegated) => (isNegated ? "<> all('{}')" : "= any('{}')"),

  cast(value, name, sources) {
    const type = name === 'datetime' ? timeType(sources) : TYPES[name];
    const cast = sql`(${CASTABLE[name]?.(value, sources) ?? value})::${type.type}`;
    return { sql: name === 'integer' ? sql`round(${cast})` : cast, column: columnOf('', type) };
  },

  distinct: (operand) =>
    operand.column.type === 'json' ? sql`${operand.sql}::jsonb` : values.comparable(operand),

  dayOf({ sql: value, column: { kind, zone } }) {
    if (kind === 'date') return value;
    return sql`${zone ? inUtc(value, zone()) : sql`(${value}::timestamptz at time zone 'UTC')`}::date`;
  },

  dayAt: (milliseconds) =>
    sql`(date '1970-01-01' + floor(${milliseconds} / 86400000.0::float8)::int)`,

  startOf: (day, unit) => ({
    sql: unit === 'day' ? day : sql`date_trunc('${unit}', ${day}::timestamp)::date`,
    column: columnOf('', TYPES.date),
  }),
};
