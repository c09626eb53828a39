// The first rows of a large table, in an order that an index gives only in part. Left alone, an
// engine would sort every row, or every tie. So short reads of the index gather the keys of all
// rows that can be among the first, and the statement sorts only those.
import type { EachRow, NamedSelect } from '../database/dialects/dialect';
import type { Column } from '../database/schema';
import {
  aliased,
  and,
  join,
  numbered,
  sql,
  whereClause,
  type Fragment,
  type Sql,
} from '../database/sql';
import { isWindow } from '../spec/window-calls';
import { EMPTY } from '../values';
import {
  hasFewTies,
  isStoredColumn,
  mayHoldNull,
  movesNulls,
  nullsComeLast,
  ordersOf,
  pinnedBy,
  termsServed,
  type Term,
} from './index-order';
import { orderList, type Sort } from './order';
import type { Query } from './query';
import type { Ref } from './source';
import { whereOf } from './time-ranges';

/** For more rows, finding each again by its key costs as much as the sort. */
const MOST_ROWS = 20_000;
const KEY = 'atlaskey';
const KEY_KINDS = new Set<Column['kind']>(['integer', 'text', 'uuid', 'binary']);

/** Some of a query's rows, of which the first are wanted. */
export interface Range {
  /** They may name only the columns of the order, and those that the seek was made `by`. */
  readonly conditions: readonly Fragment[];
  /** The order among these rows. */
  readonly terms: readonly Term[];
  /** The columns that have one value in all of them. */
  readonly pinned: readonly string[];
  /** None has a null for the first term. */
  readonly lacksNulls?: boolean;
}

/** What a select asks for. */
export interface Wanted {
  readonly sorts?: readonly Sort[];
  readonly limit?: number;
  readonly offset?: number | Sql;
  readonly lock?: object;
}

const textOf = (part: Fragment): string => (typeof part === 'string' ? part : part.text);

/** What leads to exactly one row. An address of one column does so where a key may hold nulls. */
function rowKeyOf(query: Query): readonly Ref[] | undefined {
  const { source } = query;
  const { address, keys, indexed = [] } = source.table;
  if (address?.length === 1) return [source.refTo(address[0])];
  const key = keys.at(0)?.primary ? source.key() : undefined;
  const isUsable = (ref: Ref): boolean =>
    isStoredColumn(query, ref) && KEY_KINDS.has(ref.column.kind) && !ref.column.isRestricted;
  const isIndexed = indexed.some((names) =>
    key?.every(({ column }, i) => names[i] === column.name),
  );
  return isIndexed && key?.every(isUsable) ? key : undefined;
}

/** Whether the table's own rows decide which rows a select has, as left joins to one row leave them. */
function readsOwnRows({ from, extras, joins, joined, mapper }: Query): boolean {
  return (
    typeof from === 'string' &&
    !extras &&
    joined.length === 0 &&
    joins.every((each) => textOf(each).startsWith('left join')) &&
    // A user's SQL may look at the other rows of its statement, as a window function does.
    Object.values(mapper.state.computed ?? EMPTY).every(
      (source) => source.kind !== 'raw' && !isWindow(source),
    )
  );
}

export class Seek {
  /** The names of the key's columns in each select of keys. */
  readonly #names: readonly string[];
  readonly #stored: NamedSelect[] = [];
  #rows: string | undefined;

  private constructor(
    private readonly query: Query,
    private readonly key: readonly Ref[],
    private readonly by: readonly Ref[],
    /** All rows of the query. */
    readonly whole: Range,
    private readonly limit: number,
  ) {
    this.#names = numbered(KEY, key);
  }

  /** If the rows that a select wants can be sought, in ranges of its order and of the columns `by`. */
  static of(query: Query, wanted: Wanted, by: readonly Ref[] = []): Seek | undefined {
    const { sorts = [], offset = 0, lock } = wanted;
    if (query.source.table.size !== 'large' || !wanted.limit || lock) return undefined;
    const limit = typeof offset === 'number' ? wanted.limit + offset : Infinity;
    if (limit > MOST_ROWS) return undefined;
    const isTerm = (sort: Sort): sort is Term => !!sort.ref && isStoredColumn(query, sort.ref);
    if (!sorts.every(isTerm) || !by.every((ref) => isStoredColumn(query, ref))) return undefined;
    const key = readsOwnRows(query) ? rowKeyOf(query) : undefined;
    const whole = { conditions: [], terms: sorts, pinned: pinnedBy(query) };
    return key && new Seek(query, key, by, whole, limit);
  }

  /** How many of a range's terms an index follows. */
  served({ terms, pinned }: Range): number {
    return termsServed(this.query, ordersOf(this.query, pinned), terms);
  }

  /** Whether an index can do more for a range than the engine would have it do. */
  helps(range: Range): boolean {
    const served = this.served(range);
    if (served === 0) return false;
    const [first] = range.terms;
    if (!range.lacksNulls && movesNulls(this.query, first)) return true;
    const sortsFew = this.query.planner.dialect.sortsTies && hasFewTies(this.query, first.ref);
    return served < range.terms.length && !sortsFew;
  }

