// Opening a transaction at a place, or a savepoint if that is in one, and finding the ambient one.
import { AsyncLocalStorage } from 'node:async_hooks';
import type { Knex } from 'knex';
import { isStaleAt } from '../catalog-access';
import type { Begin } from '../dialects/dialect';
import { isTended } from '../knex/pool';
import type { Place, PlaceWork } from '../place';
import { OWN_RETRIES, retrying } from '../retry';
import { Call } from './call';
import type { Level } from './level';
import { runNested, runOutermost } from './life';
import type { Opening } from './line';
import { refuseOtherMode, retryRule } from './rules';

type Work<T> = (place: Place) => T | PromiseLike<T>;

/** The ambient transaction of each Knex instance. */
const ambient = new AsyncLocalStorage<ReadonlyMap<Knex, Level>>();

/** The level that the calling code is in, as seen from a place. */
export function currentLevel({ database, level }: Place): Level | undefined {
  return (level ?? ambient.getStore()?.get(database.options.knex))?.current();
}

function enter<T>(outer: Place, level: Level, work: (place: Place) => T): T {
  const { ambientTransactions, knex } = outer.database.options;
  const place = { ...outer, level, replica: undefined };
  if (!ambientTransactions || level.line.mode?.isBare) return work(place);
  return ambient.run(new Map(ambient.getStore()).set(knex, level), work, place);
}

function nested<T>(place: Place, parent: Level, opening: Opening, work: Work<T>): Promise<T> {
  const channel = parent.channelFor(place.database.options);
  return runNested(parent, channel, opening, (level) => enter(place, level, work));
}

function outermost<T>(place: Place, opening: Opening, retries: number, work: Work<T>): Promise<T> {
  const { options, primary } = place.database;
  // What an application has wrapped on its client is not on that of a Knex transaction.
  const knex = !opening.isBare && isTended(primary.client) ? options.knex : undefined;
  let level: Level | undefined;
  const attempt = (): Promise<T> => {
    level = undefined;
    return runOutermost(knex, primary, opening, (opened) => enter(place, (level = opened), work));
  };
  // Statements that were planned outside the transaction would fail again.
  const isStale = async (cause: unknown): Promise<boolean | undefined> =>
    !opening.isBare && isStaleAt(place, cause);
  const isWorthIt = retryRule(opening, () => level, isStale);
  return retrying(retries, attempt, isWorthIt, opening.signals);
}

export interface TransactionOptions extends Begin {
  readonly retries?: number;
}

/** Runs a user's transaction. */
export function runTransaction<T>(
  place: Place,
  { retries = 0, ...begin }: TransactionOptions,
  work: Work<T>,
): Promise<T> {
  const { database, level } = place;
  if (begin.settings && !database.primary.engine.dialect.configure) {
    throw new TypeError("A transaction takes 'settings' and 'role' only on PostgreSQL.");
  }
  if (!level) return outermost(place, begin, retries, work);
  refuseOtherMode(begin, level.line.mode);
  return nested(place, level, begin, work);
}

/** Runs the statements of a write in the place's transaction, or in one of their own. */
export function runAtomic<T>(place: Place, isBare: boolean, work: PlaceWork<T>): Promise<T> {
  const level = place.level?.current();
  if (level && !level.isBorrowed) return work(place);
  const { timeout, signals, call } = place;
  const deciding: PlaceWork<T> = (inner) =>
    work({ ...inner, call: inner.level && new Call(inner.level.line, call) });
  const opening = { writes: true, timeout, signals, isBare };
  return level
    ? nested(place, level, opening, deciding)
    : outermost(place, opening, OWN_RETRIES, deciding);
}
