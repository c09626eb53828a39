// The way of every write: drafts, the interceptors, and then its statements.
import mapValues from 'lodash/mapValues';
import type { Session } from '../database/session';
import { copyWith } from '../immutable-base';
import { recall } from '../memory';
import { Query } from '../plan/query';
import { blamingFilters } from '../reads/blame';
import { recordMaker } from '../reads/stored';
import { hostOf, onSession, sessionOf } from '../spec/binding';
import { witness } from '../spec/boundary';
import { isBuiltIn } from '../spec/built-in';
import { hasOwnCodec } from '../spec/declared-types';
import type { Model } from '../spec/model';
import { withScopesFixed } from '../spec/narrowing';
import type { WriteResult } from '../types/write';
import { EMPTY, getOwn, isDate, NOTHING, type Attributes } from '../values';
import { drafter, spellerOf, type Draft } from './drafts';
import type { MapperWrite, Operation, Written } from './operation';
import { checkOwners } from './owner-checks';
import { checkReferences, checksReferences } from './references';
import { warnOfReplaced } from './replaced';
import { withBareKeys } from './row-values';

/** A validator may copy a Date, and the copy has lost the microseconds that name its row. */
function withGivenTimes(record: Attributes, given: Attributes): Attributes {
  return mapValues(record, (value, name) => {
    const own = isDate(value) && !recall(value) ? getOwn(given, name) : undefined;
    return isDate(own) && Object.is(own.getTime(), Number(value)) ? own : value;
  });
}

function withPinned(write: MapperWrite, drafts: readonly Draft[]): MapperWrite {
  if (write.records.length !== drafts.length) {
    throw new TypeError('An interceptor must keep one entry in `records` for each record.');
  }
  const isFree = ([name]: [string, unknown]): boolean =>
    !Object.hasOwn(drafts.at(0)?.strict ?? EMPTY, name);
  return {
    ...write,
    records: write.records.map((record, i) => ({
      ...withGivenTimes(record, drafts[i].given),
      ...drafts[i].pinned,
    })),
    onUpdate: Object.fromEntries(Object.entries(write.onUpdate).filter(isFree)),
    increments: Object.fromEntries(Object.entries(write.increments).filter(isFree)),
    jsonEdits:
      write.jsonEdits && Object.fromEntries(Object.entries(write.jsonEdits).filter(isFree)),
  };
}

/** The write as the first interceptor gets it. */
function toWrite(
  session: Session,
  query: Query,
  operation: Operation,
  drafts: readonly Draft[],
): MapperWrite {
  const { kind } = operation;
  const { mapper } = query;
  const { interceptors, countOnly } = mapper.state;
  let toWholeRecord: ((row: Attributes) => object) | undefined;
  return {
    kind,
    mapper,
    // Only interceptors use it. A getter would keep every record alive until a full collection.
    t: interceptors && hostOf(mapper).atlas,
    // An interceptor may change its records in place, and `given` is to stay as it was.
    records: drafts.map(({ record }) => (interceptors ? { ...record } : record)),
    given: drafts.map(({ given }) => given),
    onInsert: EMPTY,
    onUpdate: EMPTY,
    increments: EMPTY,
    needsRows: !countOnly && kind !== 'destroy',
    describe(name) {
      const ref = query.source.find(name);
      return { attribute: ref?.attribute ?? name, hasDefault: ref?.column.hasDefault ?? false };
    },
    existing() {
      return operation.existing(session, withPinned(this, drafts));
    },
    toRecord: (row) => witness(mapper, (toWholeRecord ??= recordMaker(query, true))({ ...row })),
    ...operation.details?.(query, drafts),
  };
}

/** Passes a write through the interceptors, and then to its statements. */
function intercept(
  session: Session,
  { mapper }: Query,
  { execute }: Operation,
  drafts: readonly Draft[],
  first: MapperWrite,
): Promise<WriteResult> {
  const { interceptors = NOTHING } = mapper.state;
  const step = (index: number, write: MapperWrite): Promise<WriteResult> => {
    const interceptor = interceptors.at(index);
    if (interceptor) {
      if (!isBuiltIn(interceptor)) session.noteUserCode();
      return interceptor.run(write, (next) => step(index + 1, next));
    }
    const last = index === 0 ? write : withPinned(write, drafts);
    return session.retryIfStale(async () => {
      if (checksReferences(mapper)) await checkReferences(session, last);
      return execute(session, last);
    });
  };
  return step(0, first);
}

async function perform(session: Session, mapper: Model, operation: Operation): Promise<Written> {
  const { kind } = operation;
  const { query, toRecord } = await session.plan((planner) => {
    const table = new Query(planner, mapper, { unscoped: true });
    return { query: table, toRecord: recordMaker(table) };
  });
  const given = mapper.state.owner;
  const isOwned = given?.link.holder === 'other' && !given.link.via;
  const owner = isOwned ? await withBareKeys(session, given) : undefined;
  const Drafting = owner && owner !== given ? copyWith(mapper, { owner }) : mapper;
  const drafts = operation.records.map(drafter(Drafting, kind, spellerOf(query, kind)));
  if (kind === 'update') warnOfReplaced(query, drafts);

  const write = toWrite(session, query, operation, drafts);
  if (owner?.Boundary) await session.retryIfStale(() => checkOwners(session, owner, write));
  const result = (await intercept(session, query, operation, drafts, write)) as
    WriteResult | undefined;
  if (!result) throw new TypeError('An interceptor must return the result of next(write).');
  return mapper.state.countOnly || kind === 'destroy' ? result.count : result.rows.map(toRecord);
}

export function runWrite(given: Model, operation: Operation): Promise<Written> {
  const session = sessionOf(given);
  const mapper = withScopesFixed(given);
  const { interceptors } = mapper.state;
  const performIn = (t: Session): Promise<Written> => perform(t, onSession(t, mapper), operation);
  const written = session.write(false, (own) => {
    // A user's codec may throw on reading what was stored.
    const mayFailLate = hasOwnCodec(mapper) && !mapper.state.countOnly;
    if (!interceptors)
      return mayFailLate ? own.atomicWithUser(performIn) : perform(own, mapper, operation);
    const isAtomic =
      mayFailLate || interceptors.some(({ needsTransaction }) => needsTransaction(operation.kind));
    return isAtomic ? own.atomicWithUser(performIn) : performIn(own);
  });
  return blamingFilters(mapper, written);
}
