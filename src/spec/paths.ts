// Names that lead over to-one relations, such as `album.artist.name`.
import { InvalidInputError } from '../errors';
import { EMPTY } from '../values';
import type { Link } from './link';
import type { Model } from './model';

/** Each may be a select within a select, of which an engine takes only so many. */
const MOST_STEPS = 10;

/** A source of `compute`. */
export interface PathSource {
  readonly kind: 'path';
  readonly path: string;
}

/** The relation that a name starts with, and what it names at the other end. */
export function firstStep({ state }: Model, name: string): [string, string] | undefined {
  const dot = name.indexOf('.');
  if (dot < 0 || !Object.hasOwn(state.relations ?? EMPTY, name.slice(0, dot))) return undefined;
  if (name.split('.', MOST_STEPS + 2).length <= MOST_STEPS + 1)
    return [name.slice(0, dot), name.slice(dot + 1)];
  throw new InvalidInputError(`A path can go over ${MOST_STEPS} relations at most.`, name);
}

/** For each relation that one of these names starts with, the names at its other end. */
export function stepsOf(
  mapper: Model,
  names: readonly string[],
): Map<string, string[]> | undefined {
  let steps: Map<string, string[]> | undefined;
  for (const name of names) {
    const step = firstStep(mapper, name);
    if (!step) continue;
    const known = (steps ??= new Map<string, string[]>()).get(step[0]);
    if (known) known.push(step[1]);
    else steps.set(step[0], [step[1]]);
  }
  return steps;
}

export const isToOne = ({ many, Other }: Link): boolean => !many || Other.state.isSingle === true;
