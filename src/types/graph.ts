import type { Flat, ItemOf, RequiredKey, Untyped } from './helpers';
import type { ExistingRow, NeededId, NewRow, UntypedInput, WithPivot } from './inputs';
import type { IsToOne, Link, LinkFrom, ReferenceOf, SetOnTarget } from './links';
import type { TargetQuery } from './loaded';
import type { Load, LoadsOf } from './loads';
import type { Combined } from './records';
import type { ByRow, MapperTypes, Patched, SuppliedBy } from './state';

type Child<Target, To extends Link, L extends Load, Mappers> = Target extends MapperTypes
  ? Node<Target, TargetQuery<Target, To, L>, Mappers, SetOnTarget<To>>
  : never;

type Children<To extends Link, L extends Load, Mappers> = To['kind'] extends 'unknown'
  ? unknown
  : IsToOne<To, Patched<To['target']['~query'], L['query']>> extends true
    ? Child<To['target'], To, L, Mappers> | null
    : readonly Child<To['target'], To, L, Mappers>[];

type Branches<M extends MapperTypes, Loads, Mappers> = {
  [Key in keyof Loads]?: Loads[Key] extends infer L extends Load
    ? Children<LinkFrom<M, L['source'], Mappers>, L, Mappers>
    : never;
};

/** The references that saving a record's belongs-to relations fills in. */
type SetByParents<M extends MapperTypes, L, Mappers> = L extends Load
  ? LinkFrom<M, L['source'], Mappers> extends infer To extends Link<'belongsTo' | 'belongsToList'>
    ? ReferenceOf<To>
    : never
  : never;

/** Under `matchOn`, a record may name its row by that key. */
type Matched<M extends MapperTypes, Query, Supplied> = Query extends { matched: infer Names }
  ? ExistingRow<M['~row'], Exclude<keyof Names & string, Supplied>>
  : never;

type Node<M extends MapperTypes, Query, Mappers, Supplied, Loads = LoadsOf<M, Query>> = ByRow<
  M,
  WithPivot<
    | NewRow<M['~row'], SuppliedBy<M> | Supplied | SetByParents<M, Loads[keyof Loads], Mappers>>
    | ExistingRow<M['~row'], NeededId<M>>
    | Matched<M, Query, SuppliedBy<M> | Supplied | SetByParents<M, Loads[keyof Loads], Mappers>>,
    Query
  > &
    Flat<Branches<M, Loads, Mappers>>,
  UntypedInput
>;

/**
 * What `saveGraph` takes: a new or existing record with any of the relations named by `with`.
 *
 * @example
 * ```ts
 * const Authors = atlas('Users').with('posts');
 * const ada: Graph<typeof Authors> = { name: 'Ada', posts: [{ title: 'Notes' }] };
 * ```
 */
export type Graph<M extends MapperTypes> = M extends unknown
  ? Node<M, M['~query'], M['~mappers'], never>
  : never;

type SavedChild<
  Target,
  To extends Link,
  L extends Load,
  Mappers,
  Given,
> = Target extends MapperTypes
  ? SavedNode<Target, TargetQuery<Target, To, L>, Mappers, NonNullable<ItemOf<Given>>>
  : never;

type SavedChildren<To extends Link, L extends Load, Mappers, Given> = To['kind'] extends 'unknown'
  ? Untyped
  : IsToOne<To, Patched<To['target']['~query'], L['query']>> extends true
    ? SavedChild<To['target'], To, L, Mappers, Given> | (Given & null)
    : SavedChild<To['target'], To, L, Mappers, Given>[];

type SavedBranches<M extends MapperTypes, Loads, Mappers, Given> = {
  [Key in keyof Loads]: Loads[Key] extends infer L extends Load
    ? SavedChildren<LinkFrom<M, L['source'], Mappers>, L, Mappers, Given[Key & keyof Given]>
    : never;
};

/** A relation comes back only where it was given. */
type WhereGiven<Branches, Given> = unknown extends Given
  ? Branches
  : Partial<Branches> & Pick<Branches, RequiredKey<Given> & keyof Branches>;

type SavedNode<M extends MapperTypes, Query, Mappers, Given> = ByRow<
  M,
  Combined<M['~row'], Query, WhereGiven<SavedBranches<M, LoadsOf<M, Query>, Mappers, Given>, Given>>
>;

/** A record that `saveGraph` gives back for one like `Given`. */
export type SavedGraph<M extends MapperTypes, Given> = SavedNode<
  M,
  M['~query'],
  M['~mappers'],
  Given
>;
