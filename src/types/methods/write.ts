import type { Attribute, ValueOf } from '../attributes';
import type { Graph, SavedGraph } from '../graph';
import type { ItemOf, OneOrMore } from '../helpers';
import type { Ids, IsOne, Links } from '../ids';
import type {
  Amounts,
  Assignments,
  Changes,
  Edit,
  Insertable,
  Mergers,
  RecordArgs,
  Records,
  Savable,
  Updatable,
} from '../inputs';
import type { CheckedSteps, JsonAt, JsonAttribute, JsonSteps } from '../json-paths';
import type { OwnMethod, UnlessOwn } from '../mixins';
import type { AtlasPromise } from '../promise';
import type { Written } from '../records';
import type { Changed, MapperTypes } from '../state';

type UpsertOptions<M extends MapperTypes> = {
  /** The columns of any unique index, partial or on an expression too. By default, the id. */
  on?: OneOrMore<Attribute<M>>;
  /**
   * The attributes written to an existing row, or an expression of `(row, given)` for each. By
   * default, all that are given but the id.
   */
  merge?: readonly Attribute<M>[] | Mergers<M>;
} & {};

/** The methods that change rows. Each call is all or nothing, and stays in the mapper's scope. */
export interface WriteMethods extends MapperTypes {
  /**
   * Inserts records and resolves to the stored rows, in the same order: one for one, and an array
   * for several, or for an array or other iterable.
   *
   * @example
   * ```ts
   * const ada = await Users.insert({ name: 'Ada' });
   * const tags = await Tags.insert([{ name: 'sql' }, { name: 'node' }]);
   * ```
   */
  insert<M extends MapperTypes, Args extends readonly unknown[]>(
    this: M,
    ...records: RecordArgs<Insertable<M>, Args>
  ): AtlasPromise<Written<M, IsOne<Args>>>;

  /**
   * Updates the given attributes of the rows with these ids, and resolves to the stored rows. A row
   * that is missing or out of scope is a `NotFoundError`.
   *
   * @example
   * ```ts
   * const renamed = await Users.update({ id: 7, name: 'Ada L.' });
   * ```
   */
  update<M extends MapperTypes, Args extends readonly unknown[]>(
    this: M,
    ...records: RecordArgs<Updatable<M> | Edit<M>, Args>
  ): AtlasPromise<Written<M, IsOne<Args>>>;

  /**
   * Inserts the records for which `isNew` holds, and updates the others.
   *
   * @example
   * ```ts
   * const [updated, inserted] = await Users.save({ id: 7, name: 'Ada' }, { name: 'Grace' });
   * ```
   */
  save<M extends MapperTypes, Args extends readonly unknown[]>(
    this: M,
    ...records: RecordArgs<Savable<M>, Args>
  ): AtlasPromise<Written<M, IsOne<Args>>>;

  /**
   * Inserts records, or updates the rows that they conflict with on a unique key, and resolves to
   * the stored rows. A conflict with a row out of scope is a `NotFoundError`.
   *
   * @example
   * ```ts
   * await Users.upsert({ email: 'ada@example.com', name: 'Ada' }, { on: 'email', merge: ['name'] });
   * await Hits.upsert({ path, n: 1 }, { on: 'path', merge: { n: (row, given) => sql`${row.n} + ${given.n}` } });
   * ```
   */
  upsert<M extends MapperTypes, Given>(
    this: M,
    records: Records<Insertable<M>, Given>,
    options?: UpsertOptions<M>,
  ): AtlasPromise<Written<M, IsOne<[Given]>>>;

  /**
   * Saves records with the relations named by `with`, and only those, in one transaction. An
   * existing belongs-to or many-to-many record is linked, not updated.
   *
   * @example
   * ```ts
   * await Users.with('posts').saveGraph({ name: 'Ada', posts: [{ title: 'Notes' }] });
   * ```
   */
  saveGraph<M extends MapperTypes, Args extends readonly unknown[]>(
    this: M,
    ...records: RecordArgs<Graph<M>, Args>
  ): AtlasPromise<Written<M, IsOne<Args>, SavedGraph<M, ItemOf<Args[number]>>>>;

