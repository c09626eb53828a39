import type { Attribute } from '../attributes';
import type { ItemOf, Untyped } from '../helpers';
import type { Ids, IsOne, IdAttribute } from '../ids';
import type { RelatedMapper, RelationOf } from '../links';
import type { Mapper } from '../mapper';
import type { OwnMethod, UnlessOwn } from '../mixins';
import type {
  Key,
  MorphReference,
  Relation,
  RelationName,
  RelationsOf,
  RelationTarget,
} from '../relation';
import type { MapperTypes, Overridden, Redefined } from '../state';

/** The mapper that a relation's function is given. Leaving out the rest keeps its type small. */
type Owner<M extends MapperTypes> = M extends unknown
  ? Mapper<M['~row'], {}, {}, M['~methods']>
  : never;

/**
 * The argument of `relations`. With any other return type the compiler would look into each
 * function at once, and two mappers could not refer to each other.
 */
type RelationFactories<M extends MapperTypes> = Record<
  string,
  (this: Owner<M>, mapper: Owner<M>) => Untyped
>;

type HasOptions<M extends MapperTypes, OtherRef> = {
  /** The attribute of this mapper that is referred to. */
  selfKey?: Key<Attribute<M>>;
  /** The attribute of the target that refers to it. */
  otherRef?: OtherRef;
} & {};

type LargeOption = {
  /** Refuses an eager load that has no limit, for a relation with very many rows for each record. */
  large?: boolean;
} & {};

type BelongsToOptions<SelfRef> = {
  /** The attribute of this mapper that refers to the target. */
  selfRef?: SelfRef;
  /** The attribute of the target that is referred to. */
  otherKey?: Key;
} & {};

type BelongsToManyOptions<M extends MapperTypes, Pivot, SelfRef> = {
  /** The join table's mapper. Its scope and plugins apply to the links. */
  Pivot?: Pivot;
  /** The join table's name, if it has no mapper. */
  pivotTable?: string;
  /** The attribute of this mapper that the join table refers to. */
  selfKey?: Key<Attribute<M>>;
  /** The attribute of the target that the join table refers to. */
  otherKey?: Key;
  /** The join table's reference to this mapper. */
  pivotSelfRef?: SelfRef;
  /** The join table's reference to the target. */
  pivotOtherRef?: Key;
} & {};

/** The methods that define relations and follow them from a record. */
export interface RelationMethods extends MapperTypes {
  /**
   * Defines relations by name. Each function is called when its relation is first used, so it may
   * refer to mappers that are defined or registered later.
   *
   * @example
   * ```ts
   * const Posts = Mapper.table<Post>('posts').relations({
   *   author: (m) => m.belongsTo('Users', { selfRef: 'author_id' }),
   *   comments: (m) => m.hasMany('Comments'),
   * });
   * ```
   */
  relations<M extends MapperTypes, Added extends RelationFactories<M>>(
    this: M,
    factories: Added,
  ): Redefined<M, M['~row'], Overridden<M['~relations'], RelationsOf<Added>>>;

  /**
   * A relation to the one row that refers to this one. If the target is ordered, each owner gets
   * its first. From `users`, `otherRef` defaults to `user_id`. Given `selfRef` it is a `belongsTo`.
   *
   * @example
   * ```ts
   * Users.relations({ profile: (m) => m.hasOne('Profiles') });
   * ```
   */
  hasOne<
    M extends MapperTypes,
    Target extends RelationTarget,
    const OtherRef extends Key = never,
    const SelfRef extends Key<Attribute<M>> = never,
  >(
    this: M,
    target: Target,
    options?: HasOptions<M, OtherRef> & BelongsToOptions<SelfRef>,
  ): [SelfRef] extends [never]
    ? Relation<'hasOne', Target, ItemOf<OtherRef>>
    : Relation<'belongsTo', Target, ItemOf<SelfRef>>;

  /**
   * A relation to the rows that refer to this one. From `users`, `otherRef` defaults to `user_id`
   * and `selfKey` to the id.
   *
   * @example
   * ```ts
   * Users.relations({ posts: (m) => m.hasMany('Posts', { otherRef: 'author_id' }) });
   * ```
   */
  hasMany<M extends MapperTypes, Target extends RelationTarget, const OtherRef extends Key = never>(
    this: M,
    target: Target,
    options?: HasOptions<M, OtherRef> & LargeOption,
  ): Relation<'hasMany', Target, ItemOf<OtherRef>>;

