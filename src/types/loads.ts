// The arguments of `with` become a tree of plain data, which is checked against the mapper at once.
// Records are worked out from it only when a query is read (see loaded.ts).

import type { ColumnName } from './columns';
import type { SummaryMistakes } from './computed';
import type { Intersected, Literal, Unless } from './helpers';
import type { LinkFrom, RelationIn, TargetMapper } from './links';
import type { RefinedTarget, Unrefined } from './refined';
import type { IsRegistered } from './registry';
import type { AnyRelated, RelationSet } from './related';
import type { AnyRelation, RelationName } from './relation';
import type { MapperTypes, NamesIn, QueryOf, Setting } from './state';

/** An argument of `with` or `load`. */
export type LoadRequest<Name = string> =
  Name | AnyRelated | RelationSet | readonly LoadRequest<Name>[];

/** One eager load: its key in the record, its relation, and a patch for the target's query. */
export interface Load {
  key: string;
  source: unknown;
  query: unknown;
}

/** A load, or one for each of several sources. */
export type LoadOf<Alias, Source, Query> = Source extends unknown
  ? Query extends { recursions: 0 }
    ? never
    : { key: Literal<Alias extends string ? Alias : Source>; source: Source; query: Query }
  : never;

/** The requests in nested arrays. A list that could hold anything says nothing. */
type Flattened<Request> = unknown extends Request
  ? never
  : Request extends readonly (infer Item)[]
    ? LoadRequest extends Item
      ? never
      : Flattened<Item>
    : Request;

type LoadsIn<Request> = Request extends string
  ? LoadOf<unknown, Request, {}>
  : Request extends AnyRelated
    ? LoadOf<Request['~alias'], Request['~source'], Request['~query']>
    : never;

/** Intersects the loads, so that two with one key add up. */
type ByKey<Loads extends Load> = [Loads] extends [never]
  ? {}
  : { loads: Intersected<Loads extends unknown ? { [Key in Loads['key']]: Loads } : never> };

type SetPatch<Request> = (RelationSet<'all'> extends Request ? { loadsAll: true } : {}) &
  (RelationSet<'none'> extends Request ? { loadsCleared: true } : {});

/** The patch that loads a union of requests. */
export type LoadPatch<Request> = [Request] extends [unknown]
  ? ByKey<LoadsIn<Flattened<Request>>> & SetPatch<Flattened<Request>>
  : never;

/** The patch that loads one relation through a refined mapper. */
export type RefinedPatch<Name extends string, Refined> = ByKey<
  LoadOf<unknown, Name, QueryOf<Refined>>
>;

/** The eager loads of a query, by key, with `related.ALL` spelt out. */
export type LoadsOf<M extends MapperTypes, Query> = Setting<Query, 'loads', {}> &
  (Query extends { loadsAll: true }
    ? { [Name in keyof M['~relations']]: { key: Name; source: Name; query: {} } }
    : {});

type TargetMistakes<Target, Mappers, Path extends string> = Target extends string
  ? IsRegistered<Mappers, Target> extends false
    ? `Unknown mapper '${Target}'`
    : never
  : Target extends RefinedTarget
    ? | TargetMistakes<Target['~refines'], Mappers, Path>
      | RefinementMistakes<TargetMapper<Target['~refines'], Mappers>, Target['~patch'], Path>
    : never;

/** A refinement of a target that was only named is checked once the registry is known. */
type RefinementMistakes<M, Patch, Path extends string> = M extends MapperTypes
  ? | AttributeMistakes<M, Patch, Path>
    | (unknown extends M['~row']
        ? never
        : `Unknown relation '${Path}${Exclude<SourcesIn<Patch>, keyof M['~relations']>}'`)
  : never;

type SourcesIn<Patch, L = ValuesOf<Setting<Patch, 'loads', {}>>> = L extends Load
  ? Literal<Extract<L['source'], string>>
  : never;

type PathMistakes<M, Steps, Mappers, Path extends string> = M extends MapperTypes
  ? Steps extends readonly [infer Name extends string, ...infer Rest]
    ? | RelationMistakes<M, Name, Mappers, Path>
      | PathMistakes<LinkFrom<M, Name, Mappers>['target'], Rest, Mappers, `${Path}${Name}.`>
    : never
  : never;

/** What is wrong with following `Source` from `M`. `Path` leads to `M`, for the message. */
export type RelationMistakes<
  M extends MapperTypes,
  Source,
  Mappers,
  Path extends string,
  R extends AnyRelation = RelationIn<M['~relations'], Source>,
> = unknown extends M['~row']
  ? never
  : [R] extends [never]
    ? `Unknown relation '${Path}${Literal<Source>}'`
    : R['~kind'] extends 'through'
      ? PathMistakes<M, Unrefined<R['~target']>, Mappers, Path>
      : R['~target'] extends RefinedTarget
        ? TargetMistakes<R['~target'], Mappers, `${Path}${Literal<Source>}.`>
        : TargetMistakes<R['~target'], Mappers, ''>;

type AttributeMistakes<M extends MapperTypes, Query, Path extends string> =
  Exclude<
    NamesIn<Query, 'selected'> | NamesIn<Query, 'hidden'> | NamesIn<Query, 'matched'>,
    | ColumnName<M['~row']>
    | NamesIn<M['~query'], 'computed'>
    | NamesIn<Query, 'computed'>
    | `_pivot_${string}`
  > extends infer Name extends string
    ? `Unknown attribute '${Path}${Name}'`
    : never;

type LoadMistakes<M extends MapperTypes, L, Mappers, Path extends string> = L extends Load
  ? | RelationMistakes<M, L['source'], Mappers, Path>
    // A leaf has nothing more to check, so its target is not even looked up.
    | ([keyof L['query']] extends [never]
        ? never
        : QueryMistakes<
            LinkFrom<M, L['source'], Mappers>['target'],
            L['query'],
            Mappers,
            `${Path}${L['source'] extends string ? L['source'] : L['key']}.`
          >)
  : never;

type ValuesOf<T> = T[keyof T];

/** A message for each name in a patch that `M` does not have. */
type QueryMistakes<M, Query, Mappers, Path extends string = ''> = M extends MapperTypes
  ? | AttributeMistakes<M, Query, Path>
    | SummaryMistakes<M, ValuesOf<Setting<Query, 'computed', {}>>, Mappers, Path>
    | LoadMistakes<M, ValuesOf<Setting<Query, 'loads', {}>>, Mappers, Path>
  : never;

type RequestMistakes<M extends MapperTypes, Request> = LoadMistakes<
  M,
  LoadsIn<Flattened<Request>>,
  M['~mappers'],
  ''
>;

/** The arguments of `with`, where each wrong one is replaced by a message that names its mistake. */
export type CheckedRequests<M extends MapperTypes, Requests extends readonly unknown[]> = [
  RequestMistakes<M, Requests[number]>,
] extends [never]
  ? Requests
  : {
      // An editor completes an empty name from what is expected there.
      [Index in keyof Requests]: Requests[Index] extends ''
        ? RelationName<M>
        : Unless<RequestMistakes<M, Requests[Index]>, unknown>;
    };

/** The name of one relation, or a message if it is wrong. */
export type CheckedName<M extends MapperTypes, Name> = Unless<RequestMistakes<M, Name>, Name>;
