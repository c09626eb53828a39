// `recursions(Infinity)` over a relation onto its own table. Each key is read once, however many
// ways lead to it, and the records are then put together from the leaves up.
import type { KeyId } from '../database/keys';
import type { Session } from '../database/session';
import { CycleError } from '../errors';
import type { Key } from '../spec/identify';
import type { Link } from '../spec/link';
import { descend, type Load } from '../spec/load';
import type { Model } from '../spec/model';
import { getOwn } from '../values';
import { quoted } from '../wording';
import type { BoundLoad } from './branches';
import { readChildren } from './across';
import { reachableKeys } from './reachable';
import { toRecords, withRelated } from './records';

interface Node {
  record: object;
  /** The id of the key that leads to its own children. */
  readonly next: KeyId | undefined;
}

type Fill = (records: object[], rows: object[], loads: readonly BoundLoad[]) => Promise<object[]>;

export function cycleError({ alias }: Load): CycleError {
  return new CycleError(
    `A record is its own ancestor along ${quoted(alias)}, so recursions(Infinity) has no end. ` +
      'Give recursions() a number, or break the ring.',
  );
}

/** Whether the next level of this load is the very same link again. */
export function repeats(Parent: Model, { load, branches }: BoundLoad): boolean {
  const [{ link }] = branches;
  const { relation, recursions } = load;
  if (recursions !== Infinity || link.when || link.Other.state.table !== Parent.state.table) {
    return false;
  }
  const factoryOf = ({ state }: Model): unknown =>
    typeof relation === 'string' ? getOwn(state.relations ?? {}, relation) : relation;
  return factoryOf(link.Other) === factoryOf(Parent);
}

/** For each parent, its records with all of their descendants. */
export async function loadClosure(
  session: Session,
  load: Load,
  given: Link,
  keys: readonly Key[],
  fill: Fill,
): Promise<object[][]> {
  const link = descend(given, load);
  const groups = new Map<KeyId, Node[]>();
  const read = async (wanted: readonly Key[]): ReturnType<typeof readChildren> => {
    const children = await readChildren(session, link, wanted, { known: groups });
    for (const id of children.askedIds) groups.set(id, []);
    return children;
  };

  let level = await read([...keys, ...(await reachableKeys(session, link, keys))]);
  const roots = keys.map((_, index) => level.parentIds.at(index));
  while (level.rows.length > 0) {
    const { rows, rowIds, loads } = level;
    const [own] = loads.filter((bound) => bound.load.alias === load.alias);
    const nextKeys = rows.map(own.branches[0].keyOf);
    const others = loads.filter((bound) => bound !== own);
    const records = await fill(toRecords(link.Other, level.attributes), rows, others);
    level = await read(nextKeys);
    for (const [index, record] of records.entries()) {
      groups.get(rowIds[index])?.push({ record, next: level.parentIds.at(index) });
    }
  }

  const nodesOf = (id: KeyId | undefined): Node[] => {
    const nodes = (id === undefined ? undefined : groups.get(id)) ?? [];
    return link.many ? nodes : nodes.slice(0, 1);
  };
  const recordsOf = (id: KeyId | undefined): object[] => nodesOf(id).map(({ record }) => record);
  for (const id of leavesFirst(roots, (parent) => nodesOf(parent).map(({ next }) => next), load)) {
    for (const node of nodesOf(id)) {
      const children = recordsOf(node.next);
      const value = link.many ? children : (children.at(0) ?? null);
      [node.record] = withRelated(link.Other, [node.record], [load.alias], [[value]], true);
    }
  }
  return roots.map(recordsOf);
}

/** Every id after those below it. A loop, since a chain may be deeper than the call stack. */
function* leavesFirst<Id>(
  roots: readonly Id[],
  below: (id: Id) => Id[],
  load: Load,
): Generator<Id> {
  const isDone = new Map<Id, boolean>();
  const stack = roots.map((id) => ({ id, isEntered: false }));
  for (let top = stack.pop(); top; top = stack.pop()) {
    const { id, isEntered } = top;
    if (isEntered) {
      isDone.set(id, true);
      yield id;
    } else if (isDone.get(id) === false) {
      throw cycleError(load);
    } else if (!isDone.has(id)) {
      isDone.set(id, false);
      stack.push({ id, isEntered: true });
      for (const next of below(id)) stack.push({ id: next, isEntered: false });
    }
  }
}
