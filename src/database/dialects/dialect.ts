import type { DatabaseError } from '../../errors';
import type { Attributes } from '../../values';
import type { Decoder } from '../decode';
import type { Encoded, Stored } from '../encoded';
import type { Tuple } from '../keys';
import type { Client, Connection } from '../knex/execution';
import type { Overview } from '../overview';
import type {
  Column,
  Kind,
  Operand,
  Table,
  TableDescription,
  TableName,
  UniqueIndex,
} from '../schema';
import type { Fragment, Sql } from '../sql';
import type { Result, Statement } from '../statement';
import type { Expressions } from './expressions';
import type { JsonDocument } from './json-edit';
import type { Nesting } from './nesting';

/** Everything that differs between engines. No other code asks which engine it runs on. */
export interface Dialect extends Values, Retyping, Reading, Writing, Failures, Sessions {
  readonly nesting: Nesting;
  readonly expressions: Expressions;
  /** A driver for one Knex instance. It may keep state, such as its prepared statements. */
  readonly createDriver: (client: Client) => Driver;
  /** Reads a table or view from the engine's catalog. */
  readonly describe: (
    ask: Ask,
    table: TableName,
    client: Client,
  ) => Promise<TableDescription | undefined>;
  /** Lists a schema, or without one the tables and views whose names need none. */
  readonly overview: (ask: Ask, schema?: string) => Promise<Overview>;
}

/** The name and value of a run-time setting. A null stands for its default. */
export type Setting = readonly [name: string, value: string | null];

/** The state of a connection that decides what a table's name leads to. */
export interface Sessions {
  /** For how long a user's statement may change it, if it may. */
  readonly switchesContext: (
    sql: string,
    values: readonly unknown[],
  ) => 'transaction' | 'session' | undefined;
  /** A name for it, and whether the transaction is sure to have neither changed it nor run DDL. */
  readonly context: (ask: Ask, client: Client) => Promise<{ name: string; isUntouched: boolean }>;
  /** Makes settings, in order, for the rest of a transaction. For each it selects `earlier` and `context`. */
  readonly configure?: (settings: readonly Setting[]) => Sql;
}

/** Runs a statement and gives its rows as the driver made them. */
export type Ask = <Row = Attributes>(statement: Sql, isCostlyToPlan?: boolean) => Promise<Row[]>;

export interface Values {
  /** The placeholder for a value. */
  readonly parameter: (column: Column, value: Encoded) => Sql;
  /** The value of SQL as a column would store it. */
  readonly asColumn: (column: Column, value: Fragment) => Fragment;
  /** What to select so that `decoder` can give the record's value. */
  readonly select: (operand: Operand) => Fragment;
  readonly decoder: (column: Column) => Decoder | undefined;
  /** What to select for a `Stored` value, where a record's value could not find its row again. */
  readonly stored: (operand: Operand) => Fragment | undefined;
  /** What to select for the digits of a long integer, where a record could have them as text too. */
  readonly storedInteger?: (operand: Operand) => Fragment | undefined;
  /** What to select for a `Stored` value that a write would store alike. It is null where none would. */
  readonly writable: (operand: Operand) => Fragment | undefined;
  /** Whether `stored` could have given this value. */
  readonly isStored: (column: Column, value: Stored['value']) => boolean;
  readonly compare: (operand: Operand, operator: string, value: Encoded) => Fragment;
  /** The condition that operands equal one of any number of tuples, none with a null. */
  readonly inList: (
    operands: readonly Operand[],
    tuples: readonly Tuple[],
    willBeNegated?: boolean,
  ) => Fragment;
  /** A select of any number of tuples as `k0`, `k1`, with their index as `atlasn`. */
  readonly keyTable: (columns: readonly Column[], tuples: readonly Tuple[]) => Fragment;
  /** As `keyTable`, with each value as its column would store it. It takes nulls. */
  readonly rowTable: (columns: readonly Column[], tuples: readonly Tuple[]) => Fragment;
  /** The form in which an operand is compared with another, or with these values in a `keyTable`. */
  readonly comparable: (operand: Operand, values?: readonly Encoded[]) => Fragment;
  /** Whether a row may hold something else that reads as this value. */
  readonly isAmbiguous: (column: Column, value: Encoded) => boolean;
  /**
   * A condition under which a row is sure to hold either exactly what is `given` or something that
   * reads differently. It spares an update the reading of the row, where SQL can tell.
   */
  readonly isDistinct: (
    operand: Operand,
    given: Fragment,
    values: readonly Cell[],
  ) => Fragment | undefined;
}

