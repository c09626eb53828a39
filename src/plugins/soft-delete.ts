import { unsetValue } from '../plan/unset';
import { promised } from '../promise';
import { columnOf } from '../reads/column-of';
import { checkExtra, SWITCH } from '../spec/arity';
import { builtIn } from '../spec/built-in';
import { Mark, UNSET } from '../spec/unset';
import type { AnyMapper, AtlasPromise, Plugin } from '../types';
import type { Ids } from '../types/ids';
import type { PluginAttribute } from '../types/mixins';
import type { MapperTypes } from '../types/state';
import { optionsOf, plugin, type AnyInterceptor } from './plugin';

/** The options of {@link SoftDelete}. */
export interface SoftDeleteOptions<Name = string> {
  /**
   * The attribute that marks a deleted row: a timestamp, a boolean, or an integer in which null or 0
   * is live. By default, `'deleted_at'`.
   */
  readonly attribute?: Name;
}

/** The methods that {@link SoftDelete} adds. */
export interface SoftDeleteMethods {
  /**
   * Includes deleted rows.
   *
   * @example
   * ```ts
   * const everWritten = await Posts.withDeleted().count();
   * ```
   */
  withDeleted(): this;

  /**
   * Keeps only deleted rows.
   *
   * @example
   * ```ts
   * const bin = await Posts.onlyDeleted().fetch();
   * ```
   */
  onlyDeleted(): this;

  /**
   * Brings deleted rows back, and resolves to their number.
   *
   * @example
   * ```ts
   * await Posts.restore(7, 8);
   * ```
   */
  restore<M extends MapperTypes>(this: M, ...ids: Ids<M>[]): AtlasPromise<number>;

  /**
   * Removes rows for good, and resolves to their number. After `onlyDeleted` it spares live ones.
   *
   * @example
   * ```ts
   * await Posts.forceDestroy(7);
   * ```
   */
  forceDestroy<M extends MapperTypes>(this: M, ...ids: Ids<M>[]): AtlasPromise<number>;
}

const SCOPE = 'softDelete';
/** A scope of its own, which `forceDestroy` keeps. */
const ONLY_DELETED = 'onlyDeleted';

/**
 * Makes `destroy` and `destroyAll` stamp rows rather than remove them, and leaves stamped rows out
 * of every query. It adds {@link SoftDeleteMethods}.
 *
 * @example
 * ```ts
 * const Posts = Mapper.table('posts').extend(SoftDelete());
 * ```
 */
export function SoftDelete<Row = unknown>(
  options?: SoftDeleteOptions<NoInfer<PluginAttribute<Row>>>,
): Plugin<SoftDeleteMethods, never, Row>;
export function SoftDelete(...args: [SoftDeleteOptions?]): Plugin<SoftDeleteMethods> {
  const { attribute = 'deleted_at' } = optionsOf('SoftDelete', args, ['attribute']);
  const stamp: AnyInterceptor = (write, next) => {
    if (write.kind !== 'destroy' || 'destroysForGood' in write.mapper.state) return next(write);
    const time = new Mark(new Date());
    return next({ ...write, onUpdate: { ...write.onUpdate, [attribute]: time } });
  };
  const onlyDeleted = (mapper: AnyMapper): AnyMapper =>
    mapper.unscope(SCOPE).scope(ONLY_DELETED, (m) => m.where(attribute, 'is not', UNSET));

  return plugin<SoftDeleteMethods>({
    // `is`, since `=` would force the value on every write.
    initialize: (mapper: AnyMapper) =>
      mapper.scope(SCOPE, (m) => m.where(attribute, 'is', UNSET)).intercept(builtIn(stamp)),
    withDeleted(this: AnyMapper, ...args: unknown[]): AnyMapper {
      checkExtra('withDeleted', args, SWITCH);
      return this.unscope(SCOPE).unscope(ONLY_DELETED);
    },
    onlyDeleted(this: AnyMapper, ...args: unknown[]): AnyMapper {
      checkExtra('onlyDeleted', args, SWITCH);
      return onlyDeleted(this);
    },
    restore(this: AnyMapper, ...ids: unknown[]): Promise<unknown> {
      // A forced value, which a validator of the caller's values cannot drop.
      return promised(async () => {
        const Deleted = onlyDeleted(this).target(...ids);
        const live = unsetValue(await columnOf(Deleted, attribute));
        return Deleted.strictAttribute(attribute, live).countOnly().updateAll({});
      });
    },
    forceDestroy(this: AnyMapper, ...ids: unknown[]): Promise<unknown> {
      return this.unscope(SCOPE)
        .setState({ destroysForGood: true })
        .destroy(...ids);
    },
  });
}
