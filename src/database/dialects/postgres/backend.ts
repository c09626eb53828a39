import { ignore, type Attributes } from '../../../values';
import { recognising } from '../../knex/pool';
import type { Field, PgClient, PgQuery, Wire } from './wire';

/** The columns of a statement's result. */
export interface Description {
  readonly fields: readonly Field[];
  makeRow?: (values: object) => Attributes;
}

/** A name that keeps going stale, as between schemas with types of one name, is given up. */
const MOST_RENEWALS = 2;

const isPgs = recognising('Client was passed a null or undefined query');

const AS_TEXT = { getTypeParser: () => String };

/** What is known of the server's side of one connection. */
export class Backend {
  /** No pooler is in between, so what the connection prepared stays as it was. Missing until asked. */
  isDirect: boolean | undefined;
  /** It has met a statement that would gain from knowing that. */
  isWorthAsking = false;
  /** As the server last said: idle, in a transaction, or in one that has failed. */
  status: 'I' | 'T' | 'E' | undefined;
  /** Atlas began the transaction, so nothing comes between a statement and what mends its failure. */
  isOwnTransaction = false;
  /** The number of portals that the server has made. */
  binds = 0;
  /** By name. Kept only where the connection is direct. */
  readonly descriptions = new Map<string, Description>();
  readonly #failures = new Map<string, number>();
  #stale: string | undefined;

  private constructor(
    readonly client: PgClient,
    readonly wire: Wire,
    readonly Query: new (text: string) => PgQuery,
  ) {
    // Ahead of pg's own, which starts the next statement.
    wire.prependListener('readyForQuery', ({ status }: Pick<Backend, 'status'>) => {
      this.status = status;
      if (status === 'I') this.isOwnTransaction = false;
    });
    wire.on('bindComplete', () => this.binds++);
  }

  static readonly #known = new WeakMap<PgClient, Backend | null>();

  /** There is none for a client that works in another way than the one that `exchange` knows. */
  static of(client: PgClient): Backend | null {
    // A wrapper, such as a tracer's, may rebuild the options or expect pg's usual result.
    if (!isPgs(Reflect.get(client, 'query'))) return null;
    let backend = Backend.#known.get(client);
    if (backend !== undefined) return backend;
    const { connection: wire, constructor, binary, pipeline } = client;
    const isUsual = wire?.parsedStatements && constructor.Query && !binary && !pipeline;
    backend = isUsual ? new Backend(client, wire, constructor.Query) : null;
    Backend.#known.set(client, backend);
    return backend;
  }

  /** A pooler makes up the process id that it gives a client. Like Knex's own setup, this has no event. */
  async askWhetherDirect(): Promise<void> {
    this.isDirect = false;
    const text = 'select pg_catalog.pg_backend_pid() as pid';
    const answer = await this.client.query({ text, types: AS_TEXT }).catch(ignore);
    this.isDirect = answer?.rows[0]?.pid === String(this.client.processID);
  }

  trusts(name: string): boolean {
    return (this.#failures.get(name) ?? 0) <= MOST_RENEWALS;
  }

  /** Has a statement prepared anew, since it failed by its name and worked without. */
  renew(name: string): void {
    this.#failures.set(name, (this.#failures.get(name) ?? 0) + 1);
    this.#stale = name;
  }

  /** Comes before a statement's messages, so that it needs no round trip of its own. */
  closeStale(): void {
    const name = this.#stale;
    if (name === undefined) return;
    this.#stale = undefined;
    this.wire.close({ type: 'S', name });
    Reflect.deleteProperty(this.wire.parsedStatements, name);
    this.descriptions.delete(name);
  }
}
