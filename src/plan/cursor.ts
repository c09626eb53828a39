// A cursor is base64url of the JSON `[version, check, values]`. The check is a digest of the order
// and the values, which catches damage and a cursor made for another order. It is no signature.
import { createHash } from 'node:crypto';
import { Decimal, Stored, type Encoded } from '../database/encoded';
import { InvalidCursorError } from '../errors';
import { isArray, isDate, isPlain } from '../values';
import { quoted } from '../wording';
import { doubtColumn } from './conditions';
import { toPosition, type KeysetTerm, type Position } from './keyset';
import type { Query } from './query';

const VERSION = 1;
const LONGEST_CURSOR = 8192;

function checkOf(query: Query, terms: readonly KeysetTerm[], values: unknown): string {
  const order = terms.map(({ ref, descending, nulls }) => [
    ref.table ? [ref.table.name, ref.column.name] : ref.attribute,
    descending,
    nulls ?? null,
  ]);
  const subject = JSON.stringify([query.source.table.name, order, values]);
  return createHash('sha256').update(subject).digest('base64url').slice(0, 11);
}

function toJson(value: Encoded): unknown {
  if (typeof value === 'bigint') return String(value);
  if (typeof value !== 'object' || value === null) return value;
  if (value instanceof Decimal) return value.text;
  if (value instanceof Stored) {
    if (typeof value.value === 'bigint') return { n: String(value.value) };
    const isInfinite = value.value === Infinity || value.value === -Infinity;
    return isInfinite ? { i: String(value.value) } : { s: toJson(value.value) };
  }
  if (isDate(value)) return value.toISOString();
  return Buffer.isBuffer(value) ? { b: value.toString('base64url') } : value.map(toJson);
}

function fromJson(value: unknown): unknown {
  if (!isPlain(value)) return value;
  if (typeof value.s === 'string' || typeof value.s === 'number') return new Stored(value.s);
  if (isPlain(value.s) && typeof value.s.b === 'string')
    return new Stored(Buffer.from(value.s.b, 'base64url'));
  if (typeof value.n === 'string') return new Stored(BigInt(value.n));
  if (value.i === 'Infinity' || value.i === '-Infinity') return new Stored(Number(value.i));
  return typeof value.b === 'string' ? Buffer.from(value.b, 'base64url') : value;
}

export function toCursor(query: Query, terms: readonly KeysetTerm[], position: Position): string {
  const values = position.map(toJson);
  const json = JSON.stringify([VERSION, checkOf(query, terms, values), values]);
  const cursor = Buffer.from(json).toString('base64url');
  if (cursor.length <= LONGEST_CURSOR) return cursor;
  throw new TypeError(
    `The values of this order do not fit a cursor of ${String(LONGEST_CURSOR)} characters. ` +
      'Order by shorter attributes.',
  );
}

function attempt<T>(work: () => T): T | undefined {
  try {
    return work();
  } catch {
    return undefined;
  }
}

export function fromCursor(
  query: Query,
  terms: readonly KeysetTerm[],
  cursor: unknown,
  option: string,
): Position {
  const invalid = (problem: string): InvalidCursorError =>
    new InvalidCursorError(`The cursor in ${quoted(option)} ${problem}.`, option);
  if (typeof cursor !== 'string') throw invalid('is not a string');
  if (cursor.length > LONGEST_CURSOR) {
    throw invalid(`is longer than ${String(LONGEST_CURSOR)} characters`);
  }
  const bytes = Buffer.from(cursor, 'base64url');
  const parts = attempt(() => JSON.parse(bytes.toString()) as unknown);
  if (bytes.toString('base64url') !== cursor || !isArray(parts) || parts.length !== 3) {
    throw invalid('is damaged');
  }
  const [version, check, values] = parts;
  if (version !== VERSION) throw invalid('has an unknown format version');
  if (check !== attempt(() => checkOf(query, terms, values))) {
    throw invalid('was made for another order, or is damaged');
  }
  const isWhole = isArray(values) && values.length === terms.length;
  const position = isWhole
    ? attempt(() => toPosition(query, terms, values.map(fromJson)))
    : undefined;
  if (position) return position;
  // Another process may have made it after a column was widened.
  for (const { ref } of terms) doubtColumn(query.planner, ref);
  throw invalid('is damaged');
}
