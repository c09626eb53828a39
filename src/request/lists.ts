// What an endpoint allows. A mistake here is the programmer's, so it is no `InvalidInputError`.
import { hasRelation } from '../spec/data-filter';
import type { Model } from '../spec/model';
import { isToOne } from '../spec/paths';
import { isArray } from '../values';
import { didYouMean, quoted } from '../wording';
import { MOST_VALUES, type Branch } from './tree';

/** One option of `fromRequest`. Its errors tell of nothing but its own entries. */
export class Allowed {
  readonly entries: readonly string[];

  constructor(option: string, given: unknown = []) {
    const isEntry = (entry: unknown): entry is string =>
      typeof entry === 'string' && /^[^.]+(\.[^.]+)*$/.test(entry);
    if (!isArray(given) || !given.every(isEntry))
      throw new TypeError(`The ${quoted(option)} of fromRequest() must be an array of names.`);
    this.entries = given;
  }

  has(path: string): boolean {
    return this.entries.includes(path);
  }

  /** Whether an entry goes on from here. */
  passes(path: string): boolean {
    return this.entries.some((entry) => entry.startsWith(`${path}.`));
  }

  hint(path: string): string {
    return didYouMean(path, this.entries);
  }
}

/** The names in a parameter, which may be repeated and have commas. */
export function namesIn(branch: Branch): string[] {
  const names = branch.list.flatMap((value) => String(value).split(',', MOST_VALUES + 1));
  if (names.length > MOST_VALUES)
    throw branch.invalid(`is past the limit of ${MOST_VALUES} values`);
  return names.map((name) => name.trim()).filter((name) => name !== '');
}

/** Where a relation leads from some mappers: to several, for a `morphTo`. */
export function stepFrom(
  mappers: readonly Model[],
  name: string,
): { targets: Model[]; isToMany: boolean } | undefined {
  const links = mappers.flatMap((own) =>
    hasRelation(own, name) ? own.getRelation(name).links : [],
  );
  if (links.length === 0) return undefined;
  return { targets: links.map(({ Other }) => Other), isToMany: !links.every(isToOne) };
}

/** Whether a name is for `orderBy` or `where` to resolve: it leads to one value, or is joined. */
export function isPlainPath(mappers: readonly Model[], name: string): boolean {
  const steps = name.split('.').slice(0, -1);
  const isJoined = ({ state }: Model): boolean =>
    state.joins?.some((join) => join.kind === 'relation' && join.name === steps[0]) === true;
  if (mappers.some(isJoined)) return true;
  let own = mappers;
  for (const key of steps) {
    const step = stepFrom(own, key);
    if (!step) return true;
    if (step.isToMany) return false;
    own = step.targets;
  }
  return true;
}

export function endsInRelation(mappers: readonly Model[], name: string): boolean {
  const ends = name.split('.').reduce((own, key) => stepFrom(own, key)?.targets ?? [], mappers);
  return ends.length > 0;
}
