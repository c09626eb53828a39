// From filters to conditions.
import type { Planner } from '../database/planner';
import { aliased, and, FALSE, join, numbered, or, row, sql, type Fragment } from '../database/sql';
import { bindTo, hostOf } from '../spec/binding';
import type { Complement, Filter, MapperFilter, Test } from '../spec/filters';
import { idAttributesOf } from '../spec/identify';
import { quotedList } from '../wording';
import { anyOf, comparison, membership, ownKey } from './conditions';
import { expressionOperand } from './expression';
import { sqlOf } from './joins';
import { jsonCondition } from './json-filter';
import { matchCondition } from './match';
import { Query } from './query';
import { existence } from './related-rows';
import { subselect } from './select';
import type { Ref } from './source';
import { runSteps } from './steps';
import { late } from './template';

/** The condition of a test. It is the only part of a plan that looks at a filter's values. */
export function conditionOf(planner: Planner, test: Test, refs: readonly Ref[]): Fragment {
  switch (test.kind) {
    case 'compare':
      return comparison(planner, refs[0], test.operator, test.value);
    case 'list':
      return membership(planner, refs, test.list, test.isNegated);
    case 'match':
      return matchCondition(planner, refs[0], test);
    case 'json':
      return jsonCondition(planner, refs[0], test);
    case 'raw':
      return test.raw.toSubquery(planner.client);
    case 'keys': {
      const keys = test.keys.map((key) => ownKey(refs, key));
      if (keys.length !== 1) return anyOf(planner, refs, keys);
      return and(keys[0].map((value, i) => comparison(planner, refs[i], '=', value)));
    }
  }
}

function inMapper(query: Query, { names, Other, isNegated }: MapperFilter): Fragment {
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
}

function complement(query: Query, { filters, names }: Complement): Fragment {
  // It throws for an attribute that the table lacks.
  query.refs(names);
  const conditions = query.conditionsOf({ filters });
  if (conditions.length === 0) return FALSE;
  // `exists` is never null, and only under `not` does an engine make an anti-join of it.
  const isKnown = filters.every(({ kind }) => kind === 'related');
  return isKnown ? sql`not (${and(conditions)})` : sql`(${and(conditions)}) is not true`;
}

/** The condition, safe to join with AND, or nothing if the filter has none. */
export function compileFilter(query: Query, filter: Filter): Fragment | undefined {
  const { planner, source } = query;
  switch (filter.kind) {
    case 'blank':
      return undefined;
    case 'lax':
      planner.hasLaxFilter = true;
      return undefined;
    case 'holds':
      return expressionOperand(query, filter.expression).sql;
    case 'lazy':
      return compileFilter(query, filter.expand(query.mapper));
    case 'complement':
      return complement(query, filter);
    case 'builder':
      return runSteps(planner.client, source.name, filter.steps).conditions.at(0);
    case 'mapper':
      return inMapper(query, filter);
    case 'related':
      return existence(query, filter);
    case 'not': {
      const conditions = query.conditionsOf(filter);
      return conditions.length === 0 ? undefined : sql`not (${and(conditions)})`;
    }
    case 'any': {
      const each = filter.alternatives.map((alternative) => query.conditionsOf(alternative));
      if (each.length === 0) return FALSE;
      return each.some((conditions) => conditions.length === 0) ? undefined : or(each.map(and));
    }
    default:
      return late(planner, filter, query.refs(filter.names), conditionOf);
  }
}
