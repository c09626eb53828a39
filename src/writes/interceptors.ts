import type { Session } from '../database/session';
import { isMixedIn } from '../immutable-base';
import { sessionOf } from '../spec/binding';
import type { Model } from '../spec/model';

const BUILT_IN = Symbol('built in');

/**
 * Marks an interceptor of Atlas's own plugins. It never looks at the hidden attributes of written
 * rows, and it calls `noteUserCode` before it waits for a user's function.
 */
export function builtIn<Run extends object>(run: Run): Run {
  return Object.assign(run, { [BUILT_IN]: true });
}

export const isBuiltIn = (run: object): boolean => BUILT_IN in run;

export function noteUserCode({ mapper }: { readonly mapper: object }): void {
  sessionOf(mapper as Model).noteUserCode();
}

const WRITES = ['insert', 'update', 'upsert', 'updateAll', 'destroy', 'destroyAll'];

/** Comes before Atlas writes through a mapper's own methods, which the user may have overridden. */
export function noteOverrides(session: Session, mapper: Model): void {
  if (WRITES.some((name) => isMixedIn(mapper, name))) session.noteUserCode();
}
