import { bare } from '../database/column-types';
import { decoderOf } from '../database/decode';
import { Stored } from '../database/encoded';
import { join, sql, type Fragment } from '../database/sql';
import { isNil, NOTHING, type Attributes } from '../values';
import type { Query } from './query';
import { rowReader, type Field, type RowReader } from './row-reader';
import type { Layout, Ref } from './source';

/** Reads one value from a decoded row. */
export type Reader = (row: Attributes) => unknown;

export interface Item extends Field {
  readonly expression: Fragment;
  /** The expression under its name. */
  readonly sql: Fragment;
  /** The quoted name of the result column. */
  readonly alias: string;
  readonly ref?: Ref;
}

interface Whole {
  readonly items: readonly Item[];
  readonly list: Fragment;
  readonly hasHooks: boolean;
  /** Set if the id decides which columns there are. */
  readonly id?: unknown;
}

const wholes = new WeakMap<Layout, Whole>();

/** Whether every engine and driver hands this alias back as it is. */
function isSafeAlias(name: string): boolean {
  const isReserved = name in Object.prototype || /^atlas(\d+|rank|place)$/.test(name);
  return !isReserved && /^[\w$]{1,63}$/.test(name);
}

/** The columns of a select, and the way from its rows to attributes. */
export class Selection implements RowReader {
  #items: readonly Item[] = NOTHING;
  /** The select list, while it is the one that queries of this table share. */
  #list: Fragment | undefined;
  /** Rows may have columns that a callback chose. */
  #isOpen = false;
  #hidden: ReadonlySet<string> | undefined;
  #internalKeys: readonly string[] = NOTHING;

  /** A guest's columns are in the rows of another query, so each has a name of its own. */
  constructor(
    private readonly query: Query,
    private readonly isGuest = false,
  ) {}

