// The marks are optional, so a marked column and its plain type are assignable to each other.
declare const generated: unique symbol;
declare const accepts: unique symbol;

/** The mark that {@link Generated} leaves on a column's type. */
export interface HasDefault<Value> {
  readonly [generated]?: [Value];
}

/** The mark that {@link Decimal} and {@link DateOnly} leave on a column's type. */
export interface AlsoAccepts<Value, Other> {
  readonly [accepts]?: [Value, Other];
}

/**
 * Marks a column that the database fills in, so an insert may leave it out. Records have the plain
 * type. A nullable column needs no mark.
 *
 * @example
 * ```ts
 * interface User {
 *   id: Generated<number>;
 *   name: string;
 *   created_at: Generated<Date>;
 * }
 * ```
 */
export type Generated<Value> = Value extends null | undefined ? Value : Value & HasDefault<Value>;

/** An exact decimal column: a string in records, while filters and writes also take numbers. */
export type Decimal = string & AlsoAccepts<string, number | bigint>;

/** A date column: `'YYYY-MM-DD'` in records, while filters and writes also take Dates. */
export type DateOnly = string & AlsoAccepts<string, Date | DateLike>;

/** A Knex `raw` or query builder. */
export interface Sql {
  toSQL(): unknown;
  toQuery(): string;
}

/** A moment, Day.js or similar value. */
export interface DateLike {
  toDate(): Date;
}

type IsoDate = `${number}-${number}-${number}${string}`;

type Mark<Column, Key extends symbol> = Key extends keyof Column ? Column[Key] & {} : undefined;

type WithoutDefault<Column> = Column extends unknown
  ? Mark<Column, typeof generated> extends [infer Value]
    ? Value
    : Column
  : never;

type WithoutOthers<Column> = Column extends unknown
  ? Mark<Column, typeof accepts> extends [infer Value, unknown]
    ? Value
    : Column
  : never;

/** A column's type in a record. */
export type Stored<Column> = unknown extends Column
  ? Column
  : WithoutOthers<WithoutDefault<Column>>;

type OtherForms<Column> = Column extends unknown
  ? Mark<Column, typeof accepts> extends [unknown, infer Other]
    ? Other
    : number extends Column
      ? bigint
      : Column extends boolean
        ? 0 | 1
        : Column extends Date
          ? DateLike | IsoDate
          : never
  : never;

/** What may be written to a column or compared with it. */
export type Input<Column> = unknown extends Column
  ? unknown
  : Exclude<Stored<Column>, undefined> | OtherForms<WithoutDefault<Column>> | Sql;

/** A row type without its methods, so that a class can serve as one. */
export type Columns<Row> = {
  [Name in keyof Row as Row[Name] extends (...args: never) => unknown ? never : Name]: Row[Name];
};

/** The names of a row's columns. */
export type ColumnName<Row> = unknown extends Row ? string : keyof Columns<Row> & string;

/** A whole row as it is read. */
export type StoredRow<Row> = { [Name in keyof Row]: Stored<Row[Name]> };

export type IsGenerated<Column> = Column extends unknown
  ? typeof generated extends keyof Column
    ? true
    : never
  : never;

type IsOptional<Column> = Column extends null | undefined ? true : IsGenerated<Column>;

/** The columns that an insert must give: those that are neither nullable nor {@link Generated}. */
export type NeededColumn<Row> = {
  [Name in ColumnName<Row> & keyof Row]: unknown extends Row[Name]
    ? never
    : [IsOptional<Row[Name]>] extends [never]
      ? Name
      : never;
}[ColumnName<Row> & keyof Row];
