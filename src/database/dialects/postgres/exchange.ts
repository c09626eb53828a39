// One statement's messages. pg writes them and Atlas reads the answers, by the interface that
// pg-cursor uses. Knex copies a statement's options into what it gives pg, so they carry the methods.
import { ignore, type Attributes } from '../../../values';
import { objectMaker } from '../../row-builder';
import type { Backend, Description } from './backend';
import type { Parser, Parsers } from './parsers';
import type { Callback, Field, Wire } from './wire';

/** What pg gets: the options, with the text and values from Knex, and the callback that pg adds. */
interface Submitted {
  readonly text: string;
  readonly values: readonly unknown[];
  readonly name?: string;
  readonly callback: Callback;
  readonly exchange: Exchange;
}

const SAVEPOINT = 'SAVEPOINT atlas_bind';
const SIDE_PORTAL = 'atlas_side';
const NO_COLUMNS: Description = { fields: [] };

/** The unnamed portal is left to the statement itself. */
function runAside(wire: Wire, text: string): void {
  wire.parse({ text });
  wire.bind({ portal: SIDE_PORTAL });
  wire.execute({ portal: SIDE_PORTAL });
  wire.close({ type: 'P', name: SIDE_PORTAL });
}

/**
 * A prepared statement that has gone stale fails as it is bound, which would abort a transaction.
 * So that step alone is in a savepoint: it costs no round trip, and as it writes nothing, no transaction id.
 */
function bindInSavepoint(wire: Wire, portal: object): void {
  runAside(wire, SAVEPOINT);
  wire.bind(portal);
  runAside(wire, `RELEASE ${SAVEPOINT}`);
}

export class Exchange {
  readonly #backend: Backend;
  readonly #parsers: Parsers;
  readonly #rows: Attributes[] = [];
  #description = NO_COLUMNS;
  #columnParsers: Parser[] | undefined;
  #tag = '';
  #failure: { error: unknown } | undefined;
  #isReused = false;
  #isInSavepoint = false;
  #bindsBefore = 0;
  #failedToBind = false;

  constructor(backend: Backend, parsers: Parsers) {
    this.#backend = backend;
    this.#parsers = parsers;
  }

  /** It was prepared earlier, and failed before it began to run. */
  get failedToBind(): boolean {
    return this.#failedToBind;
  }

  /** After such a failure, puts a transaction back as it was. */
  async undo(): Promise<void> {
    if (!this.#isInSavepoint) return;
    await this.#backend.client.query({ text: `ROLLBACK TO ${SAVEPOINT}; RELEASE ${SAVEPOINT}` });
  }

  submit({ text, values, name, callback }: Submitted): Error | null {
    const backend = this.#backend;
    const { wire } = backend;
    backend.closeStale();
    this.#isReused = name !== undefined && wire.parsedStatements[name] !== undefined;
    this.#isInSavepoint = this.#isReused && backend.status === 'T' && backend.isOwnTransaction;
    this.#bindsBefore = backend.binds;
    // The server refuses to run a prepared statement whose columns would differ.
    const known = this.#isReused ? backend.descriptions.get(name ?? '') : undefined;
    this.#description = known ?? NO_COLUMNS;

    const query = new backend.Query(text);
    query.name = name;
    query.values = values;
    query.callback = callback;
    if (!known && !this.#isInSavepoint) return query.submit(wire);
    const writer = Object.create(wire) as Wire;
    if (known) writer.describe = ignore;
    if (this.#isInSavepoint) writer.bind = (portal) => bindInSavepoint(wire, portal);
    return query.submit(writer);
  }

  describe(fields: readonly Field[]): void {
    this.#description = { fields };
    this.#columnParsers = undefined;
  }

  addRow(values: unknown[]): void {
    if (this.#failure) return;
    const description = this.#description;
    try {
      // For each run, since the application may change its parsers at any time.
      const parsers = (this.#columnParsers ??= description.fields.map(({ dataTypeID, format }) =>
        this.#parsers.of(dataTypeID, this.#backend.client, format),
      ));
      for (let i = 0; i < parsers.length; i++) {
        const value = values[i];
        if (value !== null) values[i] = parsers[i](value as string);
      }
      description.makeRow ??= objectMaker(
        description.fields.map(({ name }) => name),
        description.fields.map((_, index) => index),
      );
      this.#rows.push(description.makeRow(values));
    } catch (error) {
      this.#failure = { error };
    }
  }

  complete(tag: string): void {
    this.#tag = tag;
    if (tag === 'BEGIN') this.#backend.isOwnTransaction = true;
  }

  fail({ callback }: Submitted, error: unknown): void {
    const isUnbound = this.#isInSavepoint
      ? this.#tag === 'SAVEPOINT'
      : this.#backend.status === 'I' && this.#backend.binds === this.#bindsBefore;
    this.#failedToBind = this.#isReused && isUnbound;
    callback(this.#failure ? this.#failure.error : error);
  }

  finish({ name, callback }: Submitted): void {
    if (this.#failure) {
      callback(this.#failure.error);
      return;
    }
    const [backend, description, tag] = [this.#backend, this.#description, this.#tag];
    // A tag such as `INSERT 0 3` ends with the count. There is none if the values could not be sent.
    const space = tag.indexOf(' ');
    const count = parseInt(tag.slice(tag.lastIndexOf(' ') + 1), 10);
    if (name !== undefined && backend.isDirect && !Number.isNaN(count)) {
      backend.descriptions.set(name, description);
    }
    callback(null, {
      command: space < 0 ? tag : tag.slice(0, space),
      rowCount: Number.isNaN(count) ? null : count,
      rows: this.#rows,
      fields: description.fields,
    });
  }
}

function submit(this: Submitted): Error | null {
  return this.exchange.submit(this);
}
function handleRowDescription(this: Submitted, { fields }: { fields: Field[] }): void {
  this.exchange.describe(fields);
}
function handleDataRow(this: Submitted, { fields }: { fields: unknown[] }): void {
  this.exchange.addRow(fields);
}
function handleCommandComplete(this: Submitted, { text }: { text: string }): void {
  this.exchange.complete(text);
}
function handleError(this: Submitted, error: unknown): void {
  this.exchange.fail(this, error);
}
function handleReadyForQuery(this: Submitted): void {
  this.exchange.finish(this);
}

/** The options with which pg leaves a statement to an exchange. */
export const optionsFor = (exchange: Exchange, name: string | undefined): Attributes => ({
  name,
  exchange,
  submit,
  handleRowDescription,
  handleDataRow,
  handleCommandComplete,
  handleError,
  handleReadyForQuery,
});
