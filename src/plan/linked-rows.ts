// Relations in SQL. Whatever its kind, a relation comes down to the keys that name a row's parent.
import type { Planner } from '../database/planner';
import { aliased, and, join, numbered, row, sql, type Fragment } from '../database/sql';
import { areTogether } from '../spec/databases';
import { originOf, type Link, type List } from '../spec/link';
import { asStored } from '../spec/lists';
import { isWindow } from '../spec/window-calls';
import { unlimited } from '../spec/windows';
import { EMPTY, isNil, NOTHING } from '../values';
import { quoted } from '../wording';
import { anyOf, comparison } from './conditions';
import { joinMapper, keysEqual, refsIn, sqlOf } from './joins';
import { distinguishing } from './order';
import { Query, type QueryOptions } from './query';
import { select, selectRanked } from './select';
import type { Ref, Source } from './source';
import { entriesOf, type Entries } from './stored-lists';

/** The condition on the references to parents that picks those whose records are wanted. */
export type Owners = (refs: readonly Ref[]) => Fragment;

export interface LinkQuery {
  readonly query: Query;
  /** Equal to the parent's keys. */
  readonly keys: readonly Ref[];
}

interface LinkOptions extends Pick<QueryOptions, 'lacking' | 'alias' | 'only'> {
  /** A condition that the caller will add, to spare a subquery the rows of all other parents. */
  readonly within?: Owners;
}

/** A query of a link's records, for the parents with these keys or else for all. */
export function openLink(
  planner: Planner,
  link: Link,
  owners?: Owners,
  { within, ...options }: LinkOptions = EMPTY,
): LinkQuery {
  const { computed, '~distinct': isDistinct } = link.Other.state;
  const attach = (opened: Query): readonly Ref[] => {
    const keys = attachLink(opened, link, owners);
    const hasSubquery = isDistinct ?? (computed && Object.values(computed).some(isWindow));
    if (within && hasSubquery) opened.conditions.push(within(keys));
    return keys;
  };
  const query = new Query(planner, link.Other, { ...options, attach, selects: true });
  const picksFirst = link.Other.state.isSingle === true || (!link.many && query.order.length > 0);
  if (picksFirst) query.limit = Math.min(query.limit ?? 1, 1);
  // A limit for each parent is a window too, and windows do not nest.
  if (query.isWindowed && query.order.length > 0) query.windows?.settle();
  return { query, keys: query.parentKeys };
}

/** Keeps the rows of `source` that a link's limit and offset leave to their parent, or to any of its `owners`. */
export function keepWindow(
  query: Query,
  source: Source,
  parent: readonly Ref[] | Owners,
  window: Link,
): void {
  const inner = openLink(query.planner, window);
  if (!inner.query.isWindowed) return;
  const [own, ranked] = [distinguishing(source), distinguishing(inner.query.source)];
  if (!own || !ranked) {
    throw new TypeError(
      `A limit for each parent needs a unique key here, and ${quoted(source.table.name)} has none.`,
    );
  }
  // A list may have a record twice, once inside the window.
  const placeIn = ({ listings }: Query): Ref[] =>
    window.list && !window.via ? listings.slice(-1).map(({ place }) => place) : [];
  const isOwned = typeof parent === 'function';
  if (isOwned) inner.query.conditions.push(parent(inner.keys));
  const [keys, rankedKeys] = isOwned ? [NOTHING, NOTHING] : [parent, inner.keys];
  const columns = sqlOf([...rankedKeys, ...ranked, ...placeIn(inner.query)]);
  const names = join(numbered('k', columns));
  const kept = selectRanked(inner.query, aliased('k', columns), names, sqlOf(inner.keys));
  query.conditions.push(sql`${row(sqlOf([...keys, ...own, ...placeIn(query)]))} in (${kept})`);
}

export function keepConstants(query: Query, source: Source, { constants = {} }: Link): void {
  for (const [name, value] of Object.entries(constants)) {
    query.conditions.push(comparison(query.planner, source.ref(name), '=', value));
  }
}

function keepOwn(query: Query, source: Source, keys: readonly Ref[], link: Link): void {
  keepConstants(query, source, link);
  for (const window of link.windows ?? NOTHING) {
    if (!window.via) keepWindow(query, source, keys, window);
  }
}

/** The references to parents, ignoring trailing spaces where the parents' column pads its keys. */
export function comparedWith(
  planner: Planner,
  link: Link,
  refs: readonly Ref[],
  keys: readonly (readonly unknown[] | undefined)[],
): readonly Ref[] {
  const isSpaced = (value: unknown): boolean => typeof value === 'string' && value.endsWith(' ');
  return refs.map((ref, index) => {
    const { kind, isPadded } = ref.column;
    if (kind !== 'text' || isPadded || !keys.some((key) => isSpaced(key?.[index]))) return ref;
    const { Self, selfKeys } = originOf(link);
    if (!areTogether(Self, link.Other) || link.list) return ref;
    const { column } =
      new Query(planner, Self, { unscoped: true }).source.find(selfKeys[index]) ?? ref;
    return column.isPadded ? { ...ref, column, sql: sql`cast(${ref.sql} as ${column.type})` } : ref;
  });
}

