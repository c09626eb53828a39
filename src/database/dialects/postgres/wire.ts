// What pg does not document about its client, its end of the socket and its queries.
import type { EventEmitter } from 'node:events';
import type { Duplex } from 'node:stream';
import type { Connection } from '../../knex/execution';
import type { Types } from './parsers';

/** pg's end of a socket. It emits each message of the server, and has a method for each to send. */
export interface Wire extends EventEmitter {
  readonly constructor: new (config: object) => Wire;
  readonly stream: Duplex;
  /** The texts of the statements that the server has prepared, by name. */
  readonly parsedStatements: Partial<Record<string, string>>;
  connect(port: number | string, host?: string): void;
  requestSsl(): void;
  cancel(processID: number, secretKey: unknown): void;
  parse(statement: { text: string }): void;
  bind(portal: { portal?: string }): void;
  describe(portal: object): void;
  execute(portal: { portal?: string }): void;
  close(target: { type: 'S' | 'P'; name: string }): void;
}

export type Callback = (error: unknown, response?: object) => void;

export interface PgQuery {
  name?: string;
  values?: readonly unknown[];
  callback?: Callback;
  /** Writes its messages, or gives the reason why it cannot. */
  submit(wire: Wire): Error | null;
}

export interface PgClient extends Connection, Types {
  readonly constructor: { readonly Query?: new (text: string) => PgQuery };
  /** pg-native has none. */
  readonly connection?: Wire;
  readonly host: string;
  readonly port: number;
  readonly ssl: unknown;
  readonly sslNegotiation?: string;
  readonly processID: number;
  readonly secretKey: unknown;
  readonly binary?: boolean;
  readonly pipeline?: boolean;
  query(config: { text: string; types?: Types }): Promise<{ rows: Record<string, unknown>[] }>;
}

export interface Field {
  readonly name: string;
  readonly dataTypeID: number;
  readonly format: string;
}
