// Who goes when, among the callers that share one level of a transaction. What is done while a
// savepoint is open can be undone with it, so callers and savepoints take turns.
import { QueryTimeoutError } from '../../errors';
import { ignore } from '../../values';
import type { Client } from '../knex/execution';
import { longestWaitOf } from '../knex/pool';
import { onAbort, throwIfAborted } from '../signals';
import type { Statement } from '../statement';

/**
 * What a turn waits for, of those that were asked for before it:
 *
 * - `now`: nothing.
 * - `call`: the savepoints, so that none comes between its statements.
 * - `alone` and `savepoint`: the savepoints, and the other turns that have not passed.
 */
export type TurnKind = 'now' | 'call' | 'alone' | 'savepoint';

interface Turn {
  readonly kind: TurnKind;
  readonly order: number;
}

function heldUp({ sql }: Statement, ms: number): QueryTimeoutError {
  const message =
    `Waited ${String(ms)} ms for a nested transaction (a savepoint) of another caller to end, and sent nothing. ` +
    'A nested callback must not await a write, a lock or a nested transaction that was started outside it.';
  return new QueryTimeoutError(message, { cause: new Error(message), sql: sql.text });
}

function isAfterAny(turns: ReadonlySet<Turn>, { order }: Turn): boolean {
  for (const first of turns) return first.order < order;
  return false;
}

/** What ends each wait, by who is waiting. */
type Waits<Waiter> = Map<Waiter, () => void>;

export class Turns {
  readonly #client: Client;
  #asked = 0;
  #running = 0;
  /** The savepoints that are open or waiting, in order. */
  readonly #savepoints = new Set<Turn>();
  /** The other turns, until they end or pass. */
  readonly #holding = new Set<Turn>();
  /** The savepoint that is open, or being opened. */
  #open: Turn | undefined;
  readonly #queued: Waits<Turn> = new Map();
  /** Statements that met the open savepoint. They go before the next. */
  readonly #blocked: Waits<object> = new Map();
  #onIdle = ignore;

  constructor(client: Client) {
    this.#client = client;
  }

  get hasSavepoint(): boolean {
    return this.#open !== undefined;
  }

  /** Whether there is work that the level must not commit in the middle of. */
  get isBusy(): boolean {
    return this.#running > 0;
  }

  /** Resolves when the last such work has ended. */
  idle(): Promise<void> {
    return new Promise((resolve) => (this.#onIdle = resolve));
  }

  /** Runs work in its turn. Once it calls `pass`, others no longer wait for it. */
  async take<T>(
    kind: TurnKind,
    asking: Statement,
    work: (pass: () => void) => Promise<T>,
  ): Promise<T> {
    const turn = { kind, order: ++this.#asked };
    const isSavepoint = kind === 'savepoint';
    const peers = isSavepoint ? this.#savepoints : this.#holding;
    const pass = (): void => {
      if (peers.delete(turn)) this.#advance();
    };
    peers.add(turn);
    this.#running++;
    try {
      if (!this.#isDue(turn)) await this.#wait(this.#queued, turn, asking);
      // Statements that are started in the same tick go ahead of it.
      else if (isSavepoint) await Promise.resolve();
      if (isSavepoint) this.#open ??= turn;
      return await work(pass);
    } finally {
      if (this.#open === turn) this.#open = undefined;
      pass();
      if (--this.#running === 0) this.#onIdle();
    }
  }

  /** Waits until the savepoint that is open has ended, or the level has. */
  savepointEnd(waiting: Statement): Promise<void> {
    if (!this.#open) return Promise.resolve();
    return this.#wait(this.#blocked, {}, waiting);
  }

  /** Ends every wait, as the level takes no more statements. */
  wake(): void {
    this.#blocked.forEach((go) => go());
    this.#queued.forEach((go) => go());
  }

  #isDue(turn: Turn): boolean {
    if (turn.kind === 'now') return true;
    if (isAfterAny(this.#savepoints, turn)) return false;
    return turn.kind === 'call' || !isAfterAny(this.#holding, turn);
  }

  #advance(): void {
    if (this.#open) return;
    this.#blocked.forEach((go) => go());
    for (const [turn, go] of this.#queued) {
      if (this.#isDue(turn)) go();
      if (turn.kind === 'savepoint') return;
    }
  }

  /** The savepoint may be waiting for the very caller that waits for it, so no one holds it up for ever. */
  #wait<Waiter>(waits: Waits<Waiter>, waiter: Waiter, asking: Statement): Promise<void> {
    const ms = Math.min(asking.timeout ?? Infinity, longestWaitOf(this.#client));
    return new Promise((resolve, reject) => {
      throwIfAborted(asking.signals);
      const end = (settle: () => void): void => {
        clearInterval(timer);
        unlisten();
        waits.delete(waiter);
        settle();
      };
      const fail: (reason: unknown) => void = reject;
      let seen = this.#open;
      const timer = setInterval(() => {
        if (seen && seen === this.#open) end(() => fail(heldUp(asking, ms)));
        seen = this.#open;
      }, ms);
      const unlisten = onAbort(asking.signals, (reason) => end(() => fail(reason)));
      waits.set(waiter, () => end(resolve));
    });
  }
}