  /**
   * Sets values on the rows that `fetch` would give, and resolves to them as they are stored. An
   * expression sees its row as it was before.
   *
   * @example
   * ```ts
   * const published = await Posts.where('status', 'draft').updateAll({ status: 'live' });
   * await Products.updateAll({ price: (row) => sql`${row.price} * ${1.1}` });
   * ```
   */
  updateAll<M extends MapperTypes>(
    this: M,
    attributes: Changes<M> | Assignments<M>,
  ): AtlasPromise<Written<M, false>>;

  /**
   * Adds amounts to the rows that `fetch` would give, atomically, and resolves to them.
   *
   * @example
   * ```ts
   * const [post] = await Posts.target(7).increment({ views: 1 });
   * ```
   */
  increment<M extends MapperTypes>(this: M, amounts: Amounts<M>): AtlasPromise<Written<M, false>>;

  /**
   * Changes one place in a JSON column of the rows that `fetch` would give, atomically, and resolves
   * to them. It makes the objects that are missing on the way, and `undefined` removes what is there.
   *
   * @example
   * ```ts
   * const [user] = await Users.target(7).setJson('settings', ['editor', 'tabWidth'], 2);
   * ```
   */
  readonly setJson: (<
    M extends MapperTypes,
    Name extends JsonAttribute<M>,
    const Path extends JsonSteps,
  >(
    this: M,
    attribute: Name & UnlessOwn<M, 'setJson'>,
    path: Path & NoInfer<CheckedSteps<ValueOf<M, Name>, Path>>,
    value: NoInfer<JsonAt<ValueOf<M, Name>, Path>> | undefined,
  ) => AtlasPromise<Written<M, false>>) &
    OwnMethod<this, 'setJson'>;

  /**
   * Deletes rows by id or record, and resolves to their number.
   *
   * @example
   * ```ts
   * await Users.destroy(7, grace);
   * ```
   */
  destroy<M extends MapperTypes>(this: M, ...ids: Ids<M>[]): AtlasPromise<number>;

  /**
   * Deletes the rows that `fetch` would give, and resolves to their number.
   *
   * @example
   * ```ts
   * await Sessions.where('expires_at', '<', new Date()).destroyAll();
   * ```
   */
  destroyAll(): AtlasPromise<number>;

  /**
   * Makes later writes resolve to a row count and read nothing back.
   *
   * @example
   * ```ts
   * const inserted = await Events.countOnly().insert(events);
   * ```
   */
  countOnly<M extends MapperTypes>(this: M): Changed<M, { countOnly: true }>;

  /**
   * On `related(record, name)`: links existing rows to the record, and resolves to the number of
   * new links. A record's `_pivot_` attributes are written to the join table.
   *
   * @example
   * ```ts
   * await Users.related(ada, 'groups').attach(2, { id: 3, _pivot_role: 'owner' });
   * ```
   */
  attach<M extends MapperTypes>(this: M, ...ids: Links<M>[]): AtlasPromise<number>;

  /**
   * On `related(record, name)`: unlinks rows without deleting them, and resolves to the number of
   * links removed.
   *
   * @example
   * ```ts
   * await Users.related(ada, 'groups').detach(2);
   * ```
   */
  detach<M extends MapperTypes>(this: M, ...ids: Links<M>[]): AtlasPromise<number>;

  /**
   * On `related(record, name)`: makes the links exactly these.
   *
   * @example
   * ```ts
   * const { attached, detached } = await Posts.related(post, 'tags').sync([1, 4, 9]);
   * ```
   */
  sync<M extends MapperTypes>(
    this: M,
    ...ids: Links<M>[]
  ): AtlasPromise<{ attached: number; detached: number }>;
}
