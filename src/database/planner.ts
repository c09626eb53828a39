import { InvalidCursorError } from '../errors';
import type { Origin } from './catalog';
import type { Ask, Dialect } from './dialects/dialect';
import { pathOf } from './dialects/standard';
import type { Engine } from './engine';
import { withFault } from './faults';
import type { Client } from './knex/execution';
import { qualifying } from './knex/qualifying';
import { untypedTable, type Table, type TableName } from './schema';
import type { Session } from './session';
import { sql, type Fragment, type Sql } from './sql';

/** Something about a table's rows that a plan depends on. */
export interface Question {
  readonly key: string;
  readonly read: (ask: Ask, session: Session) => Promise<unknown>;
}

/** The index of a value in a spec, after those of the loads that lead to that spec. */
export type Address = readonly number[];

/** What has been read for one plan. */
export interface Findings {
  readonly tables: Map<string, Table>;
  readonly answers: Map<string, unknown>;
}

/** From where a plan sees the catalog. */
export interface Outlook {
  /** Missing for a plan that reads no table, in which any name is a column. */
  readonly context?: string;
  /** The schema of the tables whose names have none. */
  readonly schema?: string;
  readonly maxAge: number;
}

/** The names of the columns of any SQL, from one row of nulls: not every driver tells them. */
async function columnNames(ask: Ask, from: Fragment): Promise<string[]> {
  const [nulls] = await ask(
    sql`select b.* from (select 1 as one) as a left join (select * from ${from} limit 0) as b on 1 = 1`,
  );
  return Object.keys(nulls);
}

const standIn = (name: TableName): Table => ({ ...untypedTable(name, []), isStandIn: true });

// Apart from the planner, since the catalog keeps these functions and must not keep a whole plan.
const describing =
  ({ dialect, client }: Engine, name: TableName): Origin['read'] =>
  async (ask) => {
    const description = await dialect.describe(ask, name, client);
    if (description) return { ...name, ...description };
    // Either the engine now says that there is no such table, or it does not list it.
    return untypedTable(name, await columnNames(ask, pathOf(name, dialect.quote)));
  };

const deriving =
  (name: TableName, source: Sql, like?: Table): Origin['read'] =>
  async (ask) => {
    const { columns } = untypedTable(name, await columnNames(ask, sql`${source} as c`));
    const typed = columns.map((column) => ({
      ...(like?.columns.find((other) => other.name === column.name) ?? column),
      nullable: true,
    }));
    return { ...untypedTable(name, []), columns: typed, isDerived: true };
  };

/**
 * What building a statement needs. Building does no I/O. Where the catalog lacks something, it goes
 * on with a stand-in and notes the lack; the session reads that and builds again.
 */
export class Planner {
  readonly dialect: Dialect;
  /** For a user's builders, whose tables it puts in the outlook's schema. */
  readonly client: Client;
  /** The tables asked for, in order. */
  readonly tables: Table[] = [];
  /** The tables to read, by their keys, and else the first question to ask. */
  lacking: Map<string, Origin> | undefined;
  question: Question | undefined;
  /** While a plan is made for a shape: where each call has its own of these values. */
  places: ReadonlyMap<object, Address> | undefined;
  /** What has been built holds for this call alone. */
  isSingleUse = false;
  /** A `filter` in it, at any depth, was empty or skipped an `undefined`. */
  hasLaxFilter = false;
  /** Gives the error to throw for one that ends the building. */
  reword: ((error: unknown) => unknown) | undefined;
  readonly outlook: Outlook;
  readonly #fresh: ReadonlyMap<string, Table> | undefined;
  #answers: Map<string, unknown> | undefined;
  aliases = 0;
  #isOver = false;

  constructor(
    readonly engine: Engine,
    outlook: Outlook,
    findings?: { tables?: ReadonlyMap<string, Table>; answers?: Findings['answers'] },
  ) {
    this.dialect = engine.dialect;
    this.outlook = outlook;
    this.#fresh = findings?.tables;
    this.#answers = findings?.answers;
    this.client = this.inSchema(engine.client);
  }

  get isBlind(): boolean {
    return this.outlook.context === undefined;
  }

  /** Whether it has had no need of a stand-in. Otherwise what it builds is thrown away. */
  get isComplete(): boolean {
    return !this.lacking && !this.question;
  }

