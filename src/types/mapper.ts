import type { AggregateMethods } from './methods/aggregate';
import type { DataFilterMethods } from './methods/data-filter';
import type { DefinitionMethods } from './methods/definition';
import type { EagerMethods } from './methods/eager';
import type { ExtensionMethods } from './methods/extension';
import type { FilterMethods } from './methods/filter';
import type { ImmutableMethods } from './methods/immutable';
import type { ReadMethods } from './methods/read';
import type { Model } from './methods/record';
import type { RelationMethods } from './methods/relation';
import type { SelectionMethods } from './methods/selection';
import type { WriteMethods } from './methods/write';
import type { MapperTypes, ResultForm, SuppliedNames } from './state';

/**
 * The methods of a mapper. As a type it accepts every mapper and checks nothing, which suits a
 * plugin's `this` or the constraint of a generic helper.
 *
 * @example
 * ```ts
 * const firstPage = <M extends AnyMapper>(mapper: M) => mapper.page({ size: 10 });
 * ```
 */
export interface AnyMapper
  extends
    MapperTypes,
    DefinitionMethods,
    RelationMethods,
    FilterMethods,
    DataFilterMethods,
    SelectionMethods,
    EagerMethods,
    ReadMethods,
    AggregateMethods,
    WriteMethods,
    Model,
    ExtensionMethods,
    ImmutableMethods {}

/**
 * An immutable description of a set of rows, with the methods of {@link AnyMapper}. The type
 * arguments are inferred along the chain; `Mapper<User>` alone accepts any mapper that fetches
 * arrays of whole users.
 *
 * @typeParam Row - The table's columns. `unknown` accepts anything.
 * @typeParam Relations - The relations, by name.
 * @typeParam Query - What the chain has changed about the results, such as `{ one: true }`.
 * @typeParam Methods - What `extend` has added.
 * @typeParam Mappers - The registry in which names are looked up.
 * @typeParam Supplied - The attributes that the mapper fills in on insert.
 */
export type Mapper<
  Row = unknown,
  Relations = {},
  Query = {},
  Methods = {},
  Mappers = {},
  Supplied = never,
> = AnyMapper & {
  readonly '~row': Row;
  readonly '~relations': Relations;
  readonly '~query': Query;
  readonly '~methods': Methods;
  readonly '~mappers': Mappers;
  readonly '~supplied': SuppliedNames<Supplied>;
  readonly '~form': unknown extends Row ? unknown : ResultForm<Query>;
} & Methods;