/** What `columnTypes` needs of an engine. */
export interface Retyping {
  /** The column as this kind or a nearer one, if that needs no conversion. */
  readonly retype: (column: Column, kind: Kind) => Column | undefined;
  /** Text as a number, or null if it is none. An exact one may have a smaller range than a float. */
  readonly numberOf: (text: Fragment, isFloat?: boolean) => Fragment;
  /** What `numberOf` gives, or a sum with it, as text with no added zeros. */
  readonly digitsOf: (number: Fragment) => Fragment;
  readonly floatOf: (number: Fragment) => Fragment;
  /** Bytes as lower-case hex digits, and as UTF-8 text. */
  readonly hexOf: (bytes: Fragment) => Fragment;
  readonly utf8Of: (bytes: Fragment) => Fragment;
  /** Text as epoch milliseconds, in UTC unless it has a zone, or null if it is no time. */
  readonly timeOf: (text: Fragment) => Fragment;
  /** Selects, as `v`, some values of a column: the newest first, where the engine can tell. The last may scan every row. */
  readonly sample: (table: Table, column: Column) => readonly Sql[];
}

export interface Lock {
  readonly skipLocked?: boolean;
  readonly noWait?: boolean;
  /** No stronger than an update's own lock, which lets other rows refer to this one. */
  readonly isForUpdate?: boolean;
}

export type AggregateName = 'count' | 'countDistinct' | 'sum' | 'avg' | 'min' | 'max';
export type JsonPath = readonly (string | number)[];
export type JsonScalar = string | number | boolean;

/** Text to find, in which no character is special. */
export interface TextSearch {
  readonly text: string;
  readonly isAtStart: boolean;
  readonly isAtEnd: boolean;
  readonly ignoresCase: boolean;
}

export interface NamedSelect {
  readonly name: string;
  readonly select: Sql;
  /** It is run once. Otherwise it is planned anew, as part of each select that names it. */
  readonly isStored: boolean;
}

export interface EachRow {
  readonly table: Fragment;
  /** The columns of the select, each with the column of `table` that it must equal. An index starts with them. */
  readonly pairs: readonly (readonly [own: Fragment, other: Fragment])[];
  readonly select: (conditions: readonly Fragment[]) => Sql;
  /** What it selects from, and the key of that, which is all that it selects. */
  readonly source: string;
  readonly key: readonly string[];
}

