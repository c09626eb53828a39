import type { Sql } from '../columns';
import type { EagerLoader } from '../eager-loader';
import type { AnyString, Capture, Flat } from '../helpers';
import type { LoadedValues } from '../loaded';
import type { CheckedName, CheckedRequests, LoadPatch, LoadRequest, RefinedPatch } from '../loads';
import type { Refinable } from '../links';
import type { OwnMethod, UnlessOwn } from '../mixins';
import type { AtlasPromise } from '../promise';
import type { RecordOf } from '../records';
import type { RelationName } from '../relation';

import type { Changed, MapperTypes } from '../state';

// Both forms of `with` can take two arguments, and an error that lists both is hard to read. So
// each has no parameters when the call is meant for the other, and the compiler leaves it out.

type Callback = (...args: never) => unknown;

/** An editor suggests the mapper's relations for it. */
type Argument<M extends MapperTypes> = LoadRequest<RelationName<M> | AnyString> | Callback;

type Requested<M extends MapperTypes, Requests extends readonly unknown[]> = [
  Extract<Requests[number], Callback>,
] extends [never]
  ? CheckedRequests<M, Requests>
  : unknown extends Requests[number]
    ? Requests
    : [];

type Refinement<Target, Refined, Second> = [Second] extends [LoadRequest]
  ? []
  : [refine: ((mapper: Target) => Refined) | Capture<Second>];

/** The methods that load relations along with records. */
export interface EagerMethods extends MapperTypes {
  /**
   * Loads relations with each record, in at most one query for each relation and level. A missing to-one
   * relation is `null`, and a to-many one `[]`.
   *
   * @example
   * ```ts
   * const users = await Users.with('profile', related('posts').with('comments')).fetch();
   * ```
   */
  with<M extends MapperTypes, const Requests extends readonly Argument<M>[]>(
    this: M,
    ...related: Requested<M, Requests>
  ): Changed<M, LoadPatch<Requests[number]>>;
  /**
   * Loads one relation through a refined mapper. A limit, an offset and `one()` apply to each
   * parent.
   *
   * @example
   * ```ts
   * Users.with('posts', (posts) => posts.orderBy('views', 'desc').limit(3).with('comments'));
   * ```
   */
  with<M extends MapperTypes, Name extends RelationName<M> | AnyString, Refined, Second>(
    this: M,
    relation: CheckedName<M, Name>,
    ...refine: Refinement<Refinable<M, Name>, Refined, Second>
  ): Changed<M, RefinedPatch<Name, Refined>>;

  /**
   * Prepares to load relations into records that were read earlier.
   *
   * @example
   * ```ts
   * const withPosts = await Users.load('posts').into(users);
   * ```
   */
  load<M extends MapperTypes, const Requests extends readonly Argument<M>[]>(
    this: M,
    ...related: Requested<M, Requests>
  ): Loader<M, LoadPatch<Requests[number]>>;
  /** Prepares to load one relation through a refined mapper. */
  load<M extends MapperTypes, Name extends RelationName<M> | AnyString, Refined, Second>(
    this: M,
    relation: CheckedName<M, Name>,
    ...refine: Refinement<Refinable<M, Name>, Refined, Second>
  ): Loader<M, RefinedPatch<Name, Refined>>;

  /**
   * Makes trees of records from the rows of your own join, in the order of their first rows. Name
   * each column by the path to it. A record that fails its mapper's scopes or filters is left out.
   *
   * @example
   * ```ts
   * const users = await Users.with('posts').nestSql(
   *   knex.raw(`select u.*, p.id as "posts.id", p.title as "posts.title"
   *     from users u left join posts p on p.user_id = u.id order by u.name`),
   * );
   * ```
   */
  readonly nestSql: (<M extends MapperTypes>(
    this: M,
    sql: Sql & UnlessOwn<M, 'nestSql'>,
  ) => AtlasPromise<RecordOf<M>[]>) &
    OwnMethod<this, 'nestSql'>;
}

type Loader<M extends MapperTypes, Query> = M extends unknown
  ? EagerLoader<Flat<LoadedValues<M, Query, M['~mappers']>>>
  : never;
