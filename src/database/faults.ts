// What a failure means for those who might try again, beyond what its error shows.
import { Given } from '../memory';
import type { Table } from './schema';

export interface Fault {
  /** The server could not be reached, or was lost during the statement. */
  readonly isUnreachable?: boolean;
  /** The engine gave the work up for another transaction's, and kept none of it. */
  readonly isConflict?: boolean;
  /** Another writer may have stored a row just after the work looked for it. */
  readonly mayBeRace?: boolean;
  /** The bound value that the engine could not read as its type. */
  readonly rejected?: unknown;
  /** The tables of a statement that failed as it would after a change of schema. */
  readonly suspects?: readonly Table[];
}

const NONE: Fault = {};

/** Keeps the fault in a private field of its error, where a log or a comparison does not see it. */
class Faulty extends Given {
  #fault = NONE;

  static of(error: unknown): Fault {
    return typeof error === 'object' && error !== null && #fault in error ? error.#fault : NONE;
  }

  static set(error: object, fault: Fault): void {
    (#fault in error ? error : new Faulty(error)).#fault = fault;
  }
}

export const faultOf = (error: unknown): Fault => Faulty.of(error);

export const isConflict = (error: unknown): boolean => faultOf(error).isConflict === true;

export function withFault<Failure extends Error>(error: Failure, fault: Fault): Failure {
  Faulty.set(error, fault);
  return error;
}

/** Keeps callers further out from running the failed work again. */
export function markFinal(error: unknown): void {
  if (faultOf(error) !== NONE) Faulty.set(error as object, NONE);
}
