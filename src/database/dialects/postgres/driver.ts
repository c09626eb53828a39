import { once } from 'node:events';
import { connect } from 'node:net';
import type { Attributes } from '../../../values';
import { discard, type Connection } from '../../knex/execution';
import type { Driver, DriverError } from '../dialect';
import { Parsers, type Types } from './parsers';
import { StatementNames } from './statement-names';

interface PgConnection extends Connection, Types {
  host: string;
  port: number;
  processID: number;
  secretKey: number;
}

const CANCEL_REQUEST = 80877102;

/** The protocol's own request, which a pooler passes on. It knows no backend's process id. */
async function cancel({ host, port, processID, secretKey }: PgConnection): Promise<void> {
  const request = Buffer.alloc(16);
  [16, CANCEL_REQUEST, processID, secretKey].forEach((n, i) => request.writeInt32BE(n, i * 4));
  const socket = host.startsWith('/')
    ? connect(`${host}/.s.PGSQL.${String(port)}`)
    : connect(port, host);
  socket.setTimeout(5000, () => socket.destroy());
  socket.resume().write(request);
  await once(socket, 'close');
}

export function createDriver(): Driver {
  const names = new StatementNames();
  const parsers = new Parsers();
  return {
    run(send, connection, statement, reuse) {
      const types: Types = {
        getTypeParser: (oid, format) => parsers.of(oid, connection as PgConnection, format),
      };
      const name = reuse === 'retry' ? names.nameOf(statement) : undefined;
      if (name === undefined) return send(statement, { types });

      return send(statement, { types, name }).catch((error: unknown) => {
        const { code, routine } = error as DriverError;
        // The statement is missing or there already: a pooler switches the server under us.
        if (code === '26000' || code === '42P05') names.turnOff();
        // A column changed its type, and pg never prepares a name again on one connection.
        else if (routine === 'RevalidateCachedQuery') discard(connection, 'The schema changed');
        else throw error;
        return send(statement, { types });
      });
    },

    result(response) {
      const { rows, rowCount, command } = response as {
        rows: Attributes[];
        rowCount: number | null;
        command: string;
      };
      return { rows, count: rowCount ?? 0, rolledBack: command === 'ROLLBACK' };
    },

    cancel: (_, connection) => cancel(connection as PgConnection),

    begin: ({ isolation, readOnly }) => ({
      start: [
        `BEGIN${isolation ? ` ISOLATION LEVEL ${isolation}` : ''}${readOnly ? ' READ ONLY' : ''}`,
      ],
    }),
  };
}
