// The plans of reads that make no records.
import type { Planner } from '../database/planner';
import type { Reader } from './selection';
import { join, sql, type Fragment, type Sql } from '../database/sql';
import type { Statement } from '../database/statement';
import type { Spec } from '../spec/spec';
import { planned } from './cache';
import { recordSelection, shownRef } from './columns';
import { fetchSorts } from './order';
import { Query, type QueryOptions } from './query';
import type { RowReader } from './row-reader';
import { select, statementOf } from './select';
import { Selection } from './selection';
import { Template } from './template';

/** The rows of a fetch, with no more columns than decide how many there are. */
function bareRows(query: Query, limit = query.limit, value?: Fragment): Sql {
  const deciding = query.extras?.mergesRows ? [recordSelection(query).list()] : [];
  const columns = join([
    ...deciding.filter((list) => sql`${list}`.text !== ''),
    sql`${value ?? '1'} as atlasrow`,
  ]);
  const sorts = value && query.isWindowed ? fetchSorts(query) : undefined;
  return select(query, {
    columns,
    sorts,
    limit,
    offset: query.offset,
    lock: query.mapper.state.lock,
  });
}

/** Counts the rows, or the values of an attribute that are not null. */
export function countSelect(query: Query, name?: string): Sql {
  const value = name === undefined ? undefined : query.ref(name).sql;
  const { isWindowed, extras, windows, mapper } = query;
  return isWindowed || extras || mapper.state.lock || (windows && value)
    ? sql`select count(${value ? 'atlasrow' : '*'}) as n from (${bareRows(query, query.limit, value)}) as counted`
    : select(query, { columns: sql`count(${value ?? '*'}) as n` });
}

/** A plan whose text has the mapper's offset in it, with this call's statement. */
export function planSummary<More>(
  planner: Planner,
  spec: Spec,
  kind: string,
  make: (query: Query) => [Statement, More],
  options?: QueryOptions,
): [Statement, More] {
  const { template, more } = planned(planner, spec, `${spec.offset ?? 0} ${kind}`, () => {
    const [statement, own] = make(new Query(planner, spec.resolved, { ...options, selects: true }));
    return { template: new Template(statement), more: own };
  });
  return [template.fill(planner, { spec }), more];
}

const internal = (query: Query, text: Sql): [Statement, null] => [
  statementOf(query, text, { internal: true }),
  null,
];

export function planCount(planner: Planner, spec: Spec, name?: string): Statement {
  const make = (query: Query): [Statement, null] => internal(query, countSelect(query, name));
  return planSummary(planner, spec, `count ${JSON.stringify(name ?? '')}`, make, { only: name })[0];
}

export function planExists(planner: Planner, spec: Spec): Statement {
  return planSummary(planner, spec, 'exists', (query) =>
    internal(query, bareRows(query, Math.min(query.limit ?? 1, 1))),
  )[0];
}

export function planPluck(
  planner: Planner,
  spec: Spec,
  name: string,
): [Statement, { reader: RowReader; read: Reader }] {
  return planSummary(
    planner,
    spec,
    `pluck ${JSON.stringify(name)}`,
    (query) => {
      const selection = new Selection(query.limitToSingle());
      const read = selection.value(shownRef(query, name));
      const { limit, offset, mapper } = query;
      const clauses = { sorts: fetchSorts(query), limit, offset, lock: mapper.state.lock };
      const text = select(query, { ...clauses, columns: selection.list() });
      return [statementOf(query, text), { reader: selection.reader(), read }];
    },
    { only: name },
  );
}
