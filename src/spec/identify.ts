import isEqual from 'lodash/isEqual';
import { Stored } from '../database/encoded';
import { finerDigits } from '../database/time';
import { UnidentifiableRecordError } from '../errors';
import { recall } from '../memory';
import { isArray, isDate, isNil, isPlain, isRecord, toList, type Attributes } from '../values';
import { quotedList, sortOf } from '../wording';
import { engineOfMapper } from './databases';
import { declaredTypeOf } from './declared-types';
import type { Model } from './model';
import { spread } from './records-given';

export const idAttributesOf = (mapper: Model): readonly string[] =>
  toList(mapper.state.idAttribute);

/** How a mapper's records spell an attribute or column name, without asking the catalog. */
export function spell(mapper: Model, name: string): string {
  const column = mapper.attributeToColumn(name);
  const naming = engineOfMapper(mapper)?.naming;
  return mapper.columnToAttribute(naming ? naming.toResult(naming.toDatabase(column)) : column);
}

export function readAttribute(mapper: Model, record: object, name: string): unknown {
  const value = mapper.getAttribute(record, name);
  return value === undefined ? mapper.getAttribute(record, spell(mapper, name)) : value;
}

/** A record's id, unless any part of it is missing. */
export function idOf(mapper: Model, record: object): unknown[] | undefined {
  const id = idAttributesOf(mapper).map((name) => readAttribute(mapper, record, name));
  return id.some(isNil) ? undefined : id;
}

export function unidentifiable(names: readonly string[], got: string): UnidentifiableRecordError {
  return new UnidentifiableRecordError(
    `Expected a value for ${quotedList(names)}, or a record that has one, but got ${got}.`,
  );
}

/** Whether an object is a record. It may instead be the value of a key, as a codec or driver has it. */
export function isKeyedRecord(
  mapper: Model,
  name: string | undefined,
  item: unknown,
): item is Attributes {
  if (!isRecord(item) || item instanceof Stored) return false;
  if (name === undefined || readAttribute(mapper, item, name) !== undefined) return true;
  const isCoded = !isPlain(item) && typeof declaredTypeOf(mapper, name) === 'object';
  return !isCoded && recall(item) === undefined;
}

/** `spread`, where an array of plain values is one composite key. */
export function spreadKeys(
  mapper: Model,
  names: readonly string[],
  args: readonly unknown[],
): ReturnType<typeof spread> {
  if (args.length === 0) throw unidentifiable(names, 'no argument');
  const isPart = (item: unknown, index: number): boolean =>
    !isArray(item) && !isKeyedRecord(mapper, names.at(index), item);
  const isKey = (list: readonly unknown[]): boolean =>
    names.length > 1 ? list.length > 0 && list.every(isPart) : false;
  return spread(mapper, args, isKey);
}

/** The values of a key, from a value, an array of values or a record. */
export function keyFrom(
  mapper: Model,
  names: readonly string[],
  item: unknown,
  allowsNull = false,
): readonly unknown[] {
  if (item === null) return names.map(() => null);
  if (isKeyedRecord(mapper, names[0], item)) {
    const key = names.map((name) => readAttribute(mapper, item, name));
    const isMissing = allowsNull ? key.includes(undefined) : key.some(isNil);
    if (isMissing) throw unidentifiable(names, 'a record without');
    return key;
  }
  const key = names.length > 1 && isArray(item) ? item : [item];
  if (key.includes(undefined)) throw unidentifiable(names, 'undefined');
  if (key.length === names.length) return key;
  throw unidentifiable(names, isArray(item) ? `${String(key.length)} values` : sortOf(item));
}

const isId = (value: unknown): value is string | number | bigint =>
  typeof value === 'string' || typeof value === 'number' || typeof value === 'bigint';

export function isSameValue(a: unknown, b: unknown): boolean {
  if (isDate(a) && isDate(b) && finerDigits(a) !== finerDigits(b)) return false;
  return isEqual(a, b) || (isId(a) && isId(b) && String(a) === String(b));
}

/** The values of a key as a record has them. A missing key matches no row. */
export type Key = readonly unknown[] | undefined;

/** A key with a null in it names no row. */
export const wholeKey = (key: Key): Key => (key?.some(isNil) ? undefined : key);
