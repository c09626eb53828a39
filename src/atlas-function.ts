import type { Knex } from 'knex';
import type * as plugins from './plugins';
import type { Atlas, AtlasOptions, Errors } from './types/atlas';
import type { Registry } from './types/registry';

/** The type of the {@link Atlas} function, which also works with `new`. */
export interface AtlasFunction {
  <Mappers = {}>(options: AtlasOptions<Mappers>): Atlas<Mappers>;
  <Mappers = {}>(knex?: Knex | null, registry?: Registry<Mappers>): Atlas<Mappers>;
  new <Mappers = {}>(options: AtlasOptions<Mappers>): Atlas<Mappers>;
  new <Mappers = {}>(knex?: Knex | null, registry?: Registry<Mappers>): Atlas<Mappers>;

  /** The installed version of Atlas. */
  readonly VERSION: string;
  /** The error classes. */
  readonly errors: Errors;
  /** The plugins. */
  readonly plugins: typeof plugins;
}