  /** Every column of the query's own table. */
  static whole(query: Query): Selection {
    const { layout } = query.source;
    const { hasHooks } = query.naming;
    const selection = new Selection(query);
    let whole = wholes.get(layout);
    const { idAttribute } = query.mapper.state;
    if (whole?.hasHooks !== hasHooks || (whole.id ?? idAttribute) !== idAttribute) {
      for (const ref of query.source.visibleRefs()) selection.add(ref);
      const id = layout.refs.some(({ column }) => column.invisible) ? idAttribute : undefined;
      whole = { items: selection.#items, list: selection.list(), hasHooks, id };
      wholes.set(layout, whole);
    }
    selection.#items = whole.items;
    selection.#list = whole.list;
    return selection;
  }

  get items(): readonly Item[] {
    return this.#items;
  }

  get isEmpty(): boolean {
    return this.#items.length === 0;
  }

  /** Lets rows keep the columns that a callback chose, except for hidden attributes. */
  open(hidden: ReadonlySet<string>): void {
    this.#isOpen = true;
    this.#hidden = hidden;
  }

  /** Notes a result column that is no attribute. */
  ignore(alias: string): void {
    this.#internalKeys = [...this.#internalKeys, this.query.naming.toResult(alias)];
  }

  add(ref: Ref, attribute = ref.attribute): void {
    if (this.#items.some((item) => item.attribute === attribute)) return;
    const { naming, source } = this.query;
    // Knex's hooks are to see the names of the database. Without them, the engine can rename.
    const isOwn = source.layout.byAttribute.get(attribute) === ref;
    const name = naming.hasHooks ? (isOwn ? ref.column.name : '') : attribute;
    const keepsName = isOwn && name === ref.column.name && !(name in Object.prototype);
    this.#push(
      ref,
      !this.isGuest && (keepsName || isSafeAlias(name)) ? name : undefined,
      attribute,
    );
  }

  /** As `add`, under a name that the caller knows to be free. */
  addAs(ref: Ref, name: string): void {
    if (!this.#items.some(({ alias }) => alias === this.query.planner.dialect.quote(name)))
      this.#push(ref, name, ref.attribute);
  }

  /** Selects an attribute if need be, without adding it to the records. */
  item(ref: Ref): Item {
    return this.#items.find((item) => item.ref === ref) ?? this.#push(ref);
  }

  /** As `item`, for its value in each row. */
  value(ref: Ref): Reader {
    const { key } = this.item(ref);
    return (row) => row[key];
  }

  /** As `value`, but exact enough to find this row again and no other. */
  keyValue(ref: Ref): Reader {
    const { kind, codec } = ref.column;
    return kind === 'datetime' && !codec ? this.sortValue(ref) : this.value(ref);
  }

  /** As `value`, but exactly what the engine sorts by, and through no codec. */
  sortValue(ref: Ref): Reader {
    const { codec, view } = ref.column;
    const stored = this.query.planner.dialect.stored(ref);
    if (stored === undefined) {
      const plain = this.value(
        codec || view ? { ...ref, column: bare(ref.column), read: undefined } : ref,
      );
      const integer = this.query.planner.dialect.storedInteger?.(ref);
      if (integer === undefined) return plain;
      const digits = this.expression(integer);
      return (row) => (isNil(digits(row)) ? plain(row) : new Stored(BigInt(digits(row) as string)));
    }
    const read = this.expression(stored);
    return (row) => (isNil(read(row)) ? null : new Stored(read(row) as Stored['value']));
  }

  /** Selects SQL, to be read as the driver gives it. */
  expression(expression: Fragment): Reader {
    const { key } = this.extra(expression);
    return (row) => row[key];
  }

  /** Selects SQL under a name of its own. */
  extra(expression: Fragment): Item {
    return this.#append(expression, undefined, {});
  }

  list(): Fragment {
    return this.#list ?? join(this.#items.map((item) => item.sql));
  }

  /** The select list of a statement around this one. */
  outerList(): Fragment {
    return this.#isOpen ? '*' : join(this.#items.map(({ alias }) => alias));
  }

  decode(rows: Attributes[]): Attributes[] {
    if (rows.length === 0) return rows;
    return rowReader(this.#isOpen ? this.#itemsOf(rows[0]) : this.#items).decode(rows);
  }

  attributes(rows: Attributes[]): Attributes[] {
    if (rows.length === 0) return rows;
    return rowReader(this.#isKnown ? this.#items : this.#itemsOf(rows[0])).attributes(rows);
  }

  /** A reader of the columns so far. It holds nothing of the query, unless rows may have others. */
  reader(areShared = false): RowReader {
    return this.#isKnown ? rowReader(this.#items, areShared) : this;
  }

  get #isKnown(): boolean {
    return !this.#isOpen && !this.query.naming.hasHooks;
  }

  /** How to read each key of a row, including those that a callback or a hook added. */
  #itemsOf(row: Attributes): Field[] {
    const { mapper, planner, source } = this.query;
    return Object.keys(row).map((key) => {
      const item = this.#items.find((candidate) => candidate.key === key);
      if (item) return item;
      const attribute = mapper.columnToAttribute(key);
      const column = source.layout.byAttribute.get(attribute)?.column;
      const isShown = !this.#hidden?.has(attribute) && !this.#internalKeys.includes(key);
      const decode = column && decoderOf(planner.dialect, column);
      return { key, attribute: isShown ? attribute : undefined, decode };
    });
  }

  #push(ref: Ref, name?: string, attribute?: string): Item {
    const { dialect } = this.query.planner;
    const details = { ref, attribute, decode: decoderOf(dialect, ref.column) };
    const home = ref.column.view?.home;
    const read = ref.read && home ? dialect.select({ sql: ref.read, column: home }) : ref.read;
    return this.#append(read ?? dialect.select(ref), name, details);
  }

  #append(expression: Fragment, name: string | undefined, details: Partial<Item>): Item {
    const { naming, planner } = this.query;
    const column = name ?? planner.alias();
    const alias = planner.dialect.quote(column);
    const isNamed =
      typeof expression === 'string' &&
      expression === details.ref?.sql &&
      details.ref.column.name === name &&
      !details.ref.column.invisible;
    const item = {
      ...details,
      expression,
      sql: isNamed && details.ref.table ? expression : sql`${expression} as ${alias}`,
      alias,
      key: naming.toResult(column),
    };
    this.#items = [...this.#items, item];
    this.#list = undefined;
    return item;
  }
}
