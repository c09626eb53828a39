import type { DataFilter } from '../data-filter';
import type { OwnMethod, UnlessOwn } from '../mixins';
import type { MapperTypes } from '../state';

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
  readonly filter: (<M extends MapperTypes>(
    this: M,
    filter: (DataFilter<M> | undefined) & UnlessOwn<M, 'filter'>,
  ) => M) &
    OwnMethod<this, 'filter'>;
}
