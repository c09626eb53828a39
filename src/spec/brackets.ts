// Groups of filters that stay shallow, however many they have. SQLite bounds the depth of an
// expression, to which it adds that of each select around it, and `a and b and c` is three deep.
import type { Place } from './filter-input';
import { anyFilter, complementOf, type Filter } from './filters';

/** A filter with no more conditions than this needs no brackets at any depth. */
const FEW = 32;
/** SQLite chains the conditions that it can take apart again, to make an index for one statement. */
const MOST_IN_SIGHT = 200;
const MOST_APART = 100;

type Join = (filters: readonly Filter[]) => Filter;

export const allOf: Join = (filters) =>
  filters.length === 1 ? filters[0] : anyFilter([{ filters }]);

const oneOf: Join = (filters) => anyFilter(filters.map((filter) => ({ filters: [filter] })));

function inHalves(filters: readonly Filter[], join: Join): Filter {
  if (filters.length === 1) return filters[0];
  const half = filters.length >> 1;
  return join([inHalves(filters.slice(0, half), join), inHalves(filters.slice(half), join)]);
}

export const anyOf = (filters: readonly Filter[], { input }: Place): Filter =>
  input.conditions <= FEW || filters.length === 0 ? oneOf(filters) : inHalves(filters, oneOf);

/** Filters that must all hold. */
export function conjunction(filters: readonly Filter[], { input }: Place): readonly Filter[] {
  if (input.conditions <= FEW || filters.length <= 2) return filters;
  const seen = inHalves(filters.slice(0, MOST_IN_SIGHT), allOf);
  if (filters.length <= MOST_IN_SIGHT) return [seen];
  return [seen, complementOf([complementOf([inHalves(filters.slice(MOST_IN_SIGHT), allOf)])])];
}

/** As `conjunction`, with the first ones left apart, as a key or a window function is looked for in each. */
export const apart = (filters: readonly Filter[], place: Place): readonly Filter[] =>
  filters.length <= MOST_APART
    ? filters
    : [...filters.slice(0, MOST_APART), ...conjunction(filters.slice(MOST_APART), place)];
