import type { Decoder } from './decode';
import type { Encoded, Odd, Scalar } from './encoded';
import type { Fragment } from './sql';

/** How a column's values are checked, written and read. */
export type Kind =
  | 'boolean'
  | 'integer'
  | 'float'
  | 'decimal'
  | 'text'
  | 'enum'
  | 'uuid'
  | 'json'
  | 'datetime'
  | 'date'
  | 'time'
  | 'binary'
  | 'array'
  /** A type that the engine parses from text, such as an interval. */
  | 'other'
  /** No known type, as of a raw expression. */
  | 'any';

export interface ColumnType {
  readonly kind: Kind;
  /** The engine's name for the type, as a cast takes it. */
  readonly type: string;
  /** SQL for a null of the type, if the role may not name the type itself. */
  readonly specimen?: string;
  /** The column may be of a domain that takes the operators of `type` only after a cast. */
  readonly lacksOperators?: boolean;
  /** The least integer and the first that is too great. Powers of two are exact as numbers. */
  readonly range?: readonly [number, number];
  /** The members of an enum, or of text that a check constraint limits. */
  readonly members?: readonly string[];
  readonly element?: ColumnType;
  /** Set if texts that differ may still be equal. */
  readonly collation?: string;
  readonly ignoresCase?: boolean;
  /** It keeps the keys of JSON objects in an order of its own. */
  readonly sortsKeys?: boolean;
  /** The engine sorts by only a prefix, unless it is told otherwise. */
  readonly isLong?: boolean;
  /** What to sort by, where the value itself would not sort as its column does. */
  readonly sortsAs?: (value: Fragment) => Operand;
  /** SQL may round its numbers, but what an operand has to `read` is exact and sorts. */
  readonly isWide?: boolean;
  /** It holds infinity. */
  readonly isUnbounded?: boolean;
  /** Whether the type can hold a value that suits its kind. */
  readonly holds?: (value: string) => boolean;
  /** The most characters or bytes, or the number of bits or values. */
  readonly length?: number;
  readonly isBits?: boolean;
  /** It is a float of 32 bits, to which a value is rounded before it is compared. */
  readonly isSingle?: boolean;
  /** The engine fills a short value up: text with spaces, which it then ignores, bytes with zeros. */
  readonly isPadded?: boolean;
  /** It is given text without the trailing spaces that are past its length. */
  readonly cutsToFit?: boolean;
  /** The type with its precision, where the engine rounds what it stores. */
  readonly roundedType?: string;
  /** The engine stores a value as the type that it is bound with. */
  readonly isUntyped?: boolean;
  /** The zone of a timestamp's clock, if that is not UTC: `local` or an offset. */
  readonly zone?: () => string;

  /** Takes the place of the kind's own encoder. */
  readonly convert?: (value: Scalar, type: ColumnType) => Encoded | undefined;
  /** A value that does not suit the kind, if a row may hold it all the same. */
  readonly odd?: (value: Scalar) => Odd | undefined;
  /** What it is about a value that the engine would store as another, without an error. */
  readonly lossOf?: (value: Encoded) => string | undefined;
  /** The least and the greatest number, where the engine would store these for any beyond them. */
  readonly clamps?: readonly [string, string];
  /** The way out, for the message that refuses a value. */
  readonly advice?: string;
  /** All that a row may hold for a value, if that is more than one thing. */
  readonly spellings?: (value: Encoded) => readonly Encoded[] | undefined;
  /** A value that remembers this form is compared and written as what it was read from. */
  readonly form?: string;
  /** A value that remembers this form names its row by what it was read from. */
  readonly ownForm?: string;
  /** How to write a new value so that it is like these, which the column holds. */
  readonly follow?: (samples: readonly unknown[]) => View['store'];
  /** Whether the application has its driver read the values in its own way. */
  readonly hasOwnParser?: () => boolean;
  /** Takes the place of the dialect's decoder. */
  readonly decode?: Decoder;
  readonly codec?: Codec;
}

