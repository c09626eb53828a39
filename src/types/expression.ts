import type { Declared, OwnAttribute } from './attributes';
import type { Codec, NamedTypes, ValueOfType } from './column-types';
import type { DateLike, DateOnly, Sql, Stored } from './columns';
import type { Untyped } from './helpers';
import type { ListedPath, OpenPath, PathValue } from './paths';
import type { ByRow, MapperTypes } from './state';

type NullIn<Value> = unknown extends Value ? never : null extends Value ? null : never;

type Retyped<Value, Type> = [Type, keyof Type & '~value'] extends ['json', never]
  ? Value
  : ValueOfType<Type, never> | NullIn<Value>;

/** SQL that gives a `Value` for each row: an attribute of `row`, or what {@link sql} or {@link period} makes. */
export interface Expression<Value = unknown> {
  /** @hidden */
  readonly '~expression': [Value];

  /**
   * Gives the expression a type of `columnTypes`. It is then read, compared, sorted and summed as a
   * column of that type is, on every engine.
   *
   * @example
   * ```ts
   * Lines.compute({ total: (row) => sql`${row.price} * ${row.quantity}`.as('decimal') });
   * ```
   */
  as<Self extends Expression, const Type extends keyof NamedTypes | Codec>(
    this: Self,
    type: Type,
  ): Expression<Retyped<Self['~expression'][0], Type>>;
}

/** The `row` that the callback of an expression gets: each attribute, and any path, as an expression. */
export type ExpressionRow<M extends MapperTypes> = ByRow<
  M,
  { readonly [Name in OwnAttribute<M>]: Expression<Declared<M, Name>> } & {
    readonly [Path in ListedPath<M>]: Expression<PathValue<M, Path>>;
  } & { readonly [Path in OpenPath<M>]: Expression }
>;

/** An expression, or a callback that makes one of a mapper's row. */
export type ExpressionSource<M extends MapperTypes, Value = unknown> =
  Expression<Value> | ((row: ExpressionRow<M>) => Expression<Value>);

type Scalar = string | number | bigint | boolean | null | Date | DateLike | Uint8Array;

/** What may stand in an {@link sql} template. */
export type SqlPart =
  Expression | Scalar | Sql | readonly (Expression | Scalar | Sql | readonly Scalar[])[];

/** The type of {@link sql}. */
export type SqlTag = <Value = unknown>(
  strings: TemplateStringsArray,
  ...parts: readonly SqlPart[]
) => Expression<Value>;

export type PeriodUnit = 'year' | 'month' | 'week' | 'day';

type TimeOrMistake<Value> = unknown extends Value
  ? unknown
  : [NonNullable<Stored<Value>>] extends [number | boolean]
    ? 'period() needs a time or a date'
    : unknown;

/** The type of {@link period}. */
export type PeriodFunction = <Value = Untyped>(
  time: Expression<Value> & TimeOrMistake<Value>,
  unit: PeriodUnit,
) => Expression<DateOnly | NullIn<Value>>;
