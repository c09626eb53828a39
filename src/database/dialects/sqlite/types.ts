// What SQLite's columns hold. Any of them can hold anything, so a declared type only says what is meant.
import { recall, remembering, withMemory } from '../../../memory';
import { BOOLEAN_WORDS, decodeBoolean, decodeJson, type Decoder } from '../../decode';
import { Odd, Stored, type Encoded, type Scalar } from '../../encoded';
import { ENCODERS, toInteger, type Encoder } from '../../scalars';
import { BIGINT, type ColumnType, type Kind } from '../../schema';
import { instantOf, localDay, parseMoment } from '../../time';
import { followTimes } from '../../views';

// These follow the rules of affinity, after the usual names.
const KINDS: [RegExp, Kind][] = [
  [/^bool|^tinyint\(1\)/, 'boolean'],
  [/^json/, 'json'],
  [/^(datetime|timestamp)/, 'datetime'],
  [/^date$/, 'date'],
  [/^time/, 'time'],
  [/int(?!erval)(?<!point)/, 'integer'],
  [/char|clob|text|^uuid/, 'text'],
  [/blob|binary/, 'binary'],
  [/real|floa|doub|^dec|^numeric/, 'float'],
];

export const kindOf = (declared: string): Kind =>
  KINDS.find(([pattern]) => pattern.test(declared.toLowerCase()))?.[1] ?? 'any';

/** What the engine turns a value into, where it can, before it stores or compares it. */
export function affinityOf(declared: string): 'text' | 'none' | 'real' | 'numeric' {
  if (/int/i.test(declared)) return 'numeric';
  if (/char|clob|text/i.test(declared)) return 'text';
  if (/blob|^(any)?$/i.test(declared)) return 'none';
  return /real|floa|doub/i.test(declared) ? 'real' : 'numeric';
}

