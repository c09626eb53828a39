// What a transaction may ask for, and after which failures it runs again.
import { DatabaseError, SerializationError, TransactionAbortedError } from '../../errors';
import type { Begin } from '../dialects/dialect';
import { faultOf, isConflict, markFinal } from '../faults';
import type { Level } from './level';

/** What may be a lost race may also fail the same way each time. */
const MOST_RACES = 3;

/** A savepoint cannot have a mode of its own, and to ignore one would break what it promises. */
export function refuseOtherMode({ isolation, readOnly }: Begin, outer: Begin = {}): void {
  if ((readOnly && !outer.readOnly) || (isolation && isolation !== outer.isolation)) {
    throw new TypeError(
      "A nested transaction cannot change 'isolation' or 'readOnly'. Set them on the outermost.",
    );
  }
}

/** The failure that ended a transaction, also if its callback caught it and went on. */
function causeOf(error: unknown): unknown {
  return error instanceof TransactionAbortedError && error.cause ? causeOf(error.cause) : error;
}

/** Whether a conflict is what ended an attempt, as opposed to an error of the callback's own. */
function isSerializationFailure(error: unknown, level?: Level): boolean {
  if (error instanceof SerializationError) return true;
  const failure = level?.failure?.cause;
  // A statement sent through `t.knex` rejects with the driver's own error.
  const code = (error as { code?: unknown } | null | undefined)?.code;
  return failure instanceof SerializationError && code === failure.cause.code;
}

/** Decides on each failed attempt of one transaction. Where `isStale` cannot tell, each statement gets one more try. */
export function retryRule(
  { writes: isOwn }: Begin,
  lastLevel: () => Level | undefined,
  isStale: (cause: unknown) => Promise<boolean | undefined>,
): (error: unknown) => Promise<boolean> {
  let races = 0;
  const guessed = new Set<string>();
  return async (error) => {
    const [cause, level] = [causeOf(error), lastLevel()];
    if (isOwn && level?.line.isRepeatable === false) {
      markFinal(cause);
      return false;
    }
    if (isOwn ? isConflict(cause) : isSerializationFailure(cause, level)) return true;
    if (isOwn && faultOf(cause).mayBeRace) return races++ < MOST_RACES;
    const verdict = await isStale(cause);
    const text = cause instanceof DatabaseError ? cause.sql : '';
    if (verdict !== undefined || guessed.has(text)) return verdict === true;
    guessed.add(text);
    return true;
  };
}
