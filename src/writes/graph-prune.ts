import type { Session } from '../database/session';
import { copyWith } from '../immutable-base';
import { ownKey } from '../plan/conditions';
import { encodeKeys } from '../plan/key-match';
import { Query } from '../plan/query';
import { readChildren } from '../reads/across';
import type { Model } from '../spec/model';
import { isNil, NOTHING } from '../values';
import { storedValues } from './graph-nodes';
import type { GraphEdge } from './graph-plan';
import { valuesOf } from './row-values';

interface LeftOut {
  /** The parent's key. */
  readonly own: readonly unknown[];
  readonly other: readonly unknown[];
}

/** Under `prune()`, the related rows that their parents no longer list, by their `names`. */
export async function findLeftOut(
  session: Session,
  mapper: Model,
  { load, link, children }: GraphEdge,
  names: readonly string[],
): Promise<LeftOut[]> {
  if (!load.prunes) return [];
  const parents = [...children.keys()].filter(({ action }) => action !== 'insert');
  const keys = parents.map((parent) => storedValues(mapper, parent, link.selfKeys));
  const Other = copyWith(link.Other, {
    attributes: names,
    loads: undefined,
    computed: undefined,
    omitPivot: true,
  });
  const current = await readChildren(
    session,
    { ...link, Other },
    keys.map((key) => (key.some(isNil) ? undefined : key)),
  );

  const query = await session.plan((planner) => new Query(planner, Other, { unscoped: true }));
  const refs = query.source.refs(names);
  const idOf = (key: readonly unknown[]): unknown =>
    encodeKeys(query, refs, [ownKey(refs, key)]).ids[0];
  const listed = new Map<unknown, { own: unknown[]; others: Set<unknown> }>();
  for (const [index, parent] of parents.entries()) {
    const entry = listed.get(current.parentIds[index]) ?? { own: keys[index], others: new Set() };
    for (const child of children.get(parent) ?? NOTHING) {
      if (child.row) entry.others.add(idOf(storedValues(Other, child, names)));
    }
    listed.set(current.parentIds[index], entry);
  }
  return current.attributes.flatMap((row, index) => {
    const entry = listed.get(current.rowIds[index]);
    const other = valuesOf(Other, row, names);
    return !entry || entry.others.has(idOf(other)) ? [] : { own: entry.own, other };
  });
}
