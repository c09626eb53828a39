// Relations with too many rows for each parent to be loaded whole.
import { Replay } from '../database/knex/builder';
import { InvalidInputError } from '../errors';
import { NOTHING } from '../values';
import { quoted, sortOf } from '../wording';
import { toCount } from './arguments';
import { hostOf, ownSessionOf } from './binding';
import type { Link } from './link';
import type { Load } from './load';
import type { Model } from './model';

export function toLarge(option: unknown): boolean | undefined {
  if (option === undefined || typeof option === 'boolean') return option;
  throw new TypeError(`The option 'large' is true or false, not ${sortOf(option)}.`);
}

function hasLimit(mapper: Model): boolean {
  const { steps = NOTHING, table = '' } = mapper.state;
  let limit: number | undefined;
  for (const step of steps) {
    if ('limit' in step) ({ limit } = step);
    else if ('callback' in step) {
      const { client } = ownSessionOf(hostOf(mapper)).engineFor(mapper.state['~database']);
      ({ limit } = new Replay(client, table).run(step.callback, { limit }, toCount));
    }
  }
  return limit !== undefined;
}

export const isUnbounded = ({ isLarge, Other }: Link): boolean =>
  isLarge === true && !Other.state.isSingle && !hasLimit(Other);

/** Refuses to load all rows of a large relation. */
export function assertBounded({ alias }: Load, links: readonly Link[]): void {
  if (!links.some(isUnbounded)) return;
  throw new InvalidInputError(
    `The relation ${quoted(alias)} is large, so an eager load of it needs a limit. ` +
      'Refine it with limit() or one(), or page through related(record, name).',
    alias,
  );
}
