import type { Attributes } from '../values';

/** What a write does. `increment` and `setJson` are an `updateAll`; `save` is an `insert` and an `update`. */
export type WriteKind = 'insert' | 'update' | 'upsert' | 'updateAll' | 'destroy';

/** What `setJson` does to an attribute. An `undefined` value removes what is at the path. */
export interface JsonEdit {
  readonly path: readonly (string | number)[];
  readonly value: unknown;
}

/**
 * One write on its way to the database. An interceptor changes it by passing a changed copy on:
 * `next({ ...write, onUpdate })`. Lists with an entry for each record keep their length and order.
 */
export interface Write<Mapper, Atlas> {
  readonly kind: WriteKind;
  /** The mapper that writes, with its scope. */
  readonly mapper: Mapper;
  /** The instance or transaction that the write runs on. */
  readonly t: Atlas;
  /**
   * The attributes to write, with defaults and forced values. `updateAll` has one entry and
   * `destroy` none. Forced values and the ids of an `update` are put back if they are changed here.
   */
  readonly records: readonly Attributes[];
  /** The attributes of each record as the caller gave them. */
  readonly given: readonly Readonly<Attributes>[];
  /** Values for a new row whose record lacks them. */
  readonly onInsert: Readonly<Attributes>;
  /** Values set on every existing row that changes. A `destroy` that has any keeps its rows. */
  readonly onUpdate: Readonly<Attributes>;
  /** Amounts added to every existing row that changes. */
  readonly increments: Readonly<Attributes>;
  /** The `increments` that count from 0 in a row that has null, where SQL would leave the null. */
  readonly nullsAsZero?: readonly string[];
  /** For `setJson`: the change to each attribute. */
  readonly jsonEdits?: Readonly<Record<string, JsonEdit>>;
  /** For `update`: values that each record's row must hold, or it is a `StaleRecordError`. */
  readonly match?: readonly Attributes[];
  /** For `upsert`: the attributes that each record writes to a row that exists. */
  readonly merge?: readonly (readonly string[])[];
  /** For `upsert`: the expressions or values, by attribute, that each record merges in place of its own values. */
  readonly mergeExpressions?: readonly Readonly<Attributes>[];
  /** Whether the result holds the stored rows. It starts as false under `countOnly()`. */
  readonly needsRows: boolean;
  /** How this mapper spells an attribute or column name, and whether its column has a default. */
  describe(name: string): { attribute: string; hasDefault: boolean };
  /**
   * Locks and reads the rows that will change; call it in a transaction. For `update` and `upsert`
   * it has an entry for each record, `null` where no row is in scope. `updateAll` and `destroy`
   * then touch exactly these rows.
   */
  existing(): Promise<(Attributes | null)[]>;
  /** A stored row as one of the mapper's records, without its hidden attributes. */
  toRecord(row: Attributes): object;
}

/** What a write did. */
export interface WriteResult {
  readonly count: number;
  /** Whole stored rows, if the write `needsRows`. A `destroy` has none. */
  readonly rows: readonly Attributes[];
}

/** Runs around every write of a mapper. It calls `next` to go on, or throws to refuse. */
export type Interceptor<Mapper, Atlas> = (
  write: Write<Mapper, Atlas>,
  next: (write: Write<Mapper, Atlas>) => Promise<WriteResult>,
) => Promise<WriteResult>;

export interface InterceptOptions {
  /** Runs every write, or those of the listed kinds, in a transaction, which is `write.t`. */
  readonly transaction?: boolean | readonly WriteKind[];
  /** Puts it before the interceptors that the mapper has, instead of after them. */
  readonly first?: boolean;
}
