// `matchOn`: finding the rows of a graph's records by a unique key other than the id.
import pickBy from 'lodash/pickBy';
import { compareTuples, type Tuple } from '../database/keys';
import type { Session } from '../database/session';
import { copyWith } from '../immutable-base';
import { Query } from '../plan/query';
import { selectionOf } from '../reads/stored';
import { idAttributesOf } from '../spec/identify';
import type { Model } from '../spec/model';
import { EMPTY, type Attributes } from '../values';
import { quoted, quotedList } from '../wording';
import { drafter, spellerOf, type Draft } from './drafts';
import { upsertKeys } from './upsert-key';
import { findRows } from './upsert-lookup';
import { sortByKey } from './upsert-plan';

export interface Match {
  /** The attributes of the whole key. */
  readonly on: readonly string[];
  /** The id and the key of the row that it names, in the mapper's scope or not. */
  row?: Attributes;
  /** The place of the first record with the same key. */
  first: number;
  /** Its place in the order of the keys. */
  rank: number;
}

/** The unique key that has the named attributes, and besides them only what is `known` without the record. */
function keyOf({ source }: Query, named: readonly string[], known: readonly string[]): string[] {
  const columnsOf = (names: readonly string[]): string[] =>
    names.flatMap((name) => source.find(name)?.column.name ?? []);
  const own = source.refs(named).map(({ column }) => column.name);
  const allowed = [...own, ...columnsOf(known)];
  const { keys, indexes = [], name: table } = source.table;
  const key = [...keys, ...indexes]
    .map(({ columns }) => columns)
    .filter((columns) => own.every((name) => columns.includes(name)))
    .filter((columns) => columns.every((name) => allowed.includes(name)))
    .sort((a, b) => a.length - b.length)
    .at(0);
  if (key) return key.flatMap((name) => source.layout.byColumn.get(name)?.attribute ?? []);
  throw new TypeError(
    `matchOn() needs a unique key, and ${quoted(table)} has none on ${quotedList(named)}.`,
  );
}

const folded = (key: Tuple): Tuple =>
  key.map((part) => (typeof part === 'string' ? part.toLowerCase() : part));

/** What each record's key leads to. `references` are the attributes that its parent has set. */
export async function matchRecords(
  session: Session,
  mapper: Model,
  records: readonly Attributes[],
  named: readonly string[],
  references: readonly string[],
): Promise<Match[]> {
  const draftsOf = (query: Query, defaults?: Model['state']['defaults']): Draft[] =>
    records.map(drafter(copyWith(mapper, { defaults }), 'insert', spellerOf(query, 'insert')));
  const { query, on, inputs } = await session.plan((planner) => {
    const own = new Query(planner, mapper, { unscoped: true });
    const forced = new Set(draftsOf(own).flatMap(({ pinned }) => Object.keys(pinned)));
    const names = keyOf(own, named, [...references, ...forced]);
    return { query: own, on: names, inputs: upsertKeys(own, names).flatMap((key) => key.inputs) };
  });
  // Another default may need what only a new record has.
  const defaults = pickBy(mapper.state.defaults, (_, name) =>
    inputs.some((ref) => ref === query.source.find(name)),
  );
  const drafted = draftsOf(query, defaults).map(({ record }) => record);
  const { keyed } = await sortByKey(session, { mapper, records: drafted, onInsert: EMPTY }, on);

  const matches = records.map((_, place): Match => ({ on, first: place, rank: records.length }));
  for (const { key, candidates, classes } of keyed) {
    const names = [...idAttributesOf(mapper), ...on];
    const found = await findRows(session, query, key, candidates, {
      select: (own) => selectionOf(own, [...new Set(own.source.refs(names))]),
    });
    const firsts = new Map<unknown, number>();
    for (const [at, { place }] of candidates.entries()) {
      if (!firsts.has(classes[at])) firsts.set(classes[at], place);
      matches[place].first = firsts.get(classes[at]) ?? place;
      matches[place].row = found[at]?.row;
    }
    const sorted = candidates.toSorted((a, b) =>
      compareTuples(folded(a.compared), folded(b.compared)),
    );
    for (const [rank, { place }] of sorted.entries()) matches[place].rank = rank;
  }
  return matches;
}