  /** Runs the function that builds. Its outcome counts only if the planner is then complete. */
  build<T>(build: (planner: Planner) => T): T | undefined {
    try {
      return build(this);
    } catch (error) {
      // What it refuses may suit the tables as they are now.
      const mayBeStale = error instanceof TypeError && !(error instanceof InvalidCursorError);
      if (mayBeStale && this.isComplete) for (const table of this.tables) this.doubt(table);
      if (this.isComplete) throw this.reword ? this.reword(error) : error;
      return undefined;
    } finally {
      this.#isOver = true;
    }
  }

  /** Builds something else from what has been read, or nothing if that would take more reading. */
  again<T>(build: (planner: Planner) => T): T | undefined {
    const findings = { tables: this.#fresh, answers: this.#answers };
    const planner = new Planner(this.engine, this.outlook, findings);
    planner.#isOver = true;
    const built = planner.build(build);
    return planner.isComplete ? built : undefined;
  }

  /** Whether these tables, by their keys, are the ones that it would be given now. */
  sees(keys: readonly string[], tables: readonly Table[]): boolean {
    for (let i = 0; i < keys.length; i++) if (this.#current(keys[i]) !== tables[i]) return false;
    return true;
  }

  inSchema(client: Client): Client {
    const { schema } = this.outlook;
    return schema === undefined ? client : qualifying(client, this.dialect.quote(schema));
  }

  table(given: TableName): Table {
    const { schema } = this.outlook;
    const name = schema === undefined || given.schema !== undefined ? given : { ...given, schema };
    const key = this.#familyOf(name) + name.name;
    return this.#known(key, name) ?? this.#lack(key, name, name, describing(this.engine, name));
  }

  /** A table with the columns of a user's SQL, typed like those of `like` with the same name. */
  derivedTable(name: TableName, source: Sql, like?: Table): Table {
    const key = `${this.#familyOf(like ?? name)}${name.name}\0\0${source.text}`;
    const known = this.#known(key, name);
    if (known) return known;
    // The SQL and the types may have come from stand-ins.
    if (!this.isComplete) return standIn(name);
    return this.#lack(key, name, like ?? name, deriving(name, source, like));
  }

  /** Whether a table was read for this plan, or there is no reading it again. */
  isSure(table: Table): boolean {
    const origin = this.engine.catalog.originOf(table);
    return !origin || this.#isOver || this.#fresh?.has(origin.key) === true;
  }

  /** Reads a table again, unless it is sure, as what it lacks or cannot hold may be new. */
  doubt(table: Table): void {
    this.isSingleUse = true;
    const origin = this.isSure(table) ? undefined : this.engine.catalog.originOf(table);
    if (origin) (this.lacking ??= new Map()).set(origin.key, origin);
  }

  /** An error about the rows that came, after which the work may run again if a table has changed. */
  suspecting(error: Error): Error {
    return withFault(error, { suspects: this.tables });
  }

  /** Something that only the rows can tell: what is `known`, or else what `read` finds, once it has. */
  learn<T>(
    key: string,
    read: (ask: Ask, session: Session) => Promise<T>,
    known?: T,
  ): T | undefined {
    this.isSingleUse = true;
    const answers = (this.#answers ??= new Map<string, unknown>());
    if (answers.has(key)) return answers.get(key) as T;
    if (known !== undefined) answers.set(key, known);
    else if (this.isComplete) this.question = { key, read };
    return known;
  }

  qualified(name: TableName): string {
    return pathOf(name, this.dialect.quote);
  }

  /** A name for a derived table that no other in the statement has. */
  alias(): string {
    return `atlas${String(++this.aliases)}`;
  }

  #familyOf({ schema = '' }: TableName): string {
    const { context = '' } = this.outlook;
    return context === '' && schema === '' ? '' : `${context}\0${schema}\0`;
  }

  #known(key: string, name: TableName): Table | undefined {
    if (this.isBlind) return standIn(name);
    const table = this.#current(key);
    if (table) this.tables.push(table);
    return table;
  }

  #current(key: string): Table | undefined {
    return this.#fresh?.get(key) ?? this.engine.catalog.get(key, this.outlook.maxAge);
  }

  #lack(key: string, name: TableName, relative: TableName, read: Origin['read']): Table {
    const { context = '' } = this.outlook;
    (this.lacking ??= new Map()).set(key, { context, family: this.#familyOf(relative), key, read });
    return standIn(name);
  }
}
