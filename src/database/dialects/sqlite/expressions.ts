// In a user's SQL a time is UTC text, which compares and which the date functions take, whatever form
// it is stored in. Only in arithmetic is it epoch milliseconds.
import { isDate } from '../../../values';
import { NUMBER_DECODERS } from '../../codecs';
import { Decimal } from '../../encoded';
import { columnOf, type Column, type ColumnType, type Operand } from '../../schema';
import { join, sql, type Fragment } from '../../sql';
import { dayCodec, timeTextCodec } from '../../time-codecs';
import {
  isCounted,
  type CastName,
  type Expressions,
  type PeriodUnit,
  type Place,
} from '../expressions';
import { typeOf } from './types';
import { values } from './values';

const TIME = columnOf('', typeOf('datetime', 'datetime', ''));
const DATE = columnOf('', typeOf('date', 'date', ''));
const ANY = columnOf('', typeOf('any', '', ''));
const TEXT: ColumnType = { kind: 'text', type: 'text' };

/** The results of casts have one form, so comparing them takes no conversion. */
const MILLISECONDS: ColumnType = { kind: 'float', type: 'real', codec: timeTextCodec };
const DAY: ColumnType = { ...TEXT, codec: dayCodec };

export const isTime = ({ kind, codec }: Column): boolean =>
  kind === 'datetime' || codec === timeTextCodec;

const floorOf = (number: Fragment): Fragment => sql`round(${number} - 0.4999)`;

const timeAt = (milliseconds: Fragment, place: Place): Fragment =>
  isCounted(place)
    ? sql`(${milliseconds})`
    : sql`replace(strftime('%Y-%m-%d %H:%M:%f', ${floorOf(milliseconds)} / 1000.0, 'unixepoch'), '.000', '')`;

/**
 * Decimals are doubles here, so the digits that a double cannot vouch for are dropped. A difference
 * has no more places to trust than the greatest number that went into it.
 */
function asDecimal(value: Fragment, sources: readonly Operand[]): Fragment {
  const sizes = sources.flatMap(({ sql: own, column }) =>
    column.kind === 'float' && !isTime(column) ? sql`coalesce(abs(${own} + 0.0), 0)` : [],
  );
  const size = sql`max(0, ${join(sizes)})`;
  const places = sql`15 - length(cast(${size} as integer))`;
  const near =
    sizes.length === 0 ? value : sql`iif(${size} < 1, ${value}, round(${value}, ${places}))`;
  return sql`iif(typeof(${value}) = 'real', cast(printf('%.15g', ${near}) as real), cast(${value} as numeric))`;
}

type Cast = (value: Fragment, sources: readonly Operand[]) => Fragment;

const asText: Cast = (value) => sql`cast(${value} as text)`;

const CASTS: Record<CastName, readonly [ColumnType, Cast]> = {
  integer: [
    typeOf('integer', 'integer', ''),
    (value) => sql`cast(iif(typeof(${value}) = 'real', round(${value}), ${value}) as integer)`,
  ],
  float: [typeOf('float', 'real', ''), (value) => values.floatOf(value)],
  decimal: [
    {
      ...typeOf('float', 'numeric', ''),
      codec: { kind: 'decimal', read: NUMBER_DECODERS.decimal, write: (value) => value },
    },
    asDecimal,
  ],
  boolean: [{ kind: 'boolean', type: 'boolean' }, (value) => sql`(not not ${value})`],
  text: [TEXT, asText],
  json: [typeOf('json', 'json', ''), asText],
  date: [DAY, (value) => values.comparable({ sql: value, column: DATE })],
  datetime: [MILLISECONDS, (value) => sql`(${values.comparable({ sql: value, column: TIME })})`],
  uuid: [TEXT, (value) => sql`lower(${value})`],
};

const STARTS: Record<Exclude<PeriodUnit, 'day'>, string> = {
  year: "'start of year'",
  month: "'start of month'",
  week: "'-6 days', 'weekday 1'",
};

const dayAt: Expressions['dayAt'] = (milliseconds) =>
  sql`date(${floorOf(milliseconds)} / 1000.0, 'unixepoch')`;

export const expressions: Expressions = {
  tokens: /('[^']*'|"[^"]*"|`[^`]*`)|--[^\n]*|\/\*.*?\*\//gs,

  verbatim: (text) => text,

  attribute(operand, place) {
    const value = values.comparable(operand);
    if (isTime(operand.column)) return timeAt(value, place);
    // A whole number in a decimal column is stored as an integer, whose division would drop the rest.
    const isDivided = /\/\s*$/.test(place.before) || /^\s*\//.test(place.after);
    return operand.column.kind === 'float' && isDivided ? values.floatOf(value) : value;
  },

  value(value, place, time) {
    if (time ? isTime(time.column) : isDate(value)) {
      const isNumber = time !== undefined && isCounted(time.place);
      const given = values.parameter(TIME, value);
      const milliseconds =
        typeof given.values[0] === 'number'
          ? given
          : values.comparable({ sql: given, column: TIME });
      return timeAt(milliseconds, isNumber ? time.place : place);
    }
    // `'2.00'` is no integer, and would not divide as one.
    if (value instanceof Decimal) return values.floatOf(values.parameter(ANY, value));
    const isVast = typeof value === 'bigint' && BigInt.asIntN(64, value) !== value;
    return values.parameter(ANY, isVast ? new Decimal(String(value)) : value);
  },

  inNothing: (isNegated) => `${isNegated ? 'not ' : ''}in ()`,

  cast(value, name, sources) {
    const [type, cast] = CASTS[name];
    return { sql: cast(value, sources), column: columnOf('', type) };
  },

  distinct(operand) {
    const value = values.comparable(operand);
    return value === operand.sql ? value : sql`coalesce(${value}, ${operand.sql})`;
  },

  dayOf: (operand) =>
    operand.column.kind === 'date'
      ? sql`(${values.comparable(operand)})`
      : dayAt(values.comparable({ sql: operand.sql, column: TIME })),

  dayAt,

  startOf: (day, unit) => ({
    sql: unit === 'day' ? day : sql`date(${day}, ${STARTS[unit]})`,
    column: columnOf('', DAY),
  }),
};
