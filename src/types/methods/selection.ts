import type { Knex } from 'knex';
import type { Attribute, OwnAttribute } from '../attributes';
import type { ColumnName, Sql } from '../columns';
import type { CheckedSources, ComputePatch, ComputeSources } from '../computed';
import type { CheckedOrders, DirectionFor, Orders } from '../filters';
import type { ItemOf, NameSet, OneOrMore } from '../helpers';
import type { LinkFrom, PivotRow } from '../links';
import type { AnyMapper } from '../mapper';
import type { OwnMethod, UnlessOwn } from '../mixins';
import type { MapperName, Retrieved } from '../registry';
import type { Key, RelationName } from '../relation';
import type { Changed, MapperTypes, Setting } from '../state';

type Selecting<M extends MapperTypes, Name> = string extends Name
  ? M
  : Changed<M, { selected: NameSet<Name> }>;
type Joining<M extends MapperTypes, Row> = Changed<
  M,
  { joinedRow: Setting<M['~query'], 'joinedRow'> | Row }
>;
type JoinedAttribute<
  M extends MapperTypes,
  Row = Setting<M['~query'], 'joinedRow', unknown>,
> = Row extends unknown ? ColumnName<Row> : never;
type Nulls = { nulls?: 'first' | 'last' };

/** The methods that say which attributes are read, from where, and in which order. */
export interface SelectionMethods extends MapperTypes {
  /**
   * Reads only these attributes, even hidden ones. Filters may still name the others.
   *
   * @example
   * ```ts
   * const names = await Users.attributes('id', 'name').fetch();
   * ```
   */
  attributes<M extends MapperTypes, const Names extends readonly OneOrMore<OwnAttribute<M>>[]>(
    this: M,
    ...attributes: Names
  ): Selecting<M, ItemOf<Names[number]>>;

  /**
   * Leaves attributes out of every result, written records and eager loads too, unless `attributes`
   * names them.
   *
   * @example
   * ```ts
   * const Users = Mapper.table<User>('users').hide('password_hash');
   * ```
   */
  hide<
    M extends MapperTypes,
    const Names extends readonly OneOrMore<OwnAttribute<M> | `_pivot_${string}`>[],
  >(
    this: M,
    ...attributes: Names
  ): Changed<M, { hidden: NameSet<ItemOf<Names[number]>> }>;

  /**
   * Adds read-only attributes, which `where` and `orderBy` can name. A source is an expression, a
   * summary of a relation, or a Knex `raw`, whose type argument becomes the attribute's type.
   *
   * @example
   * ```ts
   * Users.compute({
   *   postCount: related('posts').count(),
   *   initial: (row) => sql<string>`substr(${row.name}, 1, 1)`,
   * }).orderBy('postCount', 'desc');
   * ```
   */
  compute<M extends MapperTypes, Sources extends ComputeSources<M>>(
    this: M,
    sources: CheckedSources<M, Sources>,
  ): Changed<M, ComputePatch<Sources>>;

  /**
   * Adds to the order. The id breaks any ties. Without `nulls`, they sort as the engine sorts them.
   *
   * @example
   * ```ts
   * Posts.orderBy('published_at', 'desc', { nulls: 'last' });
   * Posts.orderBy({ pinned: 'desc', title: 'asc' });
   * ```
   */
  orderBy<M extends MapperTypes, const Given extends Orders<M> = Orders<M>>(
    this: M,
    attribute: CheckedOrders<M, Given>,
    direction?: DirectionFor<M> | Nulls,
    options?: Nulls,
  ): M;

  /**
   * Drops the id that Atlas adds to an order, a limit or `first()`, so that the engine may use any
   * index. Rows that tie may then come in another order each time. Cursors ignore it.
   *
   * @example
   * ```ts
   * const job = await Jobs.where('done', false).anyOrder().first();
   * ```
   */
  readonly anyOrder: (<M extends MapperTypes>(this: M & UnlessOwn<M, 'anyOrder'>) => M) &
    OwnMethod<this, 'anyOrder'>;

  /**
   * Gives equal records once, and with `pluck` or `count` each value of that attribute once. Order,
   * limit and aggregates apply to what is left.
   *
   * @example
   * ```ts
   * const countries = await Users.distinct().orderBy('country').pluck('country');
   * ```
   */
  readonly distinct: (<M extends MapperTypes>(this: M & UnlessOwn<M, 'distinct'>) => M) &
    OwnMethod<this, 'distinct'>;

  /**
   * Reads or changes at most `count` rows; in an eager load, that many for each parent. It takes a
   * non-negative integer or a string of digits.
   *
   * @example
   * ```ts
   * const top = await Posts.orderBy('views', 'desc').limit(10).fetch();
   * ```
   */
  limit(count: number | string): this;

  /**
   * Skips `count` rows; in an eager load, that many for each parent.
   *
   * @example
   * ```ts
   * const runnersUp = await Posts.orderBy('views', 'desc').offset(1).limit(2).fetch();
   * ```
   */
  offset(count: number | string): this;

