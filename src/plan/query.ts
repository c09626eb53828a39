import type { Extras } from '../database/knex/builder';
import type { Naming } from '../database/naming';
import type { Planner } from '../database/planner';
import { coversKey } from '../database/schema';
import { join, sql, type Fragment } from '../database/sql';
import { deeper } from '../spec/arguments';
import { tableOf } from '../spec/binding';
import { assertIn } from '../spec/databases';
import type { Filter } from '../spec/filters';
import type { Model } from '../spec/model';
import { firstStep } from '../spec/paths';
import type { Narrowing, OrderTerm } from '../spec/state';
import { EMPTY, getOwn, isNil, NOTHING } from '../values';
import { computedRef } from './computed';
import { makeDistinct, type Distinct } from './distinct';
import { compileFilter } from './filters';
import { blamingLists } from './request-errors';
import { impliedFilters } from './path-filters';
import { Paths } from './paths';
import { Source, UnknownAttribute, type Ref } from './source';
import { addJoin } from './state-joins';
import { runSteps } from './steps';
import { WindowFunctions } from './window-functions';

export interface Joined {
  readonly source: Source;
  /** What may stand before the dot in `'posts.title'`. */
  readonly names: readonly string[];
  /** How many of the mapper's joins came before. */
  readonly position: number;
  /** Whether it can repeat a row of the main table. */
  readonly multiplies: boolean;
}

/** A list whose entries a query's rows are joined to. */
export interface Listing {
  readonly place: Ref;
  /** The rows come in its order, unless the mapper has one. */
  readonly isOrdered: boolean;
}

export interface QueryOptions {
  /** Adds joins that the mapper's conditions may name, and gives the keys that name a row's parent. */
  readonly attach?: (query: Query) => readonly Ref[];
  /** The one attribute that the caller reads, which is all that `distinct` then looks at. */
  readonly only?: string;
  /** Takes only the mapper's table, to reach rows outside its scope. */
  readonly unscoped?: boolean;
  /** Another name for its table, which a user's SQL would not know. */
  readonly alias?: string;
  /** The caller leaves its statement to `select`, so a path may be a join. */
  readonly selects?: boolean;
  /** It finds the rows for a write, whose plan is not kept. */
  readonly writes?: boolean;
  /** The caller applies `groupBy` and `having`. */
  readonly groups?: boolean;
  /** Takes the errors of filters on attributes that the table lacks, which then match no row. */
  readonly lacking?: UnknownAttribute[];
}

/** A mapper's state worked out against the catalog: the parts of a select, open to additions. */
export class Query {
  source: Source;
  readonly naming: Naming;
  /** The table, or the user's SQL under the table's name. */
  from: Fragment;
  isFromSql: boolean;
  extras: Extras | undefined;
  readonly joins: Fragment[] = [];
  readonly joined: Joined[] = [];
  readonly conditions: Fragment[] = [];
  /** The references to the owner that many-to-many records carry. */
  pivotKeys: readonly Ref[] = NOTHING;
  /** An attribute of a pivot that is in another database, unless it is hidden. */
  carried: ((name: string) => Ref[]) | undefined;
  readonly listings: Listing[] = [];
  parentKeys: readonly Ref[] = NOTHING;
  windows: WindowFunctions | undefined;
  distinct: Distinct | undefined;
  order: readonly OrderTerm[] = NOTHING;
  limit: number | undefined;
  offset: number | undefined;
  /** A filter came to nothing, as `where({})` does. */
  hasBlankFilter = false;
  /** The number of the mapper's joins that have been added. */
  joinPosition = 0;
  readonly #lacking: UnknownAttribute[] | undefined;
  readonly #selects: boolean;
  #paths: Paths | undefined;

