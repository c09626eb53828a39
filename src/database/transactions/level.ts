import { AsyncLocalStorage } from 'node:async_hooks';
import type { Knex } from 'knex';
import { DatabaseError, TransactionAbortedError, TransactionClosedError } from '../../errors';
import { execute, type Channel } from '../channel';
import type { Reuse } from '../dialects/dialect';
import { faultOf } from '../faults';
import { clientOf, type Connection, type KnexQuery } from '../knex/execution';
import { guardQueries, type Handle } from '../knex/transactions';
import { Sql } from '../sql';
import { isWrite, type Result, type Statement } from '../statement';
import { asDriverError, translateError } from '../translate-error';
import type { Call } from './call';
import { TransactionLine } from './line';
import { Turns } from './turns';

const READS = new Set<unknown>(['select', 'first', 'pluck']);
const LOCKING =
  /\sfor\s+(no\s+key\s+|key\s+)?(update|share)\b|\slock\s+in\s+share\s+mode\b|_advisory_xact_lock/i;
const BLOCKED = Symbol('blocked');

/** Whether a rollback to a savepoint would take something from it. A user's SQL may lock as well. */
const mustLast = (statement: Statement): boolean =>
  isWrite(statement) || statement.locks === true || LOCKING.test(statement.sql.text);

/** For each transaction, the nested level whose callback is running. It is on only while one is open, as it costs. */
const nesting = new AsyncLocalStorage<ReadonlyMap<TransactionLine, Level>>();
let openNestings = 0;

const levelsByKnex = new WeakMap<Knex, Level>();

/** The Atlas instance that uses a level. Several can be made on a transaction that Knex opened. */
export interface User extends Pick<Channel, 'onQuery'> {
  readonly knex: Knex;
}

/** The state of a transaction or one of its savepoints, and the gate for its statements. */
export class Level {
  readonly isBorrowed: boolean;
  readonly turns: Turns;
  /** What to run after the outermost commit. */
  readonly afterCommit: (() => unknown)[] = [];
  /** It has settings of its own, under which not even a read of another caller may run. */
  isExclusive = false;

  #channel: Channel;
  #knex?: Knex.Transaction;
  #handle?: Handle;
  #isClosed = false;
  /** Missing until it has ended. */
  #isCommitted?: boolean;
  #failure?: { cause: unknown };
  #hasMetError = false;
  #child?: Level;
  /** The mark of its connection's context when it began. */
  readonly #firstMark: object | undefined;

  constructor(
    readonly line: TransactionLine,
    channel: Channel,
    readonly parent?: Level,
    /** Given if Knex opened it, and so decides how it ends. */
    borrowed?: Knex.Transaction,
  ) {
    this.#channel = channel;
    this.isBorrowed = borrowed !== undefined;
    this.turns = new Turns(channel.client);
    this.#firstMark = this.#mark;
    if (parent) parent.#child = this;
    if (borrowed) this.#adopt(borrowed);
  }

  /** The level behind a Knex instance, if that is a transaction. */
  static of(knex: Knex, channel: Channel): Level | undefined {
    if (!knex.isTransaction) return undefined;
    const known = levelsByKnex.get(knex);
    if (known) return known;
    const line = new TransactionLine(channel.client.acquireConnection());
    return new Level(line, channel, undefined, knex as Knex.Transaction);
  }

  get channel(): Channel {
    return this.#channel;
  }

  /** Its `t.knex`, if that has been made. */
  get knex(): Knex.Transaction | undefined {
    return this.#knex;
  }

  /** The savepoint that is open in it. */
  get child(): Level | undefined {
    return this.#child;
  }

  get isClosed(): boolean {
    const hasEnded = this.#isClosed || (this.isBorrowed && this.knex?.isCompleted() === true);
    return hasEnded || (this.parent?.isClosed ?? false);
  }

  get failure(): { cause: unknown } | undefined {
    return this.#failure ?? this.parent?.failure;
  }

