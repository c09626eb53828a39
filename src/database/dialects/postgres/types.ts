// What each of PostgreSQL's types holds.
import { isIP } from 'node:net';
import { isDate } from '../../../values';
import { stringLiterals } from '../../ddl';
import { Odd, Stored, type Scalar } from '../../encoded';
import { ENCODERS, fitsReal, toBits, toInstant, toUnpadded, type Encoder } from '../../scalars';
import { signedRange, type ColumnType, type Kind } from '../../schema';
import { clockOf, hasDay } from '../../time';
import { ARRAY_FORM, formOf, type Habits } from './parsers';

export interface TypeRow {
  /** The type at the bottom of any domains and arrays: its name, its id, and its name in a cast. */
  base: string;
  oid: number | string;
  type: string;
  /** That name with the length or precision. */
  sizedType: string;
  isArray: boolean;
  isDomain: boolean;
  labels: string[] | null;
  check: string | null;
  collation: string | null;
}

const KINDS: Partial<Record<string, Kind>> = {
  bool: 'boolean',
  int2: 'integer',
  int4: 'integer',
  int8: 'integer',
  float4: 'float',
  float8: 'float',
  numeric: 'decimal',
  text: 'text',
  varchar: 'text',
  bpchar: 'text',
  citext: 'text',
  name: 'text',
  uuid: 'uuid',
  json: 'json',
  jsonb: 'json',
  timestamp: 'datetime',
  timestamptz: 'datetime',
  date: 'date',
  time: 'time',
  timetz: 'time',
  bytea: 'binary',
};

const TIME =
  /^(([01]?\d|2[0-3]):[0-5]\d(:[0-5]\d(\.\d+)?)?|24:00(:00)?)(Z|[+-](0\d|1[0-5])(:?[0-5]\d){0,2})?$/;

function isAddress(text: string): boolean {
  const [, address = '', bits = '0'] = /^([^/%]+)(?:\/(\d{1,3}))?$/.exec(text) ?? [];
  return isIP(address) !== 0 && Number(bits) <= (isIP(address) === 4 ? 32 : 128);
}

const hasNoNul = (text: string): boolean => !text.includes('\0');

const CHECKS: Partial<Record<string, ColumnType['holds']>> = {
  float4: fitsReal,
  time: (text) => TIME.test(text),
  timetz: (text) => TIME.test(text),
  inet: isAddress,
  cidr: isAddress,
  jsonb: (text) => !/(?<!\\)(\\\\)*\\u0000/.test(text),
  // The engine would cut these short.
  name: (text) => hasNoNul(text) && Buffer.byteLength(text) <= 63,
  char: (text) => hasNoNul(text) && /^(\p{ASCII}?|\\[0-3][0-7]{2})$/u.test(text),
};

const FAR_DAY =
  /^(\d{4,7})-(\d\d)-(\d\d)( ([01]\d|2[0-3])(?::[0-5]\d){2}(?:\.\d+)?(?:[+-](?:0\d|1[0-5])(?::[0-5]\d){0,2})?)?( BC)?$/;

/** The engine's own text for a day or time that ISO 8601 has no plain form for. */
function toFarText(value: unknown, lastYear: number, hasClock: boolean): string | undefined {
  const parts: (string | undefined)[] | null =
    typeof value === 'string' ? FAR_DAY.exec(value) : null;
  if (!parts || (parts[4] !== undefined && !hasClock)) return undefined;
  const [year, month, day] = parts.slice(1, 4).map(Number);
  const isEarly = parts[6] !== undefined;
  const isHeld = year >= 1 && year <= (isEarly ? 4713 : lastYear);
  return isHeld && hasDay(isEarly ? 1 - year : year, month, day) ? parts[0] : undefined;
}

/** The engine's text for a Date of any year. */
function farClock(date: Date, zone: string): string {
  const isLocal = zone === 'local';
  const year = isLocal ? date.getFullYear() : date.getUTCFullYear();
  const written = String(year < 1 ? 1 - year : year).padStart(4, '0');
  const afterYear = clockOf(date, isLocal ? zone : 'Z').slice(-'-MM-DD HH:MM:SS.mmm'.length);
  return `${written}${afterYear}${isLocal ? '' : '+00'}${year < 1 ? ' BC' : ''}`;
}

const LAST_TIME_YEAR = 294_276;
/** Until then some zones were off UTC by odd seconds, which pg leaves out of the offset it writes. */
const WHOLE_OFFSETS = Date.UTC(1973, 0);

