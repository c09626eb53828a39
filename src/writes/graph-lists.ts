// The lists of ids in a graph that is being saved.
import type { Session } from '../database/session';
import { keysAlong } from '../reads/across';
import { readByKeys } from '../reads/stored';
import { idAttributesOf, idOf } from '../spec/identify';
import type { Model } from '../spec/model';
import { NOTHING } from '../values';
import { textOfKey } from './drafts';
import { assign } from './graph-nodes';
import type { GraphEdge } from './graph-plan';
import { areSame, arrange, itemFor, listMaker, readItems } from './list-edits';
import { valuesOf } from './row-values';

function tally(keys: readonly (string | undefined)[]): Map<string | undefined, number> {
  const counts = new Map<string | undefined, number>();
  for (const key of keys) counts.set(key, (counts.get(key) ?? 0) + 1);
  return counts;
}

/** Lists each parent's saved records, in their order. Those that it leaves out go only under `prune()`. */
export async function assignLists(
  session: Session,
  mapper: Model,
  { load, link, children }: GraphEdge,
): Promise<void> {
  const { Other, selfKeys, otherKeys } = link;
  const parents = [...children.keys()];
  const given = parents.map(({ attributes }) => valuesOf(mapper, attributes, selfKeys)[0]);
  const ids = parents.map(({ attributes, action }, index) =>
    given[index] === undefined && action !== 'insert'
      ? idOf(mapper, mapper.createRecord({ ...attributes }))
      : undefined,
  );
  const rows = await readByKeys(session, mapper, idAttributesOf(mapper), ids, { lock: true });
  const lists = rows.map((row, at) => (row ? valuesOf(mapper, row, selfKeys)[0] : given[at]));
  const keys = lists.map((list) => [list]);
  const shown = load.prunes ? await keysAlong(session, link, otherKeys, keys) : NOTHING;
  const toList = await listMaker(session, link);

  for (const [index, items] of (await readItems(session, link, Other, lists)).entries()) {
    const parent = parents[index];
    const wanted = (children.get(parent) ?? []).map(({ row = {} }) => itemFor(link, row, items));
    const named = tally(wanted.map(({ key }) => key));
    const pruned = tally(shown.at(index)?.map(textOfKey) ?? NOTHING);
    const met = tally(NOTHING);
    const edited = arrange(items, wanted, ({ key }) => {
      const count = met.get(key) ?? 0;
      met.set(key, count + 1);
      return count < Math.max(named.get(key) ?? 0, pruned.get(key) ?? 0);
    });
    const isNew = lists[index] === undefined && parent.action === 'insert';
    if (isNew || !areSame(items, edited)) assign(mapper, parent, { [selfKeys[0]]: toList(edited) });
  }
}
