import type { Attributes } from '../../../values';
import { discard } from '../../knex/execution';
import { isWrite, type Result, type Statement } from '../../statement';
import type { Driver, DriverError, Reuse, Send } from '../dialect';
import { Backend } from './backend';
import { cancel, drop } from './cancel';
import { Exchange, optionsFor } from './exchange';
import { plansAlike, withListsHidden } from './generic-plans';
import { suitsName } from './named-writes';
import { Parsers, type Types } from './parsers';
import { StatementNames } from './statement-names';
import type { PgClient } from './wire';

/** The statement is missing or there already: a pooler switches the server under us. */
const isMislaid = ({ code }: DriverError): boolean => code === '26000' || code === '42P05';

/** A missing column, table or right, and a text that is too long, fail alike with no name. */
const mayBeStale = ({ code }: DriverError): boolean =>
  /^(?!42703|42P01|42501|22001)(0A|22|23|26|42|XX)/.test(String(code));

export function createDriver(): Driver {
  const names = new StatementNames();
  const parsers = new Parsers();

  function optionsOf(client: PgClient, statement: Statement, name?: string): Attributes {
    // A `query` callback's options are for pg's own way of running a statement.
    const backend = statement.options ? null : Backend.of(client);
    if (backend) return optionsFor(new Exchange(backend, parsers), name);
    const types: Types = { getTypeParser: (oid, format) => parsers.of(oid, client, format) };
    return { types, name };
  }

  /** For a statement that can be sent again after any failure, so a pooler does no harm. */
  function runRepeatable(send: Send, client: PgClient, statement: Statement): Promise<Result> {
    const name = plansAlike(statement) ? names.nameOf(statement) : undefined;
    if (name === undefined) return send(statement, optionsOf(client, statement));
    const result = send(withListsHidden(statement), optionsOf(client, statement, name));
    return result.catch((thrown: unknown) => {
      const error = thrown as DriverError;
      if (isMislaid(error)) names.turnOff();
      // A column changed its type, so the connection's other statements may be stale too.
      else if (error.routine === 'RevalidateCachedQuery') discard(client, 'The schema changed');
      else throw error;
      return send(statement, optionsOf(client, statement));
    });
  }

  function nameOnDirect(backend: Backend, statement: Statement): string | undefined {
    const { isDirect, status, isOwnTransaction } = backend;
    if (!isDirect || statement.options || !(status === 'I' || isOwnTransaction)) return undefined;
    if (statement.tables?.some(({ needsFreshPlans }) => needsFreshPlans)) return undefined;
    if (isWrite(statement) && !statement.isCostlyToPlan) return names.nameOf(statement, suitsName);
    const isWorthIt = statement.method === 'select' || statement.isCostlyToPlan;
    return isWorthIt && plansAlike(statement) ? names.nameOf(statement) : undefined;
  }

  /** For a write or a statement in a transaction, which is sent again only if it has not begun to run. */
  function runOnce(send: Send, backend: Backend, statement: Statement): Promise<Result> {
    const name = nameOnDirect(backend, statement);
    const runUnnamed = (): Promise<Result> => send(statement, optionsOf(backend.client, statement));
    if (name === undefined || !backend.trusts(name)) return runUnnamed();
    const exchange = new Exchange(backend, parsers);
    return send(withListsHidden(statement), optionsFor(exchange, name)).catch(
      async (thrown: unknown) => {
        const error = thrown as DriverError;
        if (!exchange.failedToBind || !mayBeStale(error)) throw error;
        if (isMislaid(error)) names.turnOff();
        await exchange.undo();
        const result = await runUnnamed();
        backend.renew(name);
        return result;
      },
    );
  }

  function run(send: Send, client: PgClient, statement: Statement, reuse: Reuse): Promise<Result> {
    const backend = Backend.of(client);
    // Only outside a transaction, which the question could abort.
    if (backend?.isWorthAsking && backend.isDirect === undefined && backend.status === 'I') {
      return backend.askWhetherDirect().then(() => run(send, client, statement, reuse));
    }
    if (backend && reuse !== 'none') backend.isWorthAsking = true;
    if (reuse === 'retry') return runRepeatable(send, client, statement);
    if (reuse === 'safe' && backend) return runOnce(send, backend, statement);
    return send(statement, optionsOf(client, statement));
  }

  return {
    run,

    result(response) {
      const { rows, rowCount, command } = response as {
        rows: Attributes[];
        rowCount: number | null;
        command: string;
      };
      return { rows, count: rowCount ?? 0, rolledBack: command === 'ROLLBACK' };
    },

    cancel,
    drop,

    begin: ({ isolation, readOnly }) => ({
      start: [
        `BEGIN${isolation ? ` ISOLATION LEVEL ${isolation}` : ''}${readOnly ? ' READ ONLY' : ''}`,
      ],
    }),
  };
}