/** Stands between records and the values that their column would give and take without it. */
export interface Codec {
  /** What the records' values are. */
  readonly kind: Kind;
  readonly read: Decoder;
  /** Gives `undefined` for a value that does not suit. A write may round what a filter must not. */
  readonly write: (value: unknown, isWrite: boolean) => unknown;
  /** No two stored values read alike. */
  readonly isExact?: boolean;
  /** The user wrote it. */
  readonly isCustom?: boolean;
}

/** How a column is made to act as a type other than the one that it has. */
export interface View {
  /** The stored value as the column's kind. */
  readonly of: (stored: Fragment) => Fragment;
  /** The column as it is stored, and a value as that takes it. */
  readonly home: Column;
  readonly store: (value: Encoded) => Encoded;
  /** As `store`, for SQL. */
  readonly storeSql?: (value: Fragment) => Fragment;
}

export interface Column extends ColumnType {
  readonly name: string;
  /** Its type as the catalog has it, where the other fields do not tell two readings apart. */
  readonly declared?: string;
  readonly nullable: boolean;
  readonly hasDefault: boolean;
  /** The default, or the expression of a generated column. */
  readonly defaultSql?: Fragment;
  readonly autoIncrement?: boolean;
  /** The engine works out the value, so it cannot be written. */
  readonly generated?: boolean;
  /** It keeps the value that it was inserted with. */
  readonly isFixed?: boolean;
  /** It stands for a user's SQL, not for a stored column. */
  readonly isExpression?: boolean;
  /** Left out of `select *`. */
  readonly invisible?: boolean;
  /** The engine sets it when its row changes, unless the update names it. */
  readonly advances?: boolean;
  /** Whether a value was read from it and has not been changed, for one that advances. */
  readonly gave?: (value: unknown) => boolean;
  /** Set where two columns can be compared with each other only if they agree in this. */
  readonly collationId?: string;
  /** The role may not select it. */
  readonly isRestricted?: boolean;
  /** The engine may refuse an update that names it. */
  readonly isReadOnly?: boolean;
  /** Its text may reach a record with question marks for characters. */
  readonly isConverted?: boolean;
  /** The engine may change a value on its way out, unless it is selected as text. */
  readonly isSafeOnlyAsText?: boolean;
  /** By the engine's statistics no value is in more than a few rows, and no partial index names it. */
  readonly isSelective?: boolean;
  /** By the engine's statistics, the rows that share any value or a null are quick to sort. */
  readonly hasFewTies?: boolean;
  /** Some of its times were seen to be numbers, and some text. */
  readonly mixesForms?: boolean;
  /** It is declared as an integer too small for a time. */
  readonly isNarrow?: boolean;
  readonly view?: View;
}

export interface UniqueKey {
  readonly name?: string;
  readonly primary: boolean;
  readonly columns: readonly string[];
  /** No constraint declares it, so it serves where it is named and is never picked as the key. */
  readonly isImplicit?: boolean;
}

/** A column, an expression, or a column under another collation. */
export interface IndexPart {
  readonly column?: string;
  /** It names columns without their table. */
  readonly sql?: Fragment;
}

/** A unique index that is more than a list of stored columns. */
export interface UniqueIndex {
  readonly name?: string;
  /** The columns that its parts name. */
  readonly columns: readonly string[];
  readonly parts: readonly IndexPart[];
  readonly where?: Fragment;
  readonly nullsAreEqual?: boolean;
  /** An insert cannot say what to do on a conflict with it. */
  readonly lacksUpsert?: boolean;
}

export interface TableName {
  readonly schema?: string;
  readonly name: string;
}

export type WriteMethod = 'insert' | 'update' | 'del';

export const EVERY_WRITE: readonly WriteMethod[] = ['insert', 'update', 'del'];

/** The most rows of a small table: any plan for it is quick, even one that sorts them all. */
export const SMALL_TABLE = 5000;

