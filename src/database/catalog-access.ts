// How a place sees the catalog, reads what that lacks, and gets over a change of schema.
import { DatabaseError } from '../errors';
import type { Ask } from './dialects/dialect';
import { isTended } from './knex/pool';
import { waitingAt, type Place } from './place';
import type { Outlook } from './planner';
import { hasChanged, type Reader } from './planning';
import { runAt } from './routing';

/** A time limit that is meant for a quick query must still let its table be read. */
const LEAST_CATALOG_MS = 1000;

const PRELIMINARY = { method: 'raw', internal: true, isPreliminary: true } as const;

/** The context is missing while the server must be asked for it. */
export function outlookOf({ database, level, schema }: Place): Outlook {
  const context = level ? level.context : database.primary.engine.catalog.contexts.known();
  return { context, schema, maxAge: database.options.schemaMaxAge };
}

const askingAt = (place: Place): Ask =>
  (async (sql, isCostlyToPlan) =>
    (await runAt(place, { ...PRELIMINARY, sql, isCostlyToPlan })).rows) as Ask;

export function readerAt(place: Place): Reader {
  const { database, level, signals } = place;
  const timeout = place.timeout && Math.max(place.timeout, LEAST_CATALOG_MS);
  const isShared = !level && !isTended(database.primary.client);
  return {
    askRows: askingAt(place),
    askCatalog: askingAt({
      ...place,
      replica: undefined,
      timeout,
      signals: isShared ? undefined : signals,
    }),
    group: isShared ? String(timeout) : undefined,
    signals: isShared ? signals : undefined,
    level,
    waiting: waitingAt(place),
  };
}

/** Whether a failure came of a table that has changed since it was read, if that can be told. */
export function isStaleAt(place: Place, error: unknown): Promise<boolean | undefined> {
  return hasChanged(error, place.database.primary.engine, outlookOf(place), readerAt(place));
}

/**
 * Runs work that is safe to repeat, a second time if the schema has changed under it. In a
 * transaction that is only for reads, and only if no statement has failed.
 */
export function retryIfStale<T>(place: Place, work: () => Promise<T>, isRead: boolean): Promise<T> {
  const { level } = place;
  if (level && !isRead) return work();
  return work().catch(async (error: unknown) => {
    if (level && (level.failure ?? error instanceof DatabaseError)) throw error;
    if ((await isStaleAt(place, error)) === true) return work();
    throw error;
  });
}
