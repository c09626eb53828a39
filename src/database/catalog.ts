import type { Client, KnexQuery } from './knex/execution';
import type { Table, TableName } from './schema';

const DDL = /\b(alter|create|drop|rename)\s/i;
const END = /^\s*(commit|rollback)/i;
const DML = /\b(insert|replace|update|delete)\s/i;
const MOST_ENTRIES = 5000;

export function tableKey({ schema, name }: TableName): string {
  return schema === undefined ? name : `${schema}\0${name}`;
}

/** What is known of the tables of one Knex instance. */
export class Catalog {
  readonly #tables = new Map<string, Table>();
  readonly #loading = new Map<string, Promise<Table>>();
  /** The connections whose open transaction has run DDL, which its end may undo. */
  readonly #altering = new Set<string | undefined>();
  /** What the rows of a column have shown, which holds only until other SQL writes. */
  readonly samples = new Map<
    string,
    { readonly values: readonly unknown[]; readonly at: number }
  >();
  #epoch = 0;
  /** Changes whenever what is known does. */
  version = 0;

  /** Forgets everything whenever DDL passes through this client. */
  watch(client: Client): void {
    const notice = (query: KnexQuery): void => {
      if (this.samples.size > 0 && !query.atlas && DML.test(query.sql)) this.samples.clear();
      const isFreeForm = !query.atlas && (query.method === undefined || query.method === 'raw');
      if (isFreeForm && DDL.test(query.sql)) {
        this.clear();
        if (query.__knexTxId) this.#altering.add(query.__knexUid);
      } else if (this.#altering.has(query.__knexUid) && END.test(query.sql)) {
        this.clear();
        if (!/\bto\b/i.test(query.sql)) this.#altering.delete(query.__knexUid);
      }
    };
    // After the statement too, since a table may be read while it runs.
    const after = (_: unknown, query: KnexQuery): void => {
      notice(query);
    };
    client.on('query', notice).on('query-response', after).on('query-error', after);
  }

  get(key: string): Table | undefined {
    return this.#tables.get(key);
  }

  /**
   * Reads a table and keeps it. Callers that `share` wait for the same read; a transaction must
   * not, as that read may be waiting for the transaction's own connection.
   */
  load(key: string, read: () => Promise<Table>, share: boolean): Promise<Table> {
    const shared = share ? this.#loading.get(key) : undefined;
    if (shared) return shared;

    const epoch = this.#epoch;
    const loading = read()
      .then((table) => {
        if (epoch === this.#epoch) this.#keep(key, table);
        return table;
      })
      .finally(() => {
        if (this.#loading.get(key) === loading) this.#loading.delete(key);
      });
    if (share) this.#loading.set(key, loading);
    return loading;
  }

  clear(): void {
    this.#epoch++;
    this.version++;
    this.#tables.clear();
    this.#loading.clear();
    this.samples.clear();
  }

  #keep(key: string, table: Table): void {
    if (this.#tables.size >= MOST_ENTRIES) this.#tables.clear();
    this.#tables.set(key, table);
    this.version++;
  }
}
