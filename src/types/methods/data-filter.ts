import type { CheckedFilter } from '../data-filter';
import type { OwnMethod, UnlessOwn } from '../mixins';
import type { IncludePatch, RequestLists } from '../request';
import type { Changed, MapperTypes } from '../state';

/** Filters as data. */
export interface DataFilterMethods extends MapperTypes {
  /**
   * Keeps the rows that pass a filter of attributes, relations and groups. An `undefined` value adds
   * no condition. Unlike `where`, it never forces a value on a write.
   *
   * @example
   * ```ts
   * Posts.filter({
   *   title: { contains: text, ignoreCase: true },
   *   author: { country: 'NZ' },
   *   comments: { some: { spam: false } },
   *   $or: [{ pinned: true }, { views: { gte: 10 } }],
   * });
   * ```
   */
  readonly filter: (<M extends MapperTypes, const Given>(
    this: M,
    filter: CheckedFilter<M, Given> & UnlessOwn<M, 'filter'>,
  ) => M) &
    OwnMethod<this, 'filter'>;

  /**
   * Applies the `filter`, `sort` and `include` of a request's query: `URLSearchParams`, or an object
   * with flat or nested keys. Whatever the lists do not name is an `InvalidInputError`.
   *
   * @example
   * ```ts
   * // ?filter[title][contains]=x&filter[author.name]=Ann&sort=-created_at&include=author&size=50
   * const page = await Posts.fromRequest(req.query, {
   *   filter: ['title', 'author.name'],
   *   sort: ['created_at'],
   *   include: ['author', 'comments.user'],
   * }).page(req.query);
   * ```
   */
  readonly fromRequest: (<
    M extends MapperTypes,
    const Filter extends string = never,
    const Sort extends string = never,
    const Include extends string = never,
  >(
    this: M,
    query: object & UnlessOwn<M, 'fromRequest'>,
    lists?: RequestLists<M, Filter, Sort, Include>,
  ) => [Include] extends [never] ? M : Changed<M, IncludePatch<Include>>) &
    OwnMethod<this, 'fromRequest'>;
}
