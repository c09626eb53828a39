import { AsyncLocalStorage } from 'node:async_hooks';
import type { Knex } from 'knex';
import { SerializationError, TransactionClosedError } from '../errors';
import { acquire, execute, isStaleSchema, isUnreachable, type Channel } from './channel';
import type { Ask, Begin } from './dialects/dialect';
import { engineOf, type Engine } from './engine';
import { clientOf } from './knex/execution';
import { originOf, Pending, Planner, Question, type Findings } from './planner';
import { Replicas } from './replicas';
import { retrying } from './retry';
import { shapeOf, type Table } from './schema';
import { isWrite, mayHaveStored, type Result, type Statement } from './statement';
import { runNested, runOutermost, savepointsEnded } from './transaction';
import { Level } from './transaction-level';

export interface SessionOptions {
  readonly knex: Knex;
  readonly replicas: readonly Knex[];
  readonly onQuery?: Channel['onQuery'];
  readonly prepare: boolean;
  readonly batchFinds: boolean;
  readonly ambientTransactions: boolean;
}

/** What every session of one Atlas instance shares. */
interface Database {
  readonly options: SessionOptions;
  readonly primary: Channel;
  readonly replicas: Replicas;
}

interface Place {
  readonly level?: Level;
  readonly replica?: Channel;
  readonly timeout?: number;
  /** Notes whether one call has changed a row. */
  readonly tally?: { changed: boolean };
}

/** The ambient transaction of each Knex instance. */
const ambient = new AsyncLocalStorage<ReadonlyMap<Knex, Level>>();

/** The tables of statements that failed as they would after a change of schema. */
const suspects = new WeakMap<object, readonly Table[]>();

/** A savepoint cannot have a mode of its own, and to ignore one would break what it promises. */
function refuseOtherMode({ isolation, readOnly }: Begin, outer: Begin = {}): void {
  if ((readOnly && !outer.readOnly) || (isolation && isolation !== outer.isolation)) {
    throw new TypeError(
      "A nested transaction cannot change 'isolation' or 'readOnly'. Set them on the outermost.",
    );
  }
}

/** Where statements run: the primary's pool, a replica's, or a transaction. */
export class Session {
  readonly #database: Database;
  readonly #place: Place;

  private constructor(database: Database, place: Place) {
    this.#database = database;
    this.#place = place;
  }

  static open(options: SessionOptions): Session {
    const { knex, replicas, onQuery } = options;
    const channelOf = (of: Knex): Channel => ({
      engine: engineOf(of),
      client: clientOf(of),
      onQuery,
    });
    const database = {
      options,
      primary: channelOf(knex),
      replicas: new Replicas(replicas.map(channelOf)),
    };
    return new Session(database, { level: Level.of(knex) });
  }

  get engine(): Engine {
    return this.#database.primary.engine;
  }

  get knex(): Knex {
    return this.#place.level?.knex ?? this.#database.options.knex;
  }

  get inTransaction(): boolean {
    return this.#place.level !== undefined || this.#database.primary.client.transacting === true;
  }

  /** Whether a plain read may miss what was committed before a lock that is held now. */
  get mayReadSnapshot(): boolean {
    const isFresh =
      this.#place.level?.root.mode.writes && !this.#database.primary.client.transacting;
    return this.engine.dialect.readsSnapshot && !isFresh;
  }

