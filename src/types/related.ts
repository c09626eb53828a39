import type { Summary, SummaryFunction } from './computed';
import type { ItemOf, NameSet, OneOrMore } from './helpers';
import type { LoadPatch, LoadRequest, RefinedPatch } from './loads';
import type { Immutable, Initializer } from './methods/immutable';
import type { OpenMapper } from './registry';
import type { AnyRelation } from './relation';
import type { Patched, QueryOf, Setting } from './state';

type Refined<R extends AnyRelated, Patch> = R extends unknown
  ? Related<R['~source'], R['~alias'], Patched<R['~query'], Patch>>
  : never;

type SummaryOf<R extends AnyRelated, Function extends SummaryFunction, Name> = Summary<
  R['~source'],
  Function,
  Name,
  Setting<R['~query'], 'computed', {}>
>;

/** The methods of a {@link Related}. As a type it accepts every one. */
export interface AnyRelated extends Immutable {
  /** @hidden */
  readonly '~source': unknown;
  /** @hidden */
  readonly '~alias': unknown;
  /** @hidden */
  readonly '~query': unknown;

  /**
   * Also loads relations of the related records.
   *
   * @example
   * ```ts
   * Users.with(related('posts').with('comments', related('tags').require()));
   * ```
   */
  with<R extends AnyRelated, const Requests extends readonly LoadRequest[]>(
    this: R,
    ...related: Requests
  ): Refined<R, LoadPatch<Requests[number]>>;
  /** Also loads one relation of the related records, through a refined mapper. */
  with<R extends AnyRelated, Name extends string, Result>(
    this: R,
    relation: Name,
    refine: (mapper: OpenMapper) => Result,
  ): Refined<R, RefinedPatch<Name, Result>>;

  /**
   * Sets the key that the related records get. One relation can be loaded under several.
   *
   * @example
   * ```ts
   * Users.with(related('posts').mapper({ where: { draft: true } }).as('drafts'));
   * ```
   */
  as<R extends AnyRelated, Alias extends string>(
    this: R,
    name: Alias,
  ): Related<R['~source'], Alias, R['~query']>;

  /**
   * Refines the mapper that reads the related records. A limit, an offset and `one()` apply to each
   * parent. The callback's mapper has no row type yet; `with(name, callback)` gives a typed one.
   *
   * @example
   * ```ts
   * Users.with(related('posts').mapper((posts) => posts.orderBy('id', 'desc').limit(3)));
   * ```
   */
  mapper<R extends AnyRelated, Result>(
    this: R,
    refine: (mapper: OpenMapper) => Result,
  ): Refined<R, QueryOf<Result>>;
  /** Refines the mapper with initializers, as `withMutations` does. */
  mapper(...initializers: Initializer<OpenMapper>[]): this;

  /**
   * Rejects the query if any parent lacks the relation: with `NotFoundError` for a to-one relation
   * and `NoRowsFoundError` for a to-many one.
   *
   * @example
   * ```ts
   * const posts = await Posts.with(related('author').require()).fetch();
   * ```
   */
  require<R extends AnyRelated>(this: R): Refined<R, { required: true }>;

  /**
   * Follows a self relation for `levels` levels. `Infinity` follows it to the end, and rejects with
   * `CycleError` if a record is its own ancestor.
   *
   * @example
   * ```ts
   * const tree = await Categories.with(related('children').recursions(Infinity)).find(1);
   * ```
   */
  recursions<R extends AnyRelated, Levels extends number>(
    this: R,
    levels: Levels,
  ): Refined<R, { recursions: Levels }>;

  /**
   * Makes `saveGraph` remove the children that a record leaves out. Of a many-to-many relation it
   * removes only the links.
   *
   * @example
   * ```ts
   * await Orders.with(related('lines').prune()).saveGraph({ id: 7, lines: [{ id: 1 }] });
   * ```
   */
  prune(): this;

