// The argument of `filter`, as the same filters that `where` and its relatives make.
import { derive } from '../immutable-base';
import { appended, EMPTY, isArray, isPlain, NOTHING, snapshot } from '../values';
import { didYouMean, quoted, sortOf } from '../wording';
import { isExpressionSource, toExpression } from './expression';
import { FilterInput, LIMITS, Place, tooDeep } from './filter-input';
import { anyFilter, complementOf, filteredLinks, holdsFilter, LAX, type Filter } from './filters';
import { attributeFilters } from './match';
import type { Model } from './model';
import { isToOne } from './paths';
import type { MapperState } from './state';

export const GROUPS = ['$and', '$or', '$not'];
export const QUANTIFIERS = ['some', 'none', 'every'];

/** Where a part of a filter is read. */
interface Scene {
  readonly mapper: Model;
  /** Under a `morphTo`, the mappers of all its types. */
  readonly types?: readonly Model[];
}

const NEVER = anyFilter(NOTHING);
const allOf = (filters: readonly Filter[]): Filter => anyFilter([{ filters }]);
const anyOf = (filters: readonly Filter[]): Filter =>
  anyFilter(filters.map((filter) => ({ filters: [filter] })));

const WIDEST = 12;

/** Many filters as a few brackets, since SQLite bounds an expression's depth. */
function bracketed(filters: readonly Filter[], join = allOf): readonly Filter[] {
  if (filters.length <= WIDEST) return filters;
  const half = filters.length >> 1;
  return [filters.slice(0, half), filters.slice(half)].map((part) => join(bracketed(part, join)));
}

export const hasRelation = ({ state }: Model, name: string): boolean =>
  Object.hasOwn(state.relations ?? EMPTY, name);

/** Whether all that it has was left `undefined`. A quantifier or `$not` says something by itself. */
function isSkipped(given: unknown): boolean {
  if (!isPlain(given)) return given === undefined;
  const keys = Object.keys(given).filter((key) => key !== 'ignoreCase');
  const speaks = (key: string): boolean => [...QUANTIFIERS, '$not', 'eq', 'ne'].includes(key);
  return (
    keys.length > 0 &&
    keys.every((key) => (speaks(key) ? given[key] === undefined : isSkipped(given[key])))
  );
}

function related(
  mapper: Model,
  name: string,
  exists: boolean,
  filtersFor?: (scene: Scene) => readonly Filter[],
): Filter {
  const filter = { kind: 'related', name, exists } as const;
  if (!filtersFor) return filter;
  const plain = filteredLinks(mapper, filter);
  const types = plain.length > 1 ? plain.map(({ Other }) => Other) : undefined;
  const refine = (Other: Model): Model => withFilters(Other, filtersFor({ mapper: Other, types }));
  return { ...filter, refine, links: plain.map((own) => ({ ...own, Other: refine(own.Other) })) };
}

function quantified(mapper: Model, name: string, given: unknown, place: Place): Filter {
  const { key } = place;
  if (!QUANTIFIERS.includes(String(key)))
    throw place.invalid("must be 'some', 'none' or 'every', as the relation is to many", name);
  if (given === undefined) return LAX;
  place.input.follow(place);
  if (key === 'every')
    return related(mapper, name, false, (scene) => [complementOf(filtersOf(scene, given, place))]);
  return related(mapper, name, key === 'some', (scene) => conditionsOf(scene, given, place));
}

function relationFilter(mapper: Model, name: string, given: unknown, place: Place): Filter {
  if (!mapper.getRelation(name).links.every(isToOne)) {
    if (!isPlain(given))
      throw place.invalid("is a relation to many, so it needs 'some', 'none' or 'every'", name);
    const filters = Object.entries(given).map(([key, own]) =>
      quantified(mapper, name, own, place.at(key)),
    );
    return filters.length > 1 ? allOf(filters) : (filters.at(0) ?? LAX);
  }
  if (isSkipped(given)) return LAX;
  place.input.follow(place);
  if (given === null) return related(mapper, name, false);
  return related(mapper, name, true, (scene) => conditionsOf(scene, given, place));
}

