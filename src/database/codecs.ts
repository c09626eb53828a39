// The conversions behind the named types of `columnTypes`.
import { isUtf8 } from 'node:buffer';
import { recall, remembering } from '../memory';
import { hasMethod, isBytes, isDate } from '../values';
import { decodeBoolean, decodeInteger, type Decoder } from './decode';
import { Stored } from './encoded';
import { readJson, writeJson } from './json';
import { toBoolean, toDay, toInstant, toInteger, toNumericText, toText, toUuid } from './scalars';
import type { Codec, Column } from './schema';
import { clockOf, exactTime, instantOf, parseMoment } from './time';

export type NumberKind = 'integer' | 'float' | 'decimal';

/** A cast to the widest decimal adds zeros, as does a whole number in a decimal column. */
const withoutPadding = (value: unknown): unknown =>
  typeof value === 'string' && /\.\d{30}$|^-?\d+\.0+$/.test(value)
    ? value.replace(/\.?0+$/, '')
    : value;

/** What is no number stays as it is. */
export const NUMBER_DECODERS: Record<NumberKind, Decoder> = {
  integer(value) {
    const text = toNumericText(withoutPadding(typeof value === 'string' ? value.trim() : value));
    return text === undefined ? value : decodeInteger(toInteger(text) ?? Number(text));
  },
  float(value) {
    const isNumber = toNumericText(typeof value === 'string' ? value.trim() : value) !== undefined;
    return isNumber || /^(NaN|-?Infinity)$/.test(String(value)) ? Number(value) : value;
  },
  decimal: (value) =>
    typeof value === 'string' && /\.\d{30}$/.test(value)
      ? withoutPadding(value)
      : (toText(value) ?? value),
};

/** The number in a column of bits or a boolean. */
function numberIn({ isBits }: Column, value: unknown): unknown {
  if (typeof value === 'boolean') return Number(value);
  if (!isBits || typeof value === 'number') return value;
  const digits = Buffer.isBuffer(value) ? `0x0${value.toString('hex')}` : `0b0${String(value)}`;
  return decodeInteger(BigInt(digits));
}

export const numberCodec = (column: Column, kind: NumberKind): Codec => ({
  kind,
  isExact: column.kind === 'integer' && kind !== 'float',
  read: (value) => NUMBER_DECODERS[kind](numberIn(column, value)),
  write: (value, isWrite) =>
    column.isBits || (isWrite && kind === 'integer') ? toInteger(value) : value,
});

export const booleanCodec = (column: Column): Codec => ({
  kind: 'boolean',
  isExact: true,
  read: (value) => decodeBoolean(NUMBER_DECODERS.integer(numberIn(column, value))),
  write(value, isWrite) {
    const flag = toBoolean(value);
    if (flag !== undefined) return Number(flag);
    return isWrite ? undefined : toInteger(value);
  },
});

export const digitsCodec: Codec = {
  kind: 'text',
  isExact: true,
  read: String,
  write: (value) => value,
};

/** Bytes that are no text stay bytes. */
function textIn({ isPadded }: Column, value: unknown): unknown {
  if (!Buffer.isBuffer(value) || !isUtf8(value)) return value;
  return isPadded ? value.toString().replace(/\0+$/, '') : value.toString();
}

export const utf8Codec = (column: Column): Codec => ({
  kind: 'text',
  read: (value) => textIn(column, value),
  write(value) {
    const text = toText(value);
    if (text === undefined) return isBytes(value) ? value : undefined;
    const missing = column.isPadded ? (column.length ?? 0) - Buffer.byteLength(text) : 0;
    return text + '\0'.repeat(Math.max(missing, 0));
  },
});

export const jsonBytesCodec = (column: Column): Codec => ({
  kind: 'json',
  read(value) {
    const text = textIn(column, value);
    return typeof text === 'string' ? readJson(text) : text;
  },
  write: writeJson,
});

export const dayCodec: Codec = {
  kind: 'date',
  read: (value) => (typeof value === 'string' ? parseMoment(value)?.day : undefined) ?? value,
  write: (value) => toDay(hasMethod(value, 'toDate') ? value.toDate() : value),
};

export const uuidBytesCodec: Codec = {
  kind: 'uuid',
  isExact: true,
  read: (value) => (Buffer.isBuffer(value) ? toUuid(value.toString('hex')) : undefined) ?? value,
  write(value) {
    const digits = toUuid(value)?.replaceAll('-', '');
    if (digits !== undefined) return Buffer.from(digits, 'hex');
    return isBytes(value) ? value : undefined;
  },
};

/** A column too short for the dashes holds only the digits. */
export const uuidTextCodec = ({ length = 36 }: Column): Codec => ({
  kind: 'uuid',
  read: (value) => toUuid(value) ?? value,
  write(value, isWrite) {
    const uuid = toUuid(value);
    if (uuid === undefined) return isWrite || typeof value !== 'string' ? undefined : value;
    return length < 36 ? uuid.replaceAll('-', '') : uuid;
  },
});

export function uuidSpellings(value: unknown): string[] | undefined {
  const uuid = toUuid(value);
  if (uuid === undefined) return undefined;
  const lower = [uuid, uuid.replaceAll('-', '')];
  return [...new Set([...lower, ...lower.map((text) => text.toUpperCase())])];
}

/** A caller's time as a reading of the UTC clock. */
function utcClockOf(given: unknown): string | undefined {
  const value = hasMethod(given, 'toDate') ? given.toDate() : given;
  const time = isDate(value) || typeof value === 'string' ? toInstant(value) : undefined;
  return isDate(time) ? clockOf(time, 'Z') : time;
}

function epochOf(value: unknown): number | undefined {
  const moment = parseMoment(utcClockOf(value) ?? '');
  return moment && exactTime(moment);
}

/** Dates as the number of `unit` milliseconds since 1970. A number passes as it is. */
export function epochCodec(column: Column, unit: number): Codec {
  const form = `epoch ${String(unit)}`;
  const isWhole = column.kind === 'integer';
  const toDate = remembering(
    form,
    (stored: string | number) => new Date(Math.floor(Number(stored) * unit + 0.0005)),
  );
  return {
    kind: 'datetime',
    isExact: isWhole,
    read: (value) => (toNumericText(value) === undefined ? value : toDate(value as string)),
    write(value, isWrite) {
      const memory = recall(value);
      const ms = memory?.form === form ? undefined : epochOf(value);
      if (ms !== undefined) return isWrite && isWhole ? Math.floor(ms / unit) : ms / unit;
      if (memory?.form === form) return memory.stored;
      return typeof value === 'number' || (!isWrite && typeof value === 'string')
        ? value
        : undefined;
    },
  };
}

const readTime = remembering('time text', (text: string) => {
  const moment = parseMoment(text);
  return moment ? instantOf(moment) : text;
});

const readMilliseconds = remembering('epoch 1', (ms: number) => new Date(Math.floor(ms)));

/** Dates as text, which SQL sees as epoch milliseconds. */
export const timeTextCodec: Codec = {
  kind: 'datetime',
  read(value) {
    if (toNumericText(value) === undefined)
      return typeof value === 'string' ? readTime(value) : value;
    return readMilliseconds(Number(value));
  },
  write(value, isWrite) {
    if (!isWrite) return epochOf(value);
    const clock = utcClockOf(value);
    return clock === undefined ? undefined : new Stored(clock);
  },
};
