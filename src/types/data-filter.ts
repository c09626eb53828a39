// The argument of `filter`. Each level is worked out only when a filter goes there.

import type { ColumnName, Input, Sql, Stored } from './columns';
import type { ComputedValues } from './computed';
import type { Expression, ExpressionRow, ExpressionSource } from './expression';
import type { Capture, Unless, Untyped } from './helpers';
import type { IsToOne, Link, LinkFrom, TargetOf } from './links';
import type { AnyMapper } from './mapper';
import type { Dotted, PathMistake, PathValue } from './paths';
import type { MapperTypes, NamesIn } from './state';

type Maybe<Value> = Value | undefined;

/** `Source` is an expression, or a callback that gives one. */
interface Comparisons<Value, Source> {
  readonly eq?: Maybe<Value | Source | null>;
  /** The complement of `eq`, so it keeps rows with nulls. */
  readonly ne?: Maybe<Value | Source | null>;
  readonly in?: Maybe<readonly (Value | null)[] | AnyMapper | Sql>;
  /** The complement of `in`, so it keeps rows with nulls. */
  readonly notIn?: Maybe<readonly (Value | null)[] | AnyMapper | Sql>;
  readonly lt?: Maybe<Value | Source>;
  readonly lte?: Maybe<Value | Source>;
  readonly gt?: Maybe<Value | Source>;
  readonly gte?: Maybe<Value | Source>;
}

interface TextOperators<Value, Source> extends Comparisons<Value, Source> {
  readonly contains?: Maybe<string>;
  readonly startsWith?: Maybe<string>;
  readonly endsWith?: Maybe<string>;
  /** Applies to the other operators here, which cannot then be ranges. */
  readonly ignoreCase?: Maybe<boolean>;
}

type Scalar = string | number | bigint | boolean | Date | Uint8Array;

type AnyCondition<Source> = Maybe<
  Scalar | Sql | Source | null | readonly unknown[] | TextOperators<{}, Source>
>;

type Operators<Column, Value, Source> = [Extract<Stored<Column>, string>] extends [never]
  ? Comparisons<Value, Source>
  : TextOperators<Value, Source>;

/** An object is read as operators and an array as a list, so JSON and arrays go under `eq`. */
type Bare<Value> = Value extends Scalar
  ? Value
  : Value extends readonly unknown[] | Record<string, unknown>
    ? never
    : Value;

/** What a filter can ask of an attribute of this type. */
type Condition<Column, Source, Value = NonNullable<Input<Column>>> = unknown extends Column
  ? AnyCondition<Source>
  : Maybe<
      | Bare<Value>
      | readonly (Bare<Value> | null)[]
      | Source
      | null
      | Operators<Column, Value, Source>
    >;

interface Quantifiers<Target, Mappers> {
  readonly some?: Maybe<FilterOf<Target, Mappers>>;
  readonly none?: Maybe<FilterOf<Target, Mappers>>;
  /** Holds for a row with no related rows, too. */
  readonly every?: Maybe<FilterOf<Target, Mappers>>;
}

/** It takes anything. Its members are there to give a callback's `row` a type. */
type Anything = {} | null | undefined | UntypedFilter | readonly Anything[];
type UntypedFilter = ((row: Untyped) => unknown) | { readonly [key: string]: Anything };

type RelationCondition<L extends Link, Mappers> = L['kind'] extends 'unknown'
  ? Anything
  : IsToOne<L, L['target']['~query']> extends true
    ? FilterOf<L['target'], Mappers> | null
    : Quantifiers<L['target'], Mappers>;

interface Groups<M extends MapperTypes, Mappers, All> {
  readonly $and?: Maybe<readonly Maybe<FilterOf<All, Mappers>>[]>;
  readonly $or?: Maybe<readonly Maybe<FilterOf<All, Mappers>>[]>;
  /** The complement: exactly the rows that the filter leaves out. */
  readonly $not?: Maybe<FilterOf<All, Mappers>>;
  /** `PathMistakes` checks these. */
  readonly [path: Dotted]: AnyCondition<ExpressionSource<M>> | {};
}

type Conditions<M extends MapperTypes, Mappers> = {
  readonly [
    Name in
      ColumnName<M['~row']> | NamesIn<M['~query'], 'computed'> | (keyof M['~relations'] & string)
  ]?: Maybe<
    Name extends keyof M['~relations']
      ? RelationCondition<LinkFrom<M, Name, Mappers>, Mappers>
      : Condition<
          Name extends NamesIn<M['~query'], 'computed'>
            ? ComputedValues<M, M['~query'], Mappers>[Name]
            : M['~row'][Name & keyof M['~row']],
          ExpressionSource<M>
        >
  >;
};

// Distributes, because a `morphTo` has several targets.
type FilterOf<M, Mappers, All = M> = M extends MapperTypes
  ? unknown extends M['~row']
    ? UntypedFilter | object
    : | (Conditions<M, Mappers> & Groups<M, Mappers, All>)
      | Expression
      | ((row: ExpressionRow<M>) => Expression)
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

type UnknownOperator<Given> = Given extends Scalar | readonly unknown[] | Sql | Expression
  ? never
  : Given extends { toDate(): Date }
    ? never
    : Exclude<keyof Given, keyof TextOperators<never, never>>;

type EntryMistakes<M extends MapperTypes, Key, Given> = Key extends Dotted
  ? | PathMistake<M, Key>
    | ([Given, UnknownOperator<Given>] extends [
        Condition<PathValue<M, Key>, ExpressionSource<M>>,
        never,
      ]
        ? never
        : unknown extends Given
          ? never
          : `Wrong condition for '${Key}'`)
  : Key extends '$and' | '$or'
    ? Given extends readonly (infer Member)[]
      ? PathMistakes<M, Member>
      : never
    : Key extends '$not' | 'some' | 'none' | 'every'
      ? PathMistakes<M, Given>
      : Key extends keyof M['~relations']
        ? PathMistakes<TargetOf<M, Key>, Given>
        : never;

/** A message for each wrong path in a filter. One that is declared as a `DataFilter` shows none. */
type PathMistakes<M extends MapperTypes, Given> = Given extends object
  ? Dotted extends keyof Given
    ? never
    : { [Key in keyof Given]-?: EntryMistakes<M, Key, Given[Key]> }[keyof Given]
  : never;

/** The parameter of `filter`. */
export type CheckedFilter<M extends MapperTypes, Given> =
  | Unless<unknown extends M['~row'] ? never : PathMistakes<M, Given>, Maybe<DataFilter<M>>>
  | Capture<Given>;
