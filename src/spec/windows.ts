// Limits and offsets, as a relation has them for each parent.
import { copyWith } from '../immutable-base';
import { appended, NOTHING } from '../values';
import type { Link } from './link';
import type { Model } from './model';
import type { Step } from './state';

const NO_WINDOW: readonly Step[] = [
  Object.freeze({ limit: undefined }),
  Object.freeze({ offset: undefined }),
];

/** The mapper without its limit, offset and `one()`. */
export function unlimited(mapper: Model): Model {
  const { steps } = mapper.state;
  return copyWith(mapper, { isSingle: false, steps: steps && appended(steps, ...NO_WINDOW) });
}

/** The link with its limit for each parent turned into a condition, so that more can follow. */
export function withWindowFixed(link: Link): Link {
  if (!link.Other.state.steps && !link.Other.state.isSingle) return link;
  const windows = [...(link.windows ?? NOTHING), link];
  return { ...link, many: true, Other: unlimited(link.Other), windows };
}
