// Writes to the rows that `fetch` would give: `updateAll`, `increment`, `setJson` and `destroyAll`.
import type { Assignment } from '../database/dialects/dialect';
import type { Session } from '../database/session';
import { sql, Sql, whereClause, type Fragment } from '../database/sql';
import { isDiverted } from '../database/statement';
import { InvalidInputError } from '../errors';
import { encodeKeys, idReader } from '../plan/key-match';
import { fetchSorts } from '../plan/order';
import { Query } from '../plan/query';
import { orderClause, windowClause } from '../plan/select';
import type { Selection } from '../plan/selection';
import { readByKeys, writeStatement, writtenRows } from '../reads/stored';
import { toName, toObject } from '../spec/arguments';
import { idAttributesOf, type Key } from '../spec/identify';
import type { Model } from '../spec/model';
import { attributesOf } from '../spec/records-given';
import type { WriteResult } from '../types/write';
import { EMPTY, getOwn, type Attributes } from '../values';
import {
  commonAssignments,
  toAssignments,
  toCell,
  toCells,
  updateSql,
  without,
} from './assignments';
import { atomicUnless } from './atomic';
import type { Draft } from './drafts';
import { jsonAssignments, jsonRefusal, toJsonEdit } from './json-edits';
import { notStored } from './new-rows';
import type { MapperWrite, Operation, Written } from './operation';
import { runWrite } from './pipeline';
import {
  identityOf,
  isDirect,
  lockedCondition,
  lockedRefs,
  lockScope,
  noIdentity,
  type Locked,
} from './scope';
import { severalRows } from './update-checks';

interface Plan {
  readonly query: Query;
  readonly write: MapperWrite;
  /** Missing for a delete. */
  readonly assignments?: readonly Assignment[];
}

function planChange(query: Query, write: MapperWrite): Plan {
  if (query.planner.hasLaxFilter) {
    throw new InvalidInputError(
      'A filter() that is empty, or that skipped an undefined value, could let this write reach ' +
        'more rows than are meant. Leave out what is not to be a condition.',
      'filter',
    );
  }
  if (query.hasBlankFilter) {
    throw new InvalidInputError(
      'A filter with no conditions, such as where({}), would let this write reach every row. ' +
        'Leave the filter out if that is meant.',
    );
  }
  const edits = jsonAssignments(query, write);
  const common = [...without(commonAssignments(query, write), edits), ...edits];
  if (write.kind === 'destroy')
    return { query, write, assignments: common.length > 0 ? common : undefined };
  const own = toAssignments(query, toCells(query, write.records[0]));
  return { query, write, assignments: [...without(own, common), ...common] };
}

function run(
  session: Session,
  { query, write, assignments }: Plan,
  conditions: readonly Fragment[],
  returned?: Selection,
  tail: Fragment = '',
): ReturnType<Session['run']> {
  const text = assignments
    ? updateSql(query, assignments, conditions)
    : sql`delete from ${query.planner.qualified(query.source.table)}${whereClause(conditions)}`;
  const method = assignments ? 'update' : 'del';
  const statement = writeStatement(query, method, sql`${text}${tail}`, returned);
  return session.run({ ...statement, refusal: jsonRefusal(write) });
}

/** The keys that locked rows have after the change, to read them back by. */
function keysAfter({ query, write }: Plan, locked: Locked): Key[] {
  const set = { ...write.records.at(0), ...write.onUpdate };
  const changes = lockedRefs(query.source, locked).map((ref) => {
    const value = getOwn(set, ref.attribute);
    if (
      Object.hasOwn(write.increments, ref.attribute) ||
      (value !== undefined && toCell(query, ref, value) instanceof Sql)
    ) {
      throw new TypeError(
        'This engine cannot find rows again once SQL has changed their key. Use countOnly().',
      );
    }
    return value;
  });
  return locked.keys.map((key) => key?.map((value, index) => changes[index] ?? value));
}

async function changeLocked(session: Session, plan: Plan, locked: Locked): Promise<WriteResult> {
  const { query, write } = plan;
  if (locked.keys.length === 0) return { count: 0, rows: [] };
  const refs = lockedRefs(query.source, locked);
  const selection =
    write.needsRows && query.source.table.updateReturning ? writtenRows(query) : undefined;
  const idOf = selection && idReader(selection, refs);
  const keys = write.needsRows && !selection ? keysAfter(plan, locked) : undefined;

  const { count, rows } = await run(session, plan, [lockedCondition(query, locked)], selection);
  // The id was taken on trust, and it names rows outside the scope too.
  if (count > locked.keys.length) throw noIdentity(query);
  if (keys) {
    const stored = await readByKeys(
      session,
      write.mapper,
      (source) => lockedRefs(source, locked),
      keys,
      {
        unscoped: true,
        isAsWritten: true,
        lock: true,
        select: writtenRows,
      },
    );
    if (stored.every((row) => row !== undefined)) return { count, rows: stored };
    throw notStored(query);
  }
  // Cascades may have taken rows before the statement reached them, so they are not counted.
  if (!selection || !idOf)
    return { count: plan.assignments ? count : locked.keys.length, rows: [] };

  const places = new Map(encodeKeys(query, refs, locked.keys).ids.map((id, place) => [id, place]));
  const placeOf = (row: Attributes): number => places.get(idOf(row)) ?? count;
  const ordered = selection.decode(rows).sort((a, b) => placeOf(a) - placeOf(b));
  return { count, rows: selection.attributes(ordered) };
}

