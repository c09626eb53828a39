import type { AggregateName } from '../database/dialects/dialect';
import { aliased, and, join, sql } from '../database/sql';
import type { Statement } from '../database/statement';
import { InvalidInputError } from '../errors';
import { recordSelection, shownRef } from '../plan/columns';
import { comparison } from '../plan/conditions';
import { refsIn, sqlOf } from '../plan/joins';
import type { Sort } from '../plan/order';
import { Query } from '../plan/query';
import { aggregateOf } from '../plan/related-rows';
import { orderClause, select, statementOf, subselect, windowClause } from '../plan/select';
import { Selection } from '../plan/selection';
import type { Ref } from '../plan/source';
import { toName, toObject } from '../spec/arguments';
import type { Model } from '../spec/model';
import { isPlain, NOTHING, type Attributes } from '../values';
import { didYouMean, quoted } from '../wording';
import { reading } from './reading';

interface Wanted {
  readonly name: string;
  readonly fn: AggregateName;
  /** Missing for `count: '*'`. */
  readonly attribute?: string;
}

const FUNCTIONS: readonly AggregateName[] = ['count', 'sum', 'avg', 'min', 'max'];

function toWanted([name, spec]: [string, unknown]): Wanted {
  const entries = isPlain(spec) ? Object.entries(spec) : [];
  const fn = FUNCTIONS.find((known) => entries.length === 1 && known === entries[0][0]);
  if (!fn) {
    const message = `The aggregate ${quoted(name)} must be { fn: attribute }, with one of ${FUNCTIONS.join(', ')}.`;
    throw new InvalidInputError(message, name);
  }
  const attribute = toName(entries[0][1]);
  return { name, fn, attribute: fn === 'count' && attribute === '*' ? undefined : attribute };
}

function plan(
  query: Query,
  wanted: readonly Wanted[],
): { selection: Selection; statement: Statement } {
  const { groupBy = NOTHING, having = NOTHING } = query.mapper.state;
  const attributes = [
    ...new Set([...groupBy, ...wanted.flatMap(({ attribute }) => attribute ?? [])]),
  ];
  // The rows come from a derived table, so that a computed attribute is worked out once.
  const isShown = (name: string): boolean =>
    groupBy.includes(name) ||
    wanted.some(({ fn, attribute }) => attribute === name && (fn === 'min' || fn === 'max'));
  const inner = attributes.map((name) => (isShown(name) ? shownRef(query, name) : query.ref(name)));
  const outer = refsIn('atlasrows', 'v', inner);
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
  for (const ref of [...groups, ...results]) selection.add({ ...ref, table: undefined });
  // Under `distinct`, the records' other columns decide which rows there are.
  const deciding =
    query.extras?.mergesRows && !query.extras.hasColumns ? [recordSelection(query).list()] : [];
  const columns = join([...deciding, ...aliased('v', sqlOf(inner)), '1 as atlasrow']);
  const tests = having.map(({ name, operator, value }) =>
    comparison(query.planner, named(name), operator, value),
  );
  const filter = tests.length > 0 ? sql` having ${and(tests)}` : '';
  const from = (rows: ReturnType<typeof select>): ReturnType<typeof select> =>
    sql`select ${selection.list()} from (${rows}) as atlasrows`;

  if (groups.length === 0) {
    query.order = query.order.filter(
      ({ name }) => !wanted.some((own) => own.name === name && !query.source.find(name)),
    );
    return {
      selection,
      statement: statementOf(query, sql`${from(subselect(query, columns))}${filter}`),
    };
  }
  const sorts: Sort[] = [
    ...query.order.map(({ name, sql: raw, descending, nulls }): Sort =>
      raw && name === undefined
        ? { sql: raw, descending }
        : { ref: named(name), descending, nulls },
    ),
    ...groups.map((ref) => ({ ref, descending: false })),
  ];
  const grouped = sql`${from(select(query, { columns }))} group by ${join(sqlOf(groups))}${filter}`;
  const text = sql`${grouped}${orderClause(query, sorts)}${windowClause(query.limit, query.offset)}`;
  return { selection, statement: statementOf(query, text) };
}

export function aggregate(
  mapper: Model,
  specs: unknown,
): Promise<Attributes[] | Attributes | null> {
  const wanted = Object.entries(toObject('aggregate', specs)).map(toWanted);
  const isGrouped = Boolean(mapper.state.groupBy?.length);
  if (wanted.length === 0 && !isGrouped)
    throw new TypeError('aggregate() needs something to work out.');
  return reading(mapper, async (session) => {
    const { selection, statement } = await session.plan((planner) =>
      plan(new Query(planner, mapper, { groups: true }), wanted),
    );
    const results = selection.attributes(selection.decode((await session.run(statement)).rows));
    return isGrouped ? results : (results[0] ?? null);
  });
}