/** The condition that references name one of these keys, and the form in which it compares them. */
export function ownedBy(
  planner: Planner,
  link: Link,
  given: readonly Ref[],
  keys: readonly (readonly unknown[])[],
): { refs: readonly Ref[]; condition: Fragment } {
  const known = keys.filter((key) => !key.some(isNil));
  const refs = comparedWith(planner, link, given, known);
  const condition =
    known.length === 1
      ? and(refs.map((ref, i) => comparison(planner, ref, '=', known[0][i])))
      : anyOf(planner, refs, known);
  return { refs, condition };
}

/** Joins the entries of stored lists, by the `keys` of their records or by the ids of their `parents`. */
function joinList(
  query: Query,
  link: Link,
  list: List,
  by: 'keys' | 'parents',
  refs: readonly Ref[],
): Entries {
  const { planner } = query;
  const entries = entriesOf(planner, link, list);
  query.joins.push(sql`inner join ${entries.table} on ${keysEqual(planner, refs, entries[by])}`);
  query.listings.push({ place: entries.place, isOrdered: by === 'keys' });
  return entries;
}

/** From the keys of parents to those of their records, through the pivot or list if there is one. */
function stepsOf(query: Query, link: Link, keys: readonly Ref[]): readonly Ref[] {
  const { pivot, list } = link;
  if (list) return joinList(query, link, list, 'parents', keys).keys;
  return pivot ? joinMapper(query, pivot.Pivot, pivot.selfRefs, keys).refs(pivot.otherRefs) : keys;
}

const isDirect = ({ pivot, list }: Link): boolean => !pivot && !list;

/** Leads a query of a link's records back to their parents, and gives the keys that name these. */
export function attachLink(query: Query, link: Link, owners?: Owners): readonly Ref[] {
  if (link.via) return attachPath(query, link, link.via, owners);
  const { source } = query;
  const { pivot, list } = link;
  let keys: readonly Ref[] = source.refs(link.otherKeys);
  if (pivot) {
    keys = joinMapper(query, pivot.Pivot, pivot.otherRefs, keys).refs(pivot.selfRefs);
    query.pivotKeys = keys;
  } else if (list) keys = joinList(query, link, list, 'keys', keys).parents;
  keepOwn(query, source, keys, link);

  if (owners) query.conditions.push(owners(keys));
  return keys;
}

/** The distinct pairs of a parent's keys and a record's, however many ways lead between them. */
interface Path {
  readonly table: Fragment;
  readonly parents: readonly Ref[];
  readonly steps: readonly Ref[];
}

function pathOf(planner: Planner, link: Link, via: Link, owners?: Owners): Path {
  const { query, keys } = openLink(planner, via, owners);
  const { windows = NOTHING } = link;
  let steps: readonly Ref[];
  const ofStep = windows.findLast((window) => !window.via);
  if (!isDirect(link) && ofStep) {
    // The last step has a limit for each of its own parents, so it is taken inside the path.
    const step = { ...ofStep, Other: unlimited(ofStep.Other), windows };
    steps = joinLink(query, query.source, step).refs(link.otherKeys);
  } else steps = stepsOf(query, link, query.source.refs(link.selfKeys));

  const alias = planner.alias();
  const columns = join([
    ...aliased('r', sqlOf(steps)),
    ...(owners ? [] : aliased('k', sqlOf(keys))),
  ]);
  const table = sql`(select distinct * from (${select(query, { columns })}) as p) as ${alias}`;
  return { table, parents: refsIn(alias, 'k', keys), steps: refsIn(alias, 'r', steps) };
}

function keepOnPath(
  query: Query,
  source: Source,
  parents: readonly Ref[] | Owners,
  link: Link,
): void {
  keepConstants(query, source, link);
  for (const window of link.windows ?? NOTHING) {
    if (window.via) keepWindow(query, source, parents, window);
    else if (isDirect(link)) keepWindow(query, source, source.refs(link.otherKeys), window);
  }
}

function attachPath(query: Query, link: Link, via: Link, owners?: Owners): readonly Ref[] {
  const { planner, source } = query;
  const path = pathOf(planner, link, via, owners);
  const on = keysEqual(planner, source.refs(link.otherKeys), path.steps);
  query.joins.push(sql`inner join ${path.table} on ${on}`);
  keepOnPath(query, source, owners ?? path.parents, link);
  return path.parents;
}

/** Joins a link's records to their parents, which `parent` reads. */
export function joinLink(query: Query, parent: Source, given: Link, name?: string): Source {
  const { planner } = query;
  const link = asStored(given);
  const { Other, otherKeys, via, when } = link;
  const keys = parent.refs(originOf(link).selfKeys);
  if (via) {
    const path = pathOf(planner, link, via);
    query.joins.push(sql`inner join ${path.table} on ${keysEqual(planner, path.parents, keys)}`);
    const other = joinMapper(query, Other, otherKeys, path.steps, { name, multiplies: link.many });
    keepOnPath(query, other, path.parents, link);
    return other;
  }

  if (when) query.conditions.push(comparison(planner, parent.ref(when.attribute), '=', when.value));
  const other = joinMapper(query, Other, otherKeys, stepsOf(query, link, keys), { name });
  keepOwn(query, other, isDirect(link) ? other.refs(otherKeys) : keys, link);
  return other;
}
