// The run-time classes check their arguments themselves, so they take `unknown`. Here, and only
// here, they get the types that users see. `drift.ts` keeps the two in step.
// `Atlas` and `Registry` each name a value and a type, so both are declared here.

import { createAtlas, errors, VERSION } from './atlas';
import type { AtlasFunction } from './atlas-function';
import { ImmutableBase as ImmutableBaseClass } from './immutable-base';
import * as plugins from './plugins';
import { Registry as RegistryClass } from './registry';
import { related as createRelated } from './relations/related';
import { period as createPeriod, sql as createSql } from './spec/expression';
import type * as types from './types';

/**
 * Makes an instance: a Knex instance with a registry of mappers.
 *
 * @example
 * ```ts
 * const atlas = Atlas(knex).register({ Users, Posts });
 * const shared = Atlas({ knex, registry, ambientTransactions: true });
 * ```
 */
export const Atlas = Object.assign(createAtlas, {
  VERSION,
  errors,
  plugins: Object.freeze({ ...plugins }),
}) as unknown as AtlasFunction;
/** An instance, typed with its registered mappers. See {@link AnyAtlas}. */
export type Atlas<Mappers = {}> = types.AtlasOf<Mappers>;
export default Atlas;

/**
 * Mappers by name. Relations that name their target find it here, so mappers in different modules
 * need not import each other.
 *
 * @example
 * ```ts
 * const registry = new Registry().register({ Users, Posts });
 * const atlas = Atlas(knex, registry);
 * ```
 */
export const Registry = RegistryClass as unknown as types.RegistryConstructor;
/** A registry, typed with its mappers. See {@link AnyRegistry}. */
export type Registry<Mappers = {}> = types.RegistryOf<Mappers>;

/**
 * Names relations for `with`, `load` or `compute`, so that they can be nested, refined or renamed.
 *
 * @example
 * ```ts
 * Users.with(related('posts').with('comments'), related('profile').require());
 * ```
 */
export const related = createRelated as unknown as types.RelatedFunction;

/**
 * Makes an expression for `compute`, `filter`, `updateAll` or `merge`. Attributes of `row` and other
 * expressions become SQL, and all else is bound.
 *
 * @example
 * ```ts
 * Lines.compute({ total: (row) => sql<number>`${row.price} * ${row.quantity} + ${fee}` });
 * ```
 */
export const sql = createSql as unknown as types.SqlTag;

/**
 * The first day of the year, month, week or day of a time, as `'YYYY-MM-DD'` in UTC. Weeks start on
 * Monday.
 *
 * @example
 * ```ts
 * Orders.compute({ month: (row) => period(row.placed_at, 'month') }).groupBy('month');
 * ```
 */
export const period = createPeriod as unknown as types.PeriodFunction;

/**
 * Frozen state with methods that make changed copies: the base of mappers and of `Related`.
 *
 * @example
 * ```ts
 * const dark = new ImmutableBase({ theme: 'light' }).setState({ theme: 'dark' });
 * ```
 */
export const ImmutableBase = ImmutableBaseClass as unknown as types.ImmutableBaseConstructor;
/** An instance of the class. See {@link Immutable}. */
export type ImmutableBase = types.Immutable;

export type { AtlasFunction };
export * from './errors';
export { json } from './json';
export * from './plugins';
export type * from './types';
