// What a mapper's joins stand for at the time of a call.
import { quoted } from '../wording';
import { hostOf, resolveMapper } from './binding';
import type { Link } from './link';
import type { Model } from './model';
import type { Owner } from './state';
import { withWindowFixed } from './windows';

export const joinedMapper = (mapper: Model, target: unknown): Model =>
  resolveMapper(hostOf(mapper), target);

export function joinedLink(mapper: Model, name: string): Link {
  const { links } = mapper.getRelation(name);
  if (links.length === 1) return withWindowFixed(links[0]);
  throw new TypeError(
    `${quoted(name)} leads to several tables, so it cannot be joined. Use whereHas().`,
  );
}

/** A write of links puts the keys that it has locked in place of the records' own. */
export const joinedOwner = ({ state: { owner } }: Model, given: Owner): Owner =>
  owner?.link === given.link ? owner : given;