function groupFilters(scene: Scene, given: unknown, place: Place): readonly Filter[] {
  if (place.key === '$not') return [complementOf(filtersOf(scene, given, place))];
  if (!isArray(given)) throw place.invalid(`needs an array of filters, not ${sortOf(given)}`);
  const members = Array.from(given, (member, index) =>
    member === undefined ? undefined : filtersOf(scene, member, place.member(index)),
  );
  const kept = members.filter((member) => member !== undefined);
  const skipped = kept.length < members.length ? [LAX] : NOTHING;
  if (place.key === '$and') return kept.length === 0 ? [LAX] : [...kept.flat(), ...skipped];
  if (kept.length === 0 && members.length > 0) return skipped;
  const alternatives = kept.map((own) => (own.length === 1 ? own[0] : allOf(own)));
  return [anyOf(bracketed(alternatives, anyOf)), ...skipped];
}

/** Counts the relations along a path, each once for the whole filter. */
function followPath(name: string, place: Place): void {
  const steps = name.split('.', LIMITS.depth + 1);
  if (place.depth + steps.length - 1 > LIMITS.depth) throw tooDeep(place);
  let path = '';
  for (const step of steps.slice(0, -1)) place.input.follow(place, (path += `${step}.`));
}

function entryFilters(scene: Scene, key: string, given: unknown, place: Place): readonly Filter[] {
  const { mapper, types } = scene;
  if (given === undefined) return [LAX];
  if (GROUPS.includes(key)) return groupFilters(scene, given, place);
  if (hasRelation(mapper, key)) {
    const kept = snapshot(given);
    // Its target may not be known until the mapper is bound.
    const expand = (own: Model): Filter => relationFilter(own, key, kept, place);
    return [Object.freeze({ kind: 'lazy', expand })];
  }
  if (types?.some((type) => hasRelation(type, key))) return [NEVER];
  if (key === '') throw place.invalid('names no attribute');
  if (key.startsWith('$') && (isPlain(given) || (isArray(given) && given.some(isPlain)))) {
    const hint = didYouMean(key, GROUPS);
    if (hint) throw place.invalid(`is an unknown group.${hint}`, key);
  }
  if (key.includes('.')) followPath(key, place);
  return attributeFilters(key, given, place);
}

function conditionsOf(scene: Scene, given: unknown, place: Place): readonly Filter[] {
  if (isExpressionSource(given))
    return [holdsFilter(toExpression(`The callback for ${quoted(place.name)}`, given))];
  if (!isPlain(given)) throw place.invalid(`needs an object of conditions, not ${sortOf(given)}`);
  const filters: Filter[] = [];
  for (const key of Object.keys(given))
    filters.push(...entryFilters(scene, key, given[key], place.at(key)));
  return bracketed(filters);
}

/** As `conditionsOf`, in a place where having none is no way to say anything. */
function filtersOf(scene: Scene, given: unknown, place: Place): readonly Filter[] {
  const filters = conditionsOf(scene, given, place);
  return filters.length > 0 ? filters : [LAX];
}

function withFilters<M extends Model>(
  mapper: M,
  filters: readonly Filter[],
  more?: Partial<MapperState>,
): M {
  return derive<Model>(mapper, {
    filters: appended(mapper.state.filters ?? NOTHING, ...filters),
    ...more,
  }) as M;
}

/** The mapper, narrowed by a filter as data. `parameter` is that of the request which it came from. */
export function filtered<M extends Model>(mapper: M, given: unknown, parameter?: string): M {
  if (given === undefined) return withFilters(mapper, [LAX]);
  const place = new Place(new FilterInput(parameter));
  if (isPlain(given)) place.input.measure(given, place);
  const inputs = appended(mapper.state['~inputs'] ?? NOTHING, place.input);
  return withFilters(mapper, filtersOf({ mapper }, given, place), { '~inputs': inputs });
}
