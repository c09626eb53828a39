// The argument of `filter`, as the same filters that `where` and its relatives make.
import { derive } from '../immutable-base';
import { appended, EMPTY, isArray, isPlain, NOTHING, snapshot } from '../values';
import { didYouMean, quoted, sortOf } from '../wording';
import { allOf, anyOf, apart, conjunction } from './brackets';
import { isExpressionSource, toExpression } from './expression';
import { FilterInput, LIMITS, Place, tooDeep } from './filter-input';
import { anyFilter, complementOf, filteredLinks, holdsFilter, LAX, type Filter } from './filters';
import { attributeFilters } from './match';
import type { Model } from './model';
import { isToOne } from './paths';
import type { MapperState } from './state';
import { isWindow } from './window-calls';

export const GROUPS = ['$and', '$or', '$not'];
export const QUANTIFIERS = ['some', 'none', 'every'];

/** Where a part of a filter is read. */
interface Scene {
  readonly mapper: Model;
  /** Under a `morphTo`, the mappers of all its types. */
  readonly types?: readonly Model[];
  /** The number of relations that have led here. */
  readonly level: number;
}

const NEVER = anyFilter(NOTHING);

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
  { mapper, level }: Scene,
  name: string,
  place: Place,
  exists: boolean,
  filtersFor?: (scene: Scene) => readonly Filter[],
): Filter {
  place.input.follow(place);
  if (level === LIMITS.relationDepth)
    throw place.invalid(`is more than ${LIMITS.relationDepth} relations deep`);
  const isExtra = exists && place.input.isExtra(place);
  const filter = { kind: 'related', name, exists, isExtra } as const;
  if (!filtersFor) return filter;
  const plain = filteredLinks(mapper, filter);
  const types = plain.length > 1 ? plain.map(({ Other }) => Other) : undefined;
  const refine = (Other: Model): Model => {
    const filters = filtersFor({ mapper: Other, types, level: level + 1 });
    const hasWindow = Object.values(Other.state.computed ?? EMPTY).some(isWindow);
    return withFilters(Other, (hasWindow ? apart : conjunction)(filters, place));
  };
  return { ...filter, refine, links: plain.map((own) => ({ ...own, Other: refine(own.Other) })) };
}

const failing = (scene: Scene, given: unknown, place: Place): Filter[] => [
  complementOf(conjunction(filtersOf(scene, given, place), place)),
];

function quantified(scene: Scene, name: string, given: unknown, place: Place): Filter {
  const { key } = place;
  if (!QUANTIFIERS.includes(String(key)))
    throw place.invalid("must be 'some', 'none' or 'every', as the relation is to many", name);
  if (given === undefined) return LAX;
  const read = key === 'every' ? failing : conditionsOf;
  return related(scene, name, place, key === 'some', (own) => read(own, given, place));
}

function relationFilter(scene: Scene, name: string, given: unknown, place: Place): Filter {
  if (!scene.mapper.getRelation(name).links.every(isToOne)) {
    if (!isPlain(given))
      throw place.invalid("is a relation to many, so it needs 'some', 'none' or 'every'", name);
    const filters = Object.entries(given).map(([key, own]) =>
      quantified(scene, name, own, place.at(key)),
    );
    return filters.length > 0 ? allOf(filters) : LAX;
  }
  if (isSkipped(given)) return LAX;
  if (given === null) return related(scene, name, place, false);
  return related(scene, name, place, true, (own) => conditionsOf(own, given, place));
}

function groupFilters(scene: Scene, given: unknown, place: Place): readonly Filter[] {
  if (place.key === '$not') return failing(scene, given, place);
  if (!isArray(given)) throw place.invalid(`needs an array of filters, not ${sortOf(given)}`);
  const members = Array.from(given, (member, index) =>
    member === undefined ? undefined : filtersOf(scene, member, place.member(index)),
  );
  const kept = members.filter((member) => member !== undefined);
  const skipped = kept.length < members.length ? [LAX] : NOTHING;
  if (place.key === '$and' || kept.length === 1)
    return kept.length === 0 ? [LAX] : [...kept.flat(), ...skipped];
  if (kept.length === 0 && members.length > 0) return skipped;
  const alternatives = kept.map((own) => allOf(conjunction(own, place)));
  return [anyOf(alternatives, place), ...skipped];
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
    const { level } = scene;
    // Its target may not be known until the mapper is bound.
    const expand = (own: Model): Filter => relationFilter({ mapper: own, level }, key, kept, place);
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
  if (!isPlain(given))
    throw place.invalid(`needs a plain object of conditions, not ${sortOf(given)}`);
  const filters: Filter[] = [];
  for (const key of Object.keys(given))
    filters.push(...entryFilters(scene, key, given[key], place.at(key)));
  return filters;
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
  const filters = filtersOf({ mapper, level: 0 }, given, place);
  return withFilters(mapper, apart(filters, place), { '~inputs': inputs });
}
