import type { Knex } from 'knex';
import { Catalog } from './catalog';
import { dialectOf } from './dialects';
import type { Dialect, Driver } from './dialects/dialect';
import { clientOf, type Client } from './knex/execution';
import { Naming } from './naming';

/** What Atlas keeps for one Knex instance, shared with its transactions. */
export interface Engine {
  readonly client: Client;
  readonly dialect: Dialect;
  readonly driver: Driver;
  readonly catalog: Catalog;
  readonly naming: Naming;
  /** The warnings that have been given, each of which is given once. */
  readonly warnings: Set<string>;
}

const engines = new WeakMap<object, Engine>();

export function engineOf(knex: Knex): Engine {
  const client = clientOf(knex);
  const known = engines.get(client.config) ?? engines.get(client);
  if (known) return known;

  const dialect = dialectOf(client);
  const catalog = new Catalog();
  catalog.watch(client);
  const naming = new Naming(client.config);
  const engine = {
    client,
    dialect,
    driver: dialect.createDriver(client),
    catalog,
    naming,
    warnings: new Set<string>(),
  };
  // A transaction does not see the DDL of its instance, so what it learns is not handed on.
  engines.set(client.transacting ? client : client.config, engine);
  return engine;
}