async function changeAll(
  session: Session,
  write: MapperWrite,
  pinned?: Locked,
): Promise<WriteResult> {
  const { mapper, needsRows } = write;
  const plan = await session.plan((planner) =>
    planChange(new Query(planner, mapper, { writes: true }).limitToSingle(), write),
  );
  const { query, assignments } = plan;
  const { dialect } = query.planner;
  if (assignments?.length === 0) {
    const { rows } = pinned ?? (await lockScope(session, mapper, true));
    return { count: rows.length, rows };
  }
  if (pinned) return changeLocked(session, plan, pinned);

  const { table } = query.source;
  const canReturn = table.updateReturning && query.order.length === 0;
  if (isDirect(query) && !query.isWindowed && !mapper.state.lock && (canReturn || !needsRows)) {
    const selection = needsRows ? writtenRows(query) : undefined;
    const mayKeepPart = dialect.failsPartWay && isDiverted(table, assignments ? 'update' : 'del');
    const lock = { isForUpdate: assignments !== undefined };
    const locking = dialect.lockingFirst?.(table, query.conditions, lock) ?? [];
    const { count, rows } = await atomicUnless(!mayKeepPart, session, (t) =>
      run(t, plan, [...query.conditions, ...locking], selection),
    );
    return { count, rows: selection ? selection.attributes(selection.decode(rows)) : [] };
  }
  if (identityOf(query)) {
    return session.atomic(async (t) => changeLocked(t, plan, await lockScope(t, mapper, false)));
  }
  if (needsRows || !query.isPlain || query.offset || (query.isWindowed && !dialect.limitsWrites)) {
    throw noIdentity(query);
  }
  const window = query.isWindowed
    ? sql`${orderClause(query, fetchSorts(query))}${windowClause(query.limit, 0)}`
    : '';
  return { count: (await run(session, plan, query.conditions, undefined, window)).count, rows: [] };
}

function writeAll(
  mapper: Model,
  { kind, records, details }: Pick<Operation, 'kind' | 'records' | 'details'>,
  change = changeAll,
): Promise<Written> {
  // By session, since a transaction that runs again has lost its locks.
  const pinned = new Map<Session, Locked>();
  return runWrite(mapper, {
    kind,
    records,
    details,
    async existing(session, write) {
      await session.plan((planner) =>
        planChange(new Query(planner, write.mapper), { ...write, records: [EMPTY] }),
      );
      const locked = pinned.get(session) ?? (await lockScope(session, write.mapper, true));
      pinned.set(session, locked);
      return locked.rows;
    },
    execute: (session, write) => change(session, write, pinned.get(session)),
  });
}

export function updateAll(mapper: Model, attributes: unknown): Promise<Written> {
  return writeAll(mapper, { kind: 'updateAll', records: [attributesOf(mapper, attributes)] });
}

export function increment(mapper: Model, given: unknown): Promise<Written> {
  const amounts = Object.entries(toObject('increment', given));
  const details = ({ source }: Query, [{ pinned }]: readonly Draft[]): Partial<MapperWrite> => {
    const spelt = amounts.map(
      ([name, amount]) => [source.find(name)?.attribute ?? name, amount] as const,
    );
    return {
      increments: Object.fromEntries(spelt.filter(([name]) => !Object.hasOwn(pinned, name))),
    };
  };
  return writeAll(mapper, { kind: 'updateAll', records: [EMPTY], details });
}

export function setJson(
  mapper: Model,
  attribute: unknown,
  path: unknown,
  value: unknown,
): Promise<Written> {
  const given = toName(attribute);
  const edit = toJsonEdit(given, path, value);
  const details = ({ source }: Query, [{ pinned }]: readonly Draft[]): Partial<MapperWrite> => {
    const name = source.find(given)?.attribute ?? given;
    return { jsonEdits: Object.hasOwn(pinned, name) ? EMPTY : { [name]: edit } };
  };
  return writeAll(mapper, { kind: 'updateAll', records: [EMPTY], details });
}

export function destroyAll(mapper: Model): Promise<Written> {
  return writeAll(mapper, { kind: 'destroy', records: [] });
}

/** As `changeAll` for rows that are named by id, where tables that inherit may repeat one. */
async function changeNamed(
  session: Session,
  write: MapperWrite,
  pinned?: Locked,
): Promise<WriteResult> {
  const query = await session.plan(
    (planner) => new Query(planner, write.mapper, { unscoped: true }),
  );
  const { source } = query;
  const id = source.table.hasHeirs ? source.findAll(idAttributesOf(write.mapper)) : undefined;
  if (!id || !source.isKey(id)) return changeAll(session, write, pinned);
  return session.atomic(async (t) => {
    const { rows } = await lockScope(t, write.mapper, true, () => undefined);
    const keys = rows.map((row) => id.map(({ attribute }) => row[attribute]));
    if (encodeKeys(query, id, keys).distinct.size < rows.length) throw severalRows(query);
    return changeAll(t, write, pinned);
  });
}

export function destroy(mapper: Model, ids: readonly unknown[]): Promise<Written> {
  return writeAll(mapper.target(...ids), { kind: 'destroy', records: [] }, changeNamed);
}