  /** What its table names lead to, unless that must be asked, or another caller's savepoint has its own. */
  get context(): string | undefined {
    const { connection, mode } = this.line;
    if (!connection || (this.#child && this.#child.#isUnfitForOthers)) return undefined;
    return this.channel.engine.catalog.contexts.known(connection, !mode);
  }

  /** Its connection, once a plain read could be sent on it. */
  reach(waiting: Statement): Promise<Connection> {
    return this.#admit(waiting, false, (connection) => Promise.resolve(connection));
  }

  /** This level, or the nested one inside whose callback it is being used. */
  current(): Level {
    if (!this.#child) return this;
    const inner = nesting.getStore()?.get(this.line)?.nearestOpen();
    for (let level = inner; level; level = level.parent) if (level === this) return inner ?? this;
    return this;
  }

  nearestOpen(): Level | undefined {
    return this.isClosed ? this.parent?.nearestOpen() : this;
  }

  assertUsable(): void {
    if (this.isClosed) {
      throw new TransactionClosedError(
        'The transaction has ended. Await every query before its callback returns.',
      );
    }
    this.assertCommittable();
  }

  assertCommittable(): void {
    if (this.line.lost) throw this.line.lost;
    const { failure } = this;
    if (!failure) return;
    throw new TransactionAbortedError(
      'An earlier failure aborted the transaction, so nothing in it is stored. ' +
        'To go on after an error, wrap that call in a nested transaction.',
      failure,
    );
  }

  /** If Knex opened it, only a database error counts, in a savepoint that `user` was not made on. */
  abort(cause: unknown, user?: User): void {
    if (this.isBorrowed) {
      const isGuest = this.parent && user && user.knex !== this.#knex;
      if (!isGuest || !(cause instanceof DatabaseError)) return;
    }
    this.#failure ??= { cause };
    this.#wake();
  }

  /** Aborts every level, as the engine has rolled them all back. */
  abortAll(cause: unknown): void {
    this.parent?.abortAll(cause);
    this.abort(cause);
  }

  /** Keeps a callback for the outermost commit. */
  defer(callback: () => unknown): void {
    if (!this.line.mode) {
      throw new TypeError('afterCommit() needs a transaction that Atlas opened, not one of Knex.');
    }
    this.assertUsable();
    this.afterCommit.push(callback);
  }

  close(): void {
    this.#isClosed = true;
    this.#wake();
  }

  /** Follows its commit or rollback. */
  end(isCommitted: boolean): void {
    this.#isCommitted = isCommitted;
    this.#handle?.close(isCommitted);
  }

  /** Takes its `t.knex`, which may be made even after its end. */
  attach(handle: Handle): void {
    this.#handle = handle;
    this.#adopt(handle.knex);
    if (this.#isCommitted !== undefined) handle.close(this.#isCommitted);
  }

  channelFor({ onQuery }: User): Channel {
    return this.isBorrowed ? { ...this.#channel, onQuery } : this.#channel;
  }

  /** A read of a `call` is one that a write relies on. */
  run(statement: Statement, reuse: Reuse, user: User, call?: Call): Promise<Result> {
    return this.#admit(statement, call !== undefined, async (connection) => {
      this.line.note(statement);
      try {
        const result = await execute(this.channelFor(user), connection, statement, reuse);
        this.line.noteResult(statement, result, call);
        return result;
      } catch (error) {
        this.#fail(error, connection, user);
        throw error;
      }
    });
  }

  /** Sends BEGIN, COMMIT or the like, after the statements that are waiting. */
  control(statement: Statement, check?: () => void): Promise<Result> {
    return this.line.enqueue((connection) => {
      check?.();
      return execute(this.channel, connection, statement, 'none');
    });
  }

  /** Runs a savepoint's whole life, when its turn has come. */
  nest<T>(asking: Statement, life: () => Promise<T>): Promise<T> {
    this.assertUsable();
    this.line.isUnused = false;
    return this.turns.take('savepoint', asking, async () => {
      this.assertUsable();
      openNestings++;
      try {
        return await life();
      } finally {
        this.#child = undefined;
        if (--openNestings === 0) nesting.disable();
      }
    });
  }

  enter<T>(callback: () => T): T {
    if (!this.parent) return callback();
    return nesting.run(new Map(nesting.getStore()).set(this.line, this), callback);
  }

  /** From now on its statements pass the client of `knex`, whose listeners so see them. */
  #adopt(knex: Knex.Transaction): void {
    const client = clientOf(knex);
    this.#knex = knex;
    this.#channel = { ...this.#channel, client };
    levelsByKnex.set(knex, this);
    if (!this.isBorrowed || this.parent) {
      guardQueries(client, (query, run) => this.current().#runForUser(query, run));
    }
  }

  get #mark(): object | undefined {
    return this.channel.engine.catalog.contexts.markOf(this.line.connection);
  }

  #wake(): void {
    this.turns.wake();
    if (this.#child) this.#child.#wake();
  }

  /** Whether a plain read of another caller would fail inside this savepoint, or see the wrong rows. */
  get #isUnfitForOthers(): boolean {
    if (this.isExclusive || this.#hasMetError || this.#mark !== this.#firstMark) return true;
    return this.#child !== undefined && this.#child.#isUnfitForOthers;
  }

  async #admit<T>(
    statement: Statement,
    decides: boolean,
    task: (connection: Connection) => Promise<T>,
  ): Promise<T> {
    for (;;) {
      this.assertUsable();
      const mayMeetSavepoint = this.turns.hasSavepoint;
      if (!mayMeetSavepoint || !(decides || mustLast(statement))) {
        const outcome = await this.line.enqueue<T | typeof BLOCKED>((connection) => {
          this.assertUsable();
          const child = mayMeetSavepoint ? this.#child : undefined;
          return child && child.#isUnfitForOthers ? Promise.resolve(BLOCKED) : task(connection);
        }, statement.signals);
        if (outcome !== BLOCKED) return outcome;
      }
      await this.turns.savepointEnd(statement);
    }
  }

  #runForUser(query: KnexQuery, run: () => Promise<unknown>): Promise<unknown> {
    const mayWrite = !READS.has(query.method);
    const sql = new Sql(query.sql, query.bindings ?? []);
    const statement: Statement = { sql, method: mayWrite ? 'update' : 'select' };
    const task = async (connection: Connection): Promise<unknown> => {
      this.line.note(statement);
      try {
        const response = await run();
        this.line.noteResult(statement, { count: 1, rows: [] });
        return response;
      } catch (error) {
        this.#fail(translateError(this.channel.engine, statement, error), connection);
        throw error;
      }
    };
    return this.turns.take('now', statement, () => this.#admit(statement, false, task));
  }

  #fail(error: unknown, connection: Connection, user?: User): void {
    this.#hasMetError = true;
    const isFatal =
      faultOf(error).isUnreachable === true ||
      Boolean(connection.__knex__disposed) ||
      (error instanceof DatabaseError &&
        this.channel.engine.dialect.endsTransaction(asDriverError(error.cause)));
    if (isFatal) this.abortAll(error);
    this.abort(error, user);
  }
}
