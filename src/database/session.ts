import type { Knex } from 'knex';
import { EMPTY, NOTHING } from '../values';
import { outlookOf, readerAt, retryIfStale } from './catalog-access';
import type { Engine } from './engine';
import { faultOf, withFault } from './faults';
import { isTended } from './knex/pool';
import { engineAt, placeFor, refreshCatalogs, refuseBeside } from './other-databases';
import { openDatabase, placeIn, type Place, type SessionOptions } from './place';
import type { Outlook, Planner } from './planner';
import { plan } from './planning';
import { runAt } from './routing';
import { throwIfAborted, type Signals } from './signals';
import type { Result, Statement } from './statement';
import { runCall } from './transactions/calls';
import {
  currentLevel,
  runAtomic,
  runTransaction,
  type TransactionOptions,
} from './transactions/opening';
import { knexOf } from './transactions/user-knex';

export type { SessionOptions };

/** What a mapper asks of its statements. */
export interface Wishes {
  readonly timeout?: number;
  readonly primary?: boolean;
  readonly '~signals'?: Signals;
  readonly '~database'?: Knex;
  readonly lock?: object;
}

type Work<T> = (session: Session) => Promise<T>;

/** The way of the layers above to the database: a place, and what can be done there. */
export class Session {
  readonly #place: Place;

  private constructor(place: Place) {
    this.#place = place;
  }

  static open(options: SessionOptions): Session {
    return new Session(placeIn(openDatabase(options)));
  }

  get engine(): Engine {
    return this.#place.database.primary.engine;
  }

  /** The engine of a mapper with this `database()`. */
  engineFor(knex: Knex | undefined): Engine {
    return engineAt(this.#place, knex);
  }

  get knex(): Knex {
    const { database, level } = this.#place;
    return level ? knexOf(level, database.options.knex) : database.options.knex;
  }

  get schema(): string | undefined {
    return this.#place.schema;
  }

  get inTransaction(): boolean {
    return this.#place.level !== undefined;
  }

  /** Whether a plain read may miss what was committed before a lock that is held now. */
  get mayReadSnapshot(): boolean {
    return this.engine.dialect.readsSnapshot && !this.#place.level?.line.mode?.writes;
  }

  /** What sessions have in common if their reads may go as one statement. */
  get mergeGroup(): object | undefined {
    const { database, level, timeout, signals, replica = database.primary } = this.#place;
    const isAlone =
      level ?? timeout ?? signals ?? !(database.options.batchFinds ?? !isTended(replica.client));
    return isAlone ? undefined : replica;
  }

  /** From where it sees the catalog. The context is missing while the server must be asked for it. */
  get outlook(): Outlook {
    return outlookOf(this.#place);
  }

  /** This session as the calling code is to use it: in its ambient or nested transaction. */
  current(): Session {
    const level = currentLevel(this.#place);
    return level === this.#place.level ? this : this.#at({ level });
  }

  /** The name is as the database has it. */
  inSchema(schema: string): Session {
    return this.inDatabaseOf(EMPTY).#at({ schema });
  }

  /** This session for a mapper whose table may be in another database. */
  inDatabaseOf({ '~database': knex }: Wishes): Session {
    return (knex ?? this.#place.database.home) ? this.#to(placeFor(this.#place, knex)) : this;
  }

  /** Runs a part of a read that may have begun in another database, which cannot judge its failures. */
  visit<T>(work: () => Promise<T>): Promise<T> {
    if (!this.#place.from) return work();
    return this.retryIfStale(work, true).catch((error: unknown) => {
      throw faultOf(error).isUnreachable ? withFault(error as Error, EMPTY) : error;
    });
  }

  refreshCatalogs(): void {
    refreshCatalogs(this.#place);
  }

  /** This session in a mapper's database and with its limits, and off its replica if it asks for that. */
  adjusted(wishes: Wishes): Session {
    const { timeout, primary, '~signals': own } = wishes;
    let session = this.inDatabaseOf(wishes);
    const { replica, signals = NOTHING } = session.#place;
    if (wishes.lock) refuseBeside(session.#place, 'lock');
    if (primary && replica) session = session.#at({ replica: undefined });
    if (own) session = session.#at({ signals: [...new Set([...signals, ...own])] });
    return timeout === undefined ? session : session.#at({ timeout });
  }

  /** Builds with the catalog, reading on this session's connection whatever it lacks. */
  plan<T>(build: (planner: Planner) => T): T | Promise<T> {
    return plan(this.engine, this.outlook, build, () => ({
      ...readerAt(this.#place),
      session: this,
    }));
  }

  /** With `later`, a read takes its place in the pool's queue now, and is sent as that gives it. */
  run(statement: Statement, later?: Promise<Statement>): Promise<Result> {
    return runAt(this.#place, statement, later);
  }

  /** Runs work that is safe to repeat, a second time if the schema has changed under it. */
  retryIfStale<T>(work: () => Promise<T>, isRead = false): Promise<T> {
    return retryIfStale(this.#place, work, isRead);
  }

  /** Runs reads, all on one replica if there is one that may be used and can be reached. */
  read<T>(need: 'any' | 'primary' | 'lock', work: Work<T>): Promise<T> {
    const { database, level, signals } = this.#place;
    if (signals) throwIfAborted(signals);
    if (level && need === 'lock') {
      return runCall(this.#place, level, 'lock', (place) => this.#to(place).read('primary', work));
    }
    const replica = need !== 'any' || level ? undefined : database.replicas.next();
    if (!replica) return this.retryIfStale(() => work(this), true);
    return work(this.#at({ replica })).catch((error: unknown) => {
      if (database.replicas.givesWay(replica, error)) return this.read('primary', work);
      throw error;
    });
  }

  /** Runs a write. If it fails part-way, the transaction around it cannot commit. */
  write<T>(isCompound: boolean, work: Work<T>): Promise<T> {
    const { level, signals } = this.#place;
    if (signals) throwIfAborted(signals);
    refuseBeside(this.#place, 'write');
    if (!level) return work(this);
    level.assertUsable();
    const kind = isCompound ? 'compound' : 'write';
    return runCall(this.#place, level, kind, (place) => work(this.#to(place)));
  }

  /** Comes before a call of a user's code, which may wait for anything and cannot be undone. */
  noteUserCode(): void {
    const { level, call } = this.#place;
    if (level) level.line.isRepeatable = false;
    call?.noteUserCode();
  }

  /** Runs the statements of a `write` in this session's transaction, or in one of their own. */
  atomic<T>(work: Work<T>): Promise<T> {
    return runAtomic(this.#place, true, (place) => work(this.#to(place)));
  }

  /** As `atomic`, for work that plans all of its statements, and may run a user's code. */
  atomicWithUser<T>(work: Work<T>): Promise<T> {
    return runAtomic(this.#place, false, (place) => work(this.#to(place)));
  }

  /** Runs a user's transaction, which may follow an ambient one that has ended. */
  transaction<T>(
    work: (session: Session) => T | PromiseLike<T>,
    options: TransactionOptions,
  ): Promise<T> {
    const current = currentLevel(this.#place);
    const level = this.#place.level ? current : current?.nearestOpen();
    return runTransaction({ ...this.#place, level }, options, (place) => work(this.#to(place)));
  }

  /** Keeps a callback for the outermost commit. It gives false outside a transaction. */
  deferToCommit(callback: () => unknown): boolean {
    this.#place.level?.defer(callback);
    return this.inTransaction;
  }

  #to(place: Place): Session {
    return place === this.#place ? this : new Session(place);
  }

  #at(changes: Partial<Place>): Session {
    return new Session({ ...this.#place, ...changes });
  }
}
