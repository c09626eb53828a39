// The public types. Some are here only because a mapper's inferred type mentions them, and a
// project that emits declarations has to be able to name them.

export type {
  AnyAtlas,
  Atlas as AtlasOf,
  AtlasOptions,
  QueryEvent,
  Transaction,
  TransactionOptions,
} from './atlas';
export type { Attribute } from './attributes';
export type {
  AlsoAccepts,
  DateLike,
  DateOnly,
  Decimal,
  Generated,
  HasDefault,
  Sql,
} from './columns';
export type { Codec, JsonType } from './column-types';
export type { Summary } from './computed';
export type { DataFilter } from './data-filter';
export type { EagerLoader } from './eager-loader';
export type { Expression, ExpressionRow, PeriodFunction, PeriodUnit, SqlTag } from './expression';
export type { Direction, Filter, Operator } from './filters';
export type { Graph } from './graph';
export type { Id } from './ids';
export type { Changes, Insertable, Updatable } from './inputs';
export type { AnyMapper, Mapper } from './mapper';
export type { Immutable, ImmutableBaseConstructor, Initializer } from './methods/immutable';
export type { CallSuper, Plugin, Scope } from './mixins';
export type { AtlasPromise } from './promise';
export type { CursorPage, Page, RecordOf } from './records';
export type { RefinedTarget } from './refined';
export type {
  AnyRegistry,
  RegisteredMappers,
  Registry as RegistryOf,
  RegistryConstructor,
} from './registry';
export type { AnyRelated, Related, RelatedFunction, RelationSet } from './related';
export type { AnyRelation, Relation } from './relation';
export type { ResultForm, SuppliedNames } from './state';
export type {
  InterceptOptions,
  Interceptor,
  JsonEdit,
  Write,
  WriteKind,
  WriteResult,
} from './write';