  /**
   * A relation to the row that this one refers to. To `groups`, `selfRef` defaults to `group_id`
   * and `otherKey` to the target's id.
   *
   * @example
   * ```ts
   * Posts.relations({ author: (m) => m.belongsTo('Users', { selfRef: 'author_id' }) });
   * ```
   */
  belongsTo<
    M extends MapperTypes,
    Target extends RelationTarget,
    const SelfRef extends Key<Attribute<M>> = never,
  >(
    this: M,
    target: Target,
    options?: BelongsToOptions<SelfRef>,
  ): Relation<'belongsTo', Target, ItemOf<SelfRef>>;

  /**
   * A many-to-many relation through a join table, given as a mapper (`Pivot`) or a name
   * (`pivotTable`). From `users` to `groups`, it defaults to `groups_users` with the references
   * `user_id` and `group_id`.
   *
   * @example
   * ```ts
   * Users.relations({ groups: (m) => m.belongsToMany('Groups', { Pivot: 'Memberships' }) });
   * ```
   */
  belongsToMany<
    M extends MapperTypes,
    Target extends RelationTarget,
    Pivot extends RelationTarget = never,
    const SelfRef extends Key = never,
  >(
    this: M,
    target: Target,
    options?: BelongsToManyOptions<M, Pivot, SelfRef> & LargeOption,
  ): Relation<'belongsToMany', Target, ItemOf<SelfRef>, Pivot>;

  /**
   * A relation to the rows whose ids this one lists in a JSON or PostgreSQL array, in that order. To
   * `tags`, `selfRef` defaults to `tag_ids` and `otherKey` to the target's id.
   *
   * @example
   * ```ts
   * Posts.relations({ tags: (m) => m.belongsToList('Tags', { selfRef: 'tag_ids' }) });
   * ```
   */
  readonly belongsToList: (<
    M extends MapperTypes,
    Target extends RelationTarget,
    const SelfRef extends Attribute<M> = never,
  >(
    this: M,
    target: Target & UnlessOwn<M, 'belongsToList'>,
    options?: BelongsToOptions<SelfRef> & LargeOption,
  ) => Relation<'belongsToList', Target, SelfRef>) &
    OwnMethod<this, 'belongsToList'>;

  /**
   * A relation along a path of other relations. It gives each record once for each parent.
   *
   * @example
   * ```ts
   * Artists.relations({ tracks: (m) => m.through('albums', 'tracks') });
   * ```
   */
  through<const Path extends readonly string[]>(...path: Path): Relation<'through', Path>;

  /**
   * A relation to the one row whose `<as>_type` and `<as>_id` refer to this one. `type` defaults to
   * this mapper's table name.
   *
   * @example
   * ```ts
   * Posts.relations({ cover: (m) => m.morphOne('Images', { as: 'owner', type: 'post' }) });
   * ```
   */
  morphOne<Target extends RelationTarget, As extends string>(
    target: Target,
    options: { as: As; type?: string },
  ): Relation<'hasOne', Target, MorphReference<As>>;

  /**
   * A relation to the rows whose `<as>_type` and `<as>_id` refer to this one. `type` defaults to
   * this mapper's table name.
   *
   * @example
   * ```ts
   * Posts.relations({ notes: (m) => m.morphMany('Notes', { as: 'owner', type: 'post' }) });
   * ```
   */
  morphMany<Target extends RelationTarget, As extends string>(
    target: Target,
    options: { as: As; type?: string } & LargeOption,
  ): Relation<'hasMany', Target, MorphReference<As>>;

  /**
   * A relation to the row that `<as>_type` and `<as>_id` refer to, given a target for each stored
   * type. `as` defaults to the relation's name. Any other stored type loads `null`.
   *
   * @example
   * ```ts
   * Notes.relations({ owner: (m) => m.morphTo({ post: 'Posts', video: 'Videos' }) });
   * ```
   */
  morphTo<const Targets extends Record<string, RelationTarget>, As extends string = string>(
    targets: Targets,
    options?: { as?: As },
  ): Relation<'belongsTo', Targets[keyof Targets], MorphReference<As>>;

  /**
   * The relation defined under a name.
   *
   * @example
   * ```ts
   * const posts = await Users.getRelation('posts').of(ada, grace).fetch();
   * ```
   */
  getRelation<M extends MapperTypes, Name extends RelationName<M>>(
    this: M,
    name: Name,
  ): RelationOf<M, Name>;

  /**
   * A mapper of the rows related to a record, or to an array of them. It reads and changes only
   * those rows, and inserting through it links the new ones to the record.
   *
   * @example
   * ```ts
   * await Users.related(ada, 'posts').insert({ title: 'Notes' });
   * ```
   */
  related<
    M extends MapperTypes,
    const Owners extends Ids<M> | object,
    Name extends RelationName<M>,
  >(
    this: M,
    record: Owners,
    name: Name,
  ): RelatedMapper<M, Name, IsOne<[Owners], IdAttribute<M>>>;
}
