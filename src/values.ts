import { types } from 'node:util';
import { InvalidInputError } from './errors';
import { recall, remembering, withMemory } from './memory';

/** Values by attribute name. */
export type Attributes = Record<string, unknown>;

// These checks hold across realms, such as Jest's, where `instanceof` does not.
export const isDate = types.isDate;
export const isBytes = types.isUint8Array;
export const isArray = Array.isArray as (value: unknown) => value is readonly unknown[];

const isObject = (value: unknown): value is object => typeof value === 'object' && value !== null;

export const ignore = (): void => undefined;

/** How deep arrays and objects may be nested in what a caller gives. */
export const DEEPEST = 1000;

export function tooDeep(attribute?: string): InvalidInputError {
  return new InvalidInputError(`A value is nested more than ${DEEPEST} levels deep.`, attribute);
}

/** Refuses input that is too deep for the functions that walk it. It has no recursion itself. */
export function assertShallow(value: unknown, attribute?: string): void {
  const isNested = (item: unknown): item is object => isArray(item) || isPlain(item);
  if (!isNested(value) || (isArray(value) && !value.some(isObject))) return;
  let level = new Set([value]);
  for (let depth = 0; level.size > 0; depth++) {
    if (depth === DEEPEST) throw tooDeep(attribute);
    const next = new Set<object>();
    for (const own of level)
      for (const item of Object.values(own)) if (isNested(item)) next.add(item);
    level = next;
  }
}

export function isPlain(value: unknown): value is Attributes {
  if (typeof value !== 'object' || value === null) return false;
  const prototype: unknown = Object.getPrototypeOf(value);
  return prototype === null || Object.getPrototypeOf(prototype) === null;
}

export const NOTHING: readonly never[] = Object.freeze([]);
export const EMPTY: Readonly<Record<string, never>> = Object.freeze({});

export function isNil(value: unknown): value is null | undefined {
  return value === null || value === undefined;
}

export function hasMethod<Name extends string>(
  value: unknown,
  name: Name,
): value is Record<Name, () => unknown> {
  return (
    typeof value === 'object' && value !== null && typeof (value as Attributes)[name] === 'function'
  );
}

/** Whether a value is an object of attributes, as opposed to one column's value. */
export function isRecord(value: unknown): value is Attributes {
  if (typeof value !== 'object' || value === null) return false;
  const isValue = isArray(value) || isDate(value) || isBytes(value);
  return !isValue && !hasMethod(value, 'toDate') && !hasMethod(value, 'toSQL');
}

export function toList<T>(value: T | readonly T[]): readonly T[] {
  return isArray(value) ? value : [value];
}

/** Assigns a property, where plain assignment of `__proto__` would change the prototype. */
export function setOwn(target: object, key: string, value: unknown): void {
  if (key === '__proto__') {
    const descriptor = { value, writable: true, enumerable: true, configurable: true };
    Object.defineProperty(target, key, descriptor);
  } else {
    (target as Attributes)[key] = value;
  }
}

export function getOwn<T>(source: Readonly<Record<string, T>>, key: string): T | undefined {
  return Object.hasOwn(source, key) ? source[key] : undefined;
}

/** A frozen copy of a list with more items. */
export function appended<T>(list: readonly T[], ...items: readonly T[]): readonly T[] {
  return Object.freeze([...list, ...items]);
}

/** A frozen copy of an object with more entries. */
export function merged<T>(
  base: Readonly<Record<string, T>>,
  more: Readonly<Record<string, T>>,
): Readonly<Record<string, T>> {
  return Object.freeze({ ...base, ...more });
}

/** A deep, frozen copy of data, which later changes to the original cannot reach. */
export function snapshot<T>(value: T): T {
  if (!isObject(value)) return value;
  const isFlat = isArray(value) && !value.some(isObject);
  return (
    isFlat ? Object.freeze(withMemory(value, [...value])) : copy(value, new Set(), true)
  ) as T;
}

/** A deep copy of a snapshot that its receiver may change. */
export function thaw<T>(value: T): T {
  return copy(value, new Set(), false) as T;
}

type DateLike = Record<'toDate', () => unknown>;

const DATE_LIKE = 'date-like';
const dateOfLike = remembering(DATE_LIKE, (like: DateLike) => thaw(like.toDate()));

/** A value as its caller gave it, where a snapshot made a Date of it. */
export function asGiven(value: unknown): unknown {
  const memory = isDate(value) ? recall(value) : undefined;
  return memory?.form === DATE_LIKE ? memory.stored : value;
}

function copy(value: unknown, ancestors: Set<unknown>, freezes: boolean): unknown {
  if (typeof value !== 'object' || value === null) return value;
  if (isDate(value)) return withMemory(value, new Date(value.getTime()));
  if (isBytes(value)) return Buffer.from(value);
  if (hasMethod(value, 'toDate')) {
    const kept = hasMethod(value, 'clone') ? value.clone() : value;
    return recall(value) ? withMemory(value, kept as object) : dateOfLike(kept as DateLike);
  }
  if (hasMethod(value, 'toSQL') && hasMethod(value, 'clone')) return value.clone();
  if (!isArray(value) && !isPlain(value)) return value;
  if (ancestors.has(value)) throw new InvalidInputError('A value cannot contain itself.');
  if (ancestors.size === DEEPEST) throw tooDeep();

  ancestors.add(value);
  const result = isArray(value)
    ? Array.from(value, (item) => copy(item, ancestors, freezes))
    : Object.fromEntries(
        Object.entries(value).map(([key, item]) => [key, copy(item, ancestors, freezes)]),
      );
  ancestors.delete(value);
  withMemory(value, result);
  return freezes ? Object.freeze(result) : result;
}

/** The items by their ids, which are in a list of the same order. */
export function groupBy<Id, T>(ids: readonly Id[], items: readonly T[]): Map<Id | undefined, T[]> {
  const groups = new Map<Id | undefined, T[]>();
  for (let index = 0; index < ids.length; index++) {
    const group = groups.get(ids[index]);
    if (group) group.push(items[index]);
    else groups.set(ids[index], [items[index]]);
  }
  return groups;
}
