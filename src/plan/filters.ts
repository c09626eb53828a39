// The filters behind `where` and its relatives. Each checks its arguments at once, and compiles
// when a query runs.
import type { Knex } from 'knex';
import { Embedded } from '../database/knex/builder';
import { aliased, and, FALSE, join, numbered, or, row, sql, type Fragment } from '../database/sql';
import { InvalidInputError } from '../errors';
import { settled } from '../immutable-base';
import { toKeyNames, toName, toValue } from '../spec/arguments';
import { bindTo, hostOf, isMapper } from '../spec/binding';
import { idAttributesOf } from '../spec/identify';
import type { Model } from '../spec/model';
import type { Filter, Narrowing } from '../spec/state';
import { isArray, isNil, isPlain } from '../values';
import { quotedList, sortOf } from '../wording';
import { anyOf, comparison, membership, ownKey, toOperator } from './conditions';
import { sqlOf } from './joins';
import { Query } from './query';
import { subselect } from './select';
import { runSteps } from './steps';

const filter = (details: Filter): Filter => Object.freeze(details);

function compareFilter(name: string, operator: string, given: unknown): Filter {
  if (isMapper(given) && operator.endsWith('in')) return listFilter(name, given, operator !== 'in');
  const value = toValue(name, given);
  const compile = (query: Query): Fragment =>
    comparison(query.planner, query.ref(name), operator, value);
  if (operator !== '=' || value instanceof Embedded) return filter({ compile });
  return filter({ compile, equals: Object.freeze({ [name]: value }), forces: true });
}

function knexFilter(subject: object): Filter {
  if (Embedded.accepts(subject)) {
    const raw = new Embedded(subject);
    return filter({ compile: ({ planner }) => raw.toSubquery(planner.client) });
  }
  const callback = subject as (builder: Knex.QueryBuilder) => void;
  const steps = [{ callback: (builder: Knex.QueryBuilder) => builder.where(callback) }];
  return filter({
    compile: ({ planner, source }) => runSteps(planner.client, source.name, steps).conditions.at(0),
  });
}

const BLANK = filter({ compile: () => undefined });

/** The filters of one call of `where`. */
export function whereFilters(args: readonly unknown[]): Filter[] {
  const [subject] = args;
  if (args.length === 1 && isPlain(subject)) {
    const entries = Object.entries(subject);
    const filters = entries.map(([name, value]) => compareFilter(toName(name), '=', value));
    return filters.length === 0 ? [BLANK] : filters;
  }
  if (args.length === 1 && (typeof subject === 'function' || Embedded.accepts(subject))) {
    return [knexFilter(subject)];
  }

  const names = toKeyNames(subject);
  const operator = args.length > 2 ? toOperator(names[0], args[1]) : '=';
  const value = args[args.length > 2 ? 2 : 1];
  if (!isArray(subject)) return [compareFilter(names[0], operator, value)];
  if (operator.endsWith('in')) return [listFilter(names, value, operator !== 'in')];
  if (!isArray(value) || value.length !== names.length) {
    const message = `${quotedList(names)} need an array of as many values, not ${sortOf(value)}.`;
    throw new InvalidInputError(message, names[0]);
  }
  const parts = names.map((name, index) => compareFilter(name, operator, value[index]));
  // A key differs from another if any of its parts does.
  return operator === '!=' || operator === '<>' ? [anyFilter(parts.map(alone))] : parts;
}

const alone = (only: Filter): Narrowing => ({ filters: [only] });

/** The filters of one call of `whereNot`. As in Knex, an object's values are each negated. */
export function whereNotFilters(args: readonly unknown[]): Filter[] {
  const [subject] = args;
  if (args.length === 1 && isPlain(subject)) {
    const entries = Object.entries(subject);
    return entries.length === 0 ? [BLANK] : entries.flatMap(whereNotFilters);
  }
  if (args.length === 2) return whereFilters([subject, '!=', args[1]]);
  const opposite = typeof args[1] === 'string' ? OPPOSITES.get(args[1].toLowerCase()) : undefined;
  if (opposite) return whereFilters([subject, opposite, args[2]]);

  const filters = whereFilters(args);
  const compile = (query: Query): Fragment | undefined => {
    const conditions = query.conditionsOf({ filters });
    return conditions.length === 0 ? undefined : sql`not (${and(conditions)})`;
  };
  return [filter({ compile })];
}