  /**
   * Makes `fetch` give the first record, or `null`, rather than an array.
   *
   * @example
   * ```ts
   * const NewestUser = Users.orderBy('created_at', 'desc').one();
   * ```
   */
  one<M extends MapperTypes>(this: M): Changed<M, { one: true }>;

  /**
   * Makes `fetch` give an array again, after `one` or `target`.
   *
   * @example
   * ```ts
   * const newestFirst = await NewestUser.all().fetch();
   * ```
   */
  all<M extends MapperTypes>(this: M): Changed<M, { one: false }>;

  /**
   * Makes a read that finds nothing reject: with `NotFoundError` for one record and
   * `NoRowsFoundError` for an array.
   *
   * @example
   * ```ts
   * const { name } = await Users.require().find(7);
   * ```
   */
  require<M extends MapperTypes>(this: M): Changed<M, { required: true }>;

  /**
   * Inner-joins another mapper, whose scope holds. Filters name its attributes as
   * `'table.attribute'`.
   *
   * @example
   * ```ts
   * Users.joinMapper(Orders, 'id', 'user_id').where('orders.total', '>', 100);
   * ```
   */
  joinMapper<M extends MapperTypes, Other extends AnyMapper | MapperName<M['~mappers']>>(
    this: M,
    other: Other,
    selfAttribute: Key<Attribute<M>>,
    otherAttribute: Key<Attribute<Retrieved<M['~mappers'], Other>>>,
  ): Joining<M, Retrieved<M['~mappers'], Other>['~row']>;

  /**
   * Inner-joins a relation, giving a record for each pair. To filter without duplicates, use
   * `whereHas`.
   *
   * @example
   * ```ts
   * Posts.joinRelation('author').orderBy('author.name');
   * ```
   */
  joinRelation<M extends MapperTypes, Name extends RelationName<M>>(
    this: M,
    relation: Name,
  ): Joining<M, LinkFrom<M, Name>['target']['~row'] | PivotRow<LinkFrom<M, Name>>>;

  /**
   * Also reads attributes of the joined table, or of a many-to-many relation's join table, as
   * `_pivot_<attribute>`.
   *
   * @example
   * ```ts
   * const [group] = await Users.related(ada, 'groups').pivotAttributes('role').fetch();
   * console.log(group._pivot_role);
   * ```
   */
  pivotAttributes<
    M extends MapperTypes,
    const Names extends readonly OneOrMore<JoinedAttribute<M>>[],
  >(
    this: M,
    ...attributes: Names
  ): Changed<M, { pivot: NameSet<ItemOf<Names[number]>> }>;

  /**
   * Leaves every `_pivot_` attribute out of the records.
   *
   * @example
   * ```ts
   * Users.with('groups', (groups) => groups.omitPivot());
   * ```
   */
  omitPivot<M extends MapperTypes>(this: M): Changed<M, { omitPivot: true }>;

  /**
   * Reads rows from your own SQL in place of the table. Filters, order and eager loads still apply.
   *
   * @example
   * ```ts
   * Posts.fromSql(knex.raw('select * from posts where views > ?', [100])).with('author');
   * ```
   */
  fromSql(sql: Sql): this;

  /**
   * Locks the rows that are read until the transaction ends. SQLite has nothing to lock.
   *
   * @example
   * ```ts
   * const job = await t('Jobs').where('done', false).forUpdate({ skipLocked: true }).first();
   * ```
   */
  forUpdate(options?: { skipLocked?: boolean; noWait?: boolean }): this;

  /**
   * Reads from the primary even if the instance has replicas.
   *
   * @example
   * ```ts
   * const fresh = await Users.primary().find(saved.id);
   * ```
   */
  primary(): this;

  /**
   * Rejects with `QueryTimeoutError` if a statement takes longer than `ms`, and cancels it on the
   * server where the engine can.
   *
   * @example
   * ```ts
   * const report = await Orders.timeout(2000).aggregate({ total: { sum: 'amount' } });
   * ```
   */
  timeout(ms: number): this;

  /**
   * Rejects with the signal's reason once it aborts, and cancels the running statement as `timeout`
   * does.
   *
   * @example
   * ```ts
   * const report = await Orders.signal(request.signal).aggregate({ total: { sum: 'amount' } });
   * ```
   */
  readonly signal: (<M extends MapperTypes>(
    this: M,
    signal: (AbortSignal | undefined) & UnlessOwn<M, 'signal'>,
  ) => M) &
    OwnMethod<this, 'signal'>;

  /**
   * A new Knex query builder with the mapper's conditions. Its rows are as the driver gives them.
   * It throws if `hide` is set without `attributes`.
   *
   * @example
   * ```ts
   * console.log(Users.where('is_admin', true).toQueryBuilder().toString());
   * ```
   */
  toQueryBuilder(): Knex.QueryBuilder;
}
