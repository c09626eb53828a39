// One statement for the `related(owner, name)` of several callers. It gives each owner the rows
// that it would have had alone, and so checks each against the tenant's boundary on its own.
import chunk from 'lodash/chunk';
import { keyId, spellingsOf, type KeyId, type Tuple } from '../database/keys';
import type { Planner } from '../database/planner';
import { coversKey, type Column } from '../database/schema';
import { and, or, sql, type Fragment, type Sql } from '../database/sql';
import { claimsOf, isNamedById, unbounded, type Claims } from '../spec/boundary';
import { originOf } from '../spec/link';
import { takesLists } from '../spec/lists';
import { allOwners, withoutOwner } from '../spec/owned';
import type { LinkSpec, Spec } from '../spec/spec';
import type { Owner } from '../spec/state';
import { ownersInside } from './boundary';
import { recordSelection } from './columns';
import { encodeKey } from './conditions';
import { keepFirstChildren } from './first-children';
import { matchLists, openListLevel } from './given-lists';
import type { Joint } from './joint';
import { encodeKeys, matchKeys, undecoded, type EncodedKeys, type Match } from './key-match';
import { levelSelect } from './level';
import { comparedWith, openLink, ownedBy, type Owners } from './linked-rows';
import { countFor } from './nesting-rules';
import { Query } from './query';
import { select } from './select';
import type { Selection } from './selection';
import type { Ref } from './source';

/** Keys as cells of a table's rows, with each key's spellings side by side. */
class KeyCells {
  readonly columns: Column[];
  readonly rows: Tuple[];

  constructor(
    refs: readonly Ref[],
    keys: readonly Tuple[],
    /** The index of its first column in the table. */
    private readonly start = 0,
  ) {
    const own = refs.map(({ column }) => column);
    const spelt = keys.map((key) => spellingsOf(own, key));
    const most = spelt.reduce((count, { length }) => Math.max(count, length), 1);
    const places = Array.from({ length: most }, (_, index) => index);
    this.columns = places.flatMap(() => own);
    this.rows = spelt.map((each) => places.flatMap((index) => each[index % each.length]));
  }

  /** The condition that attributes have the key in a row of the table. */
  heldBy({ dialect }: Planner, refs: readonly Ref[], alias: string): Fragment {
    const tests = this.columns.map((_, index) => {
      const values = this.rows.map((cells) => cells[index]);
      return sql`${dialect.comparable(refs[index % refs.length], values)} = ${alias}.k${this.start + index}`;
    });
    return or(chunk(tests, refs.length).map(and));
  }
}

/**
 * Gives a row once for each owner that refers to it, unless that owner's id is another tenant's.
 * Two owners with one reference may differ in this.
 */
function matchClaimants(
  query: Query,
  selection: Selection,
  refs: readonly Ref[],
  keys: EncodedKeys,
  { Boundary, names, keys: claims }: Claims,
): (Match & EncodedKeys) | undefined {
  const { planner } = query;
  const [ours, any] = [new Query(planner, Boundary), new Query(planner, unbounded(Boundary))];
  const claimed = ours.source.refs(names);
  const distinct = new Map<KeyId, Tuple>();
  const ids = claims.map((claim, index) => {
    const id = keys.ids[index];
    const key = id === undefined ? undefined : keys.distinct.get(id);
    const own = key && claim && encodeKey(planner, claimed, claim);
    if (!own) return undefined;
    const pair = [...key, ...own];
    distinct.set(keyId(pair), pair);
    return keyId(pair);
  });
  if (distinct.size === 0) return undefined;

  const [alias, order, pairs] = [planner.alias(), [...distinct.keys()], [...distinct.values()]];
  const references = new KeyCells(
    refs,
    pairs.map((pair) => pair.slice(0, refs.length)),
  );
  const owners = new KeyCells(
    claimed,
    pairs.map((pair) => pair.slice(refs.length)),
    references.columns.length,
  );
  const table = planner.dialect.keyTable(
    [...references.columns, ...owners.columns],
    references.rows.map((cells, index) => [...cells, ...owners.rows[index]]),
  );
  const isIn = (rows: Query): Sql => {
    rows.conditions.push(owners.heldBy(planner, rows.source.refs(names), alias));
    return sql`exists (${select(rows, { columns: '1' })})`;
  };
  query.joins.push(
    sql`inner join (${table}) as ${alias} on ${references.heldBy(planner, refs, alias)}`,
  );
  query.conditions.push(or([isIn(ours), sql`not ${isIn(any)}`]));
  const position = selection.expression(`${alias}.atlasn`);
  const idOf: Match['idOf'] = (row) => order[Number(position(row))];
  return { ids, distinct, idOf, partition: [`${alias}.atlasn`] };
}

function planForLists(
  planner: Planner,
  spec: LinkSpec,
  owners: Owner,
  nests: boolean,
): Joint | undefined {
  const { opened, ...keys } = openListLevel(planner, spec.link, owners.keys);
  if (!opened) return undefined;
  const { Boundary } = owners;
  const selection = recordSelection(opened.query);
  const match =
    Boundary && owners.ids[0]
      ? matchClaimants(opened.query, selection, opened.keys, keys, claimsOf(Boundary, owners))
      : { ...keys, ...matchLists(selection, opened.keys, keys.distinct) };
  if (!match) return undefined;
  const { ids, distinct, idOf, partition } = match;
  const own = levelSelect(opened, selection, spec, partition, countFor(distinct.size), nests);
  return { ...own, ids, idOf };
}

/** The spec is that of the first of the owners. */
export function planForOwners(
  planner: Planner,
  given: Spec,
  each: readonly Owner[],
  nests: boolean,
): Joint | undefined {
  const [spec, owners] = [withoutOwner(given), allOwners(each)];
  const { link } = spec;
  if (takesLists(link)) return planForLists(planner, spec, owners, nests);
  const within: Owners = (own) => ownedBy(planner, link, own, owners.keys).condition;
  const opened = openLink(planner, link, undefined, { within });
  const { query } = opened;
  const refs = comparedWith(planner, link, opened.keys, owners.keys);
  const keys = encodeKeys(query, refs, owners.keys);
  if (keys.distinct.size === 0) return undefined;
  const columns = refs.map(({ column }) => column);
  // There is nothing to rank.
  if (query.isPlain && query.limit && coversKey(query.source.table, columns))
    query.limit = undefined;

  const selection = recordSelection(query);
  keepFirstChildren(query, refs, keys.distinct);
  const { Boundary } = owners;
  const byId = Boundary && owners.ids[0] && isNamedById(Boundary, originOf(link));
  const byKey = { ...keys, ...matchKeys(query, selection, refs, keys.distinct) };
  if (!byId) query.conditions.push(...ownersInside(planner, owners, refs));
  const match = byId
    ? matchClaimants(query, selection, refs, keys, claimsOf(Boundary, owners))
    : byKey;
  if (!match) return undefined;

  const { ids, distinct, idOf, partition } = match;
  const own = levelSelect(opened, selection, spec, partition, countFor(distinct.size), nests);
  return { ...own, ids, idOf: undecoded(idOf, selection, refs) };
}
