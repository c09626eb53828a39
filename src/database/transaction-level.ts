import { AsyncLocalStorage } from 'node:async_hooks';
import type { Knex } from 'knex';
import { TransactionAbortedError, TransactionClosedError } from '../errors';
import { execute, isUnreachable, type Channel } from './channel';
import type { Begin, Reuse } from './dialects/dialect';
import { clientOf, guardQueries, type Connection, type KnexQuery } from './knex/execution';
import { Sql } from './sql';
import { isWrite, mayHaveStored, type Result, type Statement } from './statement';
import { asDriverError, translateError } from './translate-error';

const READS = new Set<unknown>(['select', 'first', 'pluck']);
const ignore = (): void => undefined;

/** The nested level whose callback is running. It is on only while one is open, as it costs. */
const nesting = new AsyncLocalStorage<Level>();
let openNestings = 0;

const levelsByKnex = new WeakMap<Knex, Level>();

/** The state of a transaction or one of its savepoints, and the gate for its statements. */
export class Level {
  readonly root: Level;
  readonly channel: Channel;
  /** What to run after the outermost commit. */
  readonly afterCommit: (() => unknown)[] = [];
  /** On the root: the number of write statements sent, and of those that have changed rows. */
  readonly writes = { sent: 0, effective: 0 };
  /** On the root: how it was begun. */
  mode: Begin = {};

  #isClosed = false;
  #failure?: { cause: unknown };
  /** On the root: the error with which the connection broke while idle. */
  #lost?: Error;
  /** On the root: statements go one by one, so that none is on its way when another fails. */
  #queue: Promise<unknown> = Promise.resolve();
  #child?: Level;
  /** Resolves when the savepoint that is open, or being opened, has ended. */
  #childEnded?: Promise<unknown>;
  #childTurn: Promise<unknown> = Promise.resolve();
  /** The calls in progress, and whether each runs a user's code. */
  readonly #calls = new Map<Promise<unknown>, boolean>();

  constructor(
    readonly knex: Knex.Transaction | undefined,
    readonly connection: Connection,
    channel: Channel,
    readonly parent?: Level,
  ) {
    this.root = parent?.root ?? this;
    this.channel = knex ? { ...channel, client: clientOf(knex) } : channel;
    if (parent) parent.#child = this;
    if (!knex) return;
    levelsByKnex.set(knex, this);
    guardQueries(this.channel.client, (query, run) => this.current().#runForUser(query, run));
  }

  static of(knex: Knex): Level | undefined {
    return levelsByKnex.get(knex);
  }

  get isClosed(): boolean {
    return this.#isClosed || (this.parent?.isClosed ?? false);
  }

  get failure(): { cause: unknown } | undefined {
    return this.#failure ?? this.parent?.failure;
  }

  /** This level, or the nested one inside whose callback it is being used. */
  current(): Level {
    if (!this.#child) return this;
    let inner = nesting.getStore();
    while (inner?.isClosed) inner = inner.parent;
    for (let level = inner; level; level = level.parent) if (level === this) return inner ?? this;
    return this;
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
    if (this.root.#lost) throw this.root.#lost;
    const { failure } = this;
    if (!failure) return;
    throw new TransactionAbortedError(
      'An earlier failure aborted the transaction, so nothing in it is stored. ' +
        'To go on after an error, wrap that call in a nested transaction.',
      failure,
    );
  }

  abort(cause: unknown): void {
    this.#failure ??= { cause };
  }

  lose(error: Error): void {
    if (!this.failure) this.root.#lost ??= error;
  }

  close(): void {
    this.#isClosed = true;
  }

  run(statement: Statement, reuse: Reuse): Promise<Result> {
    return this.#admit(isWrite(statement), async () => {
      try {
        const result = await execute(this.channel, this.connection, statement, reuse);
        if (isWrite(statement)) this.#count(mayHaveStored(statement, result));
        return result;
      } catch (error) {
        this.#fail(error);
        throw error;
      }
    });
  }

  /** Sends BEGIN, COMMIT or the like, after the statements that are waiting. */
  control(text: string, check: () => void = ignore): Promise<Result> {
    const statement: Statement = { sql: new Sql(text, []), method: 'raw', internal: true };
    return this.#enqueue(() => {
      check();
      return execute(this.channel, this.connection, statement, 'none');
    });
  }

  /** Notes a call that the level must not commit in the middle of. */
  track<T>(call: Promise<T>, runsUserCode: boolean): Promise<T> {
    const settled: Promise<unknown> = call
      .then(ignore, ignore)
      .then(() => this.#calls.delete(settled));
    this.#calls.set(settled, runsUserCode);
    return call;
  }

  async finishCalls(): Promise<void> {
    while (this.#calls.size > 0) await Promise.all(this.#calls.keys());
  }

  /** Runs a savepoint's whole life. They take turns, after the writes that came before. */
  nest<T>(life: () => Promise<T>): Promise<T> {
    // A call that runs a user's code may be the very one that asks for this savepoint.
    const earlier = [...this.#calls].flatMap(([call, runsUserCode]) => (runsUserCode ? [] : call));
    const outcome = Promise.all([this.#childTurn, ...earlier]).then(() => {
      openNestings++;
      const running = life().finally(() => {
        this.#child = this.#childEnded = undefined;
        if (--openNestings === 0) nesting.disable();
      });
      this.#childEnded = running.catch(ignore);
      return running;
    });
    this.#childTurn = outcome.catch(ignore);
    return this.track(outcome, true);
  }

  enter<T>(callback: () => T): T {
    return this.parent ? nesting.run(this, callback) : callback();
  }

  #enqueue<T>(task: () => Promise<T>): Promise<T> {
    const outcome = this.root.#queue.then(task);
    this.root.#queue = outcome.catch(ignore);
    return outcome;
  }

  async #admit<T>(mayWrite: boolean, task: () => Promise<T>): Promise<T> {
    this.assertUsable();
    // Inside a savepoint of another caller, a write could be undone with it.
    while (mayWrite && this.#childEnded) await this.#childEnded;
    return this.#enqueue(() => {
      this.assertUsable();
      return task();
    });
  }

  #runForUser(query: KnexQuery, run: () => Promise<unknown>): Promise<unknown> {
    const mayWrite = !READS.has(query.method);
    const sql = new Sql(query.sql, query.bindings ?? []);
    const call = this.#admit(mayWrite, async () => {
      try {
        const response = await run();
        if (mayWrite) this.#count(true);
        return response;
      } catch (error) {
        this.#fail(translateError(this.channel.engine, { sql, method: 'raw' }, error));
        throw error;
      }
    });
    return this.track(call, false);
  }

  #count(isEffective: boolean): void {
    this.root.writes.sent++;
    if (isEffective) this.root.writes.effective++;
  }

  #fail(error: unknown): void {
    const { cause } = error as Error;
    const isFatal =
      isUnreachable(error) || this.channel.engine.dialect.endsTransaction(asDriverError(cause));
    (isFatal ? this.root : this).abort(error);
  }
}
