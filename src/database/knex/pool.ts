// What Knex does not document about its pool.
import type { EventEmitter } from 'node:events';
import type { Attributes } from '../../values';
import type { Client, Connection } from './execution';

interface Pooling {
  readonly pool?: { readonly emitter?: EventEmitter };
  readonly config: { readonly connectionPool?: Partial<EventEmitter> };
}

const DEFAULT_WAIT_MS = 60_000;
/** The methods through which a connection passes on its way to a statement. */
const HANDING = ['acquireConnection', 'validateConnection', 'query', '_query'];

/** How long Knex lets a caller wait for a connection. */
export function longestWaitOf({ config }: Client): number {
  const limits = [config.acquireConnectionTimeout, config.pool?.acquireTimeoutMillis];
  const given = limits.filter((limit) => limit !== undefined);
  return Math.min(2 ** 31 - 1, ...(given.length > 0 ? given : [DEFAULT_WAIT_MS]));
}

/** Knex's own error, or that of a driver's pool which was given to Knex. */
export function isPoolTimeout({ name, message }: Error): boolean {
  return name === 'KnexTimeoutError' || message === 'timeout exceeded when trying to connect';
}

/** Tells a library's own function by a text that only it has, since a wrapper may be on a subclass or a prototype. */
export function recognising(text: string): (method: object) => boolean {
  const verdicts = new WeakMap<object, boolean>();
  return (method) => {
    let known = verdicts.get(method);
    if (known === undefined) {
      verdicts.set(method, (known = Function.prototype.toString.call(method).includes(text)));
    }
    return known;
  };
}

const isKnexs = recognising('acquired connection from pool');
const isKnexsValidator = recognising('connectionIsOverLifetime(connection)');
const isTarns = recognising('this.pendingAcquires.push(pendingAcquire)');

/** Whether the application has a hand in giving out connections, and so may set each up for its caller. */
export function isTended(client: Client): boolean {
  const { pool, config } = client as Pooling;
  if (!isKnexs((client as unknown as Attributes).acquireConnection as object)) return true;
  for (const name of HANDING) if (Object.hasOwn(client, name)) return true;
  if (client.config.pool && 'validate' in client.config.pool) return true;
  if (pool?.emitter) return pool.emitter.eventNames().length > 0 || Object.hasOwn(pool, 'acquire');
  const native = config.connectionPool ?? {};
  const isWrapped = Object.hasOwn(native, 'connect') || Object.hasOwn(native, 'getConnection');
  return isWrapped || Boolean(native.listenerCount?.('acquire'));
}

/** Tarn's pool, which is Knex's unless it was given another. */
interface Tarn {
  readonly free: { readonly resource: Connection & { readonly __knexLifetimeLimit?: number } }[];
  readonly used: object[];
  readonly pendingAcquires: readonly object[];
  readonly destroyed: boolean;
  /** The timer that closes idle connections, once it runs. */
  readonly interval: object | null;
  readonly acquire: object;
  readonly validate?: object;
}

interface Validating {
  readonly pool?: Tarn;
  readonly connectionConfigExpirationChecker?: object | null;
  validateConnection(connection: Connection): unknown;
}

/** The connections that Knex has handed out before, when it hid their passwords. */
const handedOut = new WeakSet<Connection>();

/**
 * Takes an idle connection from the pool as the pool itself would, but without the two timers and
 * some twenty promises that it spends on that. It gives none if there is anything to wait for or ask.
 */
export function takeIdle(client: Client): Connection | undefined {
  const knex = client as unknown as Validating;
  const { pool } = knex;
  if (!pool?.validate || !isKnexsValidator(pool.validate) || !isTarns(pool.acquire))
    return undefined;
  if (pool.destroyed || !pool.interval || pool.pendingAcquires.length > 0) return undefined;
  const idle = pool.free.at(-1);
  if (!idle || !handedOut.has(idle.resource) || isTended(client)) return undefined;
  const { resource: connection } = idle;
  const mayExpire = connection.__knexLifetimeLimit ?? knex.connectionConfigExpirationChecker;
  if (mayExpire || connection.__knex__disposed) return undefined;
  // A subclass may validate in a way of its own.
  if (
    !client.constructor.name.startsWith('Client_') ||
    knex.validateConnection(connection) !== true
  )
    return undefined;
  pool.free.pop();
  pool.used.push(idle);
  return connection;
}

export function noteHandedOut(connection: Connection): Connection {
  handedOut.add(connection);
  return connection;
}

export const hasNativePool = (client: Client): boolean =>
  (client as Pooling).config.connectionPool !== undefined;

/** What the connections of a driver's own pool are made with, if Knex was given one. */
export function nativeSettingsOf(client: Client): Attributes | undefined {
  return ((client as Pooling).config.connectionPool as { options?: Attributes } | undefined)
    ?.options;
}
