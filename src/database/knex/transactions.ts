// What Knex does not document about its transactions.
import type { Knex } from 'knex';
import { ignore } from '../../values';
import { clientOf, type Client, type Connection, type KnexQuery } from './execution';

/** As much of a promise as Knex uses to begin a transaction. */
interface Steps {
  then(step: (value: unknown) => unknown): Steps;
  catch(): void;
}

/** Takes each step at once, where a promise would take it in a later tick. */
const atOnce = (value?: unknown): Steps => ({ then: (step) => atOnce(step(value)), catch: ignore });

interface KnexTransaction extends Promise<unknown> {
  readonly client: Client;
  readonly outerTx: KnexTransaction | null;
  begin(): Steps;
  savepoint(): Steps;
  /** Called once the earlier savepoints of `outerTx` have ended. The later ones wait for its promise. */
  _evaluateContainer(): Promise<unknown>;
  /** Begins, and calls the container with the transaction's Knex. It settles with the transaction. */
  _onAcquire(container: Container, connection: Connection): Promise<unknown>;
  _completed: boolean;
  _resolver(): void;
  _rejecter(error: Error): void;
}

export type Container = (knex: Knex.Transaction) => unknown;
export type Savepoint = (container: Container, options?: object) => Promise<unknown>;

interface Context {
  transaction: (this: object, container?: unknown, options?: { connection?: unknown }) => unknown;
}

const contextOf = (knex: Knex): Context => (knex as unknown as { context: Context }).context;

/** The client of the instance that a transaction was begun on, which sees the statements of all. */
export function outermostClientOf(knex: Knex): Client {
  if (!knex.isTransaction) return clientOf(knex);
  // Only the method that nests a transaction knows the object behind it.
  const asking = { _transaction: (...given: unknown[]): unknown => given[2] };
  let own = contextOf(knex).transaction.call(asking) as KnexTransaction;
  while (own.outerTx) own = own.outerTx;
  return own.client;
}

/** A Knex transaction object for a transaction that Atlas begins and ends itself. */
export interface Handle {
  readonly knex: Knex.Transaction;
  /** Resolves when the savepoints that Knex was asked for before it have ended. */
  readonly turn: Promise<void>;
  close(committed: boolean): void;
}

/**
 * Knex's own BEGIN, COMMIT and ROLLBACK swallow failures and can leave a connection open, so its
 * transaction is made with nothing to send. That also lets it be made within a property's getter.
 */
export function openHandle(parent: Knex, connection: Connection): Handle {
  const transaction = parent.transaction(ignore, { connection }) as unknown as KnexTransaction;
  transaction.begin = transaction.savepoint = () => atOnce();
  let knex!: Knex.Transaction;
  const life = transaction._onAcquire((own) => void (knex = own), connection);
  life.catch(ignore);
  transaction.catch(ignore);
  return {
    knex,
    turn: new Promise((resolve) => {
      transaction._evaluateContainer = () => {
        resolve();
        return life;
      };
    }),
    close(committed) {
      transaction._completed = true;
      if (committed) transaction._resolver();
      else transaction._rejecter(new Error('The transaction was rolled back.'));
    },
  };
}

let named = 0;

/** Gives a connection's statements a transaction id in Knex's events. It returns what undoes that. */
export function nameTransaction(connection: Connection): () => void {
  const outerId = connection.__knexTxId;
  connection.__knexTxId = `atlas${String(++named)}`;
  return () => void (connection.__knexTxId = outerId);
}

/** Passes each statement that the user sends through a transaction's Knex to `guard`. */
export function guardQueries(
  client: Client,
  guard: (query: KnexQuery, run: () => Promise<unknown>) => Promise<unknown>,
): void {
  const run = client.query.bind(client);
  client.query = (connection, query) =>
    typeof query === 'string' || query.atlas
      ? run(connection, query)
      : guard(query, () => run(connection, query));
}

/** Tells of each use of a transaction's Knex, since all of them ask for its connection. */
export function onUse(client: Client, listener: () => void): void {
  const acquire = client.acquireConnection.bind(client);
  client.acquireConnection = () => {
    listener();
    return acquire();
  };
}

/** Passes each savepoint that the user opens through a transaction's Knex, with a callback, to `guard`. */
export function guardSavepoints(knex: Knex.Transaction, guard: Savepoint): void {
  const context = contextOf(knex);
  const open = context.transaction;
  context.transaction = (container, options) =>
    typeof container === 'function' && !options?.connection
      ? guard(container as Container, options)
      : open.call(context, container, options);
}

/** Opens a savepoint as Knex would, past that guard. */
export function openSavepoint(
  knex: Knex.Transaction,
  connection: Connection,
  container: Container,
  options?: object,
): Promise<unknown> {
  return knex.transaction(container as () => void, { ...options, connection });
}
