import type { Attributes } from '../values';
import type { Table } from './schema';
import type { Sql } from './sql';

export interface Statement {
  readonly sql: Sql;
  /** Knex's name for the kind of statement, which its events carry. */
  readonly method: 'select' | 'insert' | 'update' | 'del' | 'raw';
  readonly returning?: boolean;
  /** The tables that it was made for, its own first. */
  readonly tables?: readonly Table[];
  /** The rows are for Atlas alone, so `postProcessResponse` does not get them. */
  readonly internal?: boolean;
  /** It takes row locks or serves a write, so it cannot go to a replica. */
  readonly locks?: boolean;
  /** A write that is worth preparing, as reads are. */
  readonly isCostlyToPlan?: boolean;
  /** Sent just before and after it, with nothing in between. The result has the rows of the last. */
  readonly companions?: readonly [before: Sql, after: Sql];
  readonly timeout?: number;
  /** What a `query` callback set on the builder. */
  readonly queryContext?: unknown;
  readonly options?: Attributes;
  readonly debug?: boolean;
}

export interface Result {
  readonly rows: Attributes[];
  /** The rows read, or those that a write matched. */
  readonly count: number;
  readonly insertId?: number | string;
  /** The engine answered a commit with a rollback. */
  readonly rolledBack?: boolean;
}

export function isWrite({ method }: Statement): boolean {
  return method !== 'select' && method !== 'raw';
}

/** Whether a trigger or rule may store something for a write of this table, and not report it. */
export function isDiverted(table: Table | undefined, method: Statement['method']): boolean {
  return table?.diverts?.some((own) => own === method) === true;
}

export function mayHaveStored(statement: Statement, { count }: Result): boolean {
  return isWrite(statement) && (count > 0 || isDiverted(statement.tables?.[0], statement.method));
}
