// The unique index of an upsert, and the key that a record would have in it.
import { columnsIn, textOf } from '../database/ddl';
import { encode, ownValue } from '../database/encode';
import { Stored, type Encoded } from '../database/encoded';
import { keyId, matchesPlainly, type Tuple } from '../database/keys';
import { homeOf, operandOf, type IndexPart, type UniqueIndex } from '../database/schema';
import type { Session } from '../database/session';
import { aliased, join, numbered, sql, Sql, whereClause, type Fragment } from '../database/sql';
import { InvalidInputError } from '../errors';
import type { Query } from '../plan/query';
import { statementOf } from '../plan/select';
import { Selection } from '../plan/selection';
import type { Ref, Source } from '../plan/source';
import { getOwn, isNil, type Attributes } from '../values';
import { quoted, quotedList } from '../wording';
import { isSql } from './expressions';
import { offer } from './unchanged';

export interface UpsertKey {
  readonly index: UniqueIndex;
  /** The stored columns that decide a row's key, and the generated ones that lead from those to it. */
  readonly inputs: readonly Ref[];
  readonly generated: readonly Ref[];
  /** It is just these columns, with no expression or condition. */
  readonly isList: boolean;
  /** It is a list whose values are equal for the engine exactly when they are in JavaScript. */
  readonly isPlain: boolean;
}

function toKey(source: Source, index: UniqueIndex, isList: boolean): UpsertKey {
  const { refs, byColumn } = source.layout;
  const columns = refs.map(({ column }) => column);
  const reached = new Set<Ref>();
  const reach = (name: string): void => {
    const ref = byColumn.get(name);
    if (!ref || reached.has(ref)) return;
    const { generated, defaultSql = '' } = ref.column;
    if (generated) for (const other of columnsIn(defaultSql, columns)) reach(other.name);
    reached.add(ref);
  };
  index.columns.forEach(reach);
  for (const { name } of columnsIn(index.where ?? '', columns)) reach(name);
  const inputs = [...reached].filter(({ column }) => !column.generated);
  const generated = [...reached].filter(({ column }) => column.generated);
  const isPlain = isList && inputs.every(({ column }) => matchesPlainly(column));
  return { index, inputs, generated, isList, isPlain };
}

/** The unique indexes on these attributes. There are several if each covers some of the rows. */
export function upsertKeys({ source }: Query, names: readonly string[]): UpsertKey[] {
  const on = source.refs(names).map(({ column }) => column.name);
  const isOn = ({ columns }: Pick<UniqueIndex, 'columns'>): boolean =>
    columns.length === on.length && on.every((name) => columns.includes(name));
  const { keys, indexes = [] } = source.table;
  const list = keys.find((key) => isOn(key) && !indexes.some(({ name }) => name === key.name));
  if (list)
    return [toKey(source, { ...list, parts: list.columns.map((column) => ({ column })) }, true)];
  const others = indexes
    .filter(isOn)
    .sort((a, b) => Number(Boolean(a.where)) - Number(Boolean(b.where)));
  if (others.length > 0) return others.map((index) => toKey(source, index, false));
  throw new TypeError(
    `upsert() needs a unique key, and ${quoted(source.table.name)} has none on ${quotedList(names)}.`,
  );
}

/** A default that no row has yet. */
const FRESH = /uuid|rand|nextval|\bnext\s+value\b/i;

function needsDefault({ column, attribute }: Ref, record: Attributes): boolean {
  const { defaultSql, autoIncrement, hasDefault } = column;
  if (getOwn(record, attribute) !== undefined || !hasDefault || autoIncrement || !defaultSql)
    return false;
  return !FRESH.test(textOf(defaultSql));
}

/** The records with the defaults that their keys depend on, so that each has one key throughout. */
export async function withDefaults(
  session: Session,
  query: Query,
  keys: readonly UpsertKey[],
  records: readonly Attributes[],
): Promise<readonly Attributes[]> {
  const inputs = [...new Set(keys.flatMap((key) => key.inputs))];
  const refs = inputs.filter((ref) => records.some((record) => needsDefault(ref, record)));
  if (refs.length === 0) return records;
  const selection = new Selection(query);
  const readers = refs.map(({ column, attribute }) => {
    const value = query.planner.dialect.asColumn(homeOf(column), column.defaultSql ?? 'null');
    return selection.keyValue({ ...operandOf(value, column), attribute });
  });
  const { rows } = await session.run(
    statementOf(query, sql`select ${selection.list()}`, { locks: true }),
  );
  const [row] = selection.decode(rows);
  return records.map((record) => {
    const missing = refs.flatMap((ref, at) =>
      needsDefault(ref, record) ? [[ref.attribute, readers[at](row)] as const] : [],
    );
    return { ...record, ...Object.fromEntries(missing) };
  });
}