export interface TableDescription {
  readonly columns: readonly Column[];
  /** The primary key first. Partial and expression indexes are left out. */
  readonly keys: readonly UniqueKey[];
  readonly indexes?: readonly UniqueIndex[];
  /** The leading plain columns of each index that keeps all rows in order, unique or not. */
  readonly indexed?: readonly (readonly string[])[];
  /** By the engine's count or estimate, if it has one. A number would make each reading differ. */
  readonly size?: 'small' | 'large';
  /** The engine's own address of a row, for a table with no key. */
  readonly address?: readonly Column[];
  /** The writes whose triggers or rules may store something, whatever the statement reports. */
  readonly diverts?: readonly WriteMethod[];
  /** What a statement has stored stays, even in a transaction. */
  readonly lacksRollback?: boolean;
  /** A write counts only the rows that it returns. */
  readonly countsReturned?: boolean;
  /** It is one stored table, with neither partitions nor heirs. */
  readonly isWhole?: boolean;
  /** It is stored, and the role may lock its rows. */
  readonly isLockable?: boolean;
  /** It has a foreign key to itself. */
  readonly refersToItself?: boolean;
  /** It has the rows of tables that inherit from it, across which no key is enforced. */
  readonly hasHeirs?: boolean;
  /**
   * A plan that the engine keeps for it could go wrong unnoticed: a new table may hide it, or a policy,
   * view or default may call a function that is wrongly declared immutable.
   */
  readonly needsFreshPlans?: boolean;
  /** The role's privileges differ from column to column. */
  readonly hasColumnGrants?: boolean;
  /** An insert cannot say what to do on a conflict. */
  readonly lacksUpsert?: boolean;
  /** Whether an insert can return its rows, and whether an update can. */
  readonly insertReturning: boolean;
  readonly updateReturning: boolean;
}

export interface Table extends TableName, TableDescription {
  /** It stands for a user's SQL. */
  readonly isDerived?: boolean;
  /** It has not been read, so any name passes for one of its columns. */
  readonly isStandIn?: boolean;
}

/** An SQL expression and the column that it reads, or a stand-in with its type. */
export interface Operand {
  readonly sql: Fragment;
  readonly column: Column;
  /** What to select for the value, where `sql` serves only to compare and sort. */
  readonly read?: Fragment;
}

/** What tells apart the values of an operand that its SQL rounds alike. */
export const exactOf = ({ column, read }: Operand): Fragment[] =>
  column.isWide && read ? [read] : [];

export function tableKey({ schema, name }: TableName): string {
  return schema === undefined ? name : `${schema}\0${name}`;
}

export function signedRange(bits: number): readonly [number, number] {
  const bound = 2 ** (bits - 1);
  return [-bound, bound];
}

export const BIGINT: ColumnType = { kind: 'integer', type: 'bigint', range: signedRange(64) };

/** Whether a column may hold numbers. */
export function isNumeric({ kind }: ColumnType): boolean {
  return kind === 'integer' || kind === 'float' || kind === 'decimal' || kind === 'any';
}

export function columnOf(name: string, type: ColumnType = { kind: 'any', type: '' }): Column {
  return { ...type, name, nullable: true, hasDefault: false };
}

export function untypedTable(name: TableName, columnNames: readonly string[]): Table {
  const columns = columnNames.map((column) => columnOf(column));
  return { ...name, columns, keys: [], insertReturning: false, updateReturning: false };
}

/** The names and types of a table's columns, as text to compare. */
export function shapeOf({ columns }: Table): string {
  return JSON.stringify(columns.map(({ name, type }) => [name, type]));
}

/** Whether at most one row has any given values in these columns. */
export function coversKey(table: Table, columns: readonly Column[]): boolean {
  const isCovered = (name: string): boolean => columns.some((column) => column.name === name);
  if (table.address?.every(({ name }) => isCovered(name))) return true;
  return !table.hasHeirs && table.keys.some((key) => key.columns.every(isCovered));
}

/** The kind of a column's values in records. */
export const recordKindOf = ({ codec, kind }: ColumnType): Kind => codec?.kind ?? kind;

/** The column as a write takes it. */
export const homeOf = (column: Column): Column => column.view?.home ?? column;

/** The operand for what is stored in a column. A view of text is read from the text itself. */
export function operandOf(stored: Fragment, column: Column): Operand {
  const { view } = column;
  if (!view) return { sql: stored, column };
  const isReadAsStored = ['text', 'enum', column.kind].includes(view.home.kind);
  return { sql: view.of(stored), column, read: isReadAsStored ? stored : undefined };
}
