import type { Knex } from 'knex';
import type { Attribute, QueryAttribute } from '../attributes';
import type { Sql } from '../columns';
import type {
  CheckedKeys,
  Comparable,
  Comparison,
  Operand,
  OperatorFor,
  ValueList,
  ValuesLike,
} from '../filters';
import type { Capture, ItemOf, Literal, OneOrMore, RequiredKey, Untyped } from '../helpers';
import type { IdAttribute, Ids, IdsBy, IsOne } from '../ids';
import type { TargetOf } from '../links';
import type { CheckedNames } from '../paths';
import type { RelationName } from '../relation';
import type { Changed, MapperTypes, Supplying } from '../state';

/** A callback that changes a Knex query builder. */
type BuilderCallback = (this: Knex.QueryBuilder, builder: Knex.QueryBuilder) => unknown;

/** The methods that narrow a mapper's rows. Each is bracketed and joined to the others by AND. */
export interface FilterMethods {
  /**
   * Keeps the rows where an attribute equals a value, and forces the value on records that are
   * forged, inserted or updated. `null` means IS NULL; `undefined` is an error.
   *
   * @example
   * ```ts
   * const Admins = Users.where('is_admin', true);
   * const Membership = Memberships.where(['user_id', 'group_id'], [7, 2]);
   * ```
   */
  where<M extends MapperTypes, const Name extends OneOrMore<QueryAttribute<M>>>(
    this: M,
    attribute: CheckedNames<M, Name>,
    value: Comparable<M, Name>,
  ): Supplying<M, Literal<ItemOf<Name>>>;
  /**
   * Keeps the rows where a comparison holds.
   *
   * @example
   * ```ts
   * Posts.where('views', '>=', 100).where('title', 'like', 'How to%');
   * ```
   */
  where<
    M extends MapperTypes,
    const Name extends OneOrMore<QueryAttribute<M>>,
    Op extends OperatorFor<M>,
  >(
    this: M,
    attribute: CheckedNames<M, Name>,
    operator: Op,
    value: Operand<M, Name, Op>,
  ): Supplying<M, [Op] extends ['='] ? Literal<ItemOf<Name>> : never>;
  /**
   * Keeps the rows that have all these values, and forces the values on records that are forged,
   * inserted or updated. A Knex callback or `raw` only filters.
   *
   * @example
   * ```ts
   * const Drafts = Posts.where({ author_id: 7, published_at: null });
   * ```
   */
  where<M extends MapperTypes, Given = {}>(
    this: M,
    values: ValuesLike<M, Given> | BuilderCallback | Sql,
  ): Supplying<M, Given extends Sql ? never : Literal<RequiredKey<Given>>>;

  /**
   * Keeps the rows where an attribute differs from a value. `null` means IS NOT NULL.
   *
   * @example
   * ```ts
   * Posts.whereNot('published_at', null).whereNot({ status: 'draft', pinned: true });
   * ```
   */
  whereNot<M extends MapperTypes, const Name extends OneOrMore<QueryAttribute<M>>>(
    this: M,
    attribute: CheckedNames<M, Name>,
    value: Comparable<M, Name>,
  ): M;
  /** Keeps the rows where a comparison is false. */
  whereNot<
    M extends MapperTypes,
    const Name extends OneOrMore<QueryAttribute<M>>,
    Op extends OperatorFor<M>,
  >(
    this: M,
    attribute: CheckedNames<M, Name>,
    operator: Op,
    value: Operand<M, Name, Op>,
  ): M;
  /** Keeps the rows that have none of these values. */
  whereNot<M extends MapperTypes, Given = {}>(
    this: M,
    values: ValuesLike<M, Given> | BuilderCallback | Sql,
  ): M;

  /**
   * Keeps the rows where an attribute is in a list of any length. A mapper stands for the values of
   * its `attributes`, or of its id.
   *
   * @example
   * ```ts
   * Posts.whereIn('status', ['draft', 'review']).whereIn('author_id', Admins);
   * ```
   */
  whereIn<M extends MapperTypes, const Name extends OneOrMore<QueryAttribute<M>>>(
    this: M,
    attribute: CheckedNames<M, Name>,
    values: ValueList<M, Name>,
  ): M;

