// Asking the database which of the rows that a caller has named are the current tenant's.
import type { Session } from '../database/session';
import type { Query } from '../plan/query';
import { Selection } from '../plan/selection';
import { claimsOf, toClaimant, unbounded, type Claims } from '../spec/boundary';
import { idOf } from '../spec/identify';
import type { Model } from '../spec/model';
import type { BoundLoad, Branch } from './branches';
import { readByKeys } from './stored';

const NO_COLUMNS = { select: (query: Query): Selection => new Selection(query) };

/** For each claim, whether it is for a row that is not the tenant's. */
export async function areForeign(session: Session, claims: Claims): Promise<boolean[]> {
  const { Boundary, names, keys, mayBeGone } = claims;
  const own = await readByKeys(session, Boundary, names, keys, NO_COLUMNS);
  const unseen = keys.map((key, at) => (!own[at] && mayBeGone[at] ? key : undefined));
  const others = await readByKeys(session, unbounded(Boundary), names, unseen, NO_COLUMNS);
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
    const verdicts = checked.has(id) ? [] : await areForeign(session, claims);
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
