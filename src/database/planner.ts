import { tableKey } from './catalog';
import type { Ask, Dialect } from './dialects/dialect';
import { pathOf } from './dialects/standard';
import type { Engine } from './engine';
import type { Client } from './knex/execution';
import { untypedTable, type Table, type TableName } from './schema';
import { sql, type Fragment, type Sql } from './sql';

type Read = (ask: Ask) => Promise<Table>;

/** Interrupts planning until a table has been read. */
export class Pending extends Error {
  constructor(
    readonly key: string,
    readonly read: Read,
  ) {
    super();
  }
}

/** Interrupts planning until something about a table's rows has been read. */
export class Question extends Error {
  constructor(
    readonly key: string,
    readonly read: (ask: Ask) => Promise<unknown>,
  ) {
    super();
  }
}

/** What has been read for one plan. */
export interface Findings {
  readonly tables: Map<string, Table>;
  readonly answers: Map<string, unknown>;
}

/** The names of the columns of any SQL, from one row of nulls: not every driver tells them. */
async function columnNames(ask: Ask, from: Fragment): Promise<string[]> {
  const [nulls] = await ask(
    sql`select b.* from (select 1 as one) as a left join (select * from ${from} limit 0) as b on 1 = 1`,
  );
  return Object.keys(nulls);
}

const origins = new WeakMap<Table, Pending>();

/** How to read a table again. */
export const originOf = (table: Table): Pending | undefined => origins.get(table);

/**
 * What building a statement needs. Building does no I/O: asking for a table that the catalog
 * lacks throws `Pending`, and the session builds again once it has read the table.
 */
export class Planner {
  readonly dialect: Dialect;
  readonly client: Client;
  /** The tables asked for, in order. */
  readonly tables: Table[] = [];
  #aliases = 0;
  #isTrusting = false;
  #answers: Map<string, unknown> | undefined;

  constructor(
    readonly engine: Engine,
    /** With `'blind'` no table is read, and any name is a column. */
    private readonly fresh?: Findings | 'blind',
  ) {
    this.dialect = engine.dialect;
    this.client = engine.client;
    if (fresh !== 'blind') this.#answers = fresh?.answers;
  }

  get isBlind(): boolean {
    return this.fresh === 'blind';
  }

  table(name: TableName): Table {
    const key = tableKey(name);
    return this.#known(key, name) ?? this.#wait(key, (ask) => this.#describe(ask, name));
  }

  /** A table with the columns of a user's SQL, typed like those of `like` with the same name. */
  derivedTable(name: TableName, source: Sql, like?: Table): Table {
    const key = `${tableKey(name)}\0\0${source.text}`;
    const read: Read = async (ask) => {
      const { columns } = untypedTable(name, await columnNames(ask, sql`${source} as c`));
      const typed = columns.map((column) => ({
        ...(like?.columns.find((other) => other.name === column.name) ?? column),
        nullable: true,
      }));
      return { ...untypedTable(name, []), columns: typed, isDerived: true };
    };
    return this.#known(key, name) ?? this.#wait(key, read);
  }

  /** Reads a table again, unless it was read for this plan, as what it lacks may be new. */
  doubt(table: Table): void {
    const origin = origins.get(table);
    if (!origin || this.#isTrusting || this.fresh === 'blind') return;
    if (!this.fresh?.tables.has(origin.key)) throw origin;
  }

  /** Builds a part that expects to meet unknown names, and so must not read tables again for them. */
  trusting<T>(build: () => T): T {
    const before = this.#isTrusting;
    this.#isTrusting = true;
    try {
      return build();
    } finally {
      this.#isTrusting = before;
    }
  }

  /** Something that only the rows can tell: what is `known`, or else what `read` finds. */
  learn<T>(key: string, read: (ask: Ask) => Promise<T>, known?: T): T {
    const answers = (this.#answers ??= new Map<string, unknown>());
    if (answers.has(key)) return answers.get(key) as T;
    if (known === undefined) throw new Question(key, read);
    answers.set(key, known);
    return known;
  }

  qualified(name: TableName): string {
    return pathOf(name, this.dialect.quote);
  }

  /** A name for a derived table that no other in the statement has. */
  alias(): string {
    return `atlas${String(++this.#aliases)}`;
  }

  #known(key: string, name: TableName): Table | undefined {
    if (this.fresh === 'blind') return untypedTable(name, []);
    const table = this.fresh?.tables.get(key) ?? this.engine.catalog.get(key);
    if (table) this.tables.push(table);
    return table;
  }

  #wait(key: string, read: Read): never {
    const pending: Pending = new Pending(key, async (ask) => {
      const table = await read(ask);
      origins.set(table, pending);
      return table;
    });
    throw pending;
  }

  async #describe(ask: Ask, name: TableName): Promise<Table> {
    const description = await this.dialect.describe(ask, name, this.client);
    if (description) return { ...name, ...description };
    // Either the engine now says that there is no such table, or it does not list it.
    return untypedTable(name, await columnNames(ask, this.qualified(name)));
  }
}
