import { AtlasError } from '../errors';
import type { AnyMapper, Plugin } from '../types';

import type { PluginAttribute, Supplies } from '../types/mixins';
import { optionsOf, plugin } from './plugin';

/** The options of {@link Tenant}. */
export interface TenantOptions<Name = string> {
  /** The attribute that says whose row it is. */
  readonly attribute: Name;
  /** Gives the tenant at each query. If it gives `null` or `undefined`, the query rejects. */
  readonly current: () => unknown;
  /**
   * Makes a write reject with `NotFoundError` if a `belongsTo`, `belongsToList` or `morphTo` reference
   * that it stores names no row of the target's tenant. Off by default.
   */
  readonly references?: boolean;
}

/**
 * Keeps every read and write to the rows of the current tenant, and `related` and `load` to its
 * owners. `unscope('tenant')` lifts that.
 *
 * @example
 * ```ts
 * const tenants = new AsyncLocalStorage<number>();
 * const Projects = Mapper.table('projects').extend(
 *   Tenant({ attribute: 'tenant_id', current: () => tenants.getStore() }),
 * );
 * ```
 */
export function Tenant<Row = unknown, Name extends PluginAttribute<Row> = never>(
  options: TenantOptions<Name>,
): Plugin<{}, Supplies<Name>, Row>;
export function Tenant(...args: [TenantOptions]): Plugin {
  const { attribute, current, references } = optionsOf('Tenant', args, [
    'attribute',
    'current',
    'references',
  ]);
  if (typeof attribute !== 'string' || typeof current !== 'function') {
    throw new TypeError("Tenant() needs an 'attribute' and a function 'current'.");
  }
  const toCurrent = (mapper: AnyMapper): AnyMapper => {
    const tenant = current();
    if (tenant === undefined || tenant === null) {
      throw new AtlasError(
        `There is no current tenant for '${attribute}'. To work across tenants, use unscope('tenant').`,
      );
    }
    // Strict as well, or `updateAll` could move rows to another tenant.
    return mapper.where(attribute, tenant).strictAttribute(attribute, tenant);
  };
  return plugin({
    initialize: (mapper) => mapper.scope('tenant', toCurrent, { isolates: true, references }),
  });
}