  /**
   * Makes `saveGraph` match a record that has no id by this unique key, and insert it only if no row
   * has that. The parent's reference and a tenant's attribute may be left out of the key.
   *
   * @example
   * ```ts
   * await Posts.with(related('tags').matchOn('name')).saveGraph({ id: 7, tags: [{ name: 'sql' }] });
   * ```
   */
  matchOn<R extends AnyRelated, Name extends string>(
    this: R,
    attribute: OneOrMore<Name>,
    ...others: Name[]
  ): Refined<R, { matched: NameSet<Name> }>;

  /**
   * The number of related rows, or of their values of an attribute that are not null, for `compute`.
   *
   * @example
   * ```ts
   * Users.compute({ postCount: related('posts').count() });
   * ```
   */
  count<R extends AnyRelated, Name extends string = never>(
    this: R,
    attribute?: Name,
  ): SummaryOf<R, 'count', Exclude<Name, '*'>>;

  /**
   * Whether there is any related row, for `compute`.
   *
   * @example
   * ```ts
   * Posts.compute({ isDiscussed: related('comments').exists() });
   * ```
   */
  exists<R extends AnyRelated>(this: R): SummaryOf<R, 'exists', never>;

  /**
   * The sum of an attribute of the related rows, or `null` if there are none, for `compute`.
   *
   * @example
   * ```ts
   * Users.compute({ views: related('posts').sum('views') });
   * ```
   */
  sum<R extends AnyRelated, Name extends string>(
    this: R,
    attribute: Name,
  ): SummaryOf<R, 'sum', Name>;

  /**
   * The mean of an attribute of the related rows, or `null` if there are none, for `compute`.
   *
   * @example
   * ```ts
   * Products.compute({ rating: related('reviews').avg('stars') });
   * ```
   */
  avg<R extends AnyRelated, Name extends string>(
    this: R,
    attribute: Name,
  ): SummaryOf<R, 'avg', Name>;

  /**
   * The least value of an attribute of the related rows, or `null` if there are none, for `compute`.
   *
   * @example
   * ```ts
   * Products.compute({ bestPrice: related('offers').min('price') });
   * ```
   */
  min<R extends AnyRelated, Name extends string>(
    this: R,
    attribute: Name,
  ): SummaryOf<R, 'min', Name>;

  /**
   * The greatest value of an attribute of the related rows, or `null` if there are none, for
   * `compute`.
   *
   * @example
   * ```ts
   * Users.compute({ lastPostAt: related('posts').max('created_at') });
   * ```
   */
  max<R extends AnyRelated, Name extends string>(
    this: R,
    attribute: Name,
  ): SummaryOf<R, 'max', Name>;
}

/**
 * A description of relations to load, with the methods of {@link AnyRelated}. It belongs to no
 * mapper: its names are checked when it is passed to `with` or `load`.
 *
 * @typeParam Source - The names of the relations, or a relation itself.
 * @typeParam Alias - The key given to `as`.
 * @typeParam Query - What it changes about the related mapper's results.
 */
export type Related<Source = string, Alias = unknown, Query = {}> = AnyRelated & {
  readonly '~source': Source;
  readonly '~alias': Alias;
  readonly '~query': Query;
};

/** The type of `related.ALL` and `related.NONE`. */
export interface RelationSet<Which extends 'all' | 'none' = 'all' | 'none'> {
  /** @hidden */
  readonly '~set': Which;
}

/** The type of {@link related}. */
export interface RelatedFunction {
  <const Sources extends readonly (string | readonly string[] | AnyRelation)[]>(
    ...relations: Sources
  ): Related<ItemOf<Sources[number]>>;

  /**
   * Stands for every relation of the mapper.
   *
   * @example
   * ```ts
   * const user = await Users.with(related.ALL).find(7);
   * ```
   */
  readonly ALL: RelationSet<'all'>;

  /**
   * Drops the eager loads that were asked for so far.
   *
   * @example
   * ```ts
   * const users = await UsersWithPosts.with(related.NONE).fetch();
   * ```
   */
  readonly NONE: RelationSet<'none'>;
}
