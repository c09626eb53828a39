import type { Session } from '../database/session';
import { UnsetStateError } from '../errors';
import { copyWith, ImmutableBase, settled } from '../immutable-base';
import { sortOf } from '../wording';
import type { Model } from './model';
import type { Host } from './state';

export function isMapper(value: unknown): value is Model {
  return value instanceof ImmutableBase && 'idAttribute' in (value as ImmutableBase).state;
}

export function hostOf({ state }: Model): Host {
  if (state.host) return state.host;
  throw new UnsetStateError('This mapper belongs to no Atlas instance. Get it with atlas(mapper).');
}

export function tableOf({ state }: Model): string {
  if (state.table !== undefined) return state.table;
  throw new UnsetStateError("State 'table' is not set. Call table(name) on the mapper first.");
}

/** The session of an instance or a transaction, wherever the calling code is. */
export function ownSessionOf({ session }: Host): Session {
  if (session) return session;
  throw new UnsetStateError(
    "State 'knex' is not set: this mapper's Atlas instance has no Knex. " +
      'Get the mapper from one made with Atlas(knex, registry).',
  );
}

/** Where a mapper's statements run, as seen from the calling code. */
export function sessionOf(mapper: Model): Session {
  return ownSessionOf(hostOf(mapper)).current().adjusted(mapper.state);
}

export function bindTo(host: Host, mapper: Model): Model {
  return mapper.state.host === host ? settled(mapper) : copyWith(mapper, { host });
}

/** The mapper on another session, such as a transaction. */
export function onSession(session: Session, mapper: Model): Model {
  return bindTo(hostOf(mapper).on(session), mapper);
}

/** The mapper that a name, a mapper or a thunk stands for, bound to `host`. */
export function resolveMapper(host: Host, reference: unknown): Model {
  const target = typeof reference === 'function' ? (reference as () => unknown)() : reference;
  if (typeof target === 'string') return host.lookup(target);
  if (isMapper(target)) return bindTo(host, target);
  throw new TypeError(
    `Expected a mapper or its registered name, not ${sortOf(target)}. ` +
      'If two modules import each other, use the name.',
  );
}
