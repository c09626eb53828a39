// An upsert is the engine's own, unless a row that exists needs more care than that takes. Such rows
// are locked first, and updated as `update` would.
import type { Session } from '../database/session';
import { FALSE, type Fragment, type Sql } from '../database/sql';
import { isDiverted, type Statement } from '../database/statement';
import { NotFoundError } from '../errors';
import { Query } from '../plan/query';
import { statementOf } from '../plan/select';
import { Selection } from '../plan/selection';
import { readByKeys, reserve, writtenRows } from '../reads/stored';
import type { WriteResult } from '../types/write';
import { EMPTY, getOwn, groupBy, type Attributes } from '../values';
import { quoted } from '../wording';
import { commonAssignments, Merger, mergeSql, without } from './assignments';
import { generatedOf, reportedKey } from './insert-finding';
import { insertRows } from './insert-rows';
import { batchesOf, insertSql, notStored, toNewRows } from './new-rows';
import type { MapperWrite } from './operation';
import { inRounds } from './rounds';
import { isDirect, scopeOfKeys } from './scope';
import { editRows } from './update-rows';
import type { Candidate, UpsertKey } from './upsert-key';
import { findRows, identityOf, lockRows, type Found } from './upsert-lookup';
import { inLockOrder } from './upsert-order';
import { checkExpressions, mergedRefs, sortByKey, type Keyed } from './upsert-plan';
import {
  comparedColumns,
  comparisonsOf,
  settled,
  type Comparison,
  type Merging,
} from './upsert-unchanged';

export interface UpsertOptions {
  readonly on: readonly string[];
  readonly isMergeNamed: boolean;
  readonly isInTransaction: boolean;
  /** Marks the records that are to fail on a conflict, as an insert does. */
  readonly areNew?: readonly boolean[];
  /** Comes before an insert that fails if another writer adds one of its keys first. */
  readonly onPlainInsert: () => void;
}

/** A record with a key. */
interface Offer extends Candidate, Merging {
  /** The expressions or values for some of the attributes that it merges. */
  readonly expressions: ReadonlyMap<string, unknown>;
  /** Shared by the records of one row. It has that row once an update has given it, or its reported id. */
  readonly target: { row?: Attributes; id?: number | string };
}

function outOfScope({ source }: Query): NotFoundError {
  return new NotFoundError(
    `A record conflicts with a row of ${quoted(source.table.name)} outside this mapper's scope, so nothing was written.`,
  );
}

const isScoped = (query: Query): boolean => query.conditions.length > 0 || !query.isPlain;

/** The upsert of the records that one index covers. */
class KeyedUpsert {
  constructor(
    private readonly session: Session,
    private readonly write: MapperWrite,
    private readonly query: Query,
    private readonly key: UpsertKey,
    private readonly options: UpsertOptions,
  ) {}

  /** No two of these offers have the same key. */
  async run(
    given: readonly Offer[],
    comparisons: readonly (readonly Comparison[])[],
  ): Promise<void> {
    const { session, query, write, key } = this;
    const offers = await inLockOrder(session, query, key, given);
    // The engine says nothing of a row that it leaves alone.
    const mayPassOver = isScoped(query) && offers.some(({ merge }) => merge.length === 0);
    // Only an update gives back a row that its key no longer leads to.
    const mayLeave = offers.some(({ expressions }) =>
      key.inputs.some(({ attribute }) => expressions.has(attribute)),
    );
    const looks =
      mayPassOver ||
      mayLeave ||
      !this.#isNative(offers) ||
      !key.isList ||
      query.source.table.hasHeirs;
    const all = offers.flatMap(({ place }) => comparisons[place]);
    if (this.options.isInTransaction && (looks || all.length > 0)) await reserve(session, query);
    if (looks || all.length === 0) return this.#write(offers, looks === true);

    const found = await findRows(session, query, key, offers, {
      select: (own) => comparedColumns(own, all),
    });
    // In the records' order, on which references and the order of locks depend.
    const runs: { offers: Offer[]; looks: boolean }[] = [];
    for (const [at, own] of offers.entries()) {
      const row = found[at]?.row;
      const merging = row
        ? settled(query, own, write.given[own.place], comparisons[own.place], row)
        : own;
      if (runs.at(-1)?.looks !== !merging) runs.push({ offers: [], looks: !merging });
      runs[runs.length - 1].offers.push({ ...own, ...merging });
    }
    for (const run of runs) await this.#write(run.offers, run.looks);
  }

  /** With `looks`, the rows that exist are locked and updated, and only the rest are offered. */
  async #write(offers: readonly Offer[], looks: boolean): Promise<void> {
    const { session, query, key } = this;
    const found = looks ? await lockRows(session, query, key, offers) : [];