/** The operators that treat a value which cannot match in another way than their opposites. */
const OPPOSITES = new Map([
  ['=', '!='],
  ['is', 'is not'],
  ['in', 'not in'],
  ['like', 'not like'],
  ['ilike', 'not ilike'],
]);

function mapperFilter(names: readonly string[], Other: Model, isNegated: boolean): Filter {
  const compile = (query: Query): Fragment => {
    const { planner } = query;
    const inner = new Query(planner, bindTo(hostOf(query.mapper), Other)).limitToSingle();
    const left = row(sqlOf(query.refs(names)));
    const operator = isNegated ? 'not in' : 'in';
    if (inner.extras?.hasColumns) {
      return sql`${left} ${operator} (select * from (${subselect(inner, '')}) as ${planner.alias()})`;
    }
    const refs = inner.refs(Other.state.attributes ?? idAttributesOf(Other));
    if (refs.length !== names.length) {
      throw new TypeError(
        `The mapper in whereIn(${quotedList(names)}) must select as many attributes. Use attributes().`,
      );
    }
    const keys = numbered('k', refs);
    const rows = sql`(${subselect(inner, join(aliased('k', sqlOf(refs))))}) as ${planner.alias()}`;
    // One null in the list would make `not in` match nothing.
    const known = isNegated ? sql` where ${and(keys.map((key) => `${key} is not null`))}` : '';
    return sql`${left} ${operator} (select ${join(keys)} from ${rows}${known})`;
  };
  return filter({ compile });
}

export function listFilter(subject: unknown, given: unknown, isNegated: boolean): Filter {
  const names = toKeyNames(subject);
  if (isMapper(given)) return mapperFilter(names, settled(given), isNegated);
  const isWrapped =
    isArray(subject) && names.length === 1 && isArray(given) && given.every(isArray);
  const items = isWrapped ? given.flat() : given;
  const list = toValue(names[0], items instanceof Set ? [...items] : items);
  if (!isArray(list) && !(list instanceof Embedded)) {
    const message = `${quotedList(names)} needs an array, a mapper or a subquery, not ${sortOf(list)}.`;
    throw new InvalidInputError(message, names[0]);
  }
  return filter({
    compile: (query) => membership(query.planner, query.refs(names), list, isNegated),
  });
}

/** The filter of `target`. A null names no row, and nothing is forced on writes. */
export function keyFilter(
  names: readonly string[],
  given: readonly (readonly unknown[])[],
): Filter {
  const keys = given
    .filter((key) => !key.some(isNil))
    .map((key) => key.map((value, index) => toValue(names[index], value)));
  if (keys.length !== 1) {
    const compileAll = (query: Query): Fragment => {
      const refs = query.refs(names);
      return anyOf(
        query.planner,
        refs,
        keys.map((key) => ownKey(refs, key)),
      );
    };
    return filter({ compile: compileAll });
  }
  const [key] = keys;
  const compile = (query: Query): Fragment => {
    const refs = query.refs(names);
    return and(ownKey(refs, key).map((value, i) => comparison(query.planner, refs[i], '=', value)));
  };
  if (key.some((value) => value instanceof Embedded)) return filter({ compile });
  const equals = Object.fromEntries(names.map((name, index) => [name, key[index]]));
  return filter({ compile, equals: Object.freeze(equals) });
}

export function anyFilter(alternatives: readonly Narrowing[]): Filter {
  const compile = (query: Query): Fragment | undefined => {
    const each = alternatives.map((alternative) => query.conditionsOf(alternative));
    if (each.length === 0) return FALSE;
    return each.some((conditions) => conditions.length === 0) ? undefined : or(each.map(and));
  };
  return filter({ compile });
}