export interface Reading {
  readonly quote: (name: string) => string;
  /** Whether nulls come last in ascending order. */
  readonly nullsAreGreatest: boolean;
  /** An inner join that goes through its left side, where a lock would otherwise take every row. */
  readonly leftFirstJoin: string;
  /** Whether an index has equal values in the order of the primary key. */
  readonly indexesEndInKey: boolean;
  /** Whether it takes the first terms of an order from an index, and sorts only the rows that tie. */
  readonly sortsTies: boolean;
  /** The engine's own operators, with the kind of right side that each takes. */
  readonly operators: Readonly<Record<string, 'value' | 'text'>>;
  readonly orderTerm: (
    expression: Fragment,
    descending: boolean,
    nulls?: 'first' | 'last',
  ) => Fragment;
  readonly lock: (alias: string, lock: Lock) => string;
  /** A quick select that gives no row while a column is `not null`, and one if it holds a null. */
  readonly nullProbe: (table: Table, column: Column) => Sql;
  readonly asText: (expression: Fragment) => Fragment;
  /** A backslash escapes in the pattern. */
  readonly like: (expression: Fragment, pattern: string, ignoreCase: boolean) => Fragment;
  /** Goes character by character, whatever the column's collation. */
  readonly search: (text: Operand, search: TextSearch) => Fragment;
  readonly aggregate: (name: Exclude<AggregateName, `count${string}`>, operand: Operand) => Operand;
  /** A subquery's one value, made to compare and sort as its column does, where it would not. */
  readonly fromSubquery: (value: Operand) => Operand;
  /** An `exists` that the engine does not make a join of, where planning many such joins takes too long. */
  readonly unjoined?: (exists: Fragment) => Fragment;
  /** What else to group by, beside a value that is no stored column. */
  readonly besideGroup?: (value: Fragment) => Fragment;
  readonly jsonEquals: (operand: Operand, json: string) => Fragment;
  /** The condition that a path leads to nothing or to JSON's null. */
  readonly jsonIsNull: (expression: Fragment, path: JsonPath) => Fragment;
  /** Compares the value at a path, if it has the type of `value`; it is null otherwise. */
  readonly jsonCompare: (
    expression: Fragment,
    path: JsonPath,
    operator: string,
    value: JsonScalar,
  ) => Fragment;
  /**
   * The items of a JSON or native array, as a table that follows the one with the `list`. Each `value` has the
   * type of `key`, and is null if it cannot be one. What is no array has no items.
   */
  readonly entries: (
    list: Operand,
    key: Column,
    alias: string,
  ) => { readonly from: Fragment; readonly value: Fragment; readonly place: Fragment };
  /** A select in brackets, as a table that keeps the select's order. */
  readonly keepingOrder: (subquery: Sql) => Sql;
  /** A select that sorts by the whole of these columns, where it would stop after a prefix. */
  readonly sortingWhole: (select: Sql, columns: readonly Column[]) => Sql;
  /** A select of keys, for a join that is to look each one up. It may name the `selects`, as they may the earlier ones. */
  readonly gathering: (selects: readonly NamedSelect[], keys: Sql) => Sql;
  /** A select with an order and a limit, as a part of a union. It is not run unless a `guard` holds. */
  readonly asMember: (select: (conditions: readonly Fragment[]) => Sql, guard?: Fragment) => Sql;
  /** A select's conditions, with what it takes for an index to serve those on `times`, the SQL of its columns. */
  readonly withTimeRanges?: (
    conditions: readonly Fragment[],
    subject: { readonly table: Table; readonly from: string; readonly times: readonly string[] },
  ) => readonly Fragment[];
  /** Runs a limited select for each row of a table, and gives all their rows. */
  readonly forEachRow?: (each: EachRow) => Sql;
  /** `with recursive <definition> select <selection>`, with no bound on the depth. */
  readonly recursive: (definition: Fragment, selection: Fragment) => Sql;
}

/** A value to write: a user's SQL, or `undefined` for the column's default. */
export type Cell = Encoded | Sql | undefined;

export interface Assignment {
  readonly column: Column;
  readonly value: Fragment;
}

export interface BulkUpdate {
  readonly table: string;
  /** The id's `idLength` columns, then those that a row must match. */
  readonly keys: readonly Operand[];
  readonly idLength: number;
  readonly columns: readonly Column[];
  /** For each row the values of the keys, then those of the columns. */
  readonly rows: readonly Tuple[];
  /** The number of rows that those name. */
  readonly count: number;
  /** What every row gets besides. */
  readonly common: readonly Assignment[];
  readonly conditions: readonly Fragment[];
  /** Changes no row unless each is there. Only for a table with `updateReturning`. */
  readonly isAllOrNone: boolean;
  /** Locks the rows in key order before it changes any. Only for such a table, too. */
  readonly locksFirst: boolean;
  /** With `isAllOrNone`, what each row must meet besides, given its values for `columns`. */
  readonly provisos: (given: readonly Fragment[]) => Fragment[];
}

export interface Conflict {
  readonly table: Table;
  readonly rowCount: number;
  readonly index: UniqueIndex;
  /** The columns that take the new row's values. */
  readonly merge: readonly Operand[];
  readonly common: readonly Assignment[];
  /** What a row must meet to be changed. */
  readonly conditions: readonly Fragment[];
}

