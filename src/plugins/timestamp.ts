import { checkExtra, SWITCH } from '../spec/arity';
import { builtIn } from '../spec/built-in';
import type { AnyMapper, DateLike, Plugin, Sql } from '../types';

import type { PluginAttribute, Supplies } from '../types/mixins';
import type { Attributes } from '../values';
import { optionsOf, plugin, type AnyInterceptor } from './plugin';

/** The options of {@link Timestamp}. */
export interface TimestampOptions<CreatedAt = string | null, UpdatedAt = string | null> {
  /** The attribute set on insert, or `null` for none. By default, `'created_at'`. */
  readonly createdAt?: CreatedAt;
  /** The attribute set on every write, or `null` for none. By default, `'updated_at'`. */
  readonly updatedAt?: UpdatedAt;
  /** Gives the value to write. By default, `new Date()`. */
  readonly getNow?: () => unknown;
}

/** `getNow` may give text or numbers too. */
type Time = Date | DateLike | string | number | Sql;

/** The methods that {@link Timestamp} adds. */
export interface TimestampMethods {
  /**
   * Makes later writes leave the timestamps alone.
   *
   * @example
   * ```ts
   * await Posts.omitTimestamps().target(7).increment({ views: 1 });
   * ```
   */
  omitTimestamps(): this;

  /**
   * Keeps the rows created before a time.
   *
   * @example
   * ```ts
   * Posts.createdBefore(new Date('2030-01-01'));
   * ```
   */
  createdBefore(time: Time): this;

  /**
   * Keeps the rows created after a time.
   *
   * @example
   * ```ts
   * Posts.createdAfter(lastVisit);
   * ```
   */
  createdAfter(time: Time): this;

  /**
   * Keeps the rows created between two times, both included.
   *
   * @example
   * ```ts
   * Posts.createdBetween(monday, friday);
   * ```
   */
  createdBetween(from: Time, to: Time): this;

  /**
   * Keeps the rows last updated before a time.
   *
   * @example
   * ```ts
   * Posts.updatedBefore(new Date('2030-01-01'));
   * ```
   */
  updatedBefore(time: Time): this;

  /**
   * Keeps the rows last updated after a time.
   *
   * @example
   * ```ts
   * Posts.updatedAfter(lastVisit);
   * ```
   */
  updatedAfter(time: Time): this;

  /**
   * Keeps the rows last updated between two times, both included.
   *
   * @example
   * ```ts
   * Posts.updatedBetween(monday, friday);
   * ```
   */
  updatedBetween(from: Time, to: Time): this;
}

/**
 * Stamps rows with the time of their creation and of their last change. A time that is given on
 * insert is kept. It adds {@link TimestampMethods}.
 *
 * @example
 * ```ts
 * const Posts = Mapper.table('posts').extend(Timestamp({ updatedAt: 'edited_at' }));
 * ```
 */
export function Timestamp<
  Row = unknown,
  CreatedAt extends PluginAttribute<Row> | null = never,
  UpdatedAt extends PluginAttribute<Row> | null = never,
>(
  options?: TimestampOptions<CreatedAt, UpdatedAt>,
): Plugin<
  TimestampMethods,
  Supplies<CreatedAt, 'created_at'> | Supplies<UpdatedAt, 'updated_at'>,
  Row
>;
export function Timestamp(...args: [TimestampOptions?]): Plugin<TimestampMethods> {
  const {
    createdAt = 'created_at',
    updatedAt = 'updated_at',
    getNow = () => new Date(),
  } = optionsOf('Timestamp', args, ['createdAt', 'updatedAt', 'getNow']);
  const stamp: AnyInterceptor = (write, next) => {
    if (write.kind === 'destroy' || 'omitsTimestamps' in write.mapper.state) return next(write);
    const now = getNow();
    const stamps = (...names: (string | null)[]): Attributes =>
      Object.fromEntries(
        names.flatMap((name) => (name === null ? [] : [[write.describe(name).attribute, now]])),
      );
    return next({
      ...write,
      onInsert: { ...write.onInsert, ...stamps(createdAt, updatedAt) },
      onUpdate: { ...write.onUpdate, ...stamps(updatedAt) },
    });
  };

  const filter = (name: string, attribute: string | null, operator: string) =>
    function (this: AnyMapper, ...times: unknown[]): AnyMapper {
      if (attribute === null)
        throw new TypeError(`This mapper's Timestamp has no ${name.slice(0, 7)}At to filter by.`);
      checkExtra(name, times, operator === 'between' ? 2 : 1);
      return this.where(attribute, operator, operator === 'between' ? times : times[0]);
    };

  return plugin<TimestampMethods>({
    initialize: (mapper) => mapper.intercept(builtIn(stamp)),
    omitTimestamps(this: AnyMapper, ...args: unknown[]): AnyMapper {
      checkExtra('omitTimestamps', args, SWITCH);
      return this.setState({ omitsTimestamps: true });
    },
    createdBefore: filter('createdBefore', createdAt, '<'),
    createdAfter: filter('createdAfter', createdAt, '>'),
    createdBetween: filter('createdBetween', createdAt, 'between'),
    updatedBefore: filter('updatedBefore', updatedAt, '<'),
    updatedAfter: filter('updatedAfter', updatedAt, '>'),
    updatedBetween: filter('updatedBetween', updatedAt, 'between'),
  });
}
