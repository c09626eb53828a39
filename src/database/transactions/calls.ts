// Running a write or a locking read as a call of its transaction.
import { waitingAt, type Place, type PlaceWork } from '../place';
import { Call } from './call';
import type { Level } from './level';

/** Runs work in its turn. If it fails after changing rows, the level cannot commit. */
export function runCall<T>(
  place: Place,
  level: Level,
  kind: 'lock' | 'write' | 'compound',
  work: PlaceWork<T>,
): Promise<T> {
  // In a level that Knex opened, a write of several statements has a savepoint of its own, which
  // takes the turn and undoes the rows.
  const isGuest = level.isBorrowed && kind !== 'lock';
  const parent = isGuest ? undefined : place.call;
  const run = async (pass?: () => void): Promise<T> => {
    const call = new Call(level.line, parent, kind === 'compound', pass);
    if (isGuest) pass?.();
    try {
      return await work({ ...place, call });
    } catch (error) {
      if (isGuest || (call.hasWritten && kind !== 'lock'))
        level.abort(error, place.database.options);
      throw error;
    } finally {
      call.end();
    }
  };
  // A part of another call has that one's turn.
  if (parent && !parent.hasRunUserCode) return run();
  // What a compound write reads must hold until it writes, and no lock keeps out its own transaction.
  const turn = isGuest ? 'now' : kind === 'compound' ? 'alone' : 'call';
  return level.turns.take(turn, waitingAt(place), run);
}
