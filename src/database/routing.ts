// Which connection a statement takes: its transaction's, or one from a replica's pool or the primary's.
import { runAlone } from './channel';
import { isConflict } from './faults';
import type { Place } from './place';
import { OWN_RETRIES, retrying } from './retry';
import { isWrite, type Result, type Statement } from './statement';

/** With `later`, a read takes its place in the pool's queue now, and is sent as that gives it. */
export function runAt(place: Place, given: Statement, later?: Promise<Statement>): Promise<Result> {
  const { database, level, replica, call, timeout, signals } = place;
  const { options, primary } = database;
  const commits = !level && isWrite(given);
  const statement =
    commits || (timeout ?? signals)
      ? { ...given, commits, signals, timeout: given.timeout ?? timeout }
      : given;
  // A prepared statement that is unusable fails before it runs, so it can be sent again.
  const canRetry = !level && (statement.method === 'select' || statement.isCostlyToPlan);
  const reuse = options.prepare ? (canRetry ? 'retry' : 'safe') : 'none';
  if (level) return level.current().run(statement, reuse, options, call);
  if (replica && !statement.locks) return runAlone(replica, statement, reuse, later);
  const attempt = (): Promise<Result> => runAlone(primary, statement, reuse, later);
  return retrying(OWN_RETRIES, attempt, isConflict, signals);
}
