// Making several statements, or several writes, all or nothing.
import type { Session } from '../database/session';
import { onSession, sessionOf } from '../spec/binding';
import type { Model } from '../spec/model';
import { noteOverrides } from './user-code';

/** Runs several calls of a mapper as one write, all or nothing. */
export function together<T>(
  mapper: Model,
  work: (mapper: Model, session: Session) => Promise<T>,
): Promise<T> {
  return sessionOf(mapper).write(true, (session) =>
    session.atomicWithUser((t) => {
      noteOverrides(t, mapper);
      return work(onSession(t, mapper), t);
    }),
  );
}

/** Runs statements in a transaction, unless one alone is all or nothing. */
export function atomicUnless<T>(
  isSingle: boolean,
  session: Session,
  work: (session: Session) => Promise<T>,
): Promise<T> {
  return isSingle ? work(session) : session.atomic(work);
}
