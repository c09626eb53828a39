// Finding the rows that the records of an upsert conflict with.
import type { Lock } from '../database/dialects/dialect';
import type { Session } from '../database/session';
import { and, or, sql } from '../database/sql';
import { Query } from '../plan/query';
import { select, statementOf } from '../plan/select';
import { Selection } from '../plan/selection';
import type { Ref, Source } from '../plan/source';
import { readByKeys } from '../reads/stored';
import type { Key } from '../spec/identify';
import { groupBy, type Attributes } from '../values';
import { addressOf } from './scope';
import { severalRows } from './update-checks';
import { candidateKeys, partSql, type Candidate, type UpsertKey } from './upsert-key';

export interface Found {
  readonly row: Attributes;
  /** Its values for `identityOf`. */
  readonly key: Key;
}

/** What names a row that a key has led to. */
export const identityOf =
  ({ index, inputs, isList }: UpsertKey) =>
  (source: Source): readonly Ref[] => {
    if (isList && !source.table.hasHeirs)
      return source.refs(inputs.map(({ attribute }) => attribute));
    return (
      source.key() ??
      addressOf(source) ??
      index.columns.flatMap((name) => source.layout.byColumn.get(name) ?? [])
    );
  };

interface Options {
  readonly lock?: Lock;
  readonly select?: (query: Query) => Selection;
}

const nothing = (query: Query): Selection => new Selection(query);

/** For each candidate, the row that has its key, in the mapper's scope or not. */
export async function findRows(
  session: Session,
  { mapper, source }: Query,
  key: UpsertKey,
  candidates: readonly Candidate[],
  { lock, select: columnsOf = nothing }: Options = {},
): Promise<(Found | undefined)[]> {
  const isAsGiven = key.inputs.every(
    ({ column }) => !column.roundedType && (!column.codec || column.spellings),
  );
  if ((key.isList && isAsGiven && !source.table.hasHeirs) || candidates.length === 0) {
    const keys = candidates.map(({ given }) => given);
    const options = { unscoped: true, lock, select: columnsOf };
    const rows = await readByKeys(session, mapper, identityOf(key), keys, options);
    return rows.map((row, at) => row && { row, key: keys[at] });
  }

  const { query, selection, readers, place, statement } = await session.plan((planner) => {
    const table = new Query(planner, mapper, { unscoped: true });
    const { parts, where, nullsAreEqual } = key.index;
    const alias = planner.alias();
    const matches = parts.map((part, at) => {
      const [own, offered] = [partSql(table, key, part, candidates), sql`${alias}.atlask${at}`];
      const equals = sql`${own} = ${offered}`;
      return nullsAreEqual ? or([equals, sql`${own} is null and ${offered} is null`]) : equals;
    });
    const keys = candidateKeys(table, key, candidates);
    table.from = sql`(${keys}) as ${alias} ${planner.dialect.leftFirstJoin} ${table.from} on ${and(matches)}`;
    if (where) table.conditions.push(where);
    const columns = columnsOf(table);
    const identity = identityOf(key)(table.source).map((ref) => columns.keyValue(ref));
    const position = columns.expression(`${alias}.atlasn`);
    // In the order of the candidates, so that two upserts of the same keys cannot deadlock.
    const sorts = lock && [{ sql: `${alias}.atlasn`, descending: false }];
    const text = select(table, { columns: columns.list(), sorts, lock });
    const read = statementOf(table, text, { locks: true });
    return {
      query: table,
      selection: columns,
      readers: identity,
      place: position,
      statement: read,
    };
  });
  const rows = selection.decode((await session.run(statement)).rows);
  const keys = rows.map((row) => readers.map((read) => read(row)));
  const places = rows.map((row) => Number(place(row)));
  const found = groupBy(
    places,
    selection.attributes(rows).map((row, at) => ({ row, key: keys[at] })),
  );
  if (query.source.table.hasHeirs && found.size < rows.length) throw severalRows(query);
  return candidates.map((_, at) => found.get(at)?.[0]);
}

/** As `findRows`, and locks the rows. It locks no gap for a key that has none, which invites deadlocks. */
export async function lockRows(
  session: Session,
  query: Query,
  key: UpsertKey,
  candidates: readonly Candidate[],
): Promise<(Found | undefined)[]> {
  const lock = { isForUpdate: true };
  if (!query.planner.dialect.locksGaps) return findRows(session, query, key, candidates, { lock });
  const seen = await findRows(session, query, key, candidates);
  const present = candidates.filter((_, at) => seen[at]);
  const locked = (await findRows(session, query, key, present, { lock })).values();
  return seen.map((found) => found && locked.next().value);
}
