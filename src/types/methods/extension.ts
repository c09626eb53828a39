import type { Atlas } from '../atlas';
import type { CheckedKeys } from '../filters';
import type { Capture, Literal, RequiredKey, Untyped } from '../helpers';
import type { CallSuper, ExtendedByAll, Mixin, PluginFor, WithMethods } from '../mixins';
import type { MapperTypes, SuppliedBy, Supplying } from '../state';
import type { InterceptOptions, Interceptor } from '../write';

type Plugins<M extends MapperTypes, Given extends readonly unknown[]> =
  PluginFor<M>[] | Capture<Given>;

/** The attributes that the equalities of a scope's filter force. */
type ForcedBy<Given> = Given extends (mapper: never) => infer Result
  ? Result extends MapperTypes
    ? SuppliedBy<Result>
    : never
  : Literal<RequiredKey<Given>>;

/** The points that plugins build on. */
export interface ExtensionMethods {
  /**
   * Applies plugins, in order.
   *
   * @example
   * ```ts
   * const Posts = Mapper.table<Post>('posts').extend(Timestamp(), SoftDelete());
   * ```
   */
  extend<M extends MapperTypes, Given extends readonly unknown[]>(
    this: M,
    ...plugins: Plugins<M, Given>
  ): ExtendedByAll<M, Given>;
  /**
   * Overrides methods. The callback gets `callSuper`, which calls the ones that they replace.
   *
   * @example
   * ```ts
   * Users.extend((callSuper) => ({
   *   destroy(...ids) {
   *     console.log('destroying', ids);
   *     return callSuper(this, 'destroy', ...ids);
   *   },
   * }));
   * ```
   */
  extend<M extends MapperTypes, Methods extends object>(
    this: M,
    mixin: (callSuper: CallSuper) => Mixin<M, Methods>,
  ): WithMethods<M, Methods>;
  /**
   * Adds methods, which stay available along the chain. One named `initialize` is not added but
   * run once, with the mapper.
   *
   * @example
   * ```ts
   * const Posts = Mapper.table<Post>('posts').extend({
   *   popular(views = 1000) {
   *     return this.where('views', '>=', views);
   *   },
   * });
   * ```
   */
  extend<M extends MapperTypes, Methods extends object>(
    this: M,
    // eslint-disable-next-line @typescript-eslint/unified-signatures -- a callback is an object too
    mixin: Mixin<M, Methods>,
  ): WithMethods<M, Methods>;
  /** Applies several plugins and mixins, in order. Their `this` is not typed. */
  extend<M extends MapperTypes, Given extends readonly [object, object, ...object[]]>(
    this: M,
    ...mixins: Given & Record<number, ThisType<Untyped>>
  ): ExtendedByAll<M, Given>;

  /**
   * Adds a named condition, which `unscope` can remove. A callback is run anew for each query. As
   * with `where`, its equalities are forced on written records.
   *
   * @example
   * ```ts
   * const Live = Posts.scope('live', (posts) => posts.where('published_at', '<=', new Date()));
   * ```
   */
  scope<M extends MapperTypes, Given>(
    this: M,
    name: string,
    filter: CheckedKeys<M, Given> | Capture<Given>,
    options?: {
      /** The scope keeps tenants apart, so `related` and `load` give nothing for an owner outside it. */
      readonly isolates?: boolean;
      /** As `isolates`, and each reference that is written must lead to a row inside its target's. */
      readonly references?: boolean;
    },
  ): Supplying<M, ForcedBy<Given>>;

  /**
   * Removes a named condition.
   *
   * @example
   * ```ts
   * const everything = await Live.unscope('live').fetch();
   * ```
   */
  unscope(name: string): this;

  /**
   * Runs a function around every write. It goes on by calling `next`, with a changed copy of the
   * write if it likes, or throws to refuse. The first one added is outermost.
   *
   * @example
   * ```ts
   * const Ledger = Entries.intercept((write, next) => {
   *   if (write.kind !== 'insert') throw new Error('The ledger only grows');
   *   return next(write);
   * });
   * ```
   */
  intercept<M extends MapperTypes>(
    this: M,
    interceptor: Interceptor<M, Atlas<M['~mappers']>>,
    options?: InterceptOptions,
  ): M;
}