export interface Writing {
  /** Whether the condition of an update or delete can select from the same table. */
  readonly writesReadOwnTable: boolean;
  /** Whether an update or delete takes `order by` and `limit`. */
  readonly limitsWrites: boolean;
  /** Whether a transaction goes on reading its first snapshot, yet may write over later rows. */
  readonly readsSnapshot: boolean;
  /** Whether a statement that fails can keep what it did, if its table diverts it. */
  readonly failsPartWay: boolean;
  /** Whether it locks rows in the order of a select, or in that of the index which it goes through. */
  readonly rowLocks?: 'sorted' | 'scanned';
  /** A condition that locks the rows of an update or delete in key order, if it lists their keys. */
  readonly lockingFirst?: (table: Table, conditions: readonly Fragment[], lock: Lock) => Fragment[];
  /** What follows a table that is locked by a unique key, where a scan would lock all its rows and gaps. */
  readonly lockingHint?: (table: Table, key: readonly Column[]) => string | undefined;
  /** Whether locking a key that has no row keeps others from inserting near it. */
  readonly locksGaps: boolean;
  /** Takes the right to write, where a transaction that has read could no longer wait for it. */
  readonly reserve?: (table: Table) => Sql | undefined;
  /** Splits rows into as few batches as the limits on a statement allow. */
  readonly batches: <Row extends readonly Cell[]>(
    columns: readonly Column[],
    rows: readonly Row[],
    use: 'insert' | 'update',
  ) => Row[][];
  readonly insert: (
    table: string,
    columns: readonly Column[],
    rows: readonly (readonly Cell[])[],
  ) => Sql;
  readonly bulkUpdate: (update: BulkUpdate) => Sql;
  /** The sum of an operand and an amount. */
  readonly add: (operand: Operand, amount: Encoded) => Fragment;
  /** Assignments as they must be for a `Computed` one, where each would see the earlier ones. */
  readonly simultaneous?: (assignments: readonly Assignment[]) => readonly Assignment[];
  /** In an upsert's assignments, what the new row has for a column. */
  readonly offered: (column: Column) => Fragment;
  /** An expression's value as a column takes it. A time that may be kept as text is in milliseconds. */
  readonly storable: (column: Column, value: Fragment) => Fragment;
  /** Epoch milliseconds as UTC text: `2001-02-03 04:05:06.789`. */
  readonly clockAt: (milliseconds: Fragment) => Fragment;
  /** A column as it is stored, as JSON to change. */
  readonly jsonDocument: (stored: Operand) => JsonDocument;
  /**
   * Runs an insert that updates on a conflict, in a transaction. It gives the number of rows
   * that it wrote, which falls short if a conflicting row was left alone, and for one row its id if
   * the engine reports that.
   */
  readonly upsert: (
    run: (sql: Sql, recover?: Statement['recover']) => Promise<Result>,
    insert: Sql,
    conflict: Conflict,
  ) => Promise<Pick<Result, 'count' | 'insertId'>>;
}

/** A driver's error: any of its fields may be missing. */
export type DriverError = Error & Partial<Record<string, unknown>>;

export interface Diagnosis {
  readonly type: typeof DatabaseError;
  readonly table?: string;
  readonly columns?: readonly string[];
  readonly constraint?: string;
  /** The way out, if Atlas has one. */
  readonly advice?: string;
}

export interface Failures {
  readonly diagnose: (error: DriverError, message: string, table?: Table) => Diagnosis;
  /** The connection is of no more use. */
  readonly isDisconnect: (error: DriverError) => boolean;
  /** Although the connection failed, the statement is sure not to have run. */
  readonly isTurnedAway: (error: DriverError) => boolean;
  /** The engine gave the work up for another transaction's, so running it again may work at once. */
  readonly isConflict: (error: DriverError) => boolean;
  /** The statement may have been made for a schema that has changed. */
  readonly isStaleSchema: (error: DriverError) => boolean;
  /** The bound value, or the item of one, that the engine could not read, if that is the failure. */
  readonly rejectedOf?: (error: DriverError, values: readonly unknown[]) => unknown;
  /** The engine has rolled the whole transaction back, savepoints and all. */
  readonly endsTransaction: (error: DriverError) => boolean;
}

export interface Begin {
  readonly isolation?: string;
  readonly readOnly?: boolean;
  readonly settings?: readonly Setting[];
  /** Atlas opens it for a write of its own. */
  readonly writes?: boolean;
}

/** Sends one statement through Knex, with options for the driver. */
export type Send = (statement: Statement, options: Attributes) => Promise<Result>;

export interface Driver {
  /** Runs a statement. `reuse` says how far it may be kept prepared. */
  run(send: Send, connection: Connection, statement: Statement, reuse: Reuse): Promise<Result>;
  /** Reads the driver's response. */
  readonly result: (response: unknown, context: unknown) => Result;
  /** Stops the statement that is running on a connection, if the driver can. */
  cancel(client: Client, connection: Connection): Promise<unknown>;
  /** Closes a connection without waiting for the server. */
  drop(connection: Connection): void;
  /** The statements that start a transaction, and those that follow its end. */
  begin(options: Begin): { start: string[]; finish?: string[] };
}

/** `retry` is for a statement that can be sent again, if its prepared form turns out unusable. */
export type Reuse = 'none' | 'safe' | 'retry';
