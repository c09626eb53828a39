import type { Session } from '../database/session';
import { CycleError } from '../errors';
import { promised } from '../promise';
import { sessionOf } from '../spec/binding';
import { boundaryOf } from '../spec/boundary';
import type { Key } from '../spec/identify';
import type { Link } from '../spec/link';
import { descend, type Load } from '../spec/load';
import { checkLoads } from '../spec/load-checks';
import type { Model } from '../spec/model';
import { recordsOf } from '../spec/records-given';
import { groupBy } from '../values';
import { bindToRecords, bindToRows, type BoundLoad } from './branches';
import { readChildren } from './across';
import { withoutForeign } from './claims';
import { cycleError, loadClosure, repeats } from './closure';
import { groupsOf, nestedLevel, relationValues } from './nested';
import { toRecords, withRelated } from './records';

/** A level of the tree: records, and for each the row or record that has its keys. */
export interface Generation {
  readonly mapper: Model;
  readonly records: object[];
  readonly keyed: readonly object[];
  readonly loads: readonly BoundLoad[];
  /** The records are the caller's. */
  readonly areGiven?: boolean;
  /** Other reads may join those of their relations. */
  readonly merges?: boolean;
}

/** The way down to a level, to notice a tree that has no end. */
interface Trail {
  /** The levels that no recursion accounts for. */
  readonly depth: number;
  /** The endless recursion that led here: its levels and the keys that it has met. */
  readonly recursion?: {
    readonly alias: string;
    readonly levels: number;
    readonly seen: Set<string>;
  };
}

const DEEPEST = 100;

/** The records with their relations: a statement for each that has not come with its parents. */
export async function loadRelations(
  session: Session,
  parents: Generation,
  trail: Trail = { depth: 0 },
): Promise<object[]> {
  const { mapper, records, keyed, loads, areGiven } = parents;
  if (loads.length === 0 && !areGiven) return records;
  if (trail.depth > DEEPEST) {
    throw new CycleError(
      `Relations go more than ${String(DEEPEST)} levels deep. Do two mappers load each other by default?`,
    );
  }
  const tasks = loads.map((bound) => {
    // Read at once: a relation may take the place of the column that holds a key.
    const keys = bound.branches.map(({ keyOf }) => keyed.map(keyOf));
    return () => loadRelation(session, parents, bound, keys, trail);
  });
  const values: unknown[][] = [];
  // A transaction has one connection, so there is nothing to gain by asking together.
  if (session.inTransaction || tasks.length === 1)
    for (const task of tasks) values.push(await task());
  else values.push(...(await Promise.all(tasks.map((task) => task()))));
  const names = loads.map(({ load }) => load.alias);
  return withRelated(mapper, records, names, values, !areGiven);
}

async function loadRelation(
  outer: Session,
  { mapper, keyed: parents, merges }: Generation,
  bound: BoundLoad,
  keys: readonly (readonly Key[])[],
  trail: Trail,
): Promise<unknown[]> {
  const { load, branches, spec, nest, parserOf } = bound;
  const [{ link }] = branches;
  let groups: (object[] | undefined)[] = [];
  if (spec && nest) {
    const level = nestedLevel(link.Other, nest, keys[0], parents, parserOf);
    const { rows, records } = level;
    const loads = bindToRows(spec.loads, nest.records, rows, parserOf);
    const below = { mapper: link.Other, records, keyed: rows, loads, merges };
    if (rows.length === 0) checkLoads(link.Other);
    const deeper = { depth: trail.depth + 1 };
    groups = groupsOf(
      level,
      rows.length === 0 ? records : await loadRelations(outer, below, deeper),
    );
  } else if (repeats(mapper, bound)) {
    const session = outer.adjusted(link.Other.state);
    groups = await loadClosure(session, load, link, keys[0], (records, keyed, loads) =>
      loadRelations(
        session,
        { mapper: link.Other, records, keyed, loads },
        { depth: trail.depth + 1 },
      ),
    );
  } else {
    for (const [index, branch] of branches.entries()) {
      const session = outer.adjusted(branch.link.Other.state);
      const found = await loadLevel(session, bound, branch.link, keys[index], trail, merges);
      groups = index === 0 ? found : groups.map((group, at) => group ?? found[at]);
    }
  }

  return relationValues(load, link, groups);
}

/** For each parent, its records with their own relations. */
async function loadLevel(
  session: Session,
  { load, spec }: BoundLoad,
  given: Link,
  keys: readonly Key[],
  trail: Trail,
  merges?: boolean,
): Promise<(object[] | undefined)[]> {
  const link = descend(given, load);
  const { parentIds, rows, rowIds, attributes, loads, isMerged } = await readChildren(
    session,
    link,
    keys,
    { spec, merges },
  );
  if (rows.length === 0) {
    checkLoads(given.Other);
    return keys.map(() => undefined);
  }
  const mapper = link.Other;
  // A read that had no company on this level is spared the wait for any on the next.
  const parents = {
    mapper,
    records: toRecords(mapper, attributes),
    keyed: rows,
    loads,
    merges: isMerged,
  };
  const records = await loadRelations(session, parents, onward(trail, load, link, rowIds));

  const groups = groupBy(rowIds, records);
  const isShared = link.many && new Set(parentIds).size < parentIds.length;
  return parentIds.map((id) => (isShared ? groups.get(id)?.slice() : groups.get(id)));
}

function onward(trail: Trail, load: Load, link: Link, ids: readonly unknown[]): Trail {
  const { alias, recursions = 1 } = load;
  const earlier = trail.recursion?.alias === alias ? trail.recursion : undefined;
  if (recursions <= 1) return { depth: trail.depth + 1 };
  const { levels = 0, seen = new Set<string>() } = earlier ?? {};
  if (recursions === Infinity) {
    for (const id of ids) seen.add(`${link.Other.state.table ?? ''}\0${String(id)}`);
    // A path with more steps than there are keys has met one twice.
    if (levels >= seen.size) throw cycleError(load);
  }
  return { depth: trail.depth + (earlier ? 0 : 1), recursion: { alias, levels: levels + 1, seen } };
}

/** Loads relations into records that the caller has. */
export class EagerLoader {
  readonly #mapper: Model;

  constructor(mapper: Model) {
    this.#mapper = mapper;
  }

  into(...args: unknown[]): Promise<unknown> {
    return promised(async () => {
      const mapper = this.#mapper;
      if (args.length === 1 && args[0] === null) return null;
      const { records, isMany } = recordsOf(mapper, args);
      const [bound, Boundary] = [bindToRecords(mapper), boundaryOf(mapper)];
      const need = mapper.state.primary ? 'primary' : 'any';
      const loaded = await sessionOf(mapper).read(need, async (session) => {
        const loads = Boundary ? await withoutForeign(session, Boundary, records, bound) : bound;
        return loadRelations(session, {
          mapper,
          records,
          keyed: records,
          loads,
          areGiven: true,
          merges: true,
        });
      });
      return isMany ? loaded : loaded[0];
    });
  }
}