    const known = offers.flatMap((own, at) =>
      found.at(at) ? [{ own, found: found[at] as Found }] : [],
    );
    await this.#edit(
      known.filter(({ own }) => own.merge.length > 0),
      this.write,
    );
    await this.#edit(
      known.filter(({ own }) => own.merge.length === 0),
      { ...this.write, onUpdate: EMPTY, increments: EMPTY },
    );

    const others = offers.filter((_, at) => !found.at(at));
    for (const { target } of others) target.row = undefined;
    if (others.length > 0 && !this.#isNative(offers)) {
      this.options.onPlainInsert();
      await insertRows(session, {
        ...this.write,
        records: others.map(({ record }) => record),
        needsRows: false,
      });
      return;
    }
    for (const group of groupBy(
      others.map(
        ({ merge, expressions }) => `${merge.join('\0')}\0\0${[...expressions.keys()].join('\0')}`,
      ),
      others,
    ).values())
      await this.#offer(group);
  }

  /** Whether the engine's upsert can run. It reads and writes each column that it merges. */
  #isNative(offers: readonly Offer[]): boolean {
    const { source } = this.query;
    if (source.table.lacksUpsert === true || this.key.index.lacksUpsert) return false;
    if (!source.table.hasColumnGrants) return true;
    const merged = source.refs([...new Set(offers.flatMap(({ merge }) => merge))]);
    return !merged.some(({ column }) => column.isRestricted === true || column.isReadOnly);
  }

  async #edit(known: readonly { own: Offer; found: Found }[], write: MapperWrite): Promise<void> {
    if (known.length === 0) return;
    const { session, query, key } = this;
    const identity = identityOf(key)(query.source);
    const keysAfter = known.map(({ own: { merge, record }, found }) =>
      found.key?.map((value, at) =>
        merge.includes(identity[at].attribute) ? getOwn(record, identity[at].attribute) : value,
      ),
    );
    // Rows that an update returns are known by their keys, so one whose key changes goes alone.
    const mayMove =
      identity.some((ref) => !query.source.layout.refs.includes(ref)) ||
      known.some(({ own }) => identity.some(({ attribute }) => own.merge.includes(attribute)));
    for (const part of mayMove ? known.map((one) => [one]) : [known]) {
      const { rows } = await editRows(session, write, {
        names: identityOf(key),
        keys: part.map(({ found }) => found.key),
        keysAfter: mayMove ? [keysAfter[known.indexOf(part[0])]] : undefined,
        records: part.map(({ own }) =>
          Object.fromEntries(
            own.merge.map((name) => {
              const source = own.expressions.get(name);
              return [
                name,
                source === undefined ? own.record[name] : new Merger(source, own.record),
              ];
            }),
          ),
        ),
        given: part.map(({ own }) => write.given[own.place]),
        isInTransaction: this.options.isInTransaction,
      });
      for (const [at, { own }] of part.entries()) own.target.row = rows.at(at);
    }
  }

  /** What a row must meet to be changed. With `seenOnly`, no key that has no row is locked. */
  async #scopeOf(group: readonly Offer[], seenOnly: boolean): Promise<readonly Fragment[]> {
    const { session, query, key } = this;
    if (!key.isList && !isDirect(query)) return [FALSE];
    const seen = seenOnly ? await findRows(session, query, key, group) : undefined;
    return scopeOfKeys(
      session,
      query,
      key.inputs.map(({ attribute }) => attribute),
      group.filter((_, at) => !seen || seen[at]).map(({ compared }) => compared),
    );
  }

  /** Sends offers that merge alike to the engine, and rejects if one meets a row outside the scope. */
  async #offer(group: readonly Offer[]): Promise<void> {
    const { session, write, key } = this;
    const [{ merge: names, expressions }] = group;
    const { query, refs, rows, common } = await session.plan((planner) => {
      const own = new Query(planner, write.mapper);
      const records = group.map(({ record }) => record);
      const shared = names.length > 0 ? commonAssignments(own, write) : [];
      const computed = Array.from(expressions, ([name, expression]) => {
        const ref = own.source.ref(name);
        const value = mergeSql(own, ref, expression, ({ column }) =>
          planner.dialect.offered(column),
        );
        return { column: ref.column, value };
      });
      return {
        query: own,
        ...toNewRows(own, { ...write, records }),
        common: [...without(computed, shared), ...shared],
      };
    });
    const { table } = query.source;
    const merge = without(query.source.refs(names), common);
    const { dialect } = query.planner;
    const seenOnly = dialect.locksGaps && !isDirect(query);
    const scope = await this.#scopeOf(group, seenOnly);
    const run = (text: Sql, recover?: Statement['recover']): ReturnType<Session['run']> =>
      session.run(statementOf(query, text, { method: 'insert', recover }));
    let [count, start] = [0, 0];
    for (const batch of batchesOf(query, refs, rows)) {
      const own = group.slice(start, (start += batch.length));
      const conflict = { table, rowCount: batch.length, index: key.index, merge, common };
      const send = (conditions: readonly Fragment[]): ReturnType<typeof dialect.upsert> =>
        dialect.upsert(run, insertSql(query, refs, batch), { ...conflict, conditions });
      let written = await send(scope);
      // The statement was undone, perhaps for a row in scope that has come since it was looked for.
      if (written.count === 0 && seenOnly) written = await send(await this.#scopeOf(own, false));
      if (written.insertId) own[0].target.id = written.insertId;
      count += written.count;
    }
    if (count === group.length || !isScoped(query)) return;
    const mayBeSkipped = isDiverted(table, 'insert') || isDiverted(table, 'update');
    if (names.length > 0 && !mayBeSkipped) throw outOfScope(query);

    const found = await findRows(session, query, key, group, { lock: {} });
    const options = { lock: true, select: (own: Query) => new Selection(own) };
    const inScope = await readByKeys(
      session,
      write.mapper,
      identityOf(key),
      found.map((own) => own?.key),
      options,
    );
    if (found.some((own, at) => own && !inScope[at])) throw outOfScope(query);
  }
}

