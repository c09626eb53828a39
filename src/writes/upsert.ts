import type { Session } from '../database/session';
import { UniqueViolationError } from '../errors';
import { Query } from '../plan/query';
import { readByKeys } from '../reads/stored';
import { toKeyNames, toNames, toOptions } from '../spec/arguments';
import { sessionOf } from '../spec/binding';
import { idAttributesOf } from '../spec/identify';
import { isExpressionSource } from '../spec/expression';
import type { Model } from '../spec/model';
import { attributesOf, spread } from '../spec/records-given';
import { isPlain, snapshot, type Attributes } from '../values';
import type { Draft } from './drafts';
import { expressionFor } from './expressions';
import { asGiven, nothingWritten, type MapperWrite, type Written } from './operation';
import { linkingOwners } from './owners';
import { runWrite } from './pipeline';
import { findRows, identityOf } from './upsert-lookup';
import { sortByKey } from './upsert-plan';
import { upsertRows } from './upsert-rows';

const MOST_RESTARTS = 5;

/** Locks and reads the rows in scope that the records conflict with. */
async function existingRows(
  session: Session,
  write: MapperWrite,
  on: readonly string[],
): Promise<(Attributes | null)[]> {
  const query = await session.plan(
    (planner) => new Query(planner, write.mapper, { unscoped: true }),
  );
  const rows = write.records.map((): Attributes | null => null);
  for (const { key, candidates } of (await sortByKey(session, write, on)).keyed) {
    const found = await findRows(session, query, key, candidates);
    // Only the keys that have a row: locking another would lock the gap around it on MySQL.
    const keys = found.map((own) => own?.key);
    const locked = await readByKeys(session, write.mapper, identityOf(key), keys, { lock: true });
    for (const [at, { place }] of candidates.entries()) rows[place] = locked[at] ?? null;
  }
  return rows;
}

/** What each record writes to a row that exists. A row keeps its id, and what only a default gave. */
function mergeLists(
  { source }: Query,
  drafts: readonly Draft[],
  named?: readonly string[],
): (readonly string[])[] {
  const primary = source.table.keys.find((key) => key.primary)?.columns ?? [];
  const isMerged = (name: string): boolean =>
    !primary.includes(source.find(name)?.column.name ?? '');
  const spelt = named?.map((name) => source.find(name)?.attribute ?? name);
  return drafts.map(
    ({ given, pinned }) => spelt ?? Object.keys({ ...given, ...pinned }).filter(isMerged),
  );
}

/** The expressions and values that each record merges. A forced value holds over one. */
function expressionLists(
  { source }: Query,
  drafts: readonly Draft[],
  expressions: readonly (readonly [string, unknown])[],
): Attributes[] {
  const spelt = expressions.map(
    ([name, own]) => [source.find(name)?.attribute ?? name, own] as const,
  );
  return drafts.map(({ pinned }) =>
    Object.fromEntries(spelt.filter(([name]) => !Object.hasOwn(pinned, name))),
  );
}

/** The attributes that the option `merge` names, and what it gives for them if it is an object. */
function toMerge(option: unknown): {
  merge?: readonly string[];
  expressions?: (readonly [string, unknown])[];
} {
  if (!isPlain(option)) return { merge: option === undefined ? undefined : toNames(option) };
  const expressions = Object.entries(option)
    .filter(([, source]) => source !== undefined)
    .map(
      ([name, source]) =>
        [
          name,
          isExpressionSource(source) ? expressionFor(name, source, true) : snapshot(source),
        ] as const,
    );
  return { merge: expressions.map(([name]) => name), expressions };
}

/** The write without what a validator dropped, except for the key: an update must stay one. */
function afterInterceptors(
  write: MapperWrite,
  on: readonly string[],
  isMergeNamed: boolean,
): MapperWrite {
  const names = on.map((name) => write.describe(name).attribute);
  const records = write.records.map((record, index) => ({
    ...Object.fromEntries(names.map((name) => [name, write.given[index][name]])),
    ...record,
  }));
  const kept = write.merge?.map((list, index) => list.filter((name) => name in records[index]));
  return { ...write, records, merge: isMergeNamed ? write.merge : kept };
}

export async function upsert(
  mapper: Model,
  given: unknown,
  givenOptions: unknown,
): Promise<unknown> {
  const options = toOptions('upsert', givenOptions, ['on', 'merge']);
  const on = options.on === undefined ? idAttributesOf(mapper) : toKeyNames(options.on);
  const { merge, expressions } = toMerge(options.merge);
  const { items, isMany } = spread(mapper, [given]);
  if (items.length === 0) return nothingWritten(mapper);
  const records = items.map((item) => attributesOf(mapper, item));

  const isMergeNamed = merge !== undefined;
  const isInTransaction = sessionOf(mapper).inTransaction;

  // Once an interceptor is told that a row is new, the row must be. If another writer gets there
  // first, the write starts again, which it can only outside the caller's transaction.
  let areNew: boolean[] | undefined;
  let hasInserted = false;
  const attempt = (canRestart: boolean): Promise<Written> =>
    runWrite(mapper, {
      kind: 'upsert',
      records,
      details: (query, drafts) => ({
        merge: mergeLists(query, drafts, merge),
        mergeExpressions: expressions && expressionLists(query, drafts, expressions),
      }),
      async existing(session, write) {
        const rows = await existingRows(session, write, on);
        areNew = canRestart && session.inTransaction ? rows.map((row) => row === null) : undefined;
        return rows;
      },
      execute: linkingOwners(mapper, records, (session, write) =>
        upsertRows(session, afterInterceptors(write, on, isMergeNamed), {
          on,
          isMergeNamed,
          isInTransaction,
          areNew,
          onPlainInsert: () => (hasInserted = true),
        }),
      ),
    });
  const run = (restarts: number): Promise<Written> =>
    attempt(restarts > 0).catch((error: unknown) => {
      const mayHaveLost =
        error instanceof UniqueViolationError && (hasInserted || areNew?.includes(true));
      if (restarts > 0 && mayHaveLost) return run(restarts - 1);
      throw error;
    });
  // Each lost race leaves one new row fewer.
  const written = await run(isInTransaction ? 0 : Math.min(records.length, MOST_RESTARTS));
  return asGiven(written, isMany);
}
