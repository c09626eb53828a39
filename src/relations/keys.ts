// The default names of keys, and the checks on those that are given.
import { singularize } from 'inflection';
import memoize from 'lodash/memoize';
import { splitTable } from '../database/naming';
import { toKeyNames } from '../spec/arguments';
import { tableOf } from '../spec/binding';
import { declaredTypeOf, declaredTypesOf, respells, withKeyTypes } from '../spec/declared-types';
import { idAttributesOf } from '../spec/identify';
import type { Link } from '../spec/link';
import type { Model } from '../spec/model';
import { quoted, quotedList } from '../wording';

const singularOf = memoize(singularize);
const MOST_SINGULARS = 2000;

export function singular(name: string): string {
  const cache = singularOf.cache as unknown as Map<string, string>;
  if (cache.size > MOST_SINGULARS) cache.clear();
  return singularOf(name);
}

export const bareTableOf = (mapper: Model): string => splitTable(tableOf(mapper)).name;

/** The key that an option names, or the mapper's id. */
export function keysOf(mapper: Model, given: unknown): readonly string[] {
  return given === undefined ? idAttributesOf(mapper) : toKeyNames(given);
}

/** The attributes of `Holder` that point to `keys` of `Target`: as given, or like `user_id`. */
export function referenceOf(
  Holder: Model,
  Target: Model,
  keys: readonly string[],
  given: unknown,
  stem?: string,
): readonly string[] {
  if (given === undefined) {
    const prefix = `${stem ?? singular(bareTableOf(Target))}_`;
    return keys.map((key) => {
      const column = Target.attributeToColumn(key);
      return Holder.columnToAttribute(column.startsWith(prefix) ? column : prefix + column);
    });
  }
  const names = toKeyNames(given);
  if (names.length === keys.length) return names;
  throw new TypeError(
    `The reference ${quotedList(names)} and the key ${quotedList(keys)} need as many attributes.`,
  );
}

/** The link with the `columnTypes` of each key on all that refers to it, or that it refers to. */
export function withKeysAlike(link: Link): Link {
  const { Self, Other, selfKeys, otherKeys, pivot, via, list } = link;
  if (via || list || (!declaredTypesOf(Self) && !declaredTypesOf(Other))) return link;
  if (pivot) {
    const half = withKeyTypes(pivot.Pivot, pivot.selfRefs, Self, selfKeys);
    const Pivot = withKeyTypes(half, pivot.otherRefs, Other, otherKeys);
    return { ...link, pivot: { ...pivot, Pivot } };
  }
  // The parent's records are made before the relation is known, so they cannot follow its target.
  const uncoded = selfKeys.find(
    (name, index) =>
      typeof declaredTypeOf(Other, otherKeys[index]) === 'object' && !declaredTypeOf(Self, name),
  );
  if (uncoded !== undefined) {
    throw new TypeError(
      `${quoted(uncoded)} is related to a key that has a codec. Give it the same in columnTypes().`,
    );
  }
  return {
    ...link,
    Self: withKeyTypes(Self, selfKeys, Other, otherKeys, respells),
    Other: withKeyTypes(Other, otherKeys, Self, selfKeys, respells),
  };
}
