import type { Untyped } from './helpers';
import type { AnyMapper, Mapper } from './mapper';
import type { Bound, Overridden } from './state';

/**
 * Mappers that every Atlas instance and relation can find by name. Augment it when mappers are
 * registered in separate statements or modules, where no chain of `register` calls carries them.
 *
 * @example
 * ```ts
 * declare module 'atlas-mapper' {
 *   interface RegisteredMappers {
 *     Users: typeof Users;
 *   }
 * }
 * ```
 */
export interface RegisteredMappers {}

/** A mapper that the types know only by name: it has any attribute, relation and method. */
export type OpenMapper = Mapper<unknown, {}, {}, { [method: string]: Untyped }>;

/** While nothing is known about a registry, every name is taken on trust. */
type IsOpen<Mappers> = {} extends Mappers ? ({} extends RegisteredMappers ? true : false) : false;

type Entry<Name extends string, Value = unknown> = { [Key in Name]: Value };

// These look up one name. `keyof Mappers` would list them all each time, at a quadratic cost.

/** The mapper registered as `Name`. */
export type Lookup<Mappers, Name extends string> = string extends Name
  ? OpenMapper
  : Mappers extends Entry<Name, infer Found extends AnyMapper>
    ? Found
    : Name extends keyof RegisteredMappers
      ? Extract<RegisteredMappers[Name], AnyMapper>
      : Name extends 'Mapper'
        ? Mapper
        : OpenMapper;

/** Whether `Name` may be registered, as far as the types can tell. */
export type IsRegistered<Mappers, Name extends string> = string extends Name
  ? true
  : Mappers extends Entry<Name>
    ? true
    : Name extends keyof RegisteredMappers
      ? true
      : IsOpen<Mappers>;

/** The names in a registry. */
export type MapperName<Mappers> =
  IsOpen<Mappers> extends true
    ? string
    : 'Mapper' | Extract<keyof (Mappers & RegisteredMappers), string>;

/** The mapper that a name or a mapper stands for, looking up its relations in `Mappers`. */
export type Retrieved<Mappers, Given> = Bound<
  Given extends string ? Lookup<Mappers, Given> : Given,
  Mappers
>;

/** Mappers by name. It is generic so that an interface fits too. */
export type MapperMap<Added> = { [Name in keyof Added]: AnyMapper };

/** The methods of a {@link Registry}. As a type it accepts every one. */
export interface AnyRegistry {
  /** @hidden */
  readonly '~mappers': unknown;

  /**
   * Adds mappers by name and returns the registry, typed with them. A name that is taken is a
   * `RegisteredKeyError`.
   *
   * @example
   * ```ts
   * export const registry = new Registry().register({ Users, Posts });
   * ```
   */
  register<Added extends MapperMap<Added>>(mappers: Added): Registry<this['~mappers'] & Added>;
  /** Adds one mapper. */
  register<Name extends string, Added extends AnyMapper>(
    name: Name,
    mapper: Added,
  ): Registry<this['~mappers'] & Record<Name, Added>>;

  /**
   * Adds or replaces mappers and returns the registry, typed with them. Relations that name them
   * follow the new ones.
   *
   * @example
   * ```ts
   * registry.override({ Users: registry.retrieve('Users').hide('password_hash') });
   * ```
   */
  override<Added extends MapperMap<Added>>(
    mappers: Added,
  ): Registry<Overridden<this['~mappers'], Added>>;
  /** Adds or replaces one mapper. */
  override<Name extends string, Added extends AnyMapper>(
    name: Name,
    mapper: Added,
  ): Registry<Overridden<this['~mappers'], Record<Name, Added>>>;

  /**
   * The mapper registered as `name`, or an `UnregisteredKeyError`. To run queries, get it from an
   * instance with `atlas(name)`.
   *
   * @example
   * ```ts
   * const Admins = registry.retrieve('Users').where('is_admin', true);
   * ```
   */
  retrieve<Name extends MapperName<this['~mappers']>>(
    name: Name,
  ): Retrieved<this['~mappers'], Name>;

  /**
   * Whether a mapper is registered as `name`.
   *
   * @example
   * ```ts
   * if (!registry.has('Users')) registry.register({ Users });
   * ```
   */
  has(name: string): boolean;
}

/** The type of the {@link Registry} class. */
export interface RegistryConstructor {
  /** A registry that holds only the base mapper, `'Mapper'`. */
  new (): Registry;
  readonly prototype: AnyRegistry;
}

/** A registry, typed with its mappers. See {@link AnyRegistry}. */
export type Registry<Mappers = {}> = AnyRegistry & { readonly '~mappers': Mappers };
