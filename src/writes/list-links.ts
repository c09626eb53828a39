// `attach`, `detach`, `sync` and `insert` through a list of ids, once its owners are locked.
import uniqBy from 'lodash/uniqBy';
import type { Session } from '../database/session';
import { copyWith } from '../immutable-base';
import { readByKeys } from '../reads/stored';
import { idAttributesOf } from '../spec/identify';
import type { Model } from '../spec/model';
import type { Owner } from '../spec/state';
import type { Attributes } from '../values';
import { textOfKey } from './drafts';
import { areSame, arrange, itemFor, listMaker, readItems, type Item } from './list-edits';
import { setReferences, valuesOf } from './row-values';

export interface Counts {
  attached: number;
  detached: number;
}

/** The records that a relation's mapper would have for any owner. */
export const withoutOwners = (mapper: Model): Model =>
  copyWith(mapper, { joins: mapper.state.joins?.filter(({ kind }) => kind !== 'owner') });

function countNew(items: readonly Item[], others: readonly Item[]): number {
  const known = new Set(others.map(({ key }) => key));
  return new Set(items.flatMap(({ key }) => (key === undefined || known.has(key) ? [] : key))).size;
}

/** Gives each owner the list that `edit` makes of its items and those for `rows`. */
async function editLists(
  session: Session,
  { link, ids }: Owner,
  Scope: Model,
  rows: readonly Attributes[],
  edit: (items: readonly Item[], named: readonly Item[]) => Item[],
): Promise<Counts> {
  const { Self } = link;
  const attribute = link.list?.attribute ?? '';
  const distinct = uniqBy(ids, (id) => id && textOfKey(id));
  const owners = await readByKeys(session, Self, idAttributesOf(Self), distinct, { lock: true });
  const lists = owners.map((row) => valuesOf(Self, row ?? {}, [attribute])[0]);
  const toList = await listMaker(session, link);
  const counts = { attached: 0, detached: 0 };
  for (const [index, items] of (await readItems(session, link, Scope, lists)).entries()) {
    const edited = edit(
      items,
      rows.map((row) => itemFor(link, row, items)),
    );
    if (areSame(items, edited)) continue;
    await setReferences(session, Self, [distinct[index]], { [attribute]: toList(edited) });
    counts.attached += countNew(edited, items);
    counts.detached += countNew(items, edited);
  }
  return counts;
}

/** Adds the rows that a list lacks at its end. */
export async function addToLists(
  session: Session,
  owner: Owner,
  rows: readonly Attributes[],
): Promise<number> {
  const { attached } = await editLists(session, owner, owner.link.Other, rows, (items, named) => {
    const known = new Set(items.map(({ key }) => key));
    return [...items, ...uniqBy(named, 'key').filter(({ key }) => !known.has(key))];
  });
  return attached;
}

export async function removeFromLists(
  session: Session,
  owner: Owner,
  Scope: Model,
  rows: readonly Attributes[],
): Promise<number> {
  const { detached } = await editLists(session, owner, Scope, rows, (items, named) => {
    const keys = new Set(named.map(({ key }) => key));
    return items.filter(({ key }) => !keys.has(key));
  });
  return detached;
}

/** Makes these rows, in this order, all that a list has in scope. */
export function syncLists(
  session: Session,
  owner: Owner,
  Scope: Model,
  rows: readonly Attributes[],
): Promise<Counts> {
  return editLists(session, owner, Scope, rows, (items, named) =>
    arrange(items, named, ({ key }) => key !== undefined),
  );
}
