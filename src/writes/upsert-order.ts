// Two upserts of the same keys deadlock unless they take their rows in one order.
import { compareTuples } from '../database/keys';
import type { Session } from '../database/session';
import type { Query } from '../plan/query';
import { getOwn, isNil } from '../values';
import type { Candidate, UpsertKey } from './upsert-key';
import { lockRows } from './upsert-lookup';
import type { Merging } from './upsert-unchanged';

/** Whether what is stored can depend on the order: by generated ids, references, other keys or triggers. */
function dependsOnOrder(
  { source }: Query,
  { index }: UpsertKey,
  offers: readonly Merging[],
): boolean {
  const { keys, indexes = [], diverts = [], refersToItself } = source.table;
  const generated = source.layout.refs.filter(({ column }) => column.autoIncrement);
  return (
    refersToItself === true ||
    diverts.length > 0 ||
    [...keys, ...indexes].some(({ name }) => name !== index.name) ||
    generated.some(({ attribute }) =>
      offers.some(({ record }) => isNil(getOwn(record, attribute)) || record[attribute] === 0),
    )
  );
}

/** The offers in key order. If they must keep their own, the rows that exist are locked in key order first. */
export async function inLockOrder<Offer extends Candidate & Merging>(
  session: Session,
  query: Query,
  key: UpsertKey,
  offers: readonly Offer[],
): Promise<readonly Offer[]> {
  if (!query.planner.dialect.rowLocks || offers.length === 1) return offers;
  const sorted = offers.toSorted((a, b) => compareTuples(a.compared, b.compared));
  // One statement takes its rows as they are listed. Offers that merge other attributes go in others,
  // and only the engine knows how it orders what is not an integer.
  const locksAsListed =
    new Set(offers.map(({ merge }) => merge.join('\0'))).size === 1 &&
    key.inputs.every(({ column }) => column.kind === 'integer');
  if (locksAsListed && sorted.every((own, at) => own === offers[at])) return offers;
  const canSort = !dependsOnOrder(query, key, offers);
  if (!locksAsListed || !canSort) {
    await lockRows(
      session,
      query,
      key,
      sorted.filter(({ merge }) => merge.length > 0),
    );
  }
  return canSort ? sorted : offers;
}