const NO_EXPRESSIONS: Offer['expressions'] = new Map();

function toOffers(
  query: Query,
  write: MapperWrite,
  records: readonly Attributes[],
  { key, candidates, classes }: Keyed,
  areNamed: boolean,
): Offer[] {
  const targets = new Map(classes.map((own) => [own, {}]));
  return candidates.map((candidate, at) => {
    const record = records[candidate.place];
    const given = { ...write.onInsert, ...write.records[candidate.place] };
    const listed = write.merge?.[candidate.place] ?? [];
    const computed = write.mergeExpressions?.[candidate.place];
    const expressions = computed
      ? new Map(Object.entries(computed).filter(([name]) => listed.includes(name)))
      : NO_EXPRESSIONS;
    const names = listed.filter(
      (name) =>
        !expressions.has(name) && (!query.source.find(name) || getOwn(given, name) !== undefined),
    );
    const merge = mergedRefs(query, key, record, names, areNamed).map(({ attribute }) => attribute);
    merge.push(...expressions.keys());
    return { ...candidate, record, merge, expressions, target: targets.get(classes[at]) ?? {} };
  });
}

/** Reads the rows that their keys did not lead to, as when a trigger has changed those. */
async function readByIds(
  session: Session,
  query: Query,
  targets: readonly Offer['target'][],
): Promise<void> {
  const names = [generatedOf(query)?.attribute ?? ''];
  const keys = targets.map(({ row, id }) =>
    row || id === undefined ? undefined : reportedKey(id),
  );
  const rows = await readByKeys(session, query.mapper, names, keys, {
    unscoped: true,
    lock: true,
    select: writtenRows,
  });
  for (const [index, target] of targets.entries()) target.row ??= rows[index];
}

export async function upsertRows(
  outer: Session,
  write: MapperWrite,
  options: UpsertOptions,
): Promise<WriteResult> {
  const { on, areNew, isMergeNamed } = options;
  const { query, comparisons } = await outer.plan((planner) => {
    const own = new Query(planner, write.mapper);
    checkExpressions(own, write, on);
    return { query: own, comparisons: comparisonsOf(own, write, on) };
  });

  return outer.atomic(async (session) => {
    const { records, keyed } = await sortByKey(session, write, on);
    const lists = keyed.map((own) => toOffers(query, write, records, own, isMergeNamed));
    const firsts = new Map(
      lists
        .flat()
        .reverse()
        .map((own) => [own.target, own]),
    );
    const isOffered = (own: Offer): boolean =>
      !areNew?.[own.place] || firsts.get(own.target) !== own;
    const offered = new Set(
      lists
        .flat()
        .filter(isOffered)
        .map(({ place }) => place),
    );
    // Those too that lack a key, since they can conflict with no row over it.
    const places = records.flatMap((_, place) => (offered.has(place) ? [] : [place]));
    const added =
      places.length > 0
        ? await insertRows(session, { ...write, records: places.map((place) => records[place]) })
        : undefined;

    const rows = new Array<Attributes | undefined>(records.length).fill(undefined);
    for (const [at, place] of places.entries()) rows[place] = added?.rows.at(at);
    for (const [at, offers] of lists.entries()) {
      const { key } = keyed[at];
      const upsert = new KeyedUpsert(session, write, query, key, options);
      for (const round of inRounds(offers.filter(isOffered), ({ target }) => target))
        await upsert.run(round, comparisons);
      if (!write.needsRows) continue;

      const unread = offers.filter(({ target }) => !target.row);
      const found = await findRows(session, query, key, unread, { lock: {}, select: writtenRows });
      for (const [index, { target }] of unread.entries()) target.row ??= found[index]?.row;
      await readByIds(
        session,
        query,
        unread.map(({ target }) => target),
      );
      for (const { place, target } of offers)
        rows[place] = target.row ? { ...target.row } : rows[place];
    }
    if (!write.needsRows) return { count: records.length, rows: [] };
    if (rows.every((row) => row !== undefined)) return { count: rows.length, rows };
    throw notStored(query);
  });
}
