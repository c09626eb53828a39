import type { Attribute, Declared, Suggestions } from './attributes';
import type { Columns, Input, NeededColumn, StoredRow } from './columns';
import type { Capture, Flat, Get, ItemOf, OneOrMore, Untyped } from './helpers';
import type { Expression } from './expression';
import type { IdAttribute, IdValue } from './ids';
import type { ByRow, MapperTypes, SuppliedBy } from './state';

/** A record given to a mapper with no row type. */
export type UntypedInput = { [attribute: string]: Untyped };

// These are named after a row rather than a mapper, which keeps error messages short.

/** Any of a row's columns. */
type AnyColumns<Row, Except = never> = {
  -readonly [Name in keyof Columns<Row> as Exclude<Name, Except>]?: Input<Columns<Row>[Name]>;
};

type NeededColumns<Row, Names extends keyof Row> = { [Name in Names]: Input<Row[Name]> };

type IdColumns<Row, Names extends string> = { [Name in Names]: IdValue<Get<Row, Name, unknown>> };

/** A row to insert, in which `Supplied` may be left out too. */
export type NewRow<Row, Supplied> = NeededColumns<Row, Exclude<NeededColumn<Row>, Supplied>> &
  AnyColumns<Row, Exclude<NeededColumn<Row>, Supplied>>;

/** A row to update: its id, unless the mapper supplies that, and any other columns. */
export type ExistingRow<Row, Key extends string> = IdColumns<Row, Key> & AnyColumns<Row, Key>;

/** The id attributes that a record given to `M` must have. */
export type NeededId<M extends MapperTypes> = Exclude<
  ItemOf<IdAttribute<M>> & string,
  SuppliedBy<M>
>;

/** `Record`, with values for the join table if `Query` has one. */
export type WithPivot<Record, Query> = Query extends { joinedRow: unknown }
  ? Record & { [pivot: `_pivot_${string}`]: Untyped }
  : Record;

/**
 * What `insert` takes: every column that is not nullable, `Generated` or supplied by the mapper,
 * and any of the others.
 *
 * @example
 * ```ts
 * const signUp = (user: Insertable<typeof Users>) => Users.insert(user);
 * ```
 */
export type Insertable<M extends MapperTypes> = ByRow<
  M,
  WithPivot<NewRow<M['~row'], SuppliedBy<M>>, M['~query']>,
  UntypedInput
>;

/**
 * What `update` takes: the id and any other columns.
 *
 * @example
 * ```ts
 * const edit: Updatable<typeof Users> = { id: 7, name: 'Ada' };
 * ```
 */
export type Updatable<M extends MapperTypes> = ByRow<
  M,
  WithPivot<ExistingRow<M['~row'], NeededId<M>>, M['~query']>,
  UntypedInput
>;

/** What `save` takes. */
export type Savable<M extends MapperTypes> = M extends unknown
  ? Insertable<M> | Updatable<M>
  : never;

/** Any of the columns. */
export type Changes<M extends MapperTypes> = ByRow<M, AnyColumns<M['~row']>, UntypedInput>;

/** A row's columns, as an expression reads them. */
export type RowExpressions<Row> = {
  readonly [Name in keyof Columns<Row>]-?: Expression<Columns<Row>[Name]>;
};

type Computing<Row> = Expression | ((row: RowExpressions<Row>) => Expression);

/** `unknown` would swallow the callback, whose `row` would then have no type. */
type InputBeside<Column> = unknown extends Column ? {} | null | undefined : Input<Column>;

/** Any of a row's columns, each with a value or an expression. */
type ComputedColumns<Row, Except = never> = {
  -readonly [Name in keyof Columns<Row> as Exclude<Name, Except>]?:
    InputBeside<Columns<Row>[Name]> | Computing<Row>;
};

type UntypedChanges =
  UntypedInput | { [attribute: string]: ((row: Untyped) => Expression) | {} | null | undefined };

/** What `updateAll` takes. */
export type Assignments<M extends MapperTypes> = ByRow<
  M,
  ComputedColumns<M['~row']>,
  UntypedChanges
>;

/** A row to update: its id, and a value or an expression for any other columns. */
export type EditedRow<Row, Key extends string> = IdColumns<Row, Key> & ComputedColumns<Row, Key>;

/** What `update` takes, with expressions. */
export type Edit<M extends MapperTypes> = ByRow<
  M,
  WithPivot<EditedRow<M['~row'], NeededId<M>>, M['~query']>,
  UntypedChanges
>;

type Merger<Row> = Expression | ((row: Row, given: Row) => Expression);

type RowMergers<Row> = {
  readonly [Name in keyof Columns<Row>]?:
    InputBeside<Columns<Row>[Name]> | Merger<RowExpressions<Row>>;
};

/** The expressions and values that `upsert` merges. */
export type Mergers<M extends MapperTypes> = ByRow<
  M,
  RowMergers<M['~row']>,
  { readonly [attribute: string]: Merger<Untyped> | {} | null | undefined }
>;

/** A parameter that takes one `Item` or a list, and tells which through `Given`. */
export type Records<Item, Given> = Item | readonly Item[] | Iterable<Item> | Capture<Given>;

/** Any number of such arguments. */
export type RecordArgs<Item, Args extends readonly unknown[]> =
  (OneOrMore<Item> | Iterable<Item>)[] | Capture<Args>;

/** A value for an attribute, or a function that works it out from the record's other attributes. */
export type ValueOrCallback<M extends MapperTypes, Name> = ByRow<
  M,
  | Input<Declared<M, Name>>
  | ((attributes: Flat<Partial<StoredRow<M['~row']>>>) => Input<Declared<M, Name>> | undefined),
  {} | null | undefined | ((attributes: Untyped) => unknown)
>;

/** A {@link ValueOrCallback} for each of some attributes. */
export type ValuesOrCallbacks<M extends MapperTypes, Names extends string> = {
  [Name in Names]?: ValueOrCallback<M, Name>;
} & Suggestions<M>;

/** Amounts by numeric attribute. */
export type Amounts<M extends MapperTypes> = ByRow<
  M,
  {
    [Name in Attribute<M> as number extends Input<Declared<M, Name>> ? Name : never]?:
      number | bigint | `${number}`;
  },
  UntypedInput
>;

/** The record that `forge` makes: sure to have only what was given or what the mapper supplies. */
export type Forged<M extends MapperTypes, Given, Row = StoredRow<M['~row']>> = ByRow<
  M,
  Flat<
    Partial<Row> &
      Pick<Row, Extract<keyof Row, Given | SuppliedBy<M>> | Exclude<keyof Row, Attribute<M>>>
  >
>;
