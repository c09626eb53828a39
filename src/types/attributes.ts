import type { ColumnName, Stored } from './columns';
import type { ComputedValues } from './computed';
import type { Dotted, PathValue } from './paths';
import type { ByRow, MapperTypes, NamesIn } from './state';

/**
 * The name of one of a mapper's columns, whether or not its records show it.
 *
 * @example
 * ```ts
 * const sortable: Attribute<typeof Users>[] = ['name', 'created_at'];
 * ```
 */
export type Attribute<M extends MapperTypes> = M extends unknown ? ColumnName<M['~row']> : never;

/** A column or a computed attribute. */
export type OwnAttribute<M extends MapperTypes> = M extends unknown
  ? ColumnName<M['~row']> | NamesIn<M['~query'], 'computed'>
  : never;

/** What a filter or an order can name: also a path, or `'table.attribute'`. */
export type QueryAttribute<M extends MapperTypes> = M extends unknown
  ? OwnAttribute<M> | `${string}.${string}`
  : never;

/** The attributes whose values `hide` keeps back, from `pluck` and `groupBy` too. */
export type Hidden<M extends MapperTypes> = Exclude<
  NamesIn<M['~query'], 'hidden'>,
  NamesIn<M['~query'], 'selected'>
>;

/** An attribute's declared type, marks included. */
export type Declared<M extends MapperTypes, Name> =
  Name extends NamesIn<M['~query'], 'computed'>
    ? ComputedValues<M, M['~query'], M['~mappers']>[Name]
    : Name extends keyof M['~row']
      ? M['~row'][Name]
      : Name extends Dotted
        ? PathValue<M, Name>
        : unknown;

/** An attribute's type in a record. */
export type ValueOf<M extends MapperTypes, Name> = Stored<Declared<M, Name>>;

/** Gives an editor names to suggest for an object whose keys are inferred. */
export type Suggestions<M extends MapperTypes> = ByRow<
  M,
  { [Name in OwnAttribute<M>]?: unknown },
  object
>;
