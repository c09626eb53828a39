// Reading stored rows for a write.
import type { Lock } from '../database/dialects/dialect';
import { compareTuples, type KeyId, type Tuple } from '../database/keys';
import type { Planner } from '../database/planner';
import type { Session } from '../database/session';
import { sql, type Sql } from '../database/sql';
import type { Statement } from '../database/statement';
import { hiddenOf, readableRefs } from '../plan/columns';
import { ownKey } from '../plan/conditions';
import { encodeKeys, matchKeys, type EncodedKeys, type Match } from '../plan/key-match';
import { isSortable } from '../plan/order';
import { Query } from '../plan/query';
import { select, statementOf } from '../plan/select';
import { Selection } from '../plan/selection';
import type { Ref, Source } from '../plan/source';
import { seesHidden } from '../spec/built-in';
import type { Key } from '../spec/identify';
import type { Model } from '../spec/model';
import { groupBy, NOTHING, setOwn, type Attributes } from '../values';

/** The attributes that name rows, or a way to find what does, such as the engine's own address. */
export type KeyNames = readonly string[] | ((source: Source) => readonly Ref[]);

export const keyRefs = (source: Source, names: KeyNames): readonly Ref[] =>
  typeof names === 'function' ? names(source) : source.refs(names);

export interface ReadOptions {
  /** Reads rows outside the mapper's scope too. */
  readonly unscoped?: boolean;
  /** Locks the rows, which also reads them as they are now and not as a snapshot has them. */
  readonly lock?: boolean | Lock;
  /** The keys are as they were written, and the engine may have rounded them. */
  readonly isAsWritten?: boolean;
  /** By default, whole rows. */
  readonly select?: (query: Query) => Selection;
}

/** Whether `for update` can follow this query. */
export const canLock = (query: Query): boolean => !query.extras?.mergesRows && !query.isFromSql;

export function selectionOf(query: Query, refs: readonly Ref[]): Selection {
  const selection = new Selection(query);
  for (const ref of refs) selection.add(ref);
  return selection;
}

/** Every column that the role may read. */
export function wholeRows(query: Query): Selection {
  const { source } = query;
  return source.table.hasColumnGrants
    ? selectionOf(query, readableRefs(source))
    : Selection.whole(query);
}

/** Whether a written record has an attribute: by `hide`, and by `attributes` unless `showsAll`. */
function showing(
  { source, mapper }: Query,
  showsAll: boolean,
): ((name: string) => boolean) | undefined {
  const { attributes, hidden } = mapper.state;
  const named = attributes?.flatMap((name) => source.find(name)?.attribute ?? []);
  if (!hidden && !named) return undefined;
  const secret = hiddenOf(source);
  return (name) => named?.includes(name) === true || (!secret.has(name) && (showsAll || !named));
}

export function shownRefs(query: Query, showsAll = false): Ref[] {
  const isShown = showing(query, showsAll);
  return query.source.visibleRefs().filter(({ attribute }) => !isShown || isShown(attribute));
}

/** What a write reads back: no more than its records show, unless something else gets the rows. */
export function writtenRows(query: Query): Selection {
  const { interceptors = NOTHING, owner, attributes, hidden } = query.mapper.state;
  if ((!attributes && !hidden) || owner || interceptors.some(seesHidden)) return wholeRows(query);
  const selection = selectionOf(query, shownRefs(query, interceptors.length > 0));
  // A statement cannot return nothing.
  if (selection.isEmpty) selection.expression('1');
  return selection;
}

/** Comes before a read that decides a write, in a transaction that may not have written yet. */
export async function reserve(session: Session, { planner, source }: Query): Promise<void> {
  const text = planner.dialect.reserve?.(source.table);
  if (text) await session.run({ sql: text, method: 'raw', internal: true });
}

const inKeyOrder = (keys: ReadonlyMap<KeyId, Tuple>): Map<KeyId, Tuple> =>
  new Map([...keys].sort(([, a], [, b]) => compareTuples(a, b)));

/** For each key of these attributes, its stored row if there is one. */
export async function readByKeys(
  ...args: Parameters<typeof readAllByKeys>
): Promise<(Attributes | undefined)[]> {
  return (await readAllByKeys(...args)).map((rows) => rows.at(0));
}

export interface KeyedRead extends Pick<EncodedKeys, 'ids'> {
  /** Missing if no row can have any of the keys. */
  readonly read?: Pick<Match, 'idOf'> & {
    readonly refs: readonly Ref[];
    readonly selection: Selection;
    readonly statement: Statement;
  };
}

export function planByKeys(
  planner: Planner,
  mapper: Model,
  names: KeyNames,
  keys: readonly Key[],
  { unscoped, lock, isAsWritten, select: columnsOf = wholeRows }: ReadOptions = {},
): KeyedRead {
  const query = new Query(planner, mapper, { unscoped });
  const refs = keyRefs(query.source, names);
  const encoded = encodeKeys(
    query,
    refs,
    keys.map((key) => key && ownKey(refs, key)),
  );
  if (encoded.distinct.size === 0) return { ids: encoded.ids };
  const selection = columnsOf(query);
  // An engine that locks rows as it meets them goes through a list in its order.
  const listed = lock ? inKeyOrder(encoded.distinct) : encoded.distinct;
  const { idOf } = matchKeys(query, selection, refs, listed, isAsWritten, Boolean(lock));
  const isInOrder =
    lock && planner.dialect.rowLocks && encoded.distinct.size > 1 && refs.every(isSortable);
  const text = select(query, {
    columns: selection.list(),
    sorts: isInOrder ? refs.map((ref) => ({ sql: ref.sql, descending: false })) : undefined,
    lock: lock && canLock(query) ? (lock === true ? {} : lock) : undefined,
  });
  return {
    ids: encoded.ids,
    read: { refs, selection, idOf, statement: statementOf(query, text, { locks: true }) },
  };
}

/** For each key of these attributes, its stored rows. Order and limit do not apply. */
export async function readAllByKeys(
  session: Session,
  mapper: Model,
  names: KeyNames,
  keys: readonly Key[],
  options?: ReadOptions,
): Promise<(readonly Attributes[])[]> {
  if (keys.every((key) => !key)) return keys.map(() => NOTHING);
  const { ids, read } = await session.plan((planner) =>
    planByKeys(planner, mapper, names, keys, options),
  );
  if (!read) return keys.map(() => NOTHING);
  const rows = read.selection.decode((await session.run(read.statement)).rows);
  const found = groupBy(rows.map(read.idOf), read.selection.attributes(rows));
  return ids.map((id) => found.get(id) ?? NOTHING);
}

/** A write statement, which returns its rows if it has a selection. */
export function writeStatement(
  query: Query,
  method: Statement['method'],
  text: Sql,
  returned?: Selection,
): Statement {
  const list = returned?.list() ?? (query.source.table.countsReturned ? '1' : undefined);
  const whole = list === undefined ? text : sql`${text} returning ${list}`;
  return statementOf(query, whole, { method, returning: list !== undefined });
}

/** Makes records of stored rows, keeping to `hide`, and to `attributes` unless `showsAll`. */
export function recordMaker(query: Query, showsAll = false): (row: Attributes) => object {
  const { mapper } = query;
  const isShown = showing(query, showsAll);
  if (!isShown) return (row) => mapper.createRecord(row);
  return (row) => {
    const shown = {};
    for (const name of Object.keys(row)) if (isShown(name)) setOwn(shown, name, row[name]);
    return mapper.createRecord(shown);
  };
}
