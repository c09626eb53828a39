import type { Knex } from 'knex';
import type * as errors from '../errors';
import type { AnyMapper } from './mapper';
import type { AtlasPromise } from './promise';
import type { MapperMap, MapperName, Retrieved, Registry } from './registry';
import type { RelatedFunction } from './related';
import type { Overridden } from './state';

/** The error classes, by name. */
export type Errors = typeof errors;

/** What `onQuery` is told after each statement. */
export interface QueryEvent {
  /** The statement, with placeholders for its values. */
  readonly sql: string;
  readonly durationMs: number;
  /** The rows read or written; 0 if the statement failed. */
  readonly rowCount: number;
  readonly error?: Error;
}

/** The options of {@link Atlas}. */
export interface AtlasOptions<Mappers = {}> {
  /** Without it, the instance can define and register mappers but not run queries. */
  knex?: Knex | null;
  /** A registry to share with other instances. By default each has its own. */
  registry?: Registry<Mappers>;
  /** Makes every mapper used inside a transaction's callback join it. Off by default. */
  ambientTransactions?: boolean;
  /** Called after each statement. Its own failure breaks no query. */
  onQuery?: (event: QueryEvent) => unknown;
  /** Knex instances that take turns at the reads outside transactions. */
  replicas?: readonly Knex[];
  /** Whether to reuse prepared statements. On by default. */
  prepare?: boolean;
  /**
   * Whether concurrent finds, and loads of a relation, are merged. By default they are, unless the
   * application wraps `acquireConnection` or listens to the pool.
   */
  batchFinds?: boolean;
  /** After how many milliseconds a table's columns are checked again. Default 60,000. */
  schemaMaxAge?: number;
}

/** The options of `transaction`. */
export interface TransactionOptions {
  /** By default, the engine's own. */
  isolation?: 'read uncommitted' | 'read committed' | 'repeatable read' | 'serializable';
  readOnly?: boolean;
  /**
   * How often to run the outermost callback again after a `SerializationError`, or after a failure
   * on a table that another process has changed. Default 0.
   */
  retries?: number;
  /** PostgreSQL: run-time settings for this transaction alone, such as `{ 'app.tenant': 7 }`. */
  settings?: Readonly<Record<string, string | number | bigint | boolean>>;
  /** PostgreSQL: the role to act as in this transaction alone. */
  role?: string;
}

/**
 * The members of an Atlas instance, which also carries each error class. As a type it accepts
 * every instance.
 */
export interface AnyAtlas extends Errors {
  /**
   * The mapper registered under a name, or the given one, bound to this instance or transaction.
   * `'Mapper'` is the base mapper, from which all others are made.
   *
   * @example
   * ```ts
   * const Users = atlas('Mapper').table<User>('users');
   * const posts = await atlas('Posts').fetch();
   * ```
   */
  <Given extends MapperName<this['~mappers']> | AnyMapper>(
    nameOrMapper: Given,
  ): Retrieved<this['~mappers'], Given>;

  /** @hidden */
  readonly '~mappers': unknown;

  /** The Knex instance that queries run on. In a transaction, it is the Knex transaction. */
  readonly knex: Knex;
  /** The mappers of this instance. */
  readonly registry: Registry<this['~mappers']>;
  /** The same function as the `related` export. */
  readonly related: RelatedFunction;
  /** The error classes. */
  readonly errors: Errors;

  /**
   * Adds mappers to the registry and returns this instance, typed with them. A name that is taken
   * is a `RegisteredKeyError`.
   *
   * @example
   * ```ts
   * const atlas = Atlas(knex).register({ Users, Posts });
   * ```
   */
  register<Added extends MapperMap<Added>>(mappers: Added): Atlas<this['~mappers'] & Added>;
  /** Adds one mapper. */
  register<Name extends string, Added extends AnyMapper>(
    name: Name,
    mapper: Added,
  ): Atlas<this['~mappers'] & Record<Name, Added>>;

  /**
   * Adds or replaces mappers and returns this instance, typed with them. Relations that name them
   * follow the new ones.
   *
   * @example
   * ```ts
   * const safe = atlas.override({ Users: atlas('Users').hide('password_hash') });
   * ```
   */
  override<Added extends MapperMap<Added>>(
    mappers: Added,
  ): Atlas<Overridden<this['~mappers'], Added>>;
  /** Adds or replaces one mapper. */
  override<Name extends string, Added extends AnyMapper>(
    name: Name,
    mapper: Added,
  ): Atlas<Overridden<this['~mappers'], Record<Name, Added>>>;

  /**
   * An instance with the same mappers, whose tables are in a schema unless their names have one. On
   * MySQL that is a database. It is cheap enough to make for each request.
   *
   * @example
   * ```ts
   * const tenant = atlas.using({ schema: 'acme' });
   * const boards = await tenant('Boards').with('cards').fetch();
   * ```
   */
  using(options: { readonly schema: string }): this;

  /**
   * Runs `callback` in a transaction, or in a savepoint if this is one already. It resolves to the
   * callback's result only once the work is committed. A database error aborts the level even if it
   * is caught; to recover from one, wrap the call in a nested transaction.
   *
   * @example
   * ```ts
   * const group = await atlas.transaction(async (t) => {
   *   const group = await t('Groups').insert({ name: 'Editors' });
   *   await t('Groups').related(group, 'members').attach(userIds);
   *   return group;
   * });
   * ```
   */
  transaction<Result>(
    callback: (t: Transaction<this['~mappers']>) => Result | PromiseLike<Result>,
    options?: TransactionOptions,
  ): AtlasPromise<Result>;

  /**
   * Runs `callback` after the outermost commit, and never if its level is rolled back. Outside a
   * transaction it runs right away. Its failure is a process warning.
   *
   * @example
   * ```ts
   * await atlas.transaction(async (t) => {
   *   const user = await t('Users').insert({ name: 'Ada' });
   *   t.afterCommit(() => sendWelcome(user));
   * });
   * ```
   */
  afterCommit(callback: () => unknown): void;

  /**
   * Forgets the column types read so far, without waiting for `schemaMaxAge`.
   *
   * @example
   * ```ts
   * atlas.refreshSchema();
   * ```
   */
  refreshSchema(): void;
}

/** An Atlas instance whose queries all run in one transaction. */
export type Transaction<Mappers = {}> = Atlas<Mappers> & { readonly knex: Knex.Transaction };

/** An instance, typed with its registered mappers. See {@link AnyAtlas}. */
export type Atlas<Mappers = {}> = AnyAtlas & { readonly '~mappers': Mappers };
