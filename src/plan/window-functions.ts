// Computed attributes that call a window function. No `where` can name one, and any condition changes
// its values. So where one is compared, a subquery works them out first, under the other conditions.
import { aliased, and, join, or, Sql, sql, type Fragment } from '../database/sql';
import type { Filter } from '../spec/filters';
import { isWindow, windowCallsIn } from '../spec/window-calls';
import { EMPTY, NOTHING } from '../values';
import { quoted, quotedList } from '../wording';
import { everyColumn, refsIn, sqlOf, withExact } from './joins';
import { isSortable } from './order';
import type { Query } from './query';
import { select } from './select';
import type { Ref } from './source';

/** SQL whose windows each hold the rows of one parent, so that no other parent has a say. */
export function perParent(value: Fragment, keys: readonly Ref[]): Fragment {
  if (keys.length === 0) return value;
  const { text, values } = sql`${value}`;
  const list = join(sqlOf(keys)).text;
  const parted = windowCallsIn(text).reduceRight(
    (all, { at, isPartitioned }) =>
      all.slice(0, at) + (isPartitioned ? ` ${list},` : `partition by ${list} `) + all.slice(at),
    text,
  );
  return new Sql(parted, values);
}

/** Joins a select that has these attributes of the query's rows as `k0`, `k1`. */
export function joinBack(query: Query, rows: Sql, alias: string, keys: readonly Ref[]): void {
  const tests = refsIn(alias, 'k', keys).map((other, index) => {
    const { sql: own, column } = keys[index];
    const equals = sql`${own} = ${other.sql}`;
    return column.nullable ? or([equals, sql`${own} is null and ${other.sql} is null`]) : equals;
  });
  query.joins.push(sql`inner join (${rows}) as ${alias} on ${and(tests)}`);
}

/** What tells the rows of a query apart, if a constraint or the engine vouches for that. */
function rowKeyOf({ source, joined, listings, parentKeys }: Query): Ref[] | undefined {
  const address = source.table.address?.map((column) =>
    source.refTo({ ...column, nullable: false }),
  );
  const key = source
    .key()
    ?.map(({ column }) => source.refTo({ ...column, view: undefined, nullable: false }));
  const ofJoins = joined.flatMap(({ source: other, multiplies }) =>
    multiplies ? (other.key() ?? other.visibleRefs().filter(isSortable)) : NOTHING,
  );
  const own = key ?? address;
  return own && [...own, ...ofJoins, ...listings.map(({ place }) => place), ...parentKeys];
}

export class WindowFunctions {
  /** The filters that wait for the windows. */
  readonly later: Filter[] = [];
  readonly #settled = new Map<string, Ref>();
  /** Those that have been asked for before they were settled. */
  readonly #named = new Set<string>();

  private constructor(
    private readonly query: Query,
    private readonly names: readonly string[],
  ) {}

  static of(query: Query): WindowFunctions | undefined {
    const { computed = EMPTY } = query.mapper.state;
    const names = Object.keys(computed).filter((name) => isWindow(computed[name]));
    return names.length === 0 ? undefined : new WindowFunctions(query, names);
  }

  /** The attribute, if it is a window that has been settled. */
  ref(name: string): Ref | undefined {
    const settled = this.#settled.get(name);
    if (!settled && this.names.includes(name)) this.#named.add(name);
    return settled;
  }

  /** Whether one select cannot do: a filter or another window names one. */
  get needsSettling(): boolean {
    const { later, names } = this;
    return later.length > 0 || (names.length > 1 && names.some((name) => this.#isOuter(name)));
  }

  /** The filters that apply before the windows. The ids of `find` then pick from what all others leave. */
  earlier(filters: readonly Filter[]): Filter[] {
    const wait = (isLate: (filter: Filter) => boolean) => (filter: Filter) =>
      !(isLate(filter) && this.later.push(filter));
    return filters
      .filter(
        wait((filter) => this.#namedBy(() => this.query.conditionsOf({ filters: [filter] })) > 0),
      )
      .filter(wait(({ kind }) => kind === 'keys' && this.later.length > 0));
  }

  /** Fixes their values for the conditions so far. */
  settle(): void {
    if (this.#settled.size > 0) return;
    const { query, names } = this;
    const { source, extras, joined } = query;
    const key = rowKeyOf(query);
    const repeats = query.listings.length > 0 || joined.some(({ multiplies }) => multiplies);
    if (extras?.mergesRows || extras?.hasJoins || (!key && repeats)) {
      if (this.later.length === 0) return;
      throw new TypeError(
        `A filter on the window function ${quotedList(names)} must tell the rows of ${quoted(source.table.name)} apart. ` +
          'Beside a join that takes a unique key, and no join or group from query().',
      );
    }
    while (this.#settled.size < names.length) {
      this.#settleAll(
        names.filter((name) => !this.#settled.has(name) && !this.#isOuter(name)),
        key,
      );
    }
  }

  #settleAll(names: readonly string[], key: readonly Ref[] | undefined): void {
    const { query } = this;
    const { planner, source, extras } = query;
    const refs = query.refs(names);
    const alias = planner.alias();
    const values = withExact(`${alias}v`, refs);
    if (key) {
      const columns = join([...aliased('k', sqlOf(key)), ...values]);
      joinBack(query, select(query, { columns }), alias, key);
    } else {
      const columns = join([
        extras?.hasColumns ? `${source.alias}.*` : everyColumn(query),
        ...values,
      ]);
      query.from = sql`(${select(query, { columns })}) as ${source.alias}`;
      query.isFromSql = true;
    }
    const outer = refsIn(key ? alias : source.alias, `${alias}v`, refs);
    names.forEach((name, index) => this.#settled.set(name, outer[index]));
  }

  /** Whether a window names another that is not settled. */
  #isOuter(name: string): boolean {
    return this.#namedBy(() => this.query.ref(name)) > 1;
  }

  #namedBy(build: () => unknown): number {
    this.#named.clear();
    build();
    return this.#named.size;
  }
}
