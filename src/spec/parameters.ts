// Reading single parameters of a request's query, which `page` and `cursorPage` take as their options.
import { InvalidInputError } from '../errors';
import { getOwn, hasMethod, isArray, type Attributes } from '../values';
import { toCount, toObject } from './arguments';
import type { Model } from './model';

export type Parameters = URLSearchParams | Attributes;

/** By its shape, since frameworks have classes of their own. */
export const isSearchParams = (query: unknown): query is URLSearchParams =>
  hasMethod(query, 'getAll') && hasMethod(query, 'entries');

export const toParameters = (method: string, query: unknown): Parameters =>
  isSearchParams(query) ? query : toObject(method, query);

/** A parameter's value, or an array if it is repeated. An empty one counts as absent. */
export function parameterOf(query: Parameters, name: string): unknown {
  const value = isSearchParams(query) ? query.getAll(name) : getOwn(query, name);
  if (!isArray(value)) return value === '' ? undefined : value;
  if (!isSearchParams(query) && !value.includes('')) return value;
  const given = value.filter((item) => item !== '');
  return given.length > 1 ? given : given[0];
}

const DEFAULT_PAGE_SIZE = 20;

/** The size of a page, within what `fromRequest` allows. */
export function pageSizeOf({ state }: Model, query: Parameters): number {
  const { maxSize = Infinity } = state['~request'] ?? {};
  const given = parameterOf(query, 'size');
  if (given === undefined) return Math.min(DEFAULT_PAGE_SIZE, maxSize);
  const size = toCount('size', given, 1);
  if (size <= maxSize) return size;
  throw new InvalidInputError(`'size' must be at most ${maxSize}.`, 'size');
}
