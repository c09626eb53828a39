// How fetches merge: finds of one row each, and the rows of a relation for one owner each.
import { keyId } from '../database/keys';
import type { Session } from '../database/session';
import { Sql } from '../database/sql';
import { planFetch, type Fetch } from '../plan/fetch';
import { planForOwners } from '../plan/owned';
import { settled } from '../plan/owners';
import { loneOwnerOf, withOwner } from '../spec/owned';
import type { Spec } from '../spec/spec';
import type { Owner } from '../spec/state';
import { isNil, NOTHING } from '../values';
import { readMerged } from './merging';
import type { Found } from './rows';

function mergedFind(session: Session, group: object, fetch: Fetch): Promise<Found> | undefined {
  const { planner, plan, fragments, statement } = fetch;
  const { lookup, template } = plan;
  if (!lookup) return undefined;
  const { text, values } = statement.sql;
  return readMerged<Fetch>({
    session,
    group,
    kind: text,
    basis: lookup.ref,
    statement,
    keys: [fetch],
    isForOne: true,
    sqlFor: (other) => new Sql(text, values.with(-1, other.statement.sql.values.at(-1))),
    jointFor(finds) {
      const ids = finds.map(({ key = NOTHING }) => keyId(key));
      const keys = new Map(finds.map(({ key = NOTHING }, index) => [ids[index], key]));
      const listed = planner.dialect.inList([lookup.ref], [...keys.values()]);
      const all = template.with(fragments.with(lookup.slot, listed), statement.tables);
      return { statement: all, ids, idOf: lookup.idOf };
    },
  });
}

function mergedRelated(
  session: Session,
  group: object,
  { planner, statement, records }: Fetch,
  given: Spec,
  nests: boolean,
): Promise<Found> | undefined {
  const lone = loneOwnerOf(given);
  const owner = lone?.settle ? planner.again((own) => settled(own, lone)) : lone;
  // A link that spans databases has become another, of which the spec knows nothing.
  if (!owner || owner.link !== lone?.link || given.outline === undefined) return undefined;
  const spec = owner === lone ? given : withOwner(given, owner);
  if (owner.keys[0].some(isNil)) return Promise.resolve({ rows: [] });
  return readMerged<Owner>({
    session,
    group,
    kind: `owner ${owner.ids[0] ? 'named' : ''} ${given.outline}`,
    statement,
    keys: [owner],
    isForOne: true,
    sqlFor({ keys, ids }) {
      const other = withOwner(spec, { ...owner, keys, ids });
      return planner.again((own) => planFetch(own, other, nests))?.statement.sql;
    },
    // Only the relations that are in the statement have been compared.
    jointFor: (owners) =>
      planner.again((own) => planForOwners(own, spec, owners, nests && records.isWhole)),
  });
}

/** The rows of a fetch, unless it is to be sent as it is. */
export function fetchMerged(
  session: Session,
  fetch: Fetch,
  spec: Spec,
  nests: boolean,
): Promise<Found> | undefined {
  const mayMerge = fetch.key ?? (spec.mapper.state.owner && fetch.plan.isMergeable);
  const group = mayMerge && session.mergeGroup;
  if (!group) return undefined;
  return fetch.key
    ? mergedFind(session, group, fetch)
    : mergedRelated(session, group, fetch, spec, nests);
}