  /**
   * Keeps the rows where an attribute is not in a list.
   *
   * @example
   * ```ts
   * Users.whereNotIn('id', Bans.attributes('user_id'));
   * ```
   */
  whereNotIn<M extends MapperTypes, const Name extends OneOrMore<QueryAttribute<M>>>(
    this: M,
    attribute: CheckedNames<M, Name>,
    values: ValueList<M, Name>,
  ): M;

  /**
   * Keeps the rows that pass at least one filter.
   *
   * @example
   * ```ts
   * Posts.whereAny({ pinned: true }, (posts) => posts.where('views', '>', 1000));
   * ```
   */
  whereAny<M extends MapperTypes, Given extends unknown[] = unknown[]>(
    this: M,
    ...filters: OneOrMore<CheckedKeys<M, Given>>[] | Capture<Given>
  ): M;

  /**
   * Keeps the rows that have a related row, which passes the filter if one is given.
   *
   * @example
   * ```ts
   * Users.whereHas('posts', (posts) => posts.whereHas('comments', { flagged: true }));
   * ```
   */
  whereHas<M extends MapperTypes, Name extends RelationName<M>, Given = unknown>(
    this: M,
    relation: Name,
    filter?: CheckedKeys<TargetOf<M, Name>, Given> | Capture<Given>,
  ): M;

  /**
   * Keeps the rows that have no related row, or none that passes the filter.
   *
   * @example
   * ```ts
   * const Unanswered = Posts.whereMissing('comments');
   * ```
   */
  whereMissing<M extends MapperTypes, Name extends RelationName<M>, Given = unknown>(
    this: M,
    relation: Name,
    filter?: CheckedKeys<TargetOf<M, Name>, Given> | Capture<Given>,
  ): M;

  /**
   * Compares a value inside a JSON column. Only JSON values of the same type match; `null` matches
   * a JSON null or a missing path.
   *
   * @example
   * ```ts
   * Users.whereJson('settings', ['editor', 'tabWidth'], '>', 2);
   * ```
   */
  whereJson<M extends MapperTypes, Name extends QueryAttribute<M> = QueryAttribute<M>>(
    this: M,
    attribute: CheckedNames<M, Name>,
    path: readonly (string | number)[],
    operator: Comparison | 'like',
    value: string | number | boolean | null,
  ): M;

  /**
   * Keeps the rows with these ids. After one id, `fetch` gives one record.
   *
   * @example
   * ```ts
   * await Users.target(ada, 12).updateAll({ is_admin: true });
   * ```
   */
  target<M extends MapperTypes, const Args extends readonly Ids<M>[]>(
    this: M,
    ...ids: Args
  ): Targeted<M, IsOne<Args, IdAttribute<M>>>;

  /**
   * Like `target`, by another unique attribute or tuple of attributes.
   *
   * @example
   * ```ts
   * const ada = await Users.targetBy('email', 'ada@example.com').fetch();
   * ```
   */
  targetBy<
    M extends MapperTypes,
    const Key extends OneOrMore<Attribute<M>>,
    const Args extends readonly IdsBy<M, Key>[],
  >(
    this: M,
    attribute: Key,
    ...values: Args
  ): Targeted<M, IsOne<Args, Key>>;

  /**
   * Changes the Knex query, which names columns rather than attributes. Its conditions are
   * bracketed, so an `orWhere` inside cannot widen the mapper.
   *
   * @example
   * ```ts
   * Users.query((query) => query.whereRaw('length(name) > ?', [10]).orWhereNull('name'));
   * ```
   */
  query(callback: BuilderCallback): this;
  /** Calls one method of the Knex query builder: `query('whereNotNull', 'email')`. */
  query(method: keyof Knex.QueryBuilder & string, ...args: Untyped[]): this;
}

type Targeted<M extends MapperTypes, One> = Changed<M, { one: One }>;
