import { CommitUnknownError, DatabaseError, PoolTimeoutError, QueryTimeoutError } from '../errors';
import { hasMethod } from '../values';
import { drop, Interruption, limited } from './cancel';
import type { Reuse, Send } from './dialects/dialect';
import type { Engine } from './engine';
import { withFault } from './faults';
import { releaseReads } from './held-reads';
import { send, type Client, type Connection } from './knex/execution';
import { isPoolTimeout, noteHandedOut, takeIdle } from './knex/pool';
import { abortable, throwIfAborted } from './signals';
import { Sql } from './sql';
import type { Result, Statement } from './statement';
import { asDriverError, translateError } from './translate-error';

/** What `onQuery` gets after each statement. */
export interface QueryEvent {
  /** The statement, with placeholders for its values. */
  readonly sql: string;
  readonly durationMs: number;
  /** The rows read or written; 0 if the statement failed. */
  readonly rowCount: number;
  readonly error?: Error;
}

/** The way to one server: its engine, a client of it, and who is told of each statement. */
export interface Channel {
  readonly engine: Engine;
  readonly client: Client;
  readonly onQuery?: (event: QueryEvent) => unknown;
}

/** Reports the failure of a listener, which must not change the outcome of the work. */
export function warnOf(listener: string, error: unknown): void {
  process.emitWarning(`${listener} failed: ${asDriverError(error).message}`, 'AtlasWarning');
}

function report(
  { onQuery }: Channel,
  { sql }: Statement,
  started: number,
  result: Pick<QueryEvent, 'rowCount' | 'error'>,
): void {
  if (!onQuery) return;
  const warn = (error: unknown): void => {
    warnOf('onQuery', error);
  };
  try {
    const outcome = onQuery({ sql: sql.text, durationMs: performance.now() - started, ...result });
    if (hasMethod(outcome, 'then')) Promise.resolve(outcome).catch(warn);
  } catch (error) {
    warn(error);
  }
}

export async function acquire(channel: Channel, statement: Statement): Promise<Connection> {
  const { client, engine, onQuery } = channel;
  const { signals } = statement;
  const started = onQuery ? performance.now() : 0;
  if (signals) throwIfAborted(signals);
  if (statement.method !== 'select') releaseReads();
  const idle = takeIdle(client);
  if (idle) return idle;
  let acquiring: Promise<Connection> | undefined;
  try {
    return noteHandedOut(await abortable((acquiring = client.acquireConnection()), signals));
  } catch (thrown) {
    // After an abort, the pool still hands over the connection that was asked for.
    acquiring?.then((late) => client.releaseConnection(late)).catch(() => undefined);
    throwIfAborted(signals);
    const unsent = { ...statement, sql: new Sql(statement.sql.text, []) };
    const own = translateError(engine, unsent, thrown);
    const error =
      own instanceof DatabaseError && isPoolTimeout(asDriverError(thrown))
        ? new PoolTimeoutError(own.message, { cause: own.cause, sql: own.sql })
        : own;
    report(channel, statement, started, { rowCount: 0, error });
    throw withFault(error, { isUnreachable: true });
  }
}

function commitUnknown({ cause, sql }: DatabaseError): CommitUnknownError {
  const message = `The server's answer to a commit never came, so the write may be stored. ${cause.message}`;
  return new CommitUnknownError(message, { cause, sql });
}

/** The error for a statement that the driver failed. */
function failureOf(
  engine: Engine,
  connection: Connection,
  statement: Statement,
  thrown: unknown,
): Error {
  const { dialect, catalog } = engine;
  const error = translateError(engine, statement, thrown);
  const own = asDriverError(thrown);
  if (!(error instanceof DatabaseError)) return error;
  if (dialect.isDisconnect(own)) {
    drop(engine, connection, 'The connection was lost');
    const isUnknown = statement.commits === true && !dialect.isTurnedAway(own);
    return withFault(isUnknown ? commitUnknown(error) : error, { isUnreachable: true });
  }
  const suspects = dialect.isStaleSchema(own) ? statement.tables : undefined;
  suspects?.forEach((table) => catalog.expire(table));
  const rejected = dialect.rejectedOf?.(own, statement.sql.values);
  return withFault(error, { isConflict: dialect.isConflict(own), suspects, rejected });
}

/** What to reject with for a statement that met one of its limits. */
function reasonOf(
  engine: Engine,
  connection: Connection,
  statement: Statement,
  { aborted, failure, isAbandoned }: Interruption,
): unknown {
  const message = `The statement ran past its limit of ${String(statement.timeout)} ms.`;
  const unanswered = new Error(aborted ? 'The server did not stop the statement.' : message);
  const error = failureOf(engine, connection, statement, failure ?? unanswered);
  if (!(error instanceof DatabaseError)) return error;
  const mayBeStored = error instanceof CommitUnknownError || (isAbandoned && statement.commits);
  if (aborted) return mayBeStored ? commitUnknown(error) : aborted.reason;
  const details = { cause: error.cause, sql: error.sql, ...(mayBeStored && { mayBeStored }) };
  const doubt = mayBeStored ? ' No answer came, so the write may be stored.' : '';
  return new QueryTimeoutError(message + doubt, details);
}

/** Runs a statement on a connection. Every statement of Atlas passes through here. */
export async function execute(
  channel: Channel,
  connection: Connection,
  statement: Statement,
  reuse: Reuse,
): Promise<Result> {
  const { engine, client, onQuery } = channel;
  const { driver } = engine;
  const { timeout, signals, isPatient, recover } = statement;
  if (signals && !isPatient) throwIfAborted(signals);
  const started = onQuery ? performance.now() : 0;
  const through: Send = (sent, options) => send(client, connection, sent, options, driver.result);
  const run = (): Promise<Result> => driver.run(through, connection, statement, reuse);
  let result: Result | undefined;
  try {
    result = await ((timeout ?? signals) ? limited(channel, connection, statement, run) : run());
  } catch (thrown) {
    result = recover?.(asDriverError(thrown));
    if (!result) {
      const reason =
        thrown instanceof Interruption
          ? reasonOf(engine, connection, statement, thrown)
          : failureOf(engine, connection, statement, thrown);
      report(channel, statement, started, { rowCount: 0, error: asDriverError(reason) });
      throw reason;
    }
  }
  report(channel, statement, started, { rowCount: result.count });
  return result;
}

/** Runs a statement on a connection from the pool. With `later`, it sends what that gives instead. */
export async function runAlone(
  channel: Channel,
  statement: Statement,
  reuse: Reuse,
  later?: Promise<Statement>,
): Promise<Result> {
  const connection = await acquire(channel, statement);
  try {
    return await execute(channel, connection, later ? await later : statement, reuse);
  } finally {
    void channel.client.releaseConnection(connection);
  }
}
