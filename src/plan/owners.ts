// Narrowing the query of `related(record, name)` to the rows of its owners.
import uniqBy from 'lodash/uniqBy';
import { keyId } from '../database/keys';
import type { Planner } from '../database/planner';
import { and, FALSE, type Fragment } from '../database/sql';
import type { Link } from '../spec/link';
import { takesLists } from '../spec/lists';
import type { Owner } from '../spec/state';
import { NOTHING } from '../values';
import { ownersInside } from './boundary';
import { carryPivots } from './carried-pivots';
import { attachLists, encodeLists, joinEntries, type Entry, type EntryJoin } from './given-lists';
import { attachLink, ownedBy } from './linked-rows';
import type { Query } from './query';
import type { Ref } from './source';
import { late } from './template';

function ownerCondition(planner: Planner, owner: Owner, keys: readonly Ref[]): Fragment {
  const { refs, condition } = ownedBy(planner, owner.link, keys, owner.keys);
  return and([condition, ...ownersInside(planner, owner, refs)]);
}

/** The list of each owner. An owner that is named twice counts once. */
function entriesOf(planner: Planner, owner: Owner, refs: readonly Ref[]): Entry[][] {
  const { ids, distinct } = encodeLists(planner, refs, owner.keys);
  const byOwner = new Map(
    ids.map((id, at) => [`${String(owner.ids[at] ?? at)}\0${String(id)}`, id]),
  );
  return [...byOwner.values()].map((id) => distinct.get(id ?? null) ?? []);
}

/** The lists as one. A path gives a record once, however many of the owners it leads there. */
const unionOf: typeof entriesOf = (planner, owner, refs) => [
  uniqBy(entriesOf(planner, owner, refs).flat(), ({ key }) => keyId(key)),
];

/** Apart from the query, which a kept plan must not hold. */
const joiningAs =
  (alias: string, listsOf: typeof entriesOf) =>
  (planner: Planner, owner: Owner, refs: readonly Ref[]): Fragment =>
    joinEntries(planner, refs, listsOf(planner, owner, refs), alias);

const insideCondition = (planner: Planner, owner: Owner): Fragment =>
  and(ownersInside(planner, owner, NOTHING));

const questions = new WeakMap<Owner, string>();
let asked = 0;

/** The owners as one statement can take them, once what that needs has been read. */
export function settled(planner: Planner, owner: Owner): Owner | undefined {
  const { settle } = owner;
  if (!settle) return owner;
  const key = questions.get(owner) ?? `owner ${++asked}`;
  questions.set(owner, key);
  return planner.learn(key, (_, session) => settle(session, owner));
}

export function attachOwner(query: Query, given: Link, unsettled: Owner): void {
  const { planner, source } = query;
  if (planner.isBlind && (unsettled.settle ?? given.list)) {
    throw new TypeError('toQueryBuilder() cannot follow a list, or a relation across databases.');
  }
  const owner = settled(planner, unsettled);
  if (!owner) {
    query.conditions.push(FALSE);
    return;
  }
  const link = owner === unsettled ? given : owner.link;
  if (!takesLists(link)) {
    attachLink(query, link, (keys) => late(planner, owner, keys, ownerCondition));
    return;
  }
  const joining =
    (listsOf: typeof entriesOf): EntryJoin =>
    (refs, alias) =>
      late(planner, owner, refs, joiningAs(alias, listsOf));
  const list = attachLists(query, link, joining(entriesOf), given.via && joining(unionOf));
  query.conditions.push(late(planner, owner, NOTHING, insideCondition));
  if (link.list?.standsFor)
    carryPivots(query, link, entriesOf(planner, owner, source.refs(link.otherKeys)), list);
}