/** What `toISOString` gives for a year before 1 or after 9999, as its Date again. */
function revived(value: Scalar): Scalar {
  const isFar = typeof value === 'string' && /^([+-]\d{6}|0000)-.*Z$/.test(value);
  return isFar && new Date(value).toJSON() === value ? new Date(value) : value;
}

const toTime: Encoder = (given, type) => {
  const value = revived(given);
  const zone = type.zone?.() ?? 'Z';
  const time = toInstant(value, type);
  if (time === undefined) {
    return toFarText(isDate(value) ? farClock(value, zone) : value, LAST_TIME_YEAR, true);
  }
  if (type.zone) return isDate(time) && zone !== 'local' ? clockOf(time, zone) : time;
  if (isDate(time)) return time.getTime() < WHOLE_OFFSETS ? farClock(time, zone) : time;
  const hasZone = typeof value !== 'string' || /(Z|UTC|:.*[+-][\d:]+)$/i.test(value);
  return hasZone ? `${time}+00` : time;
};

const toDay: Encoder = (value, type) =>
  ENCODERS.date(value, type) ??
  toFarText(isDate(value) ? farClock(value, 'local').replace(/ \S+/, '') : value, 5_874_897, false);

const toDecimal: Encoder = (value, type) =>
  value === 'Infinity' || value === '-Infinity' ? new Stored(value) : ENCODERS.decimal(value, type);

/** Text gives the bits themselves, as a record has them. Anything else counts by its value. */
const toBitString: Encoder = (value, { length, type }) => {
  if (typeof value === 'string')
    return /^([01]*|b[01]*|x[\da-f]*)$/i.test(value) ? value : undefined;
  const digits = toBits(value, length ?? 64)?.toString(2);
  return type.includes('varying') ? digits : digits?.padStart(length ?? 0, '0');
};

const CONVERTERS: Partial<Record<string, Encoder>> = {
  bpchar: toUnpadded,
  timestamp: toTime,
  timestamptz: toTime,
  date: toDay,
  numeric: toDecimal,
  bit: toBitString,
  varbit: toBitString,
};

const oddDecimal: ColumnType['odd'] = (value) => (value === 'NaN' ? new Odd(value) : undefined);

/** Knex would take a question mark for a placeholder. */
export const escaped = (text: string): string => text.replaceAll('?', '\\?');

export function typeOf(row: TypeRow, { zone, changesJson }: Habits): ColumnType {
  const { base, type, sizedType, isArray, labels, check, collation } = row;
  const kind = labels ? 'enum' : (KINDS[base] ?? 'other');
  const listed = kind === 'text' && check !== null ? stringLiterals(check) : undefined;
  const size = /\((\d+)/.exec(sizedType)?.[1];
  const scalar: ColumnType = {
    kind,
    type: escaped(type),
    lacksOperators: kind === 'enum' && row.isDomain,
    range: kind === 'integer' ? signedRange(Number(base.slice(3)) * 8) : undefined,
    members: labels ?? listed,
    // citext ignores case, and char(n) trailing spaces.
    collation: base === 'citext' || base === 'bpchar' ? base : (collation ?? undefined),
    ignoresCase: base === 'citext' || collation !== null,
    hasOwnParser: kind === 'json' ? () => changesJson(Number(row.oid)) : undefined,
    sortsKeys: base === 'jsonb',
    isBits: base === 'bit' || base === 'varbit',
    isSingle: base === 'float4',
    isPadded: base === 'bpchar',
    isUnbounded: kind === 'datetime' || kind === 'date' || kind === 'float',
    holds: CHECKS[base] ?? hasNoNul,
    length: size === undefined ? undefined : Number(size),
    roundedType: ['decimal', 'datetime', 'time'].includes(kind) ? escaped(sizedType) : undefined,
    zone: base === 'timestamp' ? zone : undefined,
    convert: CONVERTERS[base],
    odd: kind === 'decimal' ? oddDecimal : undefined,
    form: formOf(row.oid),
  };
  return isArray
    ? {
        kind: 'array',
        type: `${scalar.type}[]`,
        element: scalar,
        form: ARRAY_FORM,
        lacksOperators: true,
      }
    : scalar;
}

/** A built-in type that no column declares, as that of a cast. */
export function plainType(base: string, oid: number): ColumnType {
  const none = { isArray: false, isDomain: false, labels: null, check: null, collation: null };
  const row = { ...none, base, oid, type: base, sizedType: base };
  return typeOf(row, { zone: () => 'local', changesJson: () => false });
}
