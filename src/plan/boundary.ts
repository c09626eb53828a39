// The conditions that keep what a relation reaches inside a tenant's boundary.
import type { Planner } from '../database/planner';
import { aliased, and, join, or, row, sql, type Fragment, type Sql } from '../database/sql';
import { claimsOf, isNamedById, startsJoined, unbounded } from '../spec/boundary';
import { originOf, type Link } from '../spec/link';
import { asStored } from '../spec/lists';
import type { Model } from '../spec/model';
import type { Owner } from '../spec/state';
import { anyOf } from './conditions';
import { keysEqual, refsIn, sqlOf } from './joins';
import { attachLink } from './linked-rows';
import { Query } from './query';
import { select } from './select';
import type { Ref } from './source';

const selecting = (query: Query, refs: readonly Ref[]): Sql =>
  select(query, { columns: join(aliased('k', sqlOf(refs))) });

/** The condition that `refs` equal the key of one of a query's rows. */
function leadsTo(owners: Query, { selfKeys }: Link, refs: readonly Ref[]): Sql {
  const { planner } = owners;
  const [alias, keys] = [planner.alias(), owners.refs(selfKeys)];
  const isTheirs = keysEqual(planner, refsIn(alias, 'k', keys), refs);
  return sql`exists (select 1 from (${selecting(owners, keys)}) as ${alias} where ${isTheirs})`;
}

/** Keeps the rows that a relation gives to any owner inside the boundary. */
export function keepReached(query: Query): void {
  const { Boundary, link: given } = query.mapper.state.owner ?? {};
  if (!Boundary || !given) return;
  const link = asStored(given);
  const refs = attachLink(query, { ...link, windows: undefined });
  query.conditions.push(leadsTo(new Query(query.planner, Boundary), originOf(link), refs));
}

/** The conditions that `refs`, which equal the key of one of the owners, lead to this tenant's. */
export function ownersInside(planner: Planner, owner: Owner, refs: readonly Ref[]): Fragment[] {
  if (!owner.Boundary) return [];
  const { Boundary, names, keys, mayBeGone } = claimsOf(owner.Boundary, owner);
  const named = keys.filter((key) => key !== undefined);
  if (named.length === 0) return [];
  const open = (mapper: Model, those: typeof named): Query => {
    const query = new Query(planner, mapper);
    query.conditions.push(anyOf(planner, query.source.refs(names), those));
    return query;
  };

  const origin = originOf(owner.link);
  const ways: Fragment[] = [];
  if (keys.length === 1)
    ways.push(sql`exists (${select(open(Boundary, named), { columns: '1' })})`);
  else if (!startsJoined(origin)) ways.push(leadsTo(open(Boundary, named), origin, refs));

  const excused = keys.flatMap((key, at) => (key && mayBeGone[at] ? [key] : []));
  if (excused.length === 0) return [or(ways)];
  if (!isNamedById(Boundary, origin)) {
    const isGone = sql`not ${leadsTo(new Query(planner, unbounded(Boundary)), origin, refs)}`;
    return [or([...ways, and([anyOf(planner, refs, excused), isGone])])];
  }
  // The records' own keys hold if none of their ids is another tenant's.
  const [ours, any] = [open(Boundary, excused), open(unbounded(Boundary), excused)];
  const own = selecting(ours, ours.source.refs(names));
  any.conditions.push(sql`${row(sqlOf(any.source.refs(names)))} not in (${own})`);
  return [or([...ways, sql`not exists (${select(any, { columns: '1' })})`])];
}