const looksNumeric = (text: string): boolean =>
  /^\s*[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?\s*$/i.test(text);

/** A double holds it, but the engine would keep that double rather than make an integer of it. */
export const LEAST = -(2n ** 63n);

/** The integer that these digits stand for, if a double would round it. Records have it as text. */
export function toLongInteger(value: unknown): bigint | undefined {
  const whole = typeof value === 'string' && /^-?[1-9]\d*$/.test(value) && toInteger(value, BIGINT);
  return typeof whole === 'bigint' && (BigInt(Number(whole)) !== whole || whole === LEAST)
    ? whole
    : undefined;
}

/** A value that would be read from a column of this kind as it is, though it is not of the kind. */
function oddOf(kind: Kind, declared: string): ColumnType['odd'] {
  const affinity = affinityOf(declared);
  const isConverting = affinity === 'numeric' || affinity === 'real';
  const readsNumbers = affinity !== 'text' && kind !== 'datetime';
  return (value: Scalar) => {
    if (Buffer.isBuffer(value)) return new Odd(value);
    if (typeof value === 'number')
      return readsNumbers && !(kind === 'date' && isInRange(value)) ? new Odd(value) : undefined;
    if (typeof value === 'bigint')
      return toLongInteger(String(value)) === undefined ? undefined : new Odd(value);
    if (typeof value !== 'string') return undefined;
    if (kind === 'boolean' && /^-?\d{1,15}$/.test(value)) return new Odd(Number(value));
    if (kind === 'boolean' && decodeBoolean(value) !== value) return undefined;
    if (!isConverting || !looksNumeric(value)) return new Odd(value);
    // The engine would have stored these digits as a number, and would compare them as one.
    const whole = toLongInteger(value);
    return whole === undefined ? undefined : new Odd(whole);
  };
}

const NUMBER_FORM = 'sqlite number';
const TEXT_FORM = 'sqlite text';
const FIRST_TIME = Date.parse('0001-01-01T00:00:00Z');
const LAST_TIME = Date.parse('9999-12-31T23:59:59.999Z');

const isInRange = (ms: number): boolean => ms >= FIRST_TIME && ms <= LAST_TIME;

function parseTime(stored: unknown): unknown {
  if (typeof stored === 'number') return new Date(Math.floor(stored));
  const moment = typeof stored === 'string' ? parseMoment(stored) : undefined;
  return moment ? instantOf(moment) : stored;
}

const readNumber = remembering(NUMBER_FORM, parseTime);

/** Whether text could hold the same time. Any other number, such as a Julian day, is only itself. */
function isWholeMicros(ms: number): boolean {
  const second = Math.floor(ms / 1000) * 1000;
  return isInRange(ms) && second + Math.round((ms - second) * 1000) / 1000 === ms;
}

export function timeDecoder(form = ''): Decoder {
  const read = remembering(form, parseTime);
  return (value) => {
    if (typeof value === 'string') return read(value);
    if (typeof value !== 'number') return value;
    return isWholeMicros(value) ? read(value) : readNumber(value);
  };
}

const decodeDay: Decoder = (value) => {
  if (typeof value === 'number') return isInRange(value) ? localDay(new Date(value)) : value;
  return (typeof value === 'string' ? parseMoment(value)?.day : undefined) ?? value;
};

export const DECODERS: Partial<Record<Kind, Decoder>> = {
  boolean: decodeBoolean,
  json: decodeJson,
  datetime: timeDecoder(),
  date: decodeDay,
};

/** `'0'` and `'1'` are left out, as the column turns them into numbers. */
const WORDS = BOOLEAN_WORDS.filter(([no]) => no !== '0');

const booleanSpellings: ColumnType['spellings'] = (value) =>
  typeof value === 'boolean'
    ? [value, ...WORDS.map((pair) => new Stored(pair[Number(value)]))]
    : undefined;

const bytesOfText = remembering(TEXT_FORM, (text: string) => Buffer.from(text));

/** Text is written as bytes, and still finds a row that holds it as text. */
const toBytes: Encoder = (value, type) => {
  const bytes = ENCODERS.binary(value, type);
  if (typeof value !== 'string' || !Buffer.isBuffer(bytes)) return bytes;
  return withMemory(bytesOfText(value) as Buffer, bytes);
};

const bytesSpellings: ColumnType['spellings'] = (value) => {
  const memory = recall(value);
  if (memory?.form !== TEXT_FORM) return undefined;
  const text = memory.stored as string;
  return [value, ...(digitsSpellings(text) ?? [text])];
};

const digitsSpellings = (value: Encoded): Encoded[] | undefined => {
  const whole = toLongInteger(value);
  return whole === undefined ? undefined : [value, whole];
};

const toNumber: Encoder = (value, type) => toLongInteger(value) ?? ENCODERS.float(value, type);

/** Infinity has no digits that the engine would make a number of again. */
const toTextOrNumber: Encoder = (value, type) =>
  toLongInteger(value) ??
  (value === Infinity || value === -Infinity ? undefined : ENCODERS.text(value, type));

const toAnything: Encoder = (value, type) => toLongInteger(value) ?? ENCODERS.any(value, type);

const lostDigits = (value: Encoded): string | undefined =>
  typeof value === 'string' && looksNumeric(value) && String(Number(value)) !== value
    ? 'text that its declared type would turn into another number'
    : undefined;

/** The type of a column that is to act as `kind`. `path` names it among all of the database's. */
export function typeOf(kind: Kind, declared: string, path: string): ColumnType {
  const affinity = affinityOf(declared);
  const own = {
    kind,
    type: declared,
    isUntyped: affinity === 'none' && kind !== 'float',
    odd: oddOf(kind, declared),
  };
  switch (kind) {
    case 'integer':
      return { ...own, ...BIGINT };
    case 'boolean':
      return { ...own, spellings: booleanSpellings };
    case 'float':
      return { ...own, convert: affinity === 'real' ? undefined : toNumber };
    case 'binary':
      return { ...own, convert: toBytes, spellings: bytesSpellings };
    case 'datetime': {
      const ownForm = `sqlite time ${path}`;
      const follow: ColumnType['follow'] = (samples) => followTimes(samples, affinity === 'text');
      return { ...own, form: NUMBER_FORM, ownForm, follow, decode: timeDecoder(ownForm) };
    }
    case 'text':
    case 'time':
      if (affinity === 'text') return own;
      return {
        ...own,
        convert: kind === 'text' ? toTextOrNumber : undefined,
        lossOf: affinity === 'none' ? undefined : lostDigits,
      };
    case 'any':
      if (affinity === 'none') return { ...own, spellings: digitsSpellings };
      return {
        ...own,
        convert: toAnything,
        lossOf: /^string/i.test(declared) ? lostDigits : undefined,
      };
    default:
      return own;
  }
}
