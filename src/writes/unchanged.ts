// A write leaves a column alone when its stored value reads as the given one. Most values can be
// stored in only one way, so writing them again changes nothing. The rest are compared with
// their rows, which are read first.
import type { Cell } from '../database/dialects/dialect';
import { encode, throughCodec } from '../database/encode';
import { withStoredDigits } from '../database/json-digits';
import { recordKindOf } from '../database/schema';
import { Sql } from '../database/sql';
import { finerDigits } from '../database/time';
import { InvalidInputError } from '../errors';
import { recall } from '../memory';
import { doubtColumn } from '../plan/conditions';
import type { Query } from '../plan/query';
import type { Ref } from '../plan/source';
import { shownRefs } from '../reads/stored';
import { getOwn, hasMethod, isArray, isBytes, isDate, isPlain, type Attributes } from '../values';
import { toCell } from './assignments';

/** A value for a row that may exist. */
export interface Offered {
  readonly cell: Exclude<Cell, undefined>;
  readonly needsComparing: boolean;
  /** Why only a row that already holds the value can take it. */
  readonly refusal?: InvalidInputError;
}

/** Whether a value that no write takes could have been read from this column. */
function mayBeHeld({ column, attribute }: Ref, value: unknown): boolean {
  if ((column.codec ?? column.view) || (isPlain(value) && value.type === 'Buffer')) return true;
  if (['datetime', 'json', 'array', 'other'].includes(column.kind)) return true;
  if (typeof value === 'number' && Number.isNaN(value)) return column.kind === 'float';
  try {
    return encode(column, value, attribute) !== undefined;
  } catch {
    return false;
  }
}

/**
 * Whether a record looks as if it has been through JSON, which makes null of a time that is no
 * valid Date. It then has every attribute, and its other times are text, or else none is a Date.
 */
function isFromJson(query: Query, given: Readonly<Attributes>): boolean {
  const refs = shownRefs(query);
  const isTimeText = ({ attribute, column }: Ref): boolean =>
    recordKindOf(column) === 'datetime' && typeof given[attribute] === 'string';
  return (
    (refs.some(isTimeText) || !Object.values(given).some(isDate)) &&
    refs.every(({ attribute, column }) => column.generated === true || attribute in given)
  );
}

function needsComparing(
  query: Query,
  { column }: Ref,
  cell: Offered['cell'],
  given: Readonly<Attributes>,
): boolean {
  if (cell instanceof Sql || column.isRestricted) return false;
  if (column.advances === true || column.isReadOnly === true) return true;
  if (cell === null && recordKindOf(column) === 'datetime')
    return !column.nullable || isFromJson(query, given);
  if (cell !== null && (column.view ?? (column.codec && !column.codec.isExact))) return true;
  // Bytes that are no text read as U+FFFD.
  if (typeof cell === 'string' && cell.includes('\ufffd')) return true;
  return query.planner.dialect.isAmbiguous(column, cell);
}

/** As `toCell`, for a row that may exist. `given` is the record as its caller gave it. */
export function offer(
  query: Query,
  ref: Ref,
  value: unknown,
  given: Readonly<Attributes>,
): Offered {
  try {
    const cell = toCell(query, ref, value);
    return { cell, needsComparing: needsComparing(query, ref, cell, given) };
  } catch (refusal) {
    const isHoldable =
      refusal instanceof InvalidInputError && !ref.column.isRestricted && mayBeHeld(ref, value);
    if (!isHoldable) throw refusal;
    doubtColumn(query.planner, ref);
    return { cell: null, needsComparing: true, refusal };
  }
}

function areSameTimes(stored: Date, given: Date): boolean {
  // A copy has forgotten its microseconds, and stands for the original.
  const mayDiffer =
    typeof recall(given)?.stored === 'string' && finerDigits(given) !== finerDigits(stored);
  return Object.is(stored.getTime(), given.getTime()) && !mayDiffer;
}

/** Whether two values are the same, or `given` is what JSON makes of `stored`. */
function areSame(stored: unknown, given: unknown, isNested = false): boolean {
  if (Object.is(stored, given)) return true;
  if (typeof stored === 'number') {
    return isNested && (Number.isFinite(stored) ? stored === given : given === null);
  }
  if (typeof stored !== 'object' || stored === null) return false;

  const [own, other] = [recall(stored), recall(given)];
  if (own && own.form === other?.form) return areSame(own.stored, other.stored);
  if (isDate(stored) && isDate(given)) return areSameTimes(stored, given);
  if (isBytes(stored) && isBytes(given)) return Buffer.compare(stored, given) === 0;
  if (given === null && !isNested) return false;
  if (hasMethod(stored, 'toJSON')) return areSame(stored.toJSON(), given, true);
  if (isArray(stored)) {
    const isAlike = isArray(given) && given.length === stored.length;
    return isAlike && stored.every((item, index) => areSame(item, given[index], true));
  }
  // An instance of a class may keep its value where this cannot see it.
  const names = Object.keys(stored);
  if (!isPlain(given) || (!isPlain(stored) && !own)) return false;
  return (
    names.length === Object.keys(given).length &&
    names.every((name) => areSame((stored as Attributes)[name], getOwn(given, name), true))
  );
}

/** Whether two values that are the same also have their keys in the same order. */
function isInOrder(stored: unknown, given: unknown): boolean {
  if (!(isPlain(stored) || isArray(stored)) || !(isPlain(given) || isArray(given))) return true;
  const others = Object.entries(given);
  return Object.entries(stored).every(
    ([name, item], at) => name === others.at(at)?.[0] && isInOrder(item, others[at][1]),
  );
}

/** Whether a stored value, as a record has it, is the one that a record gives. */
export function readsAs(
  query: Query,
  { column }: Ref,
  stored: unknown,
  value: unknown,
  given: Readonly<Attributes>,
): boolean {
  if (value === null && stored !== null && recordKindOf(column) === 'datetime') {
    const isLost = JSON.stringify(stored) === 'null';
    return isLost && (!column.nullable || isFromJson(query, given));
  }
  if (column.gave?.(value)) return true;
  if (areSame(stored, value))
    return recordKindOf(column) !== 'json' || column.sortsKeys === true || isInOrder(stored, value);
  if (!column.codec?.isCustom || stored === null || value === null) return false;
  const written = throughCodec(column, value);
  return written !== undefined && areSame(throughCodec(column, stored), written);
}

/** A changed value, with the digits of the long numbers that it shares with the stored one. */
export function keepingDigits(
  { column, attribute }: Ref,
  value: unknown,
  stored: unknown,
): unknown {
  const isJson = recordKindOf(column) === 'json' && !column.codec?.isCustom;
  return isJson ? withStoredDigits(value, stored, attribute) : value;
}
