import type { Knex } from 'knex';
import { derive } from '../immutable-base';
import { toOrderTerms } from '../plan/order';
import { fromRequest } from '../request/from-request';
import { toCount, toKeyNames, toName, toOptions } from '../spec/arguments';
import { withoutScope } from '../spec/boundary';
import { filtered } from '../spec/data-filter';
import {
  anyFilter,
  keyFilter,
  listFilter,
  relatedFilter,
  whereFilters,
  whereNotFilters,
  type Filter,
} from '../spec/filters';
import { idAttributesOf, keyFrom, spreadKeys } from '../spec/identify';
import { jsonFilter } from '../spec/json-filter';
import { Model } from '../spec/model';
import { narrowingOf, toRefiner } from '../spec/narrowing';
import type { MapperState, Step } from '../spec/state';
import {
  appended,
  assertShallow,
  EMPTY,
  merged,
  NOTHING,
  snapshot,
  thaw,
  type Attributes,
} from '../values';
import { quoted } from '../wording';
import type { Mapper } from './mapper';

function narrow(mapper: Mapper, filters: readonly Filter[], more?: Partial<MapperState>): Mapper {
  return derive(mapper, {
    filters: appended(mapper.state.filters ?? NOTHING, ...filters),
    ...more,
  });
}

function addSteps(mapper: Mapper, ...steps: Step[]): Mapper {
  const frozen = steps.map((step) => Object.freeze(step));
  return derive(mapper, { steps: appended(mapper.state.steps ?? NOTHING, ...frozen) });
}

function aim(mapper: Mapper, names: readonly string[], ids: readonly unknown[]): Mapper {
  const { items, isMany } = spreadKeys(mapper, names, ids);
  const keys = items.map((item) => keyFrom(mapper, names, item));
  return narrow(mapper, [keyFilter(names, keys)], { isSingle: !isMany });
}

function toBuilderCall(
  method: unknown,
  given: readonly unknown[],
): (builder: Knex.QueryBuilder) => unknown {
  const args = snapshot(given);
  if (typeof method === 'function') {
    return (builder): unknown =>
      (method as (...all: unknown[]) => unknown).call(builder, builder, ...args);
  }
  const name = toName(method, 'A Knex method');
  if (name.startsWith('orWhere')) {
    throw new TypeError(
      `query(${quoted(name)}) would widen the mapper. For alternatives, use whereAny().`,
    );
  }
  if (name === 'limit' || name === 'offset') toCount(name, args[0]);
  return (builder): unknown => {
    const call = (builder as unknown as Attributes)[name];
    if (typeof call === 'function' && name !== 'then') return call.apply(builder, thaw(args));
    throw new TypeError(`A Knex builder has no method ${quoted(name)} for query() to call.`);
  };
}

/** Which rows a mapper stands for, and in what order. */
export abstract class FilterMethods extends Model {
  filter(this: Mapper, given: unknown): Mapper {
    return filtered(this, given);
  }

  fromRequest(this: Mapper, query: unknown, lists?: unknown): Mapper {
    return fromRequest(this, query, lists);
  }

  where(this: Mapper, ...args: unknown[]): Mapper {
    return narrow(this, whereFilters(args));
  }

  whereNot(this: Mapper, ...args: unknown[]): Mapper {
    return narrow(this, whereNotFilters(args));
  }

  whereIn(this: Mapper, attribute: unknown, values: unknown): Mapper {
    return narrow(this, [listFilter(attribute, values, false)]);
  }

  whereNotIn(this: Mapper, attribute: unknown, values: unknown): Mapper {
    return narrow(this, [listFilter(attribute, values, true)]);
  }

  whereAny(this: Mapper, ...filters: unknown[]): Mapper {
    const alternatives = filters
      .flat()
      .map((filter) => narrowingOf(this, toRefiner('whereAny', filter)));
    return narrow(this, [anyFilter(alternatives)]);
  }

  whereHas(this: Mapper, name: unknown, filter?: unknown): Mapper {
    const refine = filter === undefined ? undefined : toRefiner('whereHas', filter);
    return narrow(this, [relatedFilter(toName(name, 'A relation'), true, refine)]);
  }

  whereMissing(this: Mapper, name: unknown, filter?: unknown): Mapper {
    const refine = filter === undefined ? undefined : toRefiner('whereMissing', filter);
    return narrow(this, [relatedFilter(toName(name, 'A relation'), false, refine)]);
  }

  whereJson(this: Mapper, attribute: unknown, path: unknown, ...comparison: unknown[]): Mapper {
    return narrow(this, [jsonFilter(attribute, path, comparison)]);
  }

  scope(this: Mapper, given: unknown, filter: unknown, options?: unknown): Mapper {
    const name = toName(given, 'A scope');
    const refine = toRefiner('scope', filter);
    const scope = { [name]: (mapper: Model) => narrowingOf(mapper, refine) };
    const scopes = merged(this.state.scopes ?? EMPTY, scope);
    const { isolates, references } = toOptions('scope', options, ['isolates', 'references']);
    if (!isolates && !references) return derive(this, { scopes });
    const mark = { [name]: Object.freeze({ references: Boolean(references) }) };
    return derive(this, { scopes, '~isolating': merged(this.state['~isolating'] ?? EMPTY, mark) });
  }

  unscope(this: Mapper, given: unknown): Mapper {
    return derive(this, withoutScope(this, toName(given, 'A scope')));
  }

  target(this: Mapper, ...ids: unknown[]): Mapper {
    return aim(this, idAttributesOf(this), ids);
  }

  targetBy(this: Mapper, attribute: unknown, ...ids: unknown[]): Mapper {
    return aim(this, toKeyNames(attribute), ids);
  }

  query(this: Mapper, method: unknown, ...args: unknown[]): Mapper {
    return addSteps(this, { callback: toBuilderCall(method, args) });
  }

  orderBy(this: Mapper, attribute: unknown, direction?: unknown, options?: unknown): Mapper {
    assertShallow(attribute);
    return addSteps(
      this,
      ...toOrderTerms(attribute, direction, options).map((order) => ({ order })),
    );
  }

  anyOrder(this: Mapper): Mapper {
    return this.state['~anyOrder'] ? this : derive(this, { '~anyOrder': true });
  }

  limit(this: Mapper, count: unknown): Mapper {
    return addSteps(this, { limit: toCount('limit', count) });
  }

  offset(this: Mapper, count: unknown): Mapper {
    return addSteps(this, { offset: toCount('offset', count) });
  }

  one(this: Mapper): Mapper {
    return this.state.isSingle ? this : derive(this, { isSingle: true });
  }

  all(this: Mapper): Mapper {
    return this.state.isSingle ? derive(this, { isSingle: false }) : this;
  }

  require(this: Mapper): Mapper {
    return this.state.isRequired ? this : derive(this, { isRequired: true });
  }

  forUpdate(this: Mapper, options?: unknown): Mapper {
    const { skipLocked, noWait } = toOptions('forUpdate', options, ['skipLocked', 'noWait']);
    if (skipLocked && noWait)
      throw new TypeError('forUpdate() takes skipLocked or noWait, not both.');
    return derive(this, {
      lock: Object.freeze({ skipLocked: Boolean(skipLocked), noWait: Boolean(noWait) }),
    });
  }
}
