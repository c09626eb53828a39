import { ignore } from '../../values';
import type { Begin } from '../dialects/dialect';
import { releaseReads } from '../held-reads';
import type { Connection } from '../knex/execution';
import { abortable, type Signals } from '../signals';
import { isWrite, mayHaveStored, type Limits, type Result, type Statement } from '../statement';
import type { Call } from './call';

/** How to open a level. The limits are those of the call that it serves. */
export interface Opening extends Begin, Limits {
  /** It only frames statements of Atlas that were planned outside it. */
  readonly isBare?: boolean;
}

/** The connection of a transaction, and what all of its levels share. */
export class TransactionLine {
  /** For a transaction that Knex opened, it is missing for the first moment. */
  connection: Connection | undefined;
  /** The calls that every write counts for, as what a user's code writes cannot be told from the rest. */
  readonly callsInUserCode = new Set<Call>();
  /** The error with which the connection broke while idle. */
  lost?: Error;
  /** Nothing has happened in it that a rollback would leave, such as a call of a user's code. */
  isRepeatable = true;
  /** Its statements so far have served only to plan. */
  isUnused = true;
  #longestTimeout: number | undefined;
  readonly #signals = new Set<AbortSignal>();
  #hasUnlimitedWrite = false;
  /** Statements go one by one, so that none is on its way when another fails. */
  #queue: Promise<Connection>;

  constructor(
    connection: Connection | Promise<Connection>,
    /** How Atlas began it. Missing if Knex did. */
    readonly mode?: Opening,
  ) {
    if (mode) this.connection = connection as Connection;
    if (mode) this.#noteLimits(mode);
    this.#queue = Promise.resolve(connection).then((own) => (this.connection = own));
  }

  /** The time limit for a step whose work grows with the writes, as a commit's does. */
  get timeout(): number | undefined {
    return this.#hasUnlimitedWrite ? undefined : this.#longestTimeout;
  }

  /** The longest time limit of a statement so far, and the signals of all. */
  get anyLimits(): Limits {
    const signals = this.#signals.size > 0 ? [...this.#signals] : undefined;
    return { timeout: this.#longestTimeout, signals };
  }

  /** Runs a task after those that are waiting. An abort takes it out of the queue. */
  enqueue<T>(task: (connection: Connection) => Promise<T>, signals?: Signals): Promise<T> {
    releaseReads();
    const ready = this.#queue;
    const outcome = abortable(ready, signals).then(task);
    this.#queue = outcome.then(ignore, ignore).then(() => ready);
    return outcome;
  }

  /** Notes a statement that is about to be sent. */
  note(statement: Statement): void {
    const { timeout, tables, isPreliminary } = statement;
    if (isPreliminary) return;
    this.isUnused = false;
    this.#noteLimits(statement);
    if (!isWrite(statement)) return;
    this.#hasUnlimitedWrite ||= timeout === undefined;
    if (tables?.[0].lacksRollback) this.isRepeatable = false;
  }

  /** Notes a statement that has run, for `call` if that is known. */
  noteResult(statement: Statement, result: Result, call?: Call): void {
    if (!isWrite(statement)) return;
    const hasStored = mayHaveStored(statement, result);
    call?.noteWrite(hasStored);
    for (const other of this.callsInUserCode) other.noteWrite(hasStored);
  }

  #noteLimits({ timeout, signals }: Limits): void {
    if (timeout !== undefined) this.#longestTimeout = Math.max(timeout, this.#longestTimeout ?? 0);
    signals?.forEach((signal) => this.#signals.add(signal));
  }
}
