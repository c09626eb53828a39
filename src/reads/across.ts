// Links that no one statement can follow, as their tables are in several databases. The keys of each
// parent's records are read step by step, and the records then as those of a list.
import trimEnd from 'lodash/trimEnd';
import uniqBy from 'lodash/uniqBy';
import type { Session } from '../database/session';
import { copyWith } from '../immutable-base';
import { Query } from '../plan/query';
import { claimsOf, unbounded } from '../spec/boundary';
import { areTogether, isSplit } from '../spec/databases';
import { spell, wholeKey, type Key } from '../spec/identify';
import { originOf, type Link } from '../spec/link';
import { KeyList, takesLists, textOf, toKeyList } from '../spec/lists';
import type { Model } from '../spec/model';
import type { Owner } from '../spec/state';
import { unlimited } from '../spec/windows';
import { getOwn, groupBy, NOTHING, type Attributes } from '../values';
import { readLevel, type ChildOptions, type Children } from './children';
import { areForeign } from './claims';
import { readAllByKeys } from './stored';

type Keys = (readonly unknown[])[];

const keyIn = (mapper: Model, row: Attributes, names: readonly string[]): unknown[] =>
  names.map((name) => getOwn(row, Object.hasOwn(row, name) ? name : spell(mapper, name)));

/** Reads the rows of many parents: in one statement, unless the way to them leaves their database. */
export function readChildren(
  session: Session,
  link: Link,
  parentKeys: readonly Key[],
  options: ChildOptions = {},
): Promise<Children> {
  const read = (own: Link, keys: readonly Key[]): Promise<Children> =>
    session.visit(() => readLevel(session, own, keys, options));
  if (!isSplit(link) && !mayBePadded(link, parentKeys)) return read(link, parentKeys);
  return withoutPadding(session, link, parentKeys).then(async (keys) =>
    isSplit(link)
      ? read(asListed(link), await readLists(session, link, keys, options.merges))
      : read(link, keys),
  );
}

/** For each parent, these attributes of the records that a link gives it. */
export async function keysAlong(
  session: Session,
  link: Link,
  names: readonly string[],
  parents: readonly Key[],
  merges?: boolean,
): Promise<Keys[]> {
  const Other = copyWith(link.Other, { attributes: names, loads: undefined, omitPivot: true });
  const there = session.adjusted(Other.state);
  const { parentIds, rowIds, attributes } = await readChildren(there, { ...link, Other }, parents, {
    merges,
  });
  const groups = groupBy(
    rowIds,
    attributes.map((row) => keyIn(Other, row, names)),
  );
  return parents.map((_, index) => groups.get(parentIds[index])?.filter(wholeKey) ?? []);
}

/** The limits of a path's last step, for each of that step's own parents. */
const stepWindows = ({ windows = NOTHING }: Link): Link[] => windows.filter(({ via }) => !via);

async function pathKeys(
  session: Session,
  link: Link,
  via: Link,
  parents: readonly Key[],
  merges?: boolean,
): Promise<Keys[]> {
  const steps = await keysAlong(session, via, link.selfKeys, parents, merges);
  if (!link.pivot && !link.list) return steps;
  const windows = stepWindows(link);
  // The path's own limit and conditions are for its parents, and hold when the records are read.
  const Other = windows.at(-1)?.Other ?? unlimited(unbounded(link.Other));
  const last = { ...link, via: undefined, windows, Other };
  const found = await keysAlong(session, last, link.otherKeys, steps.flat(), merges);
  let end = 0;
  return steps.map(({ length }) => found.slice(end, (end += length)).flat());
}

/** For each parent, the key that `asListed(link)` takes. */
async function readLists(
  session: Session,
  link: Link,
  parents: readonly Key[],
  merges?: boolean,
): Promise<Key[]> {
  const { via, pivot, list, selfKeys } = link;
  if (via) {
    const keys = await pathKeys(session, link, via, parents, merges);
    return keys.map((own) => [new KeyList(uniqBy(own, textOf))]);
  }
  const Holder = pivot?.Pivot ?? list?.Holder ?? link.Self;
  const there = session.inDatabaseOf(Holder.state);
  const found = await there.visit(() =>
    readAllByKeys(there, Holder, pivot?.selfRefs ?? selfKeys, parents),
  );
  return found.map((rows, index) => {
    if (!pivot)
      return rows.length === 0
        ? undefined
        : keyIn(Holder, rows[0], [list?.attribute ?? '']).map(toKeyList);
    const keys = rows.map((row) => keyIn(Holder, row, pivot.otherRefs));
    return [new KeyList(keys, rows, textOf(parents[index]))];
  });
}

/** The part of a split link that is left once its lists have been read. */
function asListed(link: Link): Link {
  const { Self, pivot, list, via, windows = NOTHING } = link;
  const isStepRead = via !== undefined && (pivot ?? list) !== undefined;
  const kept = windows.flatMap((window) => {
    if (!via || window.via) return asListed(window);
    return isStepRead ? NOTHING : window;
  });
  const standsFor = via ? {} : pivot && { pivot };
  const own = { Holder: list?.Holder ?? Self, attribute: list?.attribute ?? '', standsFor };
  return { ...link, via: undefined, pivot: undefined, list: own, windows: kept };
}

const isSpaced = (part: unknown): part is string => typeof part === 'string' && part.endsWith(' ');

/** Whether keys may have the padding of `char(n)`, which another database would take for a part of them. */
export function mayBePadded(link: Link, keys: readonly Key[]): boolean {
  const isAcross = !areTogether(originOf(link).Self, link.Other) || isSplit(link);
  return isAcross && !takesLists(link) && keys.some((key) => key?.some(isSpaced));
}

async function withoutPadding<Own extends Key>(
  session: Session,
  link: Link,
  keys: readonly Own[],
): Promise<readonly Own[]> {
  if (!mayBePadded(link, keys)) return keys;
  const { Self, selfKeys } = originOf(link);
  const { source } = await session
    .inDatabaseOf(Self.state)
    .plan((planner) => new Query(planner, unbounded(Self)));
  const trimmed = (part: unknown, at: number): unknown =>
    isSpaced(part) && source.find(selfKeys[at])?.column.isPadded ? trimEnd(part, ' ') : part;
  return keys.map((key) => key?.map(trimmed) as Own);
}

/** The owners of `related()` as one statement can take them: checked against the tenant, with their lists. */
export async function settleOwner(session: Session, owner: Owner): Promise<Owner> {
  const { Boundary, link, ids } = owner;
  const foreign = Boundary ? await areForeign(session, claimsOf(Boundary, owner), true) : NOTHING;
  const own = await withoutPadding(session, link, owner.keys);
  const keys = own.map((key, index) => (foreign[index] ? key.map(() => null) : key));
  if (!isSplit(link)) return { link, keys, ids };
  const lists = await readLists(session, link, keys.map(wholeKey), true);
  return { link: asListed(link), keys: lists.map((key) => key ?? [null]), ids };
}
