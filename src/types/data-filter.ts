// The argument of `filter`. Each level is worked out only when a filter goes there.

import type { ColumnName, Columns, Input, Sql, Stored } from './columns';
import type { ComputedValues } from './computed';
import type { IsToOne, Link, LinkFrom } from './links';
import type { UntypedInput } from './inputs';
import type { AnyMapper } from './mapper';
import type { MapperTypes, NamesIn } from './state';

type Maybe<Value> = Value | undefined;

interface Equalities<Value> {
  readonly eq?: Maybe<Value | null>;
  /** The complement of `eq`, so it keeps rows with nulls. */
  readonly ne?: Maybe<Value | null>;
  readonly in?: Maybe<readonly (Value | null)[] | AnyMapper | Sql>;
  /** The complement of `in`, so it keeps rows with nulls. */
  readonly notIn?: Maybe<readonly (Value | null)[] | AnyMapper | Sql>;
}

interface Comparisons<Value> extends Equalities<Value> {
  readonly lt?: Maybe<Value>;
  readonly lte?: Maybe<Value>;
  readonly gt?: Maybe<Value>;
  readonly gte?: Maybe<Value>;
}

interface TextOperators<Value> extends Comparisons<Value> {
  readonly contains?: Maybe<string>;
  readonly startsWith?: Maybe<string>;
  readonly endsWith?: Maybe<string>;
  /** Applies to the other operators here, which cannot then be ranges. */
  readonly ignoreCase?: Maybe<boolean>;
}

type Scalar = string | number | bigint | boolean | Date | Uint8Array;

type Plain<Value> = Value | null | undefined | readonly (Value | null)[];

/** What a filter can ask of an attribute of this type. JSON and arrays are compared under `eq`. */
export type Condition<Column, Value = NonNullable<Input<Column>>> = unknown extends Column
  ? unknown
  : [NonNullable<Stored<Column>>] extends [Scalar]
    ? | Plain<Value>
      | ([Extract<Stored<Column>, string>] extends [never]
          ? Comparisons<Value>
          : TextOperators<Value>)
    : Maybe<
        Exclude<Value, readonly unknown[] | Record<string, unknown>> | null | Comparisons<Value>
      >;

interface Quantifiers<Target, Mappers> {
  readonly some?: Maybe<FilterOf<Target, Mappers>>;
  readonly none?: Maybe<FilterOf<Target, Mappers>>;
  /** Holds for a row with no related rows, too. */
  readonly every?: Maybe<FilterOf<Target, Mappers>>;
}

type RelationCondition<L extends Link, Mappers> = L['kind'] extends 'unknown'
  ? UntypedInput | null
  : IsToOne<L, L['target']['~query']> extends true
    ? FilterOf<L['target'], Mappers> | null
    : Quantifiers<L['target'], Mappers>;

interface Groups<M, Mappers> {
  readonly $and?: Maybe<readonly Maybe<FilterOf<M, Mappers>>[]>;
  readonly $or?: Maybe<readonly Maybe<FilterOf<M, Mappers>>[]>;
  /** The complement: exactly the rows that the filter leaves out. */
  readonly $not?: Maybe<FilterOf<M, Mappers>>;
}

type Conditions<M extends MapperTypes, Mappers> = {
  readonly [
    Name in
      ColumnName<M['~row']> | NamesIn<M['~query'], 'computed'> | (keyof M['~relations'] & string)
  ]?: Maybe<
    Name extends keyof M['~relations']
      ? RelationCondition<LinkFrom<M, Name, Mappers>, Mappers>
      : Name extends NamesIn<M['~query'], 'computed'>
        ? Condition<ComputedValues<M, M['~query'], Mappers>[Name]>
        : Condition<Columns<M['~row']>[Name & keyof Columns<M['~row']>]>
  >;
};

// Distributes, because a `morphTo` has several targets.
type FilterOf<M, Mappers> = M extends MapperTypes
  ? unknown extends M['~row']
    ? UntypedInput
    : Conditions<M, Mappers> &
        Groups<M, Mappers> & { readonly [path: `${string}.${string}`]: unknown }
  : never;

/**
 * What `filter` takes.
 *
 * @example
 * ```ts
 * const popular: DataFilter<typeof Posts> = { views: { gte: 1000 } };
 * ```
 */
export type DataFilter<M extends MapperTypes> = FilterOf<M, M['~mappers']>;
