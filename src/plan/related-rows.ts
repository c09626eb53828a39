// Subqueries over a row's related rows.
import type { AggregateName } from '../database/dialects/dialect';
import { BIGINT, columnOf, isNumeric, recordKindOf, type Operand } from '../database/schema';
import { aliased, and, join, or, sql, type Fragment } from '../database/sql';
import { InvalidInputError } from '../errors';
import { filteredLinks, type RelatedFilter } from '../spec/filters';
import { originOf, type Link } from '../spec/link';
import { asStored } from '../spec/lists';
import { linksOf } from '../spec/load';
import type { RelatedSummary } from '../spec/state';
import { unlimited, withWindowFixed } from '../spec/windows';
import { quoted } from '../wording';
import { shownRef } from './columns';
import { comparison } from './conditions';
import { keysEqual, refsIn, sqlOf, withExact } from './joins';
import { openLink } from './linked-rows';
import type { Query, QueryOptions } from './query';
import { select } from './select';
import type { Ref, UnknownAttribute } from './source';
import { runSteps } from './steps';

/** Whether the names of one query's tables leave those of the query around it in sight. */
export function hidesNothing(inner: Query, { source }: Query): boolean {
  const { hasColumns, mergesRows, joinedTables = [] } = inner.extras ?? {};
  const names = [inner.source, ...inner.joined.map((joined) => joined.source)].map(
    ({ name }) => name,
  );
  const words = joinedTables.flatMap((text) => text.split(/[\s."`]+/));
  return (
    !hasColumns &&
    !mergesRows &&
    [...names, ...words].every((name) => name.toLowerCase() !== source.name.toLowerCase())
  );
}

/** A way to select from the rows that a link gives the query's row, and an attribute of them. */
function relatedRows(
  query: Query,
  given: Link,
  pick?: (inner: Query) => Ref,
  options?: Pick<QueryOptions, 'lacking' | 'only'>,
): [(columns: Fragment) => Fragment, Ref | undefined] {
  const { planner, source } = query;
  const link = asStored(given);
  const { query: inner, keys } = openLink(planner, link, undefined, options);
  const values = pick ? [pick(inner)] : [];
  const { selfKeys, when } = originOf(link);
  const ofParent = (own: readonly Ref[]): Fragment[] => [
    keysEqual(planner, own, source.refs(selfKeys)),
    ...(when ? [comparison(planner, source.ref(when.attribute), '=', when.value)] : []),
  ];
  // On MariaDB only this form lets the related mapper's conditions name the parent's columns.
  if (hidesNothing(inner, query) && values.every(({ table }) => table)) {
    inner.conditions.unshift(...ofParent(keys));
    return [(own) => select(inner, { columns: own }), values.at(0)];
  }
  // In a derived table, a relation onto its own table needs no alias, and callbacks keep their meaning.
  const columns = join([...aliased('k', sqlOf(keys)), ...withExact('v', values)]);
  const alias = planner.alias();
  const where = and(ofParent(refsIn(alias, 'k', keys)));
  const rows = sql`from (${select(inner, { columns })}) as ${alias} where ${where}`;
  return [(own) => sql`select ${own} ${rows}`, refsIn(alias, 'v', values).at(0)];
}

/** A limit alone cannot change whether there are rows, and would hide the parent's columns. */
function withExistenceOnly({ planner }: Query, link: Link): Link {
  const { limit, offset } = runSteps(
    planner.client,
    link.Other.state.table ?? '',
    link.Other.state.steps,
  );
  return offset || limit === 0
    ? withWindowFixed(link)
    : { ...link, many: true, Other: unlimited(link.Other) };
}

export function existence(query: Query, filter: RelatedFilter): Fragment {
  const links = filteredLinks(query.mapper, filter);
  const testOf = (own: Link, lacking?: UnknownAttribute[]): Fragment => {
    const link = filter.refine ? withExistenceOnly(query, own) : own;
    return sql`exists (${relatedRows(query, link, undefined, { lacking })[0]('1')})`;
  };
  const tests = links.length === 1 ? [testOf(links[0])] : ofEachType(links, testOf);
  if (!filter.exists) return and(tests.map((test) => sql`not ${test}`));
  const { unjoined } = query.planner.dialect;
  return filter.isExtra && unjoined ? unjoined(or(tests)) : or(tests);
}

/** A test for each type of a polymorphic relation. An attribute is unknown only if all lack it. */
function ofEachType(
  links: readonly Link[],
  testOf: (link: Link, lacking: UnknownAttribute[]) => Fragment,
): Fragment[] {
  const lacking = links.map((): UnknownAttribute[] => []);
  const tests = links.map((link, index) => testOf(link, lacking[index]));
  const unknown = lacking[0].find(({ attribute }) =>
    lacking.every((errors) => errors.some((error) => error.attribute === attribute)),
  );
  if (unknown) throw unknown;
  return tests;
}

const COUNT = columnOf('', BIGINT);

/** An aggregate of an attribute, or with none the count of rows. */
export function aggregateOf({ planner }: Query, name: AggregateName, ref?: Ref): Operand {
  if (!ref || name === 'count') return { sql: sql`count(${ref?.sql ?? '*'})`, column: COUNT };
  const { expressions } = planner.dialect;
  if (name === 'countDistinct')
    return { sql: sql`count(distinct ${expressions.distinct(ref)})`, column: COUNT };
  const { codec } = ref.column;
  const kind = recordKindOf(ref.column);
  const isArithmetic = name === 'sum' || name === 'avg';
  if (kind === 'json' || (isArithmetic && !isNumeric({ ...ref.column, kind }))) {
    throw new InvalidInputError(
      `${quoted(ref.attribute)} (${kind}) has no ${name}.`,
      ref.attribute,
    );
  }
  const result = planner.dialect.aggregate(name, ref);
  // Where decimals are floats, their sum has errors of its own to drop.
  if (name === 'sum' && codec?.kind === 'decimal' && ref.column.kind === 'float' && !codec.isCustom)
    return expressions.cast(result.sql, 'decimal', []);
  if (!isArithmetic || !codec) return result;
  if (!codec.isCustom && (name === 'avg' || !isNumeric(ref.column))) return result;
  // A codec gets an average in the form that its column's values have.
  const decode = name === 'avg' && ref.column.kind === 'decimal' ? String : result.column.decode;
  return { ...result, column: { ...result.column, codec, decode } };
}

export function relatedAggregate(
  query: Query,
  { load, name, attribute, links = linksOf(query.mapper, load) }: RelatedSummary,
): Operand {
  if (name === 'exists') {
    const tests = links.map(
      (link) => sql`exists (${relatedRows(query, withExistenceOnly(query, link))[0]('1')})`,
    );
    return query.planner.dialect.expressions.cast(or(tests), 'boolean', []);
  }
  const options = { only: name === 'count' ? attribute : undefined };
  const isShown = name === 'min' || name === 'max';
  const pick =
    attribute === undefined
      ? undefined
      : (inner: Query): Ref => (isShown ? shownRef(inner, attribute) : inner.ref(attribute));
  const parts = links.map((link) => {
    const [rows, ref] = relatedRows(query, withWindowFixed(link), pick, options);
    const { sql: call, column, read } = aggregateOf(query, name, ref);
    const subquery = (value: Fragment): Fragment => sql`(${rows(value)})`;
    return { sql: subquery(call), column, read: read && subquery(read) };
  });
  if (parts.length === 1) return parts[0];
  // A polymorphic row has related rows of one type at most.
  const each = parts.map((part) => part.sql);
  const combined = name === 'count' ? sql`(${join(each, ' + ')})` : sql`coalesce(${join(each)})`;
  const read = parts[0].read && sql`coalesce(${join(parts.map((part) => part.read ?? part.sql))})`;
  return { sql: combined, column: parts[0].column, read };
}
