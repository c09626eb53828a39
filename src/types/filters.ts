import type { Declared, OwnAttribute, QueryAttribute, Suggestions } from './attributes';
import type { Columns, Input, Sql } from './columns';
import type { ComputedValues } from './computed';
import type { AnyString, Flat, ItemOf, Literal, OneOrMore, Unless } from './helpers';
import type { UntypedInput } from './inputs';
import type { AnyMapper } from './mapper';
import type { Dotted, NameMistake } from './paths';
import type { ByRow, MapperTypes } from './state';

export type Comparison = '=' | '!=' | '<>' | '<' | '<=' | '>' | '>=';
type Pattern = 'like' | 'not like' | 'ilike' | 'not ilike';
type Membership = 'in' | 'not in';
type Range = 'between' | 'not between';
type Identity = 'is' | 'is not';
type EngineOperator =
  | ('@>' | '<@' | '&&' | '<<' | '>>' | '&<' | '&>' | '-|-' | '@@' | '?' | '?|' | '?&')
  | ('~' | '~*' | '!~' | '!~*' | 'similar to' | 'not similar to')
  | ('regexp' | 'not regexp' | 'rlike' | 'not rlike' | 'match');
type LowerCaseOperator = Comparison | Pattern | Membership | Range | Identity | EngineOperator;

/** An operator of `where`. */
export type Operator = LowerCaseOperator | Uppercase<LowerCaseOperator>;

/** An operator, or any string if the mapper has no row type. */
export type OperatorFor<M extends MapperTypes> = ByRow<M, Operator, Operator | AnyString>;

/** What an attribute can be compared with, or a tuple of such values for a tuple of attributes. */
export type Comparable<M extends MapperTypes, Name> = ByRow<
  M,
  [Name] extends [readonly unknown[]]
    ? Readonly<{ [Index in keyof Name]: Input<Declared<M, Name[Index]>> | null }>
    : Input<Declared<M, Name>> | null,
  unknown
>;

/** A list of values, or a query that gives one. */
export type ValueList<M extends MapperTypes, Name> = M extends unknown
  ? readonly Comparable<M, Name>[] | AnyMapper | Sql
  : never;

type OperandOf<M extends MapperTypes, Name, Op> = Op extends Comparison | Identity
  ? Comparable<M, Name>
  : Op extends Pattern
    ? string | Sql
    : Op extends Membership
      ? ValueList<M, Name>
      : Op extends Range
        ? readonly [Comparable<M, Name>, Comparable<M, Name>]
        : unknown;

/** What an operator takes on its right. */
export type Operand<M extends MapperTypes, Name, Op extends string> = ByRow<
  M,
  OperandOf<M, Name, Lowercase<Op>>,
  unknown
>;

type ColumnValues<Row, Computed> = {
  [Name in keyof Columns<Row>]?: Input<Columns<Row>[Name]> | null;
} & { [Name in keyof Computed]?: Input<Computed[Name]> | null };

/** Values by attribute, any of which may be left out. */
type Values<M extends MapperTypes, More> = ByRow<
  M,
  ColumnValues<M['~row'], Flat<ComputedValues<M, M['~query'], M['~mappers']>>> & More,
  UntypedInput
>;

/** The keys of `Given` with the values that they may have, which `undefined` is not. */
export type ValuesLike<M extends MapperTypes, Given> = {
  [Name in keyof Given]: Name extends QueryAttribute<M>
    ? Unless<NameMistake<M, Name>, Comparable<M, Name>>
    : ByRow<M, `Unknown attribute '${Name & string}'`, unknown>;
} & Suggestions<M>;

/** Values that rows must have, or a callback that narrows the mapper. */
export type Filter<M extends MapperTypes> = M extends unknown
  ? Values<M, { [joined: Dotted]: unknown }> | ((mapper: M) => unknown)
  : never;

/** A filter that names no path. Where `M` is generic, any `Filter<M>` passes for one. */
type OwnFilter<M extends MapperTypes> = M extends unknown
  ? Values<M, unknown> | ((mapper: M) => unknown)
  : never;

type KeyMistake<M extends MapperTypes, Given> = Given extends readonly (infer Item)[]
  ? KeyMistake<M, Item>
  : NameMistake<M, keyof Given>;

/** A filter, or a message if a key in `Given`, the argument or a list of them, is a misspelt path. */
export type CheckedKeys<M extends MapperTypes, Given> =
  Unless<KeyMistake<M, Given>, Filter<M>> | OwnFilter<M>;

/** A direction of `orderBy`. */
export type Direction = 'asc' | 'desc' | 'ASC' | 'DESC';

/** A direction, or any string if the mapper has no row type. */
export type DirectionFor<M extends MapperTypes> = ByRow<M, Direction, Direction | AnyString>;

/** What `orderBy` can name besides paths. After `groupBy` that includes aggregates, which are named later. */
type Sortable<M extends MapperTypes> = M['~query'] extends { grouped: object }
  ? OwnAttribute<M> | AnyString
  : OwnAttribute<M>;

type Order<M extends MapperTypes, Names extends string> = {
  readonly [Name in Names]?: DirectionFor<M>;
} & {};

/** What `orderBy` takes, before its paths are checked. */
export type Orders<M extends MapperTypes> = OneOrMore<
  Sortable<M> | Dotted | Order<M, Sortable<M> | Dotted>
>;

type OrderMistake<M extends MapperTypes, Term> = Term extends string
  ? NameMistake<M, Term>
  : | NameMistake<M, keyof Term>
    | `Unknown attribute '${Exclude<Literal<keyof Term>, Sortable<M> | Dotted>}'`;

/** The argument of `orderBy`, or a message. Own attributes pass even if they are generic. */
export type CheckedOrders<M extends MapperTypes, Given> =
  Unless<OrderMistake<M, ItemOf<Given>>, Given> | OneOrMore<Sortable<M> | Order<M, Sortable<M>>>;
