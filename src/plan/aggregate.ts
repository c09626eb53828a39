import type { AggregateName } from '../database/dialects/dialect';
import type { Planner } from '../database/planner';
import { exactOf } from '../database/schema';
import { and, join, sql } from '../database/sql';
import type { Statement } from '../database/statement';
import { InvalidInputError } from '../errors';
import type { Spec } from '../spec/spec';
import { NOTHING } from '../values';
import { didYouMean, quoted } from '../wording';
import { recordSelection, shownRef } from './columns';
import { conditionOf } from './filters';
import { refsIn, sqlOf, withExact } from './joins';
import type { Sort } from './order';
import type { Query } from './query';
import { aggregateOf } from './related-rows';
import type { RowReader } from './row-reader';
import { orderClause, select, statementOf, subselect, windowClause } from './select';
import { Selection } from './selection';
import type { Ref } from './source';
import { planSummary } from './summaries';
import { late } from './template';

export interface Wanted {
  readonly name: string;
  readonly fn: AggregateName;
  /** Missing for `count: '*'`. */
  readonly attribute?: string;
}

/** Starts the names of the rows' values, which no aggregate can have. */
const VALUE = 'atlas0';

function makePlan(query: Query, wanted: readonly Wanted[]): [Statement, RowReader] {
  const { groupBy = NOTHING, having = NOTHING } = query.mapper.state;
  const attributes = [
    ...new Set([...groupBy, ...wanted.flatMap(({ attribute }) => attribute ?? [])]),
  ];
  // The rows come from a derived table, so that a computed attribute is worked out once.
  const isShown = (name: string): boolean =>
    groupBy.includes(name) ||
    wanted.some(({ fn, attribute }) => attribute === name && (fn === 'min' || fn === 'max'));
  const inner = attributes.map((name) => (isShown(name) ? shownRef(query, name) : query.ref(name)));
  const outer = refsIn('atlasrows', VALUE, inner);
  const refOf = (attribute: string): Ref => outer[attributes.indexOf(attribute)];
  const groups = groupBy.map(refOf);
  const results = wanted.map(({ name, fn, attribute }): Ref => {
    if (groups.some((group) => group.attribute === name)) {
      throw new TypeError(`The aggregate ${quoted(name)} has the name of a group.`);
    }
    const ref = attribute === undefined ? undefined : refOf(attribute);
    return { ...aggregateOf(query, fn, ref), attribute: name };
  });
  const named = (name = ''): Ref => {
    const spelt = query.source.find(name)?.attribute ?? name;
    const found =
      results.find((ref) => ref.attribute === name) ??
      groups.find((ref, index) => ref.attribute === spelt || groupBy[index] === name);
    if (found) return found;
    const hint = didYouMean(
      name,
      [...results, ...groups].map((ref) => ref.attribute),
    );
    throw new InvalidInputError(
      `${quoted(name)} is neither an aggregate nor a group.${hint}`,
      name,
    );
  };

  const selection = new Selection(query);
  // Beside `count(distinct)`, MariaDB may give a group the name that it has in the derived table.
  for (const ref of groups)
    selection.addAs({ ...ref, table: undefined }, VALUE + String(outer.indexOf(ref)));
  for (const ref of results) selection.add(ref);
  // Under `distinct`, the records' other columns decide which rows there are.
  const deciding =
    query.extras?.mergesRows && !query.extras.hasColumns ? [recordSelection(query).list()] : [];
  const columns = join([...deciding, ...withExact(VALUE, inner), '1 as atlasrow']);
  const tests = having.map((test) => late(query.planner, test, test.names.map(named), conditionOf));
  const filter = tests.length > 0 ? sql` having ${and(tests)}` : '';
  const from = (rows: ReturnType<typeof select>): ReturnType<typeof select> =>
    sql`select ${selection.list()} from (${rows}) as atlasrows`;

  if (groups.length === 0) {
    query.order = query.order.filter(
      ({ name }) => !wanted.some((own) => own.name === name && !query.source.find(name)),
    );
    return [
      statementOf(query, sql`${from(subselect(query, columns))}${filter}`),
      selection.reader(),
    ];
  }
  const sorts: Sort[] = [
    ...query.order.map(({ name, sql: raw, descending, nulls }): Sort =>
      raw && name === undefined
        ? { sql: raw, descending }
        : { ref: named(name), descending, nulls },
    ),
    ...groups.map((ref) => ({ ref, descending: false })),
  ];
  const { besideGroup } = query.planner.dialect;
  const besides = groups.flatMap((ref) => (besideGroup && !ref.table ? besideGroup(ref.sql) : []));
  const grouped = sql`${from(select(query, { columns }))} group by ${join([...sqlOf(groups), ...groups.flatMap(exactOf), ...besides])}${filter}`;
  const text = sql`${grouped}${orderClause(query, sorts)}${windowClause(query.limit, query.offset)}`;
  return [statementOf(query, text), selection.reader()];
}

export function planAggregate(
  planner: Planner,
  spec: Spec,
  wanted: readonly Wanted[],
): [Statement, RowReader] {
  const kind = `aggregate ${JSON.stringify(wanted)}`;
  return planSummary(planner, spec, kind, (query) => makePlan(query, wanted), { groups: true });
}