  /** Selects of keys, among which are those of the first rows of ranges that follow one another. */
  keysIn(ranges: readonly Range[]): Sql[] {
    // Once a range has given enough rows, the later ones are not read.
    let guard: Fragment | undefined;
    return ranges
      .flatMap((range) => this.#nullsApart(range))
      .flatMap((range) => {
        const { conditions } = range;
        const terms = range.terms.map((term, index) =>
          index === 0 && range.lacksNulls ? { ...term, nulls: undefined } : term,
        );
        if (!this.helps(range)) return this.sortedKeys(conditions, terms, guard);

        // The index gives the first rows, but maybe the wrong ones of those that tie with the last.
        const leading = terms.slice(0, this.served(range));
        const tiedWith = (rows: string, among: readonly Fragment[]): Sql => {
          const ties = leading.map(
            ({ ref }) => sql`${ref.sql} = (${this.#lastOf(ref, rows, among, leading)})`,
          );
          return this.sortedKeys([...conditions, ...ties], terms.slice(leading.length));
        };
        // For each of many ranges, reading the index again costs less than storing its rows.
        if (this.by.length > 0)
          return [this.sortedKeys(conditions, leading), tiedWith(this.#rowsName(), conditions)];
        const top = this.#store(conditions, leading);
        guard = sql`(select count(*) from ${top}) < ${this.limit}`;
        return [sql`select ${join(this.#names)} from ${top}`, tiedWith(top, [])];
      });
  }

  /** A select of the keys of the first rows, which leaves it to the engine to find them. */
  sortedKeys(conditions: readonly Fragment[], terms: readonly Term[], guard?: Fragment): Sql {
    const select = (more: readonly Fragment[]): Sql => this.#first([...conditions, ...more], terms);
    return this.query.planner.dialect.asMember(select, guard);
  }

  /** The same select, to be run for each row of a table. */
  eachRow(table: Fragment, pairs: EachRow['pairs'], terms: readonly Term[]): EachRow {
    const select: EachRow['select'] = (conditions) => this.#first(conditions, terms);
    return { table, pairs, select, source: this.#rowsName(), key: this.#names };
  }

  /** The rows with these keys, to select from in place of the query's table and conditions. */
  rowsWith(selects: readonly Sql[]): Sql {
    const { planner, from } = this.query;
    const refs = [...this.by, ...this.whole.terms.map(({ ref }) => ref)];
    const columns = join([
      ...aliased(
        KEY,
        this.key.map((ref) => ref.sql),
      ),
      ...new Map(refs.map((ref) => [ref.column.name, this.#named(ref)])).values(),
    ]);
    // The conditions come only once, since they may have as many values as a statement can take.
    const select = sql`select ${columns} from ${this.query.withPaths()}${whereOf(this.query)}`;
    const named = [{ name: this.#rowsName(), select, isStored: false }, ...this.#stored];
    const keys =
      selects.length === 1
        ? sql`select distinct * from (${selects[0]}) as k`
        : join(selects, ' union ');
    const alias = planner.alias();
    const on = and(this.key.map((ref, index) => sql`${ref.sql} = ${alias}.${this.#names[index]}`));
    return sql`(${planner.dialect.gathering(named, keys)}) as ${alias} ${planner.dialect.leftFirstJoin} ${from} on ${on}`;
  }

  /** Has the query read just the rows with these keys. */
  narrowTo(selects: readonly Sql[]): void {
    this.query.from = this.rowsWith(selects);
    this.query.conditions.length = 0;
  }

  /** A range in parts, where its nulls would keep an index from serving. No null equals another. */
  #nullsApart(range: Range): Range[] {
    if (range.lacksNulls || !this.helps(range)) return [range];
    const {
      conditions,
      terms: [first, ...rest],
      pinned,
    } = range;
    const { sql: value, column } = first.ref;
    if (!mayHoldNull(this.query, first.ref) && !movesNulls(this.query, first)) return [range];
    const known = {
      ...range,
      conditions: [...conditions, sql`${value} is not null`],
      lacksNulls: true,
    };
    const nulls = this.#nullsApart({
      conditions: [...conditions, sql`${value} is null`],
      terms: rest,
      pinned: [...pinned, column.name],
    });
    return nullsComeLast(this.query, first) ? [known, ...nulls] : [...nulls, known];
  }

  #first(conditions: readonly Fragment[], terms: readonly Term[], more: readonly Sql[] = []): Sql {
    const from = `${this.#rowsName()} as ${this.query.source.alias}`;
    const order = terms.length === 0 ? '' : sql` order by ${orderList(this.query, terms)}`;
    return sql`select ${join([...this.#names, ...more])} from ${from}${whereClause(conditions)}${order} limit ${this.limit}`;
  }

  /** Names the first rows, with their values for the terms. */
  #store(conditions: readonly Fragment[], terms: readonly Term[]): string {
    const name = this.query.planner.alias();
    const select = this.#first(
      conditions,
      terms,
      terms.map(({ ref }) => this.#named(ref)),
    );
    this.#stored.push({ name, select, isStored: true });
    return name;
  }

  /** Selects a value of the last of the first rows, or none if there are fewer than the limit. */
  #lastOf(ref: Ref, rows: string, conditions: readonly Fragment[], terms: readonly Term[]): Sql {
    const { query, limit } = this;
    const from = sql`${rows} as ${query.source.alias}${whereClause(conditions)}`;
    return sql`select ${ref.sql} from ${from} order by ${orderList(query, terms)} limit 1 offset ${limit - 1}`;
  }

  #named({ sql: stored, column }: Ref): Sql {
    return sql`${stored} as ${this.query.planner.dialect.quote(column.name)}`;
  }

  #rowsName(): string {
    return (this.#rows ??= this.query.planner.alias());
  }
}
