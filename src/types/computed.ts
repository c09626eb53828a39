import type { Knex } from 'knex';
import type { Hidden, OwnAttribute, ValueOf } from './attributes';
import type { ColumnName, Sql, Stored } from './columns';
import type { ExpressionSource } from './expression';
import type { Flat, Get, Literal, Unless } from './helpers';
import type { LinkFrom } from './links';
import type { RelationMistakes } from './loads';
import type { ByRow, MapperTypes, NamesIn, Setting } from './state';

type SummaryFunction = 'count' | 'sum' | 'avg' | 'min' | 'max';

/** A number or value worked out from related rows, such as `related('posts').count()`. */
export interface Summary<
  Source = unknown,
  Function extends SummaryFunction = SummaryFunction,
  Name = string,
> {
  /** @hidden */
  readonly '~summary': { source: Source; function: Function; attribute: Name };
}

/** The argument of `compute`. */
export type ComputeSources<M extends MapperTypes> = Record<
  string,
  Sql | Summary | ExpressionSource<M>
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

/** The patch that `compute` adds. A summary waits for the mapper that it is read with. */
export type ComputePatch<Sources> = Sources extends unknown
  ? {
      computed: {
        -readonly [Name in keyof Sources]: Sources[Name] extends Summary
          ? Sources[Name]
          : { value: RawValue<Sources[Name]> };
      };
    }
  : never;

/** The result of a function over values of the type `Value`, or `Empty` over none. */
type Summarised<Function, Value, Empty> = Function extends 'count'
  ? number
  : Function extends 'avg'
    ? number | Empty | (null extends Value ? null : never)
    : Value | Empty;

type ComputedValue<M extends MapperTypes, Source, Mappers> = Source extends Summary
  ? Summarised<
      Source['~summary']['function'],
      Stored<
        Get<
          LinkFrom<M, Source['~summary']['source'], Mappers>['target']['~row'],
          Source['~summary']['attribute'],
          unknown
        >
      >,
      null
    >
  : Get<Source, 'value'>;

/** The computed attributes of a query. */
export type ComputedValues<M extends MapperTypes, Query, Mappers> = {
  [Name in NamesIn<Query, 'computed'>]: ComputedValue<
    M,
    Setting<Query, 'computed', {}>[Name],
    Mappers
  >;
};

/** A message for a summary whose relation or attribute does not exist. */
export type SummaryMistakes<M extends MapperTypes, Source, Mappers, Path extends string> =
  Source extends Summary<infer Relation, SummaryFunction, infer Name>
    ? | RelationMistakes<M, Relation, Mappers, Path>
      | `Unknown attribute '${Path}${Relation & string}.${Exclude<
          Literal<Name>,
          ColumnName<LinkFrom<M, Relation, Mappers>['target']['~row']>
        >}'`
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
export type Aggregation<M extends MapperTypes, Name = OwnAttribute<M>> = M extends unknown
  ? | { count: Name | '*' }
    | { sum: Name }
    | { avg: Name }
    | { min: Exclude<Name, Hidden<M>> }
    | { max: Exclude<Name, Hidden<M>> }
  : never;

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
