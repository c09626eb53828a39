import type { Knex } from 'knex';
import type { Attribute } from '../attributes';
import type { ColumnTypes, OnlyKnown, WithColumnTypes, WithComputedTypes } from '../column-types';
import type { Literal, OneOrMore } from '../helpers';
import type { ValueOrCallback, ValuesOrCallbacks } from '../inputs';
import type { Mapper } from '../mapper';
import type { OwnMethod, UnlessOwn } from '../mixins';
import type { Changed, MapperTypes, Redefined, SuppliedBy, Supplying } from '../state';

/** The methods that say what a mapper's rows are. */
export interface DefinitionMethods extends MapperTypes {
  /**
   * Sets the table or view, which may have a schema: `'crm.users'`. The type argument describes a
   * row; without one the mapper accepts anything.
   *
   * @example
   * ```ts
   * const Users = atlas('Mapper').table<User>('users');
   * ```
   */
  table<Row = this['~row']>(name: string): Redefined<this, Row>;

  /**
   * Says that the table is in another database, of any engine. Eager loads and `related` cross over.
   * What needs one statement or one transaction for both is a `TypeError`. It also takes a Knex
   * transaction on that database.
   *
   * @example
   * ```ts
   * const Events = Mapper.table<Event>('events').database(analyticsKnex);
   * ```
   */
  readonly database: (<M extends MapperTypes>(
    this: M,
    knex: Knex & UnlessOwn<M, 'database'>,
  ) => M) &
    OwnMethod<this, 'database'>;

  /**
   * Sets the primary key, which is `'id'` by default. An array makes a composite key.
   *
   * @example
   * ```ts
   * const Memberships = Mapper.table('memberships').idAttribute(['user_id', 'group_id']);
   * ```
   */
  idAttribute<M extends MapperTypes, const Key extends OneOrMore<Attribute<M>>>(
    this: M,
    key: Key,
  ): Changed<M, { id: Key extends readonly [infer Only] ? Only : Key }>;

  /**
   * Says what the catalog cannot: which type a column is meant as. That holds in records, filters,
   * writes, keys, aggregates and cursors, and the row type follows.
   *
   * @example
   * ```ts
   * Mapper.table<Job>('jobs').columnTypes({
   *   id: 'uuid',
   *   run_at: 'epoch-seconds',
   *   payload: json<{ to: string }>(),
   *   callback: { read: (text) => new URL(text), write: (url: URL) => url.href },
   * });
   * ```
   */
  readonly columnTypes: (<M extends MapperTypes, const Types extends ColumnTypes<M>>(
    this: M,
    types: Types & OnlyKnown<M, Types> & UnlessOwn<M, 'columnTypes'>,
  ) => Mapper<
    WithColumnTypes<M['~row'], Types>,
    M['~relations'],
    WithComputedTypes<M['~query'], Types>,
    M['~methods'],
    M['~mappers'],
    SuppliedBy<M>
  >) &
    OwnMethod<this, 'columnTypes'>;

  /**
   * Sets the value that `forge` and `insert` use when a record has none.
   *
   * @example
   * ```ts
   * const Tickets = Mapper.table('tickets').defaultAttribute('token', () => randomUUID());
   * ```
   */
  defaultAttribute<M extends MapperTypes, Name extends Attribute<M>>(
    this: M,
    attribute: Name,
    value: ValueOrCallback<M, Name>,
  ): Supplying<M, Literal<Name>>;

  /**
   * Sets values that `forge` and `insert` use when a record has none. A function is called with the
   * record's attributes, and sets nothing if it returns `undefined`.
   *
   * @example
   * ```ts
   * Posts.defaultAttributes({ draft: true, slug: ({ title }) => title?.toLowerCase() });
   * ```
   */
  defaultAttributes<M extends MapperTypes, Name extends Attribute<M>>(
    this: M,
    values: ValuesOrCallbacks<M, Name>,
  ): Supplying<M, Literal<Name>>;

  /**
   * Forces a value on every record that is forged or written, without filtering on it.
   *
   * @example
   * ```ts
   * const SignUps = Users.strictAttribute('is_admin', false);
   * ```
   */
  strictAttribute<M extends MapperTypes, Name extends Attribute<M>>(
    this: M,
    attribute: Name,
    value: ValueOrCallback<M, Name>,
  ): Supplying<M, Literal<Name>>;

  /**
   * Forces values on every record that is forged or written, without filtering on them. A function
   * is called with the record's attributes, and sets nothing if it returns `undefined`.
   *
   * @example
   * ```ts
   * Users.strictAttributes({ is_admin: false, email: ({ email }) => email?.toLowerCase() });
   * ```
   */
  strictAttributes<M extends MapperTypes, Name extends Attribute<M>>(
    this: M,
    values: ValuesOrCallbacks<M, Name>,
  ): Supplying<M, Literal<Name>>;
}
