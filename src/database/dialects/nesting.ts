import type { Client } from '../knex/execution';
import type { Column, Table } from '../schema';
import type { Fragment } from '../sql';

/** By the id of a type, how the connection that ran a statement reads its text. */
export type ParserOf = (type: number) => (text: string) => unknown;

/** A value in a packed row. */
export interface PackedCell {
  readonly sql: Fragment;
  /** Set if it comes as the text that the driver would have got for this type. */
  readonly type?: number;
}

export interface StoredColumn {
  readonly table: Table;
  readonly column: Column;
}

/** Rows as one JSON value in their parent's row. */
export interface Packing {
  readonly mostCells: number;
  /** The cell for a selected value, if it can be read just as the driver would read it. */
  readonly cell: (value: Fragment, column: Column, isStored: boolean) => PackedCell | undefined;
  /** An array with an array of cells for each row that `from` gives, in its order. */
  readonly rows: (cells: readonly Fragment[], from: Fragment) => Fragment;
  /**
   * That array as text, cut off after `length` characters. It is null if one of the columns in it
   * no longer has the type that its cell was made for.
   */
  readonly text: (rows: Fragment, length: number, columns: readonly StoredColumn[]) => Fragment;
}

/** How related rows can come in their parents' statement. */
export interface Nesting {
  /** Whether a value reads the same under another table's and column's name. */
  readonly readsJoined: (client: Client) => boolean;
  /** Whether an outer join may change the order of rows. They are then numbered in a derived table first. */
  readonly joinsReorder: boolean;
  readonly packing?: Packing;
}

/** For an engine that joins by a loop over the parents. */
export const LOOP_JOINS: Nesting = {
  readsJoined: () => true,
  joinsReorder: false,
};
