// Checks of what chain methods are given.
import type { Knex } from 'knex';
import { Embedded } from '../database/knex/builder';
import { InvalidInputError } from '../errors';
import { withMemory } from '../memory';
import {
  DEEPEST,
  EMPTY,
  isArray,
  isNil,
  isPlain,
  isRecord,
  snapshot,
  tooDeep,
  type Attributes,
} from '../values';
import { didYouMean, quoted, sortOf } from '../wording';

/** A whole number from `least` up, or its digits. */
export function toCount(option: string, value: unknown, least = 0): number {
  const count = typeof value === 'string' && /^\d{1,16}$/.test(value) ? Number(value) : value;
  if (typeof count === 'number' && Number.isSafeInteger(count) && count >= least) return count + 0;
  throw new InvalidInputError(
    `${quoted(option)} must be a whole number from ${String(least)} up, or a string of its digits.`,
    option,
  );
}

export function toName(value: unknown, what = 'An attribute'): string {
  if (typeof value === 'string' && value !== '') return value;
  const got = value === '' ? 'an empty string' : sortOf(value);
  throw new InvalidInputError(`${what} must be named by a string, not ${got}.`);
}

/** The attribute whose values `count` counts, or nothing for rows, which Knex spells `'* as n'` or `'id as n'`. */
export const toCounted = (value: unknown): string | undefined =>
  typeof value !== 'string' || /^(.+\.)?(\*$|(\*|id) as \w+$)/i.test(value)
    ? undefined
    : toName(value);

/** One name, or any nesting of lists of names, as a frozen list. */
export function toNames(value: unknown): readonly string[] {
  return Object.freeze(
    isArray(value) ? value.flat(2).map((name) => toName(name)) : [toName(value)],
  );
}

/** The attributes of a key: at least one. */
export function toKeyNames(value: unknown): readonly string[] {
  const names = toNames(value);
  if (names.length > 0) return names;
  throw new TypeError('A key needs at least one attribute.');
}

export function toObject(method: string, value: unknown): Attributes {
  if (isPlain(value)) return value;
  throw new InvalidInputError(`${method}() takes a plain object, not ${sortOf(value)}.`);
}

/** An object of options, none of them misspelt. */
export function toOptions(method: string, value: unknown, known: readonly string[]): Attributes {
  if (isNil(value)) return EMPTY;
  const options = toObject(method, value);
  const unknown = Object.keys(options).find((name) => !known.includes(name));
  if (unknown === undefined) return options;
  throw new TypeError(
    `${method}() has no option ${quoted(unknown)}.${didYouMean(unknown, known) || ` It takes ${known.join(', ')}.`}`,
  );
}

/** A value to compare with, as the mapper keeps it: safe from later changes. */
export function toValue(attribute: string, value: unknown, depth = 0): unknown {
  if (value === undefined) {
    throw new InvalidInputError(
      `The value for ${quoted(attribute)} is undefined. Use null to match NULL.`,
      attribute,
    );
  }
  if (typeof value === 'function' || Embedded.accepts(value)) return new Embedded(value);
  if (!isArray(value)) return snapshot(value);
  if (depth === DEEPEST) throw tooDeep(attribute);
  const isWrapped = (item: unknown): boolean =>
    item === undefined || isArray(item) || Embedded.accepts(item);
  const items = Array.from(value, (item) =>
    isWrapped(item) ? toValue(attribute, item, depth + 1) : snapshot(item),
  );
  return Object.freeze(withMemory(value, items));
}

const DEEPEST_FILTER = 200;
let filterDepth = 0;

/** Runs a step into a filter within a filter, each of which takes many frames of the stack. */
export function deeper<T>(step: () => T): T {
  if (filterDepth === DEEPEST_FILTER) {
    throw new InvalidInputError(`Filters are nested more than ${DEEPEST_FILTER} levels deep.`);
  }
  filterDepth++;
  try {
    return step();
  } finally {
    filterDepth--;
  }
}

export function toKnex(what: string, value: unknown): Knex {
  if (typeof value === 'function' && 'client' in value && isRecord(value.client))
    return value as Knex;
  throw new TypeError(`${what} must be a Knex instance, not ${sortOf(value)}.`);
}
