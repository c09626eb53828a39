import type { Knex } from 'knex';
import type { Hidden, OwnAttribute, QueryAttribute, ValueOf } from './attributes';
import type { Sql, Stored } from './columns';
import type { ExpressionSource } from './expression';
import type { Flat, Get, Literal, Unless } from './helpers';
import type { LinkFrom, PivotPatch } from './links';
import type { RelationMistakes } from './loads';
import type { Dotted, HiddenMistake, PathMistake, PathValue } from './paths';
import type { Bound, ByRow, Changed, MapperTypes, NamesIn, Setting } from './state';

export type SummaryFunction = 'count' | 'exists' | 'sum' | 'avg' | 'min' | 'max';

/** A number or value worked out from related rows, such as `related('posts').count()`. */
export interface Summary<
  Source = unknown,
  Function extends SummaryFunction = SummaryFunction,
  Name = string,
  Computed = {},
> {
  /** @hidden */
  readonly '~summary': { source: Source; function: Function; attribute: Name; computed: Computed };
}

/** The argument of `compute`. */
export type ComputeSources<M extends MapperTypes> = Record<
  string,
  Sql | Summary | Dotted | ExpressionSource<M>
>;

type RawValue<Source> =
  Source extends Knex.Raw<infer Value>
    ? unknown extends Value
      ? unknown
      : Value
    : Get<
          Source extends (row: never) => infer Result ? Result : Source,
          '~expression',
          [unknown]
        > extends [infer Value]
      ? Value
      : unknown;

/** The patch that `compute` adds. A summary or path waits for the mapper that it is read with. */
export type ComputePatch<Sources> = Sources extends unknown
  ? {
      computed: {
        -readonly [Name in keyof Sources]: Sources[Name] extends Summary | Dotted
          ? Sources[Name]
          : { value: RawValue<Sources[Name]> };
      };
    }
  : never;

/** The result of a function over values of the type `Value`, or `Empty` over none. */
type Summarised<Function, Value, Empty> = Function extends 'count' | 'countDistinct'
  ? number
  : Function extends 'exists'
    ? boolean
    : Function extends 'avg'
      ? number | Empty | (null extends Value ? null : never)
      : Value | Empty;

/** The mapper whose attribute a summary names, with what its own refinements compute. */
type Summed<
  M extends MapperTypes,
  Source extends Summary<unknown, SummaryFunction, unknown>,
  Mappers,
> = Bound<
  Changed<
    LinkFrom<M, Source['~summary']['source'], Mappers>['target'],
    { computed: Source['~summary']['computed'] } & PivotPatch<
      LinkFrom<M, Source['~summary']['source'], Mappers>
    >
  >,
  Mappers
>;

// Through `infer`, or the compiler would follow summaries of summaries with no end for a constraint.
type ComputedValue<M extends MapperTypes, Source, Mappers> = Source extends Summary
  ? Summarised<
      Source['~summary']['function'],
      Summed<M, Source, Mappers> extends infer Target extends MapperTypes
        ? ValueOf<Target, Source['~summary']['attribute']>
        : unknown,
      null
    >
  : Source extends Dotted
    ? Bound<M, Mappers> extends infer Own extends MapperTypes
      ? Stored<PathValue<Own, Source>>
      : unknown
    : Get<Source, 'value'>;

/** The computed attributes of a query. */
export type ComputedValues<M extends MapperTypes, Query, Mappers> = {
  [Name in NamesIn<Query, 'computed'>]: ComputedValue<
    M,
    Setting<Query, 'computed', {}>[Name],
    Mappers
  >;
};

type UnknownIn<Target, Name> = Target extends MapperTypes
  ? Name extends OwnAttribute<Target>
    ? never
    : Name extends Dotted
      ? [PathMistake<Target, Name>] extends [never]
        ? never
        : Name
      : Name
  : never;

/** A message for a summary or path whose relation or attribute does not exist. */
export type SummaryMistakes<M extends MapperTypes, Source, Mappers, Path extends string> =
  Source extends Summary<infer Relation, SummaryFunction, infer Name>
    ? | RelationMistakes<M, Relation, Mappers, Path>
      | `Unknown attribute '${Path}${Relation & string}.${UnknownIn<Summed<M, Source, Mappers>, Literal<Name>> & string}'`
    : Source extends Dotted
      ? PathMistake<Bound<M, Mappers>, Source> | HiddenMistake<Bound<M, Mappers>, Source>
      : never;

/** The argument of `compute`, where each wrong source is replaced by a message. */
export type CheckedSources<M extends MapperTypes, Sources> = [
  SummaryMistakes<M, Sources[keyof Sources], M['~mappers'], ''>,
] extends [never]
  ? Sources
  : {
      [Name in keyof Sources]: Unless<
        SummaryMistakes<M, Sources[Name], M['~mappers'], ''>,
        unknown
      >;
    };

/** One entry of `aggregate`: a function and the attribute that it runs over. */
export type Aggregation<M extends MapperTypes, Name = QueryAttribute<M>> = M extends unknown
  ? | { count: Name | '*' }
    | { countDistinct: Name }
    | { sum: Name }
    | { avg: Name }
    | { min: Exclude<Name, Hidden<M>> }
    | { max: Exclude<Name, Hidden<M>> }
  : never;

type AggregationMistake<M extends MapperTypes, Entry> =
  PathMistake<M, Entry[keyof Entry]> | HiddenMistake<M, Entry[keyof Entry & ('min' | 'max')]>;

/** What the argument of `aggregate` must be besides: a message in place of each wrong path. */
export type CheckedAggregations<M extends MapperTypes, Spec> = {
  [Name in keyof Spec]: Unless<AggregationMistake<M, Spec[Name]>, unknown>;
};

type Aggregates<M extends MapperTypes, Spec, Empty> = {
  -readonly [Name in keyof Spec]: ByRow<
    M,
    Summarised<keyof Spec[Name], ValueOf<M, Spec[Name][keyof Spec[Name]]>, Empty>
  >;
};

/** What `aggregate` resolves to. A group always has rows, so only a nullable column gives `null`. */
export type Aggregated<M extends MapperTypes, Spec> = M['~query'] extends { grouped: object }
  ? ByRow<
      M,
      Flat<
        { [Name in NamesIn<M['~query'], 'grouped'>]: ValueOf<M, Name> } & Aggregates<M, Spec, never>
      >
    >[]
  : ByRow<M, Flat<Aggregates<M, Spec, null>>>;
