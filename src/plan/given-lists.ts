// The lists of parents that the caller has. Their entries are bound as a table, so that the engine
// matches, orders and limits them as it does the rows of a pivot.
import { encode } from '../database/encode';
import { keyId, spellingsOf, type KeyId, type Tuple } from '../database/keys';
import type { Planner } from '../database/planner';
import { toInteger } from '../database/scalars';
import { BIGINT } from '../database/schema';
import { aliased, and, FALSE, join, numbered, row, sql, type Fragment } from '../database/sql';
import { unbounded } from '../spec/boundary';
import type { Key } from '../spec/identify';
import type { Link } from '../spec/link';
import { toKeyList } from '../spec/lists';
import { isNil, NOTHING, type Attributes } from '../values';
import { carryPivots } from './carried-pivots';
import { doubtColumn } from './conditions';
import type { EncodedKeys, Match } from './key-match';
import { keepConstants, keepWindow, type LinkQuery } from './linked-rows';
import { Query } from './query';
import { selectRanked } from './select';
import type { Selection } from './selection';
import type { Ref } from './source';
import { PLACE, placeAt } from './stored-lists';

export interface Entry {
  readonly key: Tuple;
  readonly pivot?: Attributes;
}

interface EncodedLists {
  /** For each parent, the id of its list, unless no row can be in that. */
  readonly ids: readonly (KeyId | undefined)[];
  readonly distinct: Map<KeyId, Entry[]>;
}

function encodeEntry(planner: Planner, refs: readonly Ref[], key: readonly unknown[]): Tuple[] {
  const tuple = refs.map((ref, index) => {
    const value = encode(ref.column, key[index], ref.attribute);
    // Junk is no sign of a column that has been widened, as too great a number may be.
    if (value === undefined && ref.column.range && toInteger(key[index], BIGINT) !== undefined)
      doubtColumn(planner, ref);
    return value;
  });
  const columns = refs.map(({ column }) => column);
  return tuple.some(isNil) ? [] : spellingsOf(columns, tuple as Tuple);
}

export function encodeLists(
  planner: Planner,
  refs: readonly Ref[],
  parents: readonly Key[],
): EncodedLists {
  const distinct = new Map<KeyId, Entry[]>();
  const ids = parents.map((parent) => {
    const { keys, pivots, tag } = toKeyList(parent?.[0]);
    const entries = keys.flatMap((given, index) =>
      encodeEntry(planner, refs, given).map((key) => ({ key, pivot: pivots?.[index] })),
    );
    if (entries.length === 0) return undefined;
    const id = tag + JSON.stringify(entries.map(({ key }) => keyId(key)));
    distinct.set(id, entries);
    return id;
  });
  return { ids, distinct };
}

/** Joins the entries under `alias`, each with the index of its list after its key. */
export function joinEntries(
  { dialect }: Planner,
  refs: readonly Ref[],
  lists: readonly Entry[][],
  alias: string,
): Fragment {
  const tuples = lists.flatMap((list, index) => list.map(({ key }) => [...key, index]));
  if (tuples.length === 0)
    return `inner join (select 0 as atlasn, 0 as k${refs.length}) as ${alias} on ${FALSE}`;
  const table = dialect.keyTable([...refs.map(({ column }) => column), PLACE], tuples);
  const on = refs.map((ref, index) => {
    const values = tuples.map((tuple) => tuple[index]);
    return sql`${dialect.comparable(ref, values)} = ${alias}.k${index}`;
  });
  return sql`inner join (${table}) as ${alias} on ${and(on)}`;
}

/** Makes the join of the entries to these keys. */
export type EntryJoin = (refs: readonly Ref[], alias: string) => Fragment;

/**
 * Joins a query of a link's records to their entries, and gives the index of each row's list. `union`
 * joins the lists as one, in which a record stays if a limit leaves it to any of them.
 */
export function attachLists(query: Query, link: Link, entries: EntryJoin, union?: EntryJoin): Ref {
  const { planner, source } = query;
  const [refs, alias] = [source.refs(link.otherKeys), planner.alias()];
  const place = placeAt(`${alias}.atlasn`);
  query.joins.push((union ?? entries)(refs, alias));
  query.listings.push({ place, isOrdered: !link.list?.standsFor });
  keepConstants(query, source, link);
  for (const window of link.windows ?? NOTHING) {
    if (window.list) keepListWindow(query, window, entries, union ? undefined : place);
    else keepWindow(query, source, refs, window);
  }
  return placeAt(`${alias}.k${refs.length}`);
}

function openLists(
  planner: Planner,
  link: Link,
  entries: EntryJoin,
  lists: readonly Entry[][] = NOTHING,
): { query: Query; list: Ref; place: Ref } {
  const attach = (opened: Query): Ref[] => {
    const list = attachLists(opened, link, entries);
    carryPivots(opened, link, lists, list);
    return [list];
  };
  const query = new Query(planner, link.Other, { attach });
  if (link.Other.state.isSingle) query.limit = Math.min(query.limit ?? 1, 1);
  if (query.isWindowed && query.order.length > 0) query.windows?.settle();
  const [{ place }] = query.listings.slice(-1);
  return { query, list: query.parentKeys[0], place };
}

/** Keeps the entries that a link's limit and offset leave to their list, or with no `place` to any. */
function keepListWindow(query: Query, window: Link, entries: EntryJoin, place?: Ref): void {
  const inner = openLists(query.planner, window, entries);
  if (!inner.query.isWindowed) return;
  const [own, ranked] = [query, inner.query].map(({ source, mapper }) =>
    (source.key() ?? source.refs([mapper.state.idAttribute].flat())).map((ref) => ref.sql),
  );
  const columns = aliased('k', place ? [inner.place.sql, ...ranked] : ranked);
  const kept = selectRanked(inner.query, columns, join(numbered('k', columns)), [inner.list.sql]);
  query.conditions.push(sql`${row(place ? [place.sql, ...own] : own)} in (${kept})`);
}

/** A query of the records of many parents' lists, but for those in `known`. Each list's key is its index. */
export function openListLevel(
  planner: Planner,
  link: Link,
  parents: readonly Key[],
  known?: ReadonlyMap<KeyId, unknown>,
): EncodedKeys & { readonly opened?: LinkQuery } {
  const refs = new Query(planner, unbounded(link.Other)).source.refs(link.otherKeys);
  const { ids, distinct: lists } = encodeLists(planner, refs, parents);
  if (known) for (const id of lists.keys()) if (known.has(id)) lists.delete(id);
  const distinct = new Map([...lists.keys()].map((id, index) => [id, [index]]));
  if (distinct.size === 0) return { ids, distinct };
  const entries = [...lists.values()];
  const joining: EntryJoin = (own, alias) => joinEntries(planner, own, entries, alias);
  const { query, list } = openLists(planner, link, joining, entries);
  return { ids, distinct, opened: { query, keys: [list] } };
}

export function matchLists(
  selection: Selection,
  [list]: readonly Ref[],
  distinct: EncodedKeys['distinct'],
): Match {
  const [order, index] = [[...distinct.keys()], selection.expression(list.sql)];
  return { idOf: (row) => order[Number(index(row))], partition: [list.sql] };
}