  constructor(
    readonly planner: Planner,
    readonly mapper: Model,
    {
      attach,
      unscoped,
      groups,
      lacking,
      alias,
      only,
      writes,
      selects = false,
    }: QueryOptions = EMPTY,
  ) {
    this.#selects = selects;
    this.#lacking = lacking;
    const { state } = mapper;
    assertIn(planner.engine, mapper);
    if (state['~request']) planner.reword = blamingLists(state['~request'].names);
    if (!groups && (state.groupBy ?? state.having)) {
      throw new TypeError('groupBy() and having() only apply to aggregate().');
    }
    const path = state.from ? (state.table ?? 'source') : tableOf(mapper);
    const steps = runSteps(planner.client, path, state.steps);
    const context = steps.extras?.settings.queryContext;
    const { naming } = planner.engine;
    this.naming = context === undefined ? naming : naming.withContext(context);

    const name = this.naming.toTable(path, steps.schema);
    const own = unscoped ? undefined : state.from?.toSubquery(planner.client);
    const like = own && state.table === undefined ? undefined : planner.table(name);
    const table = own ? planner.derivedTable(name, own, like) : (like ?? planner.table(name));
    this.source = new Source(planner, mapper, this.naming, table, alias);
    this.from = own
      ? sql`${planner.dialect.keepingOrder(own)} as ${this.source.alias}`
      : planner.qualified(table) + (alias === undefined ? '' : ` as ${this.source.alias}`);
    this.isFromSql = own !== undefined;
    if (unscoped) return;

    const kept = state['~skipsSteps'] ? runSteps(planner.client, path) : steps;
    ({ extras: this.extras, order: this.order, limit: this.limit, offset: this.offset } = kept);
    for (const own of state.joins ?? NOTHING) {
      addJoin(this, own);
      this.joinPosition++;
    }
    if (attach) this.parentKeys = attach(this);
    this.conditions.push(...kept.conditions);
    const windows = (this.windows = state.computed && WindowFunctions.of(this));
    for (const scope of Object.values(state.scopes ?? EMPTY)) {
      const own = scope(mapper);
      const filters = windows?.earlier(own.filters ?? NOTHING);
      this.conditions.push(...this.conditionsOf(filters ? { ...own, filters } : own));
    }
    const { filters = NOTHING } = state;
    this.#narrow(windows?.earlier(filters) ?? filters);
    if (writes && this.#paths && !windows) this.#narrow(impliedFilters(this, filters));
    // PostgreSQL cannot lock the rows of a select that has a window.
    if (windows && (windows.needsSettling || state.lock)) {
      windows.settle();
      this.#narrow(windows.later);
    }
    if (state['~distinct']) this.distinct = makeDistinct(this, only);
  }

  /** Drops all but its table and its order, once a subquery has taken the rest. */
  startOver(): void {
    this.joins.length = this.joined.length = this.listings.length = this.conditions.length = 0;
    this.#paths = this.windows = undefined;
    const builder = this.planner.client.queryBuilder();
    this.extras &&= { ...this.extras, builder, hasJoins: false, joinedTables: NOTHING };
  }

  /** Whether it reads one table and nothing else. */
  get isPlain(): boolean {
    return this.joins.length === 0 && !this.extras && !this.isFromSql;
  }

  get hasPathJoins(): boolean {
    return this.#paths?.hasJoins === true;
  }

  /** Its table, or what stands for that, with the joins of its paths. Each row of the table comes once. */
  withPaths(rows: Fragment = this.from): Fragment {
    return this.#paths?.hasJoins ? join([rows, ...this.#paths.joins()], ' ') : rows;
  }

  get isWindowed(): boolean {
    return this.limit !== undefined || Boolean(this.offset);
  }

  /** Whether the filters name a single row by a unique key. */
  get isUnique(): boolean {
    const { filters } = this.mapper.state;
    if (!filters || !this.isPlain) return false;
    const columns = filters.flatMap(({ equals = EMPTY }: Filter) =>
      Object.keys(equals).flatMap((name) =>
        isNil(equals[name]) ? NOTHING : (this.source.find(name)?.column ?? NOTHING),
      ),
    );
    return coversKey(this.source.table, columns);
  }

  /** Applies `one()`, if the mapper has it. */
  limitToSingle(): this {
    if (this.mapper.state.isSingle && !this.isUnique) this.limit = Math.min(this.limit ?? 1, 1);
    return this;
  }

  /** An attribute: the mapper's own, a computed one, one of a joined table, or one at the end of a path. */
  ref(name: string): Ref {
    const { computed = EMPTY } = this.mapper.state;
    const compute = getOwn(computed, name);
    const known = this.distinct?.ref(name) ?? this.windows?.ref(name);
    if (known) return known;
    if (compute) return computedRef(this, name, compute);
    const own =
      this.source.table.isStandIn && name.includes('.') ? undefined : this.source.find(name);
    if (own) return own;
    const dot = name.lastIndexOf('.');
    const source = dot < 0 ? undefined : this.sourceNamed(name.slice(0, dot));
    if (source) return source.ref(name.slice(dot + 1));
    const { lock, relations = EMPTY } = this.mapper.state;
    const step = firstStep(this.mapper, name);
    if (!step) {
      const rest = dot < 0 ? undefined : name.slice(name.indexOf('.'));
      const paths = rest ? Object.keys(relations).map((relation) => relation + rest) : NOTHING;
      return this.source.refuse(name, [...Object.keys(computed), ...paths]);
    }
    // A join would have its rows locked too, and its columns in a callback's `*`.
    this.#paths ??= new Paths(this, this.#selects && !lock && !this.extras);
    return this.#paths.ref(name, step);
  }

  refs(names: readonly string[]): Ref[] {
    return names.map((name) => this.ref(name));
  }

  sourceNamed(name: string): Source | undefined {
    const { mapper, naming, planner } = this;
    const stored = naming.toDatabase(name);
    if (name === mapper.state.table || stored === this.source.name) return this.source;
    const joined = this.joined.find(({ names }) => names.includes(name) || names.includes(stored));
    if (joined) return joined.source;

    for (const target of this.extras?.joinedTables ?? NOTHING) {
      const [path, given] = target.split(/ as /i) as [string, string?];
      const table = naming.toTable(path);
      const alias = given === undefined ? table.name : naming.toDatabase(given);
      if (alias === stored || path === name) {
        return new Source(planner, mapper, naming, planner.table(table), alias);
      }
    }
    return undefined;
  }

  /** The conditions that a filter callback added. */
  conditionsOf({ filters = NOTHING, steps }: Narrowing): Fragment[] {
    const own = filters.flatMap((filter) => this.#compile(filter) ?? NOTHING);
    if (!steps) return own;
    const { conditions, extras } = runSteps(this.planner.client, this.source.name, steps);
    if (!extras) return [...own, ...conditions];
    throw new TypeError('In a scope or an alternative, query() can only add conditions.');
  }

  #narrow(filters: readonly Filter[]): void {
    for (const filter of filters) {
      const condition = this.#compile(filter);
      if (condition === undefined) this.hasBlankFilter = true;
      else this.conditions.push(condition);
    }
  }

  #compile(filter: Filter): Fragment | undefined {
    try {
      return deeper(() => compileFilter(this, filter));
    } catch (error) {
      if (!this.#lacking || !(error instanceof UnknownAttribute)) throw error;
      this.#lacking.push(error);
      // Unknown rather than false, so that its negation matches no row either.
      return 'null = 1';
    }
  }
}
