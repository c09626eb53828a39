import { isDate } from '../../../values';
import { NUMBER_DECODERS } from '../../codecs';
import { columnOf, type ColumnType } from '../../schema';
import { bind, sql, type Fragment } from '../../sql';
import { offsetsOf } from '../../zones';
import type { CastName, Expressions, PeriodUnit } from '../expressions';
import { WHOLE_SUM } from '../standard';
import { toDriver, verbatim } from './values';

const DATE: ColumnType = { kind: 'date', type: 'date' };
const TEXT: ColumnType = { kind: 'text', type: 'text', collation: 'unknown', decode: String };

const CASTS: Record<CastName, readonly [ColumnType, (value: Fragment) => Fragment]> = {
  integer: [WHOLE_SUM, (value) => sql`cast(${value} as decimal(65, 0))`],
  float: [{ kind: 'float', type: 'double' }, (value) => sql`(${value} + 0e0)`],
  // A cast would need a scale, and so would change the one that the value has.
  decimal: [
    { kind: 'decimal', type: 'decimal', decode: NUMBER_DECODERS.decimal },
    (value) => value,
  ],
  boolean: [{ kind: 'boolean', type: 'tinyint' }, (value) => sql`(${value} <> 0)`],
  text: [TEXT, (value) => sql`concat(${value})`],
  json: [{ kind: 'json', type: 'longtext' }, (value) => value],
  date: [DATE, (value) => sql`cast(${value} as date)`],
  datetime: [{ kind: 'datetime', type: 'datetime' }, (value) => sql`cast(${value} as datetime(6))`],
  uuid: [TEXT, (value) => sql`lower(${value})`],
};

const DAYS_SINCE: Record<Exclude<PeriodUnit, 'day'>, (day: Fragment) => Fragment> = {
  year: (day) => sql`dayofyear(${day}) - 1`,
  month: (day) => sql`dayofmonth(${day}) - 1`,
  week: (day) => sql`weekday(${day})`,
};

export const expressions: Expressions = {
  tokens: /('(?:\\.|[^'\\])*'|"(?:\\.|[^"\\])*"|`[^`]*`)|(?:--(?=\s|$)|#)[^\n]*|\/\*.*?\*\//gs,

  // Some versions of the driver look for placeholders in quotes too.
  verbatim: (text, isQuoted) => (isQuoted && text.includes('?') ? bind(verbatim(text)) : text),

  attribute: ({ sql: value, column }) => (column.isBits ? sql`(${value} + 0)` : value),

  value(value, _, time) {
    const bound = bind(toDriver(value));
    const isTime = time?.column.kind === 'datetime' || (!time && isDate(value));
    return isTime ? CASTS.datetime[1](bound) : bound;
  },

  inNothing: (isNegated) => `${isNegated ? 'not ' : ''}in (select null from dual where false)`,

  cast(value, name, sources) {
    const [type, cast] = CASTS[name];
    const time = name === 'datetime' && sources.find(({ column }) => column.kind === name)?.column;
    const habits = time && { zone: time.zone, form: time.form, convert: time.convert };
    return { sql: cast(value), column: columnOf('', { ...type, ...habits }) };
  },

  distinct: (operand) => operand.sql,

  // Arithmetic gives null for a zero date.
  dayOf({ sql: value, column: { kind, zone } }) {
    const { changes, offsets } = offsetsOf(kind === 'date' ? 'Z' : (zone?.() ?? 'local'));
    const index = sql`interval(timestampdiff(second, '1970-01-01', ${value}), ${changes.join()})`;
    const offset = changes.length === 0 ? offsets[0] : sql`elt(${index} + 1, ${offsets.join()})`;
    return sql`date(${value} - interval (${offset}) second)`;
  },

  dayAt: (milliseconds) => sql`(date '1970-01-01' + interval floor(${milliseconds} / 864e5) day)`,

  startOf: (day, unit) => ({
    sql: unit === 'day' ? day : sql`(${day} - interval (${DAYS_SINCE[unit](day)}) day)`,
    column: columnOf('', DATE),
  }),
};
