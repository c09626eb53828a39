import type { Client, Connection } from '../../knex/execution';
import { nativeSettingsOf } from '../../knex/pool';
import type { PgClient } from './wire';

const LONGEST_MS = 3000;

/**
 * The protocol's own request, which a pooler passes on. It goes the way that the driver's
 * connections do: over the socket that its `stream` option makes, and in TLS if they are.
 */
export function cancel(client: Client, connection: Connection): Promise<void> {
  const {
    connection: own,
    host,
    port,
    ssl,
    sslNegotiation,
    processID,
    secretKey,
  } = connection as PgClient;
  const { stream } = nativeSettingsOf(client) ?? client.connectionSettings ?? {};
  return new Promise((resolve) => {
    if (!own) throw new Error('This driver has no socket.');
    const factory = typeof stream === 'function' ? stream : undefined;
    const wire = new own.constructor({ stream: factory, ssl, sslNegotiation });
    const end = (): void => {
      clearTimeout(timer);
      wire.stream.destroy();
      resolve();
    };
    const timer = setTimeout(end, LONGEST_MS).unref();
    wire.on('error', end).on('end', end);
    wire.on(ssl ? 'sslconnect' : 'connect', () => wire.cancel(processID, secretKey));
    if (ssl && sslNegotiation !== 'direct') wire.on('connect', () => wire.requestSsl());
    if (host.startsWith('/')) wire.connect(`${host}/.s.PGSQL.${String(port)}`);
    else wire.connect(port, host);
  });
}

export function drop(connection: Connection): void {
  (connection as PgClient).connection?.stream.destroy();
}
