import type { Hidden, QueryAttribute } from '../attributes';
import type { Aggregated, Aggregation, CheckedAggregations } from '../computed';
import type { OperatorFor } from '../filters';
import type { ItemOf, NameSet, OneOrMore } from '../helpers';
import type { CheckedNames, HiddenMistake, PathMistake } from '../paths';
import type { AtlasPromise } from '../promise';
import type { Changed, MapperTypes } from '../state';

type CheckedGroups<
  M extends MapperTypes,
  Names extends readonly unknown[],
  Name = ItemOf<Names[number]>,
> = [PathMistake<M, Name> | HiddenMistake<M, Name>] extends [never]
  ? Names
  : (PathMistake<M, Name> | HiddenMistake<M, Name>)[];

/** The methods that sum rows up. */
export interface AggregateMethods {
  /**
   * Counts the records that `fetchAll` would give.
   *
   * @example
   * ```ts
   * const drafts = await Posts.where('published_at', null).count();
   * ```
   */
  count(rows?: '*'): AtlasPromise<number>;
  /** Counts the values of an attribute that are not null. */
  count<M extends MapperTypes, Name extends QueryAttribute<M>>(
    this: M,
    attribute: CheckedNames<M, Name, PathMistake<M, Name>>,
  ): AtlasPromise<number>;

  /**
   * Whether there is any such row.
   *
   * @example
   * ```ts
   * const taken = await Users.where('email', email).exists();
   * ```
   */
  exists(): AtlasPromise<boolean>;

  /**
   * Works out `count`, `countDistinct`, `sum`, `avg`, `min` and `max` under names of your choice: one object, or an
   * array after `groupBy`. Over no rows, all but the counts are `null`.
   *
   * @example
   * ```ts
   * const { n, total } = await Orders.aggregate({ n: { count: '*' }, total: { sum: 'amount' } });
   * ```
   */
  aggregate<M extends MapperTypes, const Spec extends Record<string, Aggregation<M>>>(
    this: M,
    spec: Spec & NoInfer<CheckedAggregations<M, Spec>>,
  ): AtlasPromise<Aggregated<M, Spec>>;

  /**
   * Makes `aggregate` give an object for each group, with these attributes in it. `orderBy` may
   * then name the aggregates.
   *
   * @example
   * ```ts
   * const byCountry = await Orders.groupBy('country').aggregate({ total: { sum: 'amount' } });
   * ```
   */
  groupBy<
    M extends MapperTypes,
    const Names extends readonly OneOrMore<Exclude<QueryAttribute<M>, Hidden<M>>>[],
  >(
    this: M,
    ...attributes: CheckedGroups<M, Names>
  ): Changed<M, { grouped: NameSet<ItemOf<Names[number]>> }>;

  /**
   * Keeps the groups where a comparison holds. The name is one that `aggregate` gives, so it is
   * checked when the query runs.
   *
   * @example
   * ```ts
   * await Orders.groupBy('user_id').having('n', '>', 10).aggregate({ n: { count: '*' } });
   * ```
   */
  having<M extends MapperTypes>(
    this: M,
    name: string,
    operator: OperatorFor<M>,
    value: {} | null,
  ): M;
  /** Keeps the groups where an aggregate equals a value. */
  having<M extends MapperTypes>(this: M, name: string, value: {} | null): M;
}
