// Narrowing the query of `related(record, name)` to the rows of its owners.
import type { Planner } from '../database/planner';
import { and, FALSE, type Fragment } from '../database/sql';
import type { Link } from '../spec/link';
import { takesLists } from '../spec/lists';
import type { Owner } from '../spec/state';
import { NOTHING } from '../values';
import { ownersInside } from './boundary';
import { attachLists, carryPivots, encodeLists, joinEntries, type Entry } from './given-lists';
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

/** Apart from the query, which a kept plan must not hold. */
const joiningAs =
  (alias: string) =>
  (planner: Planner, owner: Owner, refs: readonly Ref[]): Fragment =>
    joinEntries(planner, refs, entriesOf(planner, owner, refs), alias);

const insideCondition = (planner: Planner, owner: Owner): Fragment =>
  and(ownersInside(planner, owner, NOTHING));

const questions = new WeakMap<Owner, string>();
let asked = 0;

/** The owners as one statement can take them, once what that needs has been read. */
function settled(planner: Planner, owner: Owner): Owner | undefined {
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
  attachLists(query, link, (refs, alias) => late(planner, owner, refs, joiningAs(alias)));
  query.conditions.push(late(planner, owner, NOTHING, insideCondition));
  if (link.list?.standsFor)
    carryPivots(query, link, entriesOf(planner, owner, source.refs(link.otherKeys)));
}
