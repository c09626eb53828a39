import type { Attribute, Hidden, QueryAttribute, ValueOf } from '../attributes';
import type { OneOrMore } from '../helpers';
import type { IdAttribute, Ids, IdsBy, IsOne } from '../ids';
import type { CheckedNames, HiddenMistake, NameMistake } from '../paths';
import type { AtlasPromise } from '../promise';
import type { CursorPage, Fetched, Found, Page, RecordOf } from '../records';
import type { OpenQuery } from '../request';
import type { ByRow, MapperTypes } from '../state';

/** The methods that read records. */
export interface ReadMethods {
  /**
   * Reads the records: an array, or one record or `null` after `one` or `target(id)`.
   *
   * @example
   * ```ts
   * const admins = await Users.where('is_admin', true).fetch();
   * ```
   */
  fetch<M extends MapperTypes>(this: M): AtlasPromise<Fetched<M>>;

  /**
   * Reads the records as an array, even after `one`.
   *
   * @example
   * ```ts
   * const newestFirst = await NewestUser.fetchAll();
   * ```
   */
  fetchAll<M extends MapperTypes>(this: M): AtlasPromise<RecordOf<M>[]>;

  /**
   * Reads the first record, or `null`. Without an order, that is the one with the least id.
   *
   * @example
   * ```ts
   * const user = await Users.where('email', email).first();
   * ```
   */
  first<M extends MapperTypes>(this: M): AtlasPromise<Found<M, true>>;

  /**
   * Reads by id: a record or `null` for one, and an array for several or an array. A record stands
   * for its id, and a composite id is an array.
   *
   * @example
   * ```ts
   * const user = await Users.find(7);
   * const users = await Users.find([7, 8, 9]);
   * ```
   */
  find<M extends MapperTypes, const Args extends readonly Ids<M>[]>(
    this: M,
    ...ids: Args
  ): AtlasPromise<Found<M, IsOne<Args, IdAttribute<M>>>>;

  /**
   * Like `find`, by another unique attribute. An array gives an array, so for a value from a
   * request prefer `where(attribute, value).first()`.
   *
   * @example
   * ```ts
   * const ada = await Users.findBy('email', 'ada@example.com');
   * ```
   */
  findBy<
    M extends MapperTypes,
    const Key extends OneOrMore<Attribute<M>>,
    const Args extends readonly IdsBy<M, Key>[],
  >(
    this: M,
    attribute: Key,
    ...values: Args
  ): AtlasPromise<Found<M, IsOne<Args, Key>>>;

  /**
   * Reads one attribute of each row. A hidden one has to be named by `attributes` first.
   *
   * @example
   * ```ts
   * const emails = await Users.orderBy('name').pluck('email');
   * ```
   */
  pluck<M extends MapperTypes, Name extends Exclude<QueryAttribute<M>, Hidden<M>>>(
    this: M,
    attribute: CheckedNames<M, Name, NameMistake<M, Name> | HiddenMistake<M, Name>>,
  ): AtlasPromise<ByRow<M, ValueOf<M, Name>>[]>;

  /**
   * Reads one numbered page, with the total. Pages count from 1, and hold 20 records by default.
   * The options can be a request's whole query.
   *
   * @example
   * ```ts
   * const { records, pageCount } = await Posts.orderBy('title').page({ page: 2, size: 50 });
   * ```
   */
  page<M extends MapperTypes, Query = never>(
    this: M,
    options?:
      | {
          page?: number | string | undefined;
          size?: number | string | undefined;
        }
      | OpenQuery<Query>,
  ): AtlasPromise<Page<RecordOf<M>>>;

  /**
   * Reads the page after or before a cursor, by the mapper's order and id, so no row is lost or
   * repeated as others come and go. A bad cursor is an `InvalidCursorError`.
   *
   * @example
   * ```ts
   * const Feed = Posts.orderBy('created_at', 'desc');
   * const first = await Feed.cursorPage({ size: 50 });
   * if (first.next) await Feed.cursorPage({ size: 50, after: first.next });
   * ```
   */
  cursorPage<M extends MapperTypes, Query = never>(
    this: M,
    options?:
      | {
          size?: number | string | undefined;
          after?: string | null | undefined;
          before?: string | null | undefined;
        }
      | OpenQuery<Query>,
  ): AtlasPromise<CursorPage<RecordOf<M>>>;

  /**
   * Walks through the records with their eager loads, 1,000 at a time by default. It holds no
   * connection between batches.
   *
   * @example
   * ```ts
   * for await (const user of Users.with('posts').iterate({ batchSize: 500 })) index(user);
   * ```
   */
  iterate<M extends MapperTypes>(
    this: M,
    options?: { batchSize?: number | string | undefined },
  ): AsyncIterableIterator<RecordOf<M>>;
}
