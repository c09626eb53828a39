// How a write keeps to its mapper's scope. Where the conditions cannot go in the statement itself,
// the rows are locked by a select first and then written by key.
import type { Tuple } from '../database/keys';
import type { Session } from '../database/session';
import { and, FALSE, sql, type Fragment } from '../database/sql';
import { encodeKeys } from '../plan/key-match';
import { fetchSorts } from '../plan/order';
import { Query } from '../plan/query';
import { select, statementOf } from '../plan/select';
import { Selection } from '../plan/selection';
import type { Ref, Source } from '../plan/source';
import { canLock, keyRefs, wholeRows, type KeyNames } from '../reads/stored';
import { idAttributesOf, type Key } from '../spec/identify';
import type { Model } from '../spec/model';
import type { Attributes } from '../values';
import { quoted } from '../wording';

function assertWritable({ distinct }: Query): void {
  if (!distinct?.isMerged) return;
  throw new TypeError(
    'After distinct(), a record without its key stands for any number of rows, so it cannot be written. ' +
      'Leave distinct() out.',
  );
}

/** Whether a write statement can take the query's conditions as they are. */
export function isDirect(query: Query): boolean {
  assertWritable(query);
  if (!query.isPlain) return false;
  return (
    query.planner.dialect.writesReadOwnTable ||
    !/\bselect\b/i.test(sql`${and(query.conditions)}`.text)
  );
}

export function addressOf(source: Source): Ref[] | undefined {
  return source.table.address?.map((column) => source.refTo(column));
}

/** What finds a row again: a unique key, the engine's own address, or the id on trust. */
export function identityOf(query: Query): readonly Ref[] | undefined {
  assertWritable(query);
  const { source, mapper } = query;
  return source.key() ?? addressOf(source) ?? source.findAll(idAttributesOf(mapper));
}

export function noIdentity({ source }: Query): TypeError {
  return new TypeError(
    `${quoted(source.table.name)} has no unique key, so this engine cannot find its rows again. ` +
      'Give it one, or use countOnly() with no join or offset.',
  );
}

export interface Locked {
  /** The names of the columns that `keys` are of. */
  readonly columns: readonly string[];
  readonly keys: readonly Key[];
  /** Those keys for SQL, by the types that the columns had when they were read. */
  readonly tuples: readonly Tuple[];
  /** The stored rows, if they were asked for. */
  readonly rows: Attributes[];
}

/** Locks the rows that `fetch` would give, each once, after `narrow` has had its say. */
export function lockScope(...given: Parameters<typeof lockOnce>): Promise<Locked> {
  return given[0].retryIfStale(() => lockOnce(...given), true);
}

async function lockOnce(
  session: Session,
  mapper: Model,
  withRows: boolean,
  narrow: (query: Query) => void = (query) => query.limitToSingle(),
): Promise<Locked> {
  const { query, refs, selection, readers, statement } = await session.plan((planner) => {
    const scope = new Query(planner, mapper, { writes: true });
    if (scope.order.length > 0) scope.windows?.settle();
    narrow(scope);
    const identity = identityOf(scope);
    if (!identity) throw noIdentity(scope);
    const columns = withRows ? wholeRows(scope) : new Selection(scope);
    const values = identity.map((ref) => columns.keyValue(ref));
    const { limit, offset } = scope;
    const lock = canLock(scope) ? (mapper.state.lock ?? {}) : undefined;
    const text = select(scope, {
      columns: columns.list(),
      sorts: fetchSorts(scope, lock !== undefined),
      limit,
      offset,
      lock,
    });
    return {
      query: scope,
      refs: identity,
      selection: columns,
      readers: values,
      statement: statementOf(scope, text),
    };
  });
  const all = selection.decode((await session.run(statement)).rows);
  const keyOf = (row: Attributes): unknown[] => readers.map((read) => read(row));
  const { ids, distinct } = encodeKeys(query, refs, all.map(keyOf));
  if (ids.includes(undefined)) throw query.planner.suspecting(noIdentity(query));
  const rows = [...new Map(all.map((row, index) => [ids[index], row])).values()];
  const columns = refs.map(({ column }) => column.name);
  return {
    columns,
    keys: rows.map(keyOf),
    tuples: [...distinct.values()],
    rows: withRows ? selection.attributes(rows) : [],
  };
}

/** The attributes of `query` that locked rows are known by. */
export function lockedRefs(source: Source, { columns }: Locked): Ref[] {
  const address = source.table.address ?? [];
  return columns.flatMap(
    (name) =>
      source.layout.byColumn.get(name) ??
      address.filter((column) => column.name === name).map((column) => source.refTo(column)),
  );
}

export function lockedCondition(query: Query, locked: Locked): Fragment {
  const refs = lockedRefs(query.source, locked);
  const { tuples } = locked;
  return tuples.length === 0 ? FALSE : query.planner.dialect.inList(refs, tuples);
}

/** Conditions that hold for those of the rows with these keys that are in scope. */
export async function scopeOfKeys(
  session: Session,
  query: Query,
  names: KeyNames,
  keys: readonly Tuple[],
): Promise<Fragment[]> {
  if (isDirect(query)) return query.conditions;
  if (keys.length === 0) return [FALSE];
  const locked = await lockScope(session, query.mapper, false, (scope) => {
    scope.conditions.push(scope.planner.dialect.inList(keyRefs(scope.source, names), keys));
    scope.limit = scope.offset = undefined;
  });
  return [lockedCondition(query, locked)];
}
