// The life of a transaction or a savepoint, from its start to its commit or rollback.
import type { Knex } from 'knex';
import { TransactionAbortedError } from '../../errors';
import { acquire, warnOf, type Channel } from '../channel';
import type { Setting } from '../dialects/dialect';
import type { Connection } from '../knex/execution';
import { nameTransaction, openHandle } from '../knex/transactions';
import { Sql } from '../sql';
import type { Limits, Statement } from '../statement';
import { translateError } from '../translate-error';
import { Level } from './level';
import { TransactionLine, type Opening } from './line';
import { knexOf, takeOver } from './user-knex';

type Work<T> = (level: Level) => T | PromiseLike<T>;

/** The statements that frame a level. */
interface Frame {
  readonly start: readonly string[];
  readonly commit: string;
  readonly rollback: string;
  readonly finish?: readonly string[];
}

/** Cancelling one of these could do more harm than waiting, so it is only given up on. */
function step(text: string, { timeout, signals }: Limits = {}): Statement {
  return {
    sql: new Sql(text, []),
    method: 'raw',
    internal: true,
    timeout,
    signals,
    isPatient: true,
  };
}

let savepoints = 0;

function savepointFrame(): Frame {
  const savepoint = `SAVEPOINT atlas${String(++savepoints)}`;
  return {
    start: [savepoint],
    commit: `RELEASE ${savepoint}`,
    rollback: `ROLLBACK TO ${savepoint}`,
  };
}

/** Sets values until the transaction ends, and gives what would put the earlier ones back. */
async function apply(level: Level, settings: readonly Setting[]): Promise<Setting[]> {
  const { line, channel } = level;
  const { dialect, catalog } = channel.engine;
  if (settings.length === 0 || !dialect.configure) return [];
  const statement = { ...step('', { timeout: line.timeout }), sql: dialect.configure(settings) };
  const { rows } = await level.control(statement, () => level.assertCommittable());
  if (line.connection) catalog.contexts.learn(line.connection, String(rows.at(-1)?.context));
  return settings.map(([name], at): Setting => [name, rows[at].earlier as string | null]).reverse();
}

async function rollBack(level: Level, statement: Statement, cause: unknown): Promise<void> {
  const { parent } = level;
  // The parent's own rollback covers this level, and the savepoint may be gone.
  if (parent && (parent.isClosed || parent.failure)) return;
  try {
    await level.control(statement);
  } catch {
    // A lost connection is discarded by the statement that meets it.
    parent?.abort(level.failure?.cause ?? cause);
  }
}

/** Takes a level from its start to its commit or rollback. */
async function live<T>(
  level: Level,
  connection: Connection,
  frame: Frame,
  { settings, timeout, signals, readOnly }: Opening,
  work: Work<T>,
): Promise<T> {
  const { line, parent } = level;
  const unname = nameTransaction(connection);
  level.isExclusive = settings !== undefined;
  const checkParent = (): void => parent?.assertUsable();
  const within = (text: string): Statement =>
    step(text, { timeout: timeout ?? line.timeout, signals });
  let committed = false;
  try {
    for (const text of frame.start) await level.control(within(text), checkParent);
    const earlier = settings && (await apply(level, settings));
    const value = await level.enter(() => work(level));
    while (level.turns.isBusy) await level.turns.idle();
    level.close();
    // A savepoint's settings would outlive its release.
    if (parent && earlier) await apply(level, earlier);
    const end = within(frame.commit);
    const commit = parent ? end : { ...end, isPatient: false, commits: !readOnly };
    const { rolledBack } = await level.control(commit, () => {
      checkParent();
      level.assertCommittable();
    });
    if (rolledBack) {
      throw new TransactionAbortedError(
        'A statement failed, so the engine rolled everything back.',
      );
    }
    committed = true;
    return value;
  } catch (error) {
    level.close();
    // Also after a failed commit, which leaves SQLite's transaction open.
    // Giving up on the outermost closes the connection, which rolls back all the same.
    const undo = parent ? within(frame.rollback) : step(frame.rollback, line.anyLimits);
    await rollBack(level, undo, error);
    throw error;
  } finally {
    if (frame.finish)
      await Promise.allSettled(frame.finish.map((text) => level.control(step(text))));
    unname();
    level.end(committed);
  }
}

export function runNested<T>(
  parent: Level,
  channel: Channel,
  opening: Opening,
  work: Work<T>,
): Promise<T> {
  const { line } = parent;
  return parent.nest(step('SAVEPOINT', opening), async () => {
    const connection = line.connection ?? (await parent.channel.client.acquireConnection());
    // Where `t.knex` is in use, Knex may have a savepoint of its own open.
    const handle = parent.knex && openHandle(parent.knex, connection);
    if (handle) await handle.turn;
    const level = new Level(line, channel, parent);
    if (handle) takeOver(level, handle);
    const value = await live(level, connection, savepointFrame(), opening, work);
    parent.afterCommit.push(...level.afterCommit);
    return value;
  });
}

/** With `knex`, its `t.knex` is made from the start. */
export async function runOutermost<T>(
  knex: Knex | undefined,
  channel: Channel,
  opening: Opening,
  work: Work<T>,
): Promise<T> {
  const { client, engine } = channel;
  const frame = { ...engine.driver.begin(opening), commit: 'COMMIT', rollback: 'ROLLBACK' };
  const begin = step('BEGIN', opening);

  const connection = await acquire(channel, begin);
  const line = new TransactionLine(connection, opening);
  const level = new Level(line, channel);
  const onLost = (error: unknown): void => {
    if (!level.failure && !connection.__knex__disposed)
      line.lost ??= translateError(engine, begin, error);
  };
  // Ahead of Knex's own, which marks the connection.
  connection.prependListener?.('error', onLost);
  let value: T;
  try {
    if (knex) knexOf(level, knex);
    value = await live(level, connection, frame, opening, work);
  } finally {
    connection.off?.('error', onLost);
    await client.releaseConnection(connection);
  }

  for (const callback of level.afterCommit) {
    try {
      await callback();
    } catch (error) {
      warnOf('An afterCommit callback', error);
    }
  }
  return value;
}

/**
 * Begins a transaction again if it has only read the catalog. That may have fixed its snapshot, which
 * would then lack what others commit while it waits for its first lock.
 */
export async function dropSnapshot(level: Level): Promise<void> {
  const { line, channel } = level;
  const { mode, isUnused } = line;
  if (!mode || !isUnused || !channel.engine.dialect.readsSnapshot) return;
  const send = (text: string): Promise<unknown> =>
    level
      .control(step(text, mode), () => level.assertUsable())
      .catch((error: unknown) => level.abort(error));
  await Promise.all(['ROLLBACK', ...channel.engine.driver.begin(mode).start].map(send));
}
