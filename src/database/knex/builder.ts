// What Knex does not document about its query builder.
import type { Knex } from 'knex';
import { hasMethod, snapshot, type Attributes } from '../../values';
import { Sql } from '../sql';
import type { Statement } from '../statement';
import type { Client } from './execution';

interface Clause {
  grouping: string;
  type?: unknown;
  value?: unknown;
  direction?: unknown;
  nulls?: unknown;
  distinct?: boolean;
  distinctOn?: boolean;
  table?: unknown;
}

interface Internals {
  client: Client;
  _method: string;
  _statements: Clause[];
  _single: Attributes;
  _comments: unknown[];
  _options?: Attributes[];
  _queryContext?: unknown;
  _connection?: unknown;
  _timeout?: number;
  _debug?: boolean;
}

interface Compiler {
  bindings: unknown[];
  where(): string | undefined;
  order(): string;
}

const inside = (builder: Knex.QueryBuilder): Internals => builder as unknown as Internals;

function checked(text: string, values: readonly unknown[]): Sql {
  if (!values.includes(undefined)) return new Sql(text, values);
  throw new TypeError(`A value is undefined in: ${text}`);
}

export function compile(source: Knex.QueryBuilder | Knex.Raw): Sql {
  const { sql, bindings } = source.toSQL();
  return checked(sql, bindings);
}

function rawTextOf(source: unknown): string {
  const { isRawInstance, sql, bindings } = (source ?? {}) as Attributes;
  if (isRawInstance !== true) return '';
  return [sql, ...Object.values(bindings ?? {}).map(rawTextOf)].join('\n');
}

/** A user's Knex `raw` or subquery. It is private, since it leads to the connection settings. */
export class Embedded {
  readonly #source: unknown;

  constructor(source: object) {
    if (typeof source === 'function') this.#source = source;
    else if (hasMethod(source, 'clone')) this.#source = source.clone();
    else {
      const bindings = snapshot((source as Attributes).bindings);
      this.#source = Object.assign(Object.create(source) as object, { bindings });
    }
  }

  static accepts(value: unknown): value is object {
    return hasMethod(value, 'toSQL');
  }

