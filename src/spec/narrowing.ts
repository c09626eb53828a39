import { copyWith } from '../immutable-base';
import { EMPTY, isPlain, type Attributes } from '../values';
import { sortOf } from '../wording';
import { deeper, toValue } from './arguments';
import type { Model } from './model';
import type { MapperState, Narrowing } from './state';

export type Refiner = (mapper: Model) => Model;

/** A filter argument, an object of values or a callback, as a function of a mapper. */
export function toRefiner(method: string, filter: unknown): Refiner {
  if (typeof filter === 'function') {
    const callback = filter as (this: Model, mapper: Model) => unknown;
    return (mapper) => mapper.withMutations(asCondition(callback));
  }
  if (!isPlain(filter)) {
    throw new TypeError(
      `${method}() takes an object of values or a callback, not ${sortOf(filter)}.`,
    );
  }
  const entries = Object.entries(filter).map(([name, value]) => [name, toValue(name, value)]);
  const values = Object.fromEntries(entries) as Attributes;
  return (mapper) => mapper.where(values);
}

/** An object that a filter returns may hold a request's keys, so it is never read as calls. */
function asCondition(callback: (this: Model, mapper: Model) => unknown): (m: Model) => unknown {
  return (mapper) => {
    const result = callback.call(mapper, mapper);
    if (result instanceof Promise) throw new TypeError('A filter callback cannot be async.');
    return isPlain(result) ? mapper.where(result) : result;
  };
}

const UNNARROWED: Partial<MapperState> = {
  filters: undefined,
  scopes: undefined,
  steps: undefined,
  joins: undefined,
  strict: undefined,
};

function combine(a: Narrowing, b: Narrowing): Narrowing {
  return {
    filters: [...(a.filters ?? []), ...(b.filters ?? [])],
    steps: [...(a.steps ?? []), ...(b.steps ?? [])],
    strict: { ...a.strict, ...b.strict },
  };
}

/** The conditions that a filter adds, apart from those that the mapper has. */
export function narrowingOf(mapper: Model, refine: Refiner): Narrowing {
  const narrowed = deeper(() => refine(copyWith(mapper, UNNARROWED)));
  const { joins, steps, scopes = EMPTY } = narrowed.state;
  if (!joins && (!steps || steps.every((step) => 'callback' in step))) {
    return Object.values(scopes).reduce<Narrowing>(
      (all, scope) => combine(all, scope(narrowed)),
      narrowed.state,
    );
  }
  throw new TypeError(
    'A scope or an alternative can only add conditions, not joins, an order or a limit. ' +
      'To filter by related rows, use whereHas().',
  );
}

/** The mapper with its scopes as they are now, so that every statement of a call agrees. */
export function withScopesFixed(mapper: Model): Model {
  const { scopes } = mapper.state;
  const entries = Object.entries(scopes ?? {}).map(([name, scope]) => {
    const narrowing = scope(mapper);
    return [name, () => narrowing] as const;
  });
  return copyWith(mapper, scopes ? { scopes: Object.freeze(Object.fromEntries(entries)) } : {});
}
