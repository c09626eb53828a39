// The conversions behind the types of `columnTypes` that are numbers, text and UUIDs.
import { isUtf8 } from 'node:buffer';
import { isBytes } from '../values';
import { decodeBoolean, decodeInteger, type Decoder } from './decode';
import { readJson, writeJson } from './json';
import { toBoolean, toInteger, toNumericText, toText, toUuid } from './scalars';
import type { Codec, Column } from './schema';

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
  // A number has no way to keep `'007'`.
  write: (value) =>
    typeof value !== 'string' || value === String(toInteger(value) ?? Number(value))
      ? value
      : undefined,
};

/** The application may have its driver give bytes as text. */
const bytesIn = (value: unknown): unknown =>
  typeof value === 'string' ? Buffer.from(value) : value;

/** Bytes that are no text stay bytes. */
function textIn({ isPadded }: Column, given: unknown): unknown {
  const value = bytesIn(given);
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

export const uuidBytesCodec: Codec = {
  kind: 'uuid',
  isExact: true,
  read(value) {
    const bytes = bytesIn(value);
    return (Buffer.isBuffer(bytes) ? toUuid(bytes.toString('hex')) : undefined) ?? value;
  },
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

/** A column that ignores case would match a row once for each case. */
export const uuidSpellings =
  ({ ignoresCase }: Column): Column['spellings'] =>
  (value) => {
    const uuid = toUuid(value);
    if (uuid === undefined) return undefined;
    const lower = [uuid, uuid.replaceAll('-', '')];
    return ignoresCase
      ? lower
      : [...new Set([...lower, ...lower.map((text) => text.toUpperCase())])];
  };

/** New UUIDs take the case and the dashes of the column's rows, so that plain SQL can join them. */
export const followUuids: Column['follow'] = (samples) => {
  const all = samples.filter((value) => toUuid(value) !== undefined).join('');
  const isUpper = /[A-F]/.test(all) && !/[a-f]/.test(all);
  const isBare = all !== '' && !all.includes('-');
  return (value) => {
    if (typeof value !== 'string') return value;
    const text = isBare ? value.replaceAll('-', '') : value;
    return isUpper ? text.toUpperCase() : text;
  };
};