  /** The text of a `raw` and of those in its bindings. A subquery has none. */
  get text(): string {
    return rawTextOf(this.#source);
  }

  /** A subquery comes in brackets, and a `raw` as it is. */
  toSql(client: Client): Sql {
    return compile(client.raw('?', [this.#source]));
  }

  /** In brackets in either case. */
  toSubquery(client: Client): Sql {
    const compiled = this.toSql(client);
    const isRaw = (this.#source as Attributes).isRawInstance === true;
    // On a line of its own, the bracket survives a comment at the end.
    const text = `(${compiled.text.replace(/;\s*$/, '')}${compiled.text.includes('--') ? '\n' : ''})`;
    return isRaw ? new Sql(text, compiled.values) : compiled;
  }
}

/** A term of `order by` that a callback added, with its parts if it names a column. */
export interface BuilderOrder {
  readonly sql: Sql;
  readonly name?: string;
  readonly descending: boolean;
  readonly nulls?: 'first' | 'last';
}

/** What remains on the builder once the conditions, order, limit and offset are taken. */
export interface Extras {
  readonly builder: Knex.QueryBuilder;
  readonly hasColumns: boolean;
  /** It has `distinct` or `group by`, so a row of the result is not one row of the table. */
  readonly mergesRows: boolean;
  readonly hasJoins: boolean;
  readonly joinedTables: readonly string[];
  readonly settings: Pick<Statement, 'locks' | 'timeout' | 'queryContext' | 'options' | 'debug'>;
}

const EARLIER_ORDER: Clause = { grouping: 'order' };

/** Replays `query` callbacks on one Knex builder, and takes apart what they added. */
export class Replay {
  readonly #builder: Knex.QueryBuilder;
  readonly #client: Client;
  readonly #table: string;

  constructor(client: Client, table: string) {
    this.#builder = client.queryBuilder().from(table);
    this.#client = client;
    this.#table = table;
  }

  get schema(): string | undefined {
    return inside(this.#builder)._single.schema as string | undefined;
  }

  /** Runs a callback. A limit or offset comes back as it went in, unless the callback changed it. */
  run(
    callback: (builder: Knex.QueryBuilder) => unknown,
    { limit, offset }: { limit?: number; offset?: number },
    check: (name: string, value: unknown) => number,
  ): { where?: Sql; order: BuilderOrder[]; clearsOrder: boolean; limit?: number; offset?: number } {
    const builder = this.#builder;
    const state = inside(builder);
    Object.assign(state._single, { limit, offset });
    state._statements.push(EARLIER_ORDER);
    // Knex only warns about a bad limit, and then runs with none.
    for (const name of ['limit', 'offset']) {
      (builder as unknown as Attributes)[name] = (value: unknown) => {
        state._single[name] = check(name, value);
        return builder;
      };
    }
    callback.call(builder, builder);
    this.#refuseEscapes();

    const order = this.#take('order');
    const where = this.#take('where');
    const window = { limit: state._single.limit, offset: state._single.offset };
    delete state._single.limit;
    delete state._single.offset;
    return {
      ...(window as { limit?: number; offset?: number }),
      where: this.#compile('where', where),
      order: order.filter((term) => term !== EARLIER_ORDER).flatMap((term) => this.#term(term)),
      clearsOrder: !order.includes(EARLIER_ORDER),
    };
  }

  extras(): Extras | undefined {
    const state = inside(this.#builder);
    const { _statements: clauses, _single: single } = state;
    const settings = {
      locks: single.lock === undefined ? undefined : true,
      timeout: state._timeout,
      queryContext: state._queryContext,
      options: state._options && (Object.assign({}, ...state._options) as Attributes),
      debug: state._debug === this.#client.config.debug ? undefined : state._debug,
    };
    const hasSettings = Object.values(settings).some((value) => value !== undefined);
    if (clauses.length + state._comments.length === 0 && !hasSettings) return undefined;

    const columns = clauses.filter(({ grouping }) => grouping === 'columns');
    const isEmpty = ({ value }: Clause): boolean => Array.isArray(value) && value.length === 0;
    return {
      builder: this.#builder,
      hasColumns: columns.some((clause) => !clause.distinctOn && !isEmpty(clause)),
      mergesRows: clauses.some(
        ({ grouping, type, distinct, distinctOn }) =>
          grouping === 'group' ||
          type === 'aggregate' ||
          type === 'aggregateRaw' ||
          distinct ||
          distinctOn,
      ),
      hasJoins: clauses.some(({ grouping }) => grouping === 'join'),
      joinedTables: clauses.flatMap(({ table }) => (typeof table === 'string' ? [table] : [])),
      settings,
    };
  }

  #take(grouping: string): Clause[] {
    const state = inside(this.#builder);
    const taken = state._statements.filter((clause) => clause.grouping === grouping);
    state._statements = state._statements.filter((clause) => clause.grouping !== grouping);
    return taken;
  }

  #compile(part: 'where' | 'order', clauses: Clause[]): Sql | undefined {
    if (clauses.length === 0) return undefined;
    const builder = this.#builder.clone();
    // Its common table expressions stay, as they decide what a name in a subquery means.
    const withs = inside(builder)._statements.filter(({ grouping }) => grouping === 'with');
    inside(builder)._statements = [...withs, ...clauses];
    const client = this.#client as unknown as { queryCompiler(builder: unknown): Compiler };
    const compiler = client.queryCompiler(builder);
    const text = compiler[part]()?.replace(/^(where|order by) /, '');
    return text ? checked(text, compiler.bindings) : undefined;
  }

  #term(clause: Clause): BuilderOrder[] {
    const { type, value, direction = 'asc', nulls } = clause;
    const sql = this.#compile('order', [clause]);
    if (!sql) return [];
    const isNamed = type === 'orderByBasic' && typeof value === 'string';
    if (!isNamed || typeof direction !== 'string') return [{ sql, descending: false }];
    const descending = direction.toLowerCase() === 'desc';
    const place = nulls === 'first' || nulls === 'last' ? nulls : undefined;
    return [{ sql, name: value, descending, nulls: place }];
  }

  #refuseEscapes(): void {
    const state = inside(this.#builder);
    let problem: string | undefined;
    if (state._method !== 'select') {
      problem = `call ${state._method}(). Use the mapper's own method`;
    } else if (state.client !== this.#client || state._connection) {
      problem = 'choose its connection. Use atlas.transaction(), or Atlas(trx, registry)';
    } else if (state._single.table !== this.#table) {
      problem = 'replace its table. Use table() or fromSql()';
    } else if (state._statements.some(({ grouping }) => grouping === 'union')) {
      problem = "add a union, which would escape the mapper's conditions. Use fromSql()";
    }
    if (problem) throw new TypeError(`A query() callback cannot ${problem}.`);
  }
}

/** Adds a raw join ahead of the joins that a builder has. */
export function joinFirst(builder: Knex.QueryBuilder, joins: Knex.Raw): void {
  builder.joinRaw('?', [joins]);
  const clauses = inside(builder)._statements;
  clauses.unshift(...clauses.splice(-1));
}

/** Has a builder compile and run with this client, as `transacting` does. */
export function runOn(builder: Knex.QueryBuilder, client: Client): void {
  inside(builder).client = client;
}
