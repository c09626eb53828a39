import type { Attribute } from './attributes';
import type { DateOnly, Decimal, Generated, IsGenerated, Stored } from './columns';
import type { NamesIn, MapperTypes } from './state';
import type { Untyped } from './helpers';

/** What records hold for each named type of `columnTypes`. */
export interface NamedTypes {
  integer: number;
  float: number;
  decimal: Decimal;
  boolean: boolean;
  text: string;
  json: unknown;
  date: DateOnly;
  datetime: Date;
  uuid: string;
  'epoch-seconds': Date;
  'epoch-milliseconds': Date;
  'datetime-text': Date;
}

/**
 * A type of your own for `columnTypes`. It works on top of the value that Atlas would give and take
 * without it, and never gets `null`.
 *
 * @example
 * ```ts
 * const link: Codec<URL, string> = { read: (text) => new URL(text), write: (url) => url.href };
 * ```
 */
export interface Codec<Value = Untyped, Stored = Untyped> {
  read(stored: Stored): Value;
  write(value: Value): unknown;
}

/** What `json<Value>()` gives. */
export type JsonType<Value> = 'json' & { readonly '~value'?: [Value] };

/** A codec gets what the row type says that the column holds. */
type CodecFor<Row, Name> = Codec<
  Untyped,
  unknown extends Row ? Untyped : Name extends keyof Row ? NonNullable<Stored<Row[Name]>> : Untyped
>;

/** The argument of `columnTypes`. */
export type ColumnTypes<M extends MapperTypes> = {
  readonly [Name in Attribute<M> | NamesIn<M['~query'], 'computed'>]?:
    keyof NamedTypes | CodecFor<M['~row'], Name>;
};

/** Refuses other names. A `Record` of them would leave a codec's parameters with no type. */
export type OnlyKnown<M extends MapperTypes, Types> = {
  readonly [Name in keyof Types]: Name extends keyof ColumnTypes<M> ? unknown : never;
};

export type ValueOfType<Type, Before> = Type extends { read(stored: never): infer Value }
  ? Value
  : '~value' extends keyof Type
    ? NonNullable<Type['~value']> extends [infer Value]
      ? Value
      : never
    : Type extends 'integer'
      ? [number | string] extends [Stored<Before>]
        ? number | string
        : number
      : NamedTypes[Type & keyof NamedTypes];

type Marked<Value, Before> = [IsGenerated<Before>] extends [never] ? Value : Generated<Value>;

/** A column with another type. It stays nullable, and an insert may leave it out if it could. */
type Retyped<Before, Type> = unknown extends Before
  ? ValueOfType<Type, never> | null
  : Marked<ValueOfType<Type, Before>, Before> | Extract<Before, null | undefined>;

/** A row after `columnTypes`. */
export type WithColumnTypes<Row, Types> = unknown extends Row
  ? Row
  : [keyof Row & keyof Types] extends [never]
    ? Row
    : {
        [Name in keyof Row]: Name extends keyof Types ? Retyped<Row[Name], Types[Name]> : Row[Name];
      };

/** A query whose computed attributes have the types that `columnTypes` gives them. */
export type WithComputedTypes<Query, Types> = Query extends { computed: infer Computed }
  ? [keyof Computed & keyof Types] extends [never]
    ? Query
    : Omit<Query, 'computed'> & {
        computed: {
          [Name in keyof Computed]: Name extends keyof Types
            ? { value: ValueOfType<Types[Name], never> | null }
            : Computed[Name];
        };
      }
  : Query;