/** A record that has a key, as far as can be told without the engine. */
export interface Candidate {
  /** The record's place in the write. */
  readonly place: number;
  /** For each input its value as the record has it, as it is compared, and as it would be stored. */
  readonly given: readonly unknown[];
  readonly compared: Tuple;
  readonly cells: Tuple;
}

export function toCandidate(
  query: Query,
  { inputs, isList }: UpsertKey,
  record: Attributes,
  place: number,
): Candidate | undefined {
  const given = inputs.map(({ attribute }) => getOwn(record, attribute));
  const sqlAt = given.findIndex(isSql);
  if (sqlAt >= 0) {
    const names = inputs.map(({ attribute }) => attribute);
    throw new InvalidInputError(
      `upsert() needs values, not SQL, for ${quotedList(names)}.`,
      names[sqlAt],
    );
  }
  // What is left to a default by now is left to a fresh one.
  const isFresh = ({ column }: Ref, at: number): boolean =>
    column.hasDefault && (given[at] === undefined || (given[at] === null && !column.nullable));
  if (inputs.some(isFresh) || (isList && given.some(isNil))) return undefined;

  const compared = inputs.map(
    ({ column, attribute }, at) =>
      encode(column, ownValue(column, given[at] ?? null), attribute, true) ??
      encode(column, given[at] ?? null, attribute),
  );
  if (!compared.every((value) => value !== undefined)) return undefined;
  const cells = inputs.map((ref, at): Encoded => {
    const { cell, refusal } = offer(query, ref, given[at] ?? null, record);
    const isExact = refusal ?? (compared[at] instanceof Stored && !ref.column.view);
    return isExact || cell instanceof Sql ? compared[at] : cell;
  });
  return { place, given, compared, cells };
}

/** A part of the index, for the table or for a select of candidates under the table's name. */
export function partSql(
  { source, planner }: Query,
  { inputs }: UpsertKey,
  part: IndexPart,
  candidates: readonly Candidate[],
): Fragment {
  const at = inputs.findIndex(({ column }) => column.name === part.column);
  if (part.sql !== undefined || at < 0) return sql`(${part.sql ?? ''})`;
  const ref = source.ref(inputs[at].attribute);
  return planner.dialect.comparable(
    ref,
    candidates.map(({ compared }) => compared[at]),
  );
}

/** A select of the candidates that the index covers: `atlasn`, and their keys as `atlask0`. */
export function candidateKeys(query: Query, key: UpsertKey, candidates: readonly Candidate[]): Sql {
  const { dialect } = query.planner;
  const { alias } = query.source;
  const { index, inputs, generated } = key;
  const table = dialect.rowTable(
    inputs.map(({ column }) => homeOf(column)),
    candidates.map(({ cells }) => cells),
  );
  const columns = inputs.map(({ column }, at) => sql`k${at} as ${dialect.quote(column.name)}`);
  let rows = sql`select atlasn, ${join(columns)} from (${table}) as k`;
  for (const { column } of generated) {
    const value = dialect.asColumn(column, column.defaultSql ?? 'null');
    rows = sql`select ${alias}.*, ${value} as ${dialect.quote(column.name)} from (${rows}) as ${alias}`;
  }
  const parts = index.parts.map((part) => partSql(query, key, part, candidates));
  // Not `is not null`, which a composite with a null in it fails.
  const conditions = [
    ...(index.where ? [index.where] : []),
    ...(index.nullsAreEqual ? [] : parts.map((part) => sql`${part} = ${part}`)),
  ];
  return sql`select atlasn, ${join(aliased('atlask', parts))} from (${rows}) as ${alias}${whereClause(conditions)}`;
}

/** For each candidate, what is equal for those of one key, or nothing if the index would not cover it. */
export async function classify(
  session: Session,
  query: Query,
  key: UpsertKey,
  candidates: readonly Candidate[],
): Promise<unknown[]> {
  const isKnown = key.isPlain || (key.isList && candidates.length === 1) || candidates.length === 0;
  if (isKnown) return candidates.map(({ compared }) => keyId(compared));
  const parts = join(numbered('atlask', key.index.parts));
  const text = sql`select atlasn as n, min(atlasn) over (partition by ${parts}) as earliest from (${candidateKeys(query, key, candidates)}) as c`;
  const { rows } = await session.run(statementOf(query, text, { internal: true, locks: true }));
  const earliest = new Map(rows.map((row) => [Number(row.n), Number(row.earliest)]));
  return candidates.map((_, at) => earliest.get(at));
}
