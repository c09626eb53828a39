// An attribute of a row's one related record, as a subquery.
import { BIGINT, recordKindOf, type Column, type Kind } from '../database/schema';
import { aliased, and, join, sql, type Fragment } from '../database/sql';
import { originOf, type Link } from '../spec/link';
import { asStored } from '../spec/lists';
import { quoted } from '../wording';
import { isHidden } from './columns';
import { comparison } from './conditions';
import { keysEqual, refsIn, sqlOf } from './joins';
import { openLink } from './linked-rows';
import { areAlike, coverKey } from './nesting-rules';
import { totalSorts } from './order';
import type { Query } from './query';
import { hidesNothing } from './related-rows';
import { orderClause, RANK, select, windowClause } from './select';
import { UnknownAttribute, type Ref } from './source';

/** The rows that a step starts from. */
export interface Parent {
  readonly query: Query;
  /** Set if they are joined under another name. */
  readonly alias?: string;
  expose(ref: Ref): Ref;
}

/** The value of the record that an eager load would give: the first in the relation's order. */
function firstValue(parent: Parent, link: Link, name: string): Ref {
  const { planner } = parent.query;
  const { query, keys } = openLink(planner, link);
  const ref = query.ref(name);
  const { selfKeys, when } = originOf(link);
  const own = (attribute: string): Ref => parent.expose(parent.query.ref(attribute));
  const parents = selfKeys.map(own);
  const ofParent = (refs: readonly Ref[]): Fragment[] => [
    keysEqual(planner, refs, parents),
    ...(when ? [comparison(planner, own(when.attribute), '=', when.value)] : []),
  ];
  const isUnique = query.isPlain && coverKey(keys) && areAlike(parents, keys);
  const sorts = isUnique ? [] : totalSorts(query, false);
  const first = windowClause(Math.min(query.limit ?? 1, 1), query.offset);

  let valueOf: (value: Fragment) => Fragment;
  if (parent.alias !== undefined ? !query.extras : hidesNothing(query, parent.query)) {
    query.conditions.unshift(...ofParent(keys));
    valueOf = (value) => sql`(${select(query, { columns: value, sorts })}${first})`;
  } else {
    // In a derived table, a relation onto its own table needs no alias, and callbacks keep their meaning.
    const alias = planner.alias();
    const rank = sql`row_number() over (partition by ${join(sqlOf(keys))}${orderClause(query, sorts)}) as ${RANK}`;
    const where = sql`${and(ofParent(refsIn(alias, 'k', keys)))}${isUnique ? '' : ` order by ${RANK}`}`;
    valueOf = (value) => {
      const columns = [...aliased('k', sqlOf(keys)), sql`${value} as v0`];
      const rows = select(query, { columns: join(isUnique ? columns : [...columns, rank]) });
      return sql`(select ${alias}.v0 from (${rows}) as ${alias} where ${where}${first})`;
    };
  }
  const value = { sql: valueOf(ref.sql), column: ref.column, read: ref.read && valueOf(ref.read) };
  return { ...ref, ...value, isHidden: isHidden(query, ref) };
}

/** Kinds whose types an engine can mix in one value. */
const MIXED = new Set<Kind>(['integer', 'float', 'decimal', 'text', 'datetime', 'date', 'boolean']);

/** The column that stands for those of several tables. */
function commonColumn([first, ...others]: readonly Ref[]): Column {
  const { column } = first;
  const isAlike = ({ column: other }: Ref): boolean =>
    other.kind === column.kind &&
    recordKindOf(other) === recordKindOf(column) &&
    (other.type === column.type || MIXED.has(column.kind));
  if (!others.every(isAlike)) {
    throw new TypeError(
      `${quoted(first.attribute)} has different types in the tables that its relation leads to.`,
    );
  }
  const isWider =
    column.kind === 'integer' && others.some((ref) => ref.column.type !== column.type);
  return { ...column, ...(isWider && BIGINT), members: undefined, holds: undefined };
}

/** Of a polymorphic relation, a type that lacks the attribute gives null. */
export function relatedValue(parent: Parent, links: readonly Link[], name: string): Ref {
  const lacking: UnknownAttribute[] = [];
  const refs = links.flatMap((link) => {
    try {
      return firstValue(parent, asStored(link), name);
    } catch (error) {
      if (!(error instanceof UnknownAttribute)) throw error;
      lacking.push(error);
      return [];
    }
  });
  if (refs.length === 0) throw lacking[0];
  const { dialect } = parent.query.planner;
  if (refs.length === 1) return { ...refs[0], ...dialect.fromSubquery(refs[0]) };
  const any = (values: Fragment[]): Fragment => sql`coalesce(${join(values)})`;
  const value = {
    sql: any(sqlOf(refs)),
    column: commonColumn(refs),
    read: refs[0].read && any(refs.map((ref) => ref.read ?? ref.sql)),
  };
  return { ...refs[0], ...dialect.fromSubquery(value), isHidden: refs.some((ref) => ref.isHidden) };
}
