// Knex has better-sqlite3 prepare every statement anew. This gives a connection a memory for the
// statements that Atlas names, and leaves all others as they are.
import type { Connection } from '../../knex/execution';
import { objectMaker } from '../../row-builder';

interface Prepared {
  readonly reader: boolean;
  all(values: unknown): object[];
  raw(): Prepared;
  columns(): { name: string }[];
}

interface SyncConnection extends Connection {
  prepare(text: string): Prepared;
}

const MOST_STATEMENTS = 256;
const LONGEST_KEPT_TEXT = 100_000;
/** A statement's memory grows with its text. */
const MOST_TEXT = 1_000_000;

/** Builds the rows from arrays, which is much quicker than the addon's own way of making objects. */
function withQuickRows(statement: Prepared): Prepared {
  const names = statement.columns().map(({ name }) => name);
  const toRow = objectMaker(names, [...names.keys()]);
  const all = statement.raw().all.bind(statement);
  return Object.assign(statement, { all: (values: unknown) => all(values).map(toRow) });
}

function createKeeper(connection: SyncConnection): (text: string) => void {
  const kept = new Map<string, Prepared>();
  const prepare = connection.prepare.bind(connection);
  let wanted: string | undefined;
  let length = 0;
  connection.prepare = (text) => {
    if (text !== wanted) return prepare(text);
    wanted = undefined;
    let statement = kept.get(text);
    if (!statement) {
      statement = prepare(text);
      // The columns behind a `*` change with the schema.
      if (statement.reader && !/[\s.,]\*/.test(text)) statement = withQuickRows(statement);
      kept.set(text, statement);
      length += text.length;
      for (const oldest of kept.keys()) {
        if (kept.size <= MOST_STATEMENTS && length <= MOST_TEXT) break;
        kept.delete(oldest);
        length -= oldest.length;
      }
    }
    return statement;
  };
  return (text) => (wanted = text);
}

const keepers = new WeakMap<Connection, (text: string) => void>();

/** Has the connection keep the statement that it is about to prepare, forgetting the oldest. */
export function keep(connection: Connection, text: string): void {
  if (text.length > LONGEST_KEPT_TEXT) return;
  let keeper = keepers.get(connection);
  if (!keeper) keepers.set(connection, (keeper = createKeeper(connection as SyncConnection)));
  keeper(text);
}