  /** What sessions have in common if their reads may go as one statement. */
  get mergeGroup(): object | undefined {
    const { options, primary } = this.#database;
    const isAlone = !options.batchFinds || this.inTransaction || this.#place.timeout !== undefined;
    return isAlone ? undefined : (this.#place.replica ?? primary);
  }

  /** This session as the calling code is to use it: in its ambient or nested transaction. */
  current(): Session {
    const own = this.#place.level;
    const level = (own ?? ambient.getStore()?.get(this.#database.options.knex))?.current();
    return level === own ? this : this.#at({ level });
  }

  /** This session with a mapper's time limit, and off its replica if the mapper asks for that. */
  adjusted({ timeout, primary }: { timeout?: number; primary?: boolean }): Session {
    const session = primary && this.#place.replica ? this.#at({ replica: undefined }) : this;
    return timeout === undefined ? session : session.#at({ timeout });
  }

  /** Builds with the catalog, reading on this session's connection whatever it lacks. */
  plan<T>(build: (planner: Planner) => T, findings?: Findings): T | Promise<T> {
    try {
      return build(new Planner(this.engine, findings));
    } catch (pending) {
      if (!(pending instanceof Pending || pending instanceof Question)) throw pending;
      const found = findings ?? { tables: new Map(), answers: new Map() };
      const reading: Promise<unknown> =
        pending instanceof Pending
          ? this.#load(pending).then((table) => found.tables.set(pending.key, table))
          : pending.read(this.#asking()).then((answer) => found.answers.set(pending.key, answer));
      return reading.then(() => this.plan(build, found));
    }
  }

  async run(given: Statement): Promise<Result> {
    const { options, primary } = this.#database;
    const { level, replica, timeout, tally } = this.#place;
    const statement = timeout && !given.timeout ? { ...given, timeout } : given;
    // A prepared statement that is unusable fails before it runs, so it can be sent again.
    const canRetry =
      !this.inTransaction && (statement.method === 'select' || statement.isCostlyToPlan);
    const reuse = options.prepare ? (canRetry ? 'retry' : 'safe') : 'none';
    try {
      if (level) {
        const result = await level.run(statement, reuse);
        if (tally && mayHaveStored(statement, result)) tally.changed = true;
        return result;
      }
      // Inside a savepoint of another caller, a write could be undone with it.
      if (isWrite(statement) && this.inTransaction) await savepointsEnded(options.knex);
      this.#assertOpen();
      const channel = replica && !statement.locks ? replica : primary;
      const connection = await acquire(channel, statement);
      try {
        return await execute(channel, connection, statement, reuse);
      } finally {
        void channel.client.releaseConnection(connection);
      }
    } catch (error) {
      if (isStaleSchema(error) && statement.tables) {
        suspects.set(error as object, statement.tables);
        if (this.inTransaction) this.engine.catalog.clear();
      }
      throw error;
    }
  }

  /** Runs work that is safe to repeat, a second time if the schema has changed under it. */
  healing<T>(work: () => Promise<T>): Promise<T> {
    if (this.inTransaction) return work();
    return work().catch(async (error: unknown) => {
      for (const table of suspects.get(error as object) ?? []) {
        const origin = originOf(table);
        if (origin && shapeOf(await this.#load(origin)) !== shapeOf(table)) {
          this.engine.catalog.clear();
          return work();
        }
      }
      throw error;
    });
  }

  /** Runs reads, all on one replica if there is one that may be used and can be reached. */
  read<T>(needsPrimary: boolean, work: (session: Session) => Promise<T>): Promise<T> {
    const { replicas } = this.#database;
    const replica = needsPrimary || this.inTransaction ? undefined : replicas.next();
    if (!replica) return this.healing(() => work(this));
    return work(this.#at({ replica })).catch((error: unknown) => {
      if (isUnreachable(error)) replicas.rest(replica);
      // A standby may cancel a read that holds up its recovery, or lag behind a migration.
      else if (!(error instanceof SerializationError) && !isStaleSchema(error)) throw error;
      return this.read(true, work);
    });
  }

  /**
   * Runs a write. If it fails after changing rows, the transaction around it cannot commit. For one
   * that is compound, any write statement counts, so the order of its parts does not decide.
   */
  write<T>(
    kind: 'plain' | 'intercepted' | 'compound',
    work: (session: Session) => Promise<T>,
  ): Promise<T> {
    const { level } = this.#place;
    if (!level) return work(this);
    level.assertUsable();
    const counter = kind === 'compound' ? 'sent' : 'effective';
    const before = level.root.writes[counter];
    const tally = { changed: false };
    const call = work(this.#at({ tally })).catch((error: unknown) => {
      // What a user's code writes cannot be told from what other callers do.
      if (kind === 'plain' ? tally.changed : level.root.writes[counter] !== before)
        level.abort(error);
      throw error;
    });
    return level.track(call, kind !== 'plain');
  }

  /** Runs the statements of a `write` in this session's transaction, or in one of their own. */
  atomic<T>(work: (session: Session) => Promise<T>): Promise<T> {
    if (this.inTransaction) return this.atomicWithUser(work);
    // With no `t.knex`, which costs more to make than a round trip.
    return runOutermost(undefined, this.#database.primary, { writes: true }, (level) =>
      work(this.#at({ level })),
    );
  }

  /** As `atomic`, for work that may run a user's code in the transaction. */
  atomicWithUser<T>(work: (session: Session) => Promise<T>): Promise<T> {
    return this.#place.level ? work(this) : this.transaction(work, { writes: true });
  }

  transaction<T>(
    work: (session: Session) => T | PromiseLike<T>,
    { retries = 0, ...begin }: Begin & { retries?: number },
  ): Promise<T> {
    const { options, primary } = this.#database;
    const enter = (level: Level): T | PromiseLike<T> => {
      const session = this.#at({ level, replica: undefined });
      // An instance on a Knex transaction has no other connection, so it must join its savepoint.
      if (!options.ambientTransactions && !this.#isOnKnexTransaction) return work(session);
      return ambient.run(new Map(ambient.getStore()).set(options.knex, level), work, session);
    };
    if (this.inTransaction) refuseOtherMode(begin, this.#place.level?.root.mode);
    if (this.#place.level) return runNested(this.#place.level, enter);
    this.#assertOpen();
    return retrying(this.inTransaction ? 0 : retries, (opened) =>
      runOutermost(options.knex, primary, begin, (level) => {
        opened(level);
        return enter(level);
      }),
    );
  }

  /** Keeps a callback for the outermost commit. It gives false outside a transaction. */
  deferToCommit(callback: () => unknown): boolean {
    const { level } = this.#place;
    if (this.#isOnKnexTransaction) {
      throw new TypeError('afterCommit() needs a transaction that Atlas opened, not one of Knex.');
    }
    level?.assertUsable();
    level?.afterCommit.push(callback);
    return level !== undefined;
  }

  /** Whether the instance was made on a transaction that Knex opened, not Atlas. */
  get #isOnKnexTransaction(): boolean {
    const { knex } = this.#database.options;
    return knex.isTransaction === true && !Level.of(knex);
  }

  #at(changes: Place): Session {
    return new Session(this.#database, { ...this.#place, ...changes });
  }

  #assertOpen(): void {
    const { knex } = this.#database.options;
    if (knex.isTransaction && (knex as Knex.Transaction).isCompleted()) {
      throw new TransactionClosedError('The Knex transaction of this Atlas instance has ended.');
    }
  }

  #asking(): Ask {
    return (async (sql) => (await this.run({ sql, method: 'raw', internal: true })).rows) as Ask;
  }

  #load({ key, read }: Pending): Promise<Table> {
    const ask = this.#at({ replica: undefined, timeout: undefined }).#asking();
    return this.engine.catalog.load(key, () => read(ask), !this.inTransaction);
  }
}
