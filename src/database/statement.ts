import type { InvalidInputError } from '../errors';
import type { Attributes } from '../values';
import type { ParserOf } from './dialects/nesting';
import type { Table } from './schema';
import type { Signals } from './signals';
import type { Fragment, Sql } from './sql';

/** What ends a statement early. */
export interface Limits {
  readonly timeout?: number;
  readonly signals?: Signals;
}

export interface Statement extends Limits {
  readonly sql: Sql;
  /** Knex's name for the kind of statement, which its events carry. */
  readonly method: 'select' | 'insert' | 'update' | 'del' | 'raw';
  readonly returning?: boolean;
  /** Its rows hold other rows, so its result has `parserOf`. */
  readonly isPacked?: boolean;
  /** The tables that it was made for, its own first. */
  readonly tables?: readonly Table[];
  /** The rows are for Atlas alone, so `postProcessResponse` does not get them. */
  readonly internal?: boolean;
  /** It takes row locks, so it cannot go to a replica or into another caller's savepoint. */
  readonly locks?: boolean;
  /** It is worth preparing, as reads are. */
  readonly isCostlyToPlan?: boolean;
  /** The number of rows that it inserts. */
  readonly rowCount?: number;
  /** What each of its rows must meet. */
  readonly conditions?: readonly Fragment[];
  /** The same without the relations that are nested in it, which decides how it is planned. */
  readonly core?: Statement;
  /** It serves only to plan another. */
  readonly isPreliminary?: boolean;
  /** What it writes, or what was written before it, is final once it has run. */
  readonly commits?: boolean;
  /** Past its time limit it is not cancelled, only given up on. */
  readonly isPatient?: boolean;
  /** The result that a failure stands for, if the statement fails on purpose. */
  readonly recover?: (error: Error) => Result | undefined;
  /** It may fail on purpose, with this mark in the engine's message, which stands for this error. */
  readonly refusal?: { readonly mark: string; readonly error: () => InvalidInputError };
  /** What a `query` callback set on the builder. */
  readonly queryContext?: unknown;
  readonly options?: Attributes;
  readonly debug?: boolean;
}

export interface Result {
  readonly rows: Attributes[];
  /** The rows read, or those that a write matched. */
  readonly count: number;
  readonly parserOf?: ParserOf;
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
