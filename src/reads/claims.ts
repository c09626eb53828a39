// Asking the database which of the rows that a caller has named are the current tenant's.
import type { Planner } from '../database/planner';
import type { Session } from '../database/session';
import type { Joint } from '../plan/joint';
import { undecoded } from '../plan/key-match';
import type { Query } from '../plan/query';
import { Selection } from '../plan/selection';
import { claimsOf, toClaimant, unbounded, type Claims } from '../spec/boundary';
import { idOf, type Key } from '../spec/identify';
import type { Model } from '../spec/model';
import type { BoundLoad, Branch } from './branches';
import { readMerged } from './merging';
import type { Found } from './rows';
import { planByKeys, type KeyedRead } from './stored';

const NO_COLUMNS = { select: (query: Query): Selection => new Selection(query) };

function jointOf(planned: KeyedRead | undefined): Joint | undefined {
  if (!planned?.read) return undefined;
  const { statement, idOf, selection, refs } = planned.read;
  return { statement, ids: planned.ids, idOf: undecoded(idOf, selection, refs) };
}

/** For each key, whether the mapper has a row with it. */
async function haveRows(
  session: Session,
  mapper: Model,
  names: readonly string[],
  keys: readonly Key[],
  merges: boolean,
): Promise<boolean[]> {
  if (keys.every((key) => !key)) return keys.map(() => false);
  const planFor = (planner: Planner, those: readonly Key[]): KeyedRead =>
    planByKeys(planner, mapper, names, those, NO_COLUMNS);
  const { planner, ids, read } = await session.plan((own) => ({
    ...planFor(own, keys),
    planner: own,
  }));
  if (!read) return keys.map(() => false);

  const { statement } = read;
  const group = merges && session.mergeGroup;
  const { rows, share }: Found = await (group
    ? readMerged({
        session,
        group,
        kind: `claims ${names.join('\0')}`,
        basis: read.refs[0],
        statement,
        keys: keys.filter((_, index) => ids[index] !== undefined),
        isForOne: keys.length === 1,
        sqlFor: (key) => planner.again((own) => planFor(own, [key]))?.read?.statement.sql,
        jointFor: (all) => jointOf(planner.again((own) => planFor(own, all))),
      })
    : session.run(statement));
  const found = new Set<unknown>(share?.rowIds ?? read.selection.decode(rows).map(read.idOf));
  return ids.map((id) => found.has(id));
}

/** For each claim, whether it is for a row that is not the tenant's. */
export async function areForeign(
  caller: Session,
  claims: Claims,
  merges = false,
): Promise<boolean[]> {
  const { Boundary, names, keys, mayBeGone } = claims;
  const session = caller.inDatabaseOf(Boundary.state);
  const own = await haveRows(session, Boundary, names, keys, merges);
  const unseen = keys.map((key, at) => (!own[at] && mayBeGone[at] ? key : undefined));
  const others = await haveRows(session, unbounded(Boundary), names, unseen, merges);
  return keys.map((key, at) => Boolean(key && !own[at] && (!mayBeGone[at] || others[at])));
}

/** The loads for a caller's records, with no key for any that is another tenant's. */
export async function withoutForeign(
  session: Session,
  Boundary: Model,
  records: readonly object[],
  loads: readonly BoundLoad[],
): Promise<readonly BoundLoad[]> {
  const claimants = records.map((record) => toClaimant(Boundary, record));
  const ids = records.map((record) => idOf(Boundary, record));
  /** Relations mostly start from the same key, which is then checked once. */
  const checked = new Map<string, Set<object>>();
  const guarded = async ({ link, keyOf }: Branch): Promise<Branch> => {
    const keys = records.map((record) => keyOf(record) ?? [null]);
    const claims = claimsOf(Boundary, { link, keys, ids, records: claimants });
    const id = JSON.stringify([claims.names, claims.mayBeGone]);
    const verdicts = checked.has(id) ? [] : await areForeign(session, claims, true);
    const foreign = checked.get(id) ?? new Set(records.filter((_, at) => verdicts[at]));
    checked.set(id, foreign);
    return { link, keyOf: (record) => (foreign.has(record) ? undefined : keyOf(record)) };
  };
  const result: BoundLoad[] = [];
  for (const { load, branches } of loads) {
    const own: Branch[] = [];
    for (const branch of branches) own.push(await guarded(branch));
    result.push({ load, branches: own });
  }
  return result;
}
