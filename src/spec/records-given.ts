// What a call was given: one thing or several, and whether each is a record.
import { types } from 'node:util';
import isObject from 'lodash/isObject';
import { InvalidInputError } from '../errors';
import { hasMethod, isArray, isDate, isPlain, isRecord, type Attributes } from '../values';
import { sortOf } from '../wording';
import { isMapper } from './binding';
import { Model } from './model';

const hasOwnRecords = (mapper: Model): boolean =>
  mapper.getAttributes !== Model.prototype.getAttributes;

/** What a record has and a collection does not: a plain value under a name that could be a column's. */
const isAttribute = ([name, value]: [string, unknown]): boolean =>
  !/^(_|(size|length)$)/.test(name) && (isDate(value) || !isObject(value));

/** The items of an argument that is a list. A record may be iterable too, over its values or children. */
export function itemsOf(mapper: Model, arg: unknown): readonly unknown[] | undefined {
  if (isArray(arg)) return arg;
  if (!isRecord(arg) || !(Symbol.iterator in arg) || types.isMap(arg)) return undefined;
  const entries = Object.entries(arg);
  const isList = types.isSet(arg) || (entries.length === 0 && hasMethod(arg, 'next'));
  if (!isList && (hasOwnRecords(mapper) || entries.some(isAttribute))) return undefined;
  const items = Array.from(arg as Iterable<unknown>);
  return entries.length === 0 || items.every(isRecord) ? items : undefined;
}

/** The things that a variadic call was given, and whether its answer is a list. */
export function spread(
  mapper: Model,
  args: readonly unknown[],
  isItem: (list: readonly unknown[]) => boolean = () => false,
): { items: unknown[]; isMany: boolean } {
  const items: unknown[] = [];
  let isMany = args.length !== 1;
  for (const arg of args) {
    const list = isArray(arg) && isItem(arg) ? undefined : itemsOf(mapper, arg);
    // Not `flat`, which would pass over holes in silence.
    for (const item of list ?? [arg]) items.push(item);
    isMany ||= list !== undefined;
  }
  return { items, isMany };
}

function hasGetters(value: object): boolean {
  const prototype = Object.getPrototypeOf(value) as object | null;
  if (prototype === null || isPlain(value)) return false;
  const own = Object.values(Object.getOwnPropertyDescriptors(prototype));
  return own.some((descriptor) => 'get' in descriptor) || hasGetters(prototype);
}

/** What an object is, if copying its properties would not give its contents. */
function otherThan(attributes: unknown): string | undefined {
  if (!isRecord(attributes)) return sortOf(attributes);
  if (hasMethod(attributes, 'then')) return 'a promise. Await it first';
  if (Symbol.asyncIterator in attributes) return 'an async iterable. Collect its items first';
  if (isPlain(attributes) && !(Symbol.iterator in attributes)) return undefined;
  if (isMapper(attributes)) return 'a mapper';
  if (types.isMap(attributes)) return 'a Map. Use Object.fromEntries(), or its values()';
  if (types.isBoxedPrimitive(attributes) || ArrayBuffer.isView(attributes)) return 'a single value';
  if (Object.keys(attributes).length > 0) return undefined;
  const tag = Object.prototype.toString.call(attributes).slice(8, -1);
  if (tag !== 'Object') return `an instance of ${tag}`;
  return hasGetters(attributes) || Symbol.iterator in attributes
    ? 'an object with no properties of its own. For such a class, override getAttributes()'
    : undefined;
}

/** A record's attributes, as the mapper reads them. */
function checkedAttributes(mapper: Model, record: unknown): Attributes {
  const isReadable = isRecord(record) && !hasMethod(record, 'then');
  const attributes = isReadable ? mapper.getAttributes(record) : record;
  const other = otherThan(attributes);
  if (other === undefined) return attributes as Attributes;
  throw new InvalidInputError(`Expected a record, not ${other}.`);
}

/** A shallow copy of a record's attributes. */
export function attributesOf(mapper: Model, record: unknown): Attributes {
  return { ...checkedAttributes(mapper, record) };
}

export function recordsOf(
  mapper: Model,
  args: readonly unknown[],
): { records: object[]; isMany: boolean } {
  const { items, isMany } = spread(mapper, args);
  for (const item of items) checkedAttributes(mapper, item);
  return { records: items as object[], isMany };
}
