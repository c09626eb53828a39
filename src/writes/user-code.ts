// Telling a session that a write is about to run a user's code.
import type { Session } from '../database/session';
import { isMixedIn } from '../immutable-base';
import { sessionOf } from '../spec/binding';
import type { Model } from '../spec/model';

export function noteUserCode({ mapper }: { readonly mapper: object }): void {
  sessionOf(mapper as Model).noteUserCode();
}

const WRITES = ['insert', 'update', 'upsert', 'updateAll', 'destroy', 'destroyAll'];

/** Comes before Atlas writes through a mapper's own methods, which the user may have overridden. */
export function noteOverrides(session: Session, mapper: Model): void {
  if (WRITES.some((name) => isMixedIn(mapper, name))) session.noteUserCode();
}
