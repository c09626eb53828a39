import type { Knex } from 'knex';
import type { Lock } from '../database/dialects/dialect';
import { compile } from '../database/knex/builder';
import { finishedRaw } from '../database/knex/execution';
import { and, bind, join, sql, whereClause, type Fragment, type Sql } from '../database/sql';
import type { Statement } from '../database/statement';
import { NOTHING } from '../values';
import { orderList, totalSorts, type Sort } from './order';
import type { Query } from './query';
import { Seek } from './seek';
import { whereOf } from './time-ranges';

/** What a select has besides the query's tables and conditions. */
export interface Clauses {
  /** Empty if a callback has chosen the columns. */
  readonly columns: Fragment;
  readonly sorts?: readonly Sort[];
  readonly limit?: number;
  /** A slot, where the plan is kept. No callback has then left anything for Knex to build. */
  readonly offset?: number | Sql;
  readonly lock?: Lock;
}

const isEmpty = (part: Fragment): boolean => (typeof part === 'string' ? part : part.text) === '';

export const rawOf = ({ planner }: Query, fragment: Fragment): Knex.Raw =>
  finishedRaw(planner.client, sql`${fragment}`);

/** Adds everything but the tables and the lock to a Knex builder. */
export function applyClauses(
  builder: Knex.QueryBuilder,
  query: Query,
  { columns, sorts = NOTHING, limit, offset }: Clauses,
): Knex.QueryBuilder {
  if (!isEmpty(columns)) builder.select(rawOf(query, columns));
  if (query.conditions.length > 0) builder.whereRaw('?', [rawOf(query, and(query.conditions))]);
  if (sorts.length > 0) builder.orderByRaw('?', [rawOf(query, orderList(query, sorts))]);
  if (limit !== undefined) builder.limit(limit);
  if (offset) builder.offset(offset as number);
  return builder;
}

export function windowClause(limit: number | undefined, offset: Clauses['offset']): Fragment {
  // A bound limit would keep the planner from seeing how few rows are wanted.
  if (!offset) return limit === undefined ? '' : ` limit ${String(limit)}`;
  return sql` limit ${limit ?? Number.MAX_SAFE_INTEGER} offset ${typeof offset === 'number' ? bind(offset) : offset}`;
}

export function orderClause(query: Query, sorts: readonly Sort[] = NOTHING): Fragment {
  return sorts.length === 0 ? '' : sql` order by ${orderList(query, sorts)}`;
}

/** Knex puts the statement together if a callback has left anything on its builder. */
export function select(query: Query, clauses: Clauses): Sql {
  const { columns, sorts, limit, offset } = clauses;
  const { extras, planner, source } = query;
  const seek = Seek.of(query, clauses);
  const sought = seek?.helps(seek.whole) ? seek.rowsWith(seek.keysIn([seek.whole])) : undefined;
  const own = query.withPaths(sought);
  const from = query.joins.length === 0 ? own : join([own, ...query.joins], ' ');
  const canLock = clauses.lock && !extras?.settings.locks;
  const lock = canLock ? planner.dialect.lock(source.alias, clauses.lock) : '';
  if (extras) {
    const builder = extras.builder.clone().from(rawOf(query, from));
    return sql`${compile(applyClauses(builder, query, clauses))}${lock}`;
  }
  const list = isEmpty(columns) ? '1 as atlasrow' : columns;
  const where = sought ? '' : whereOf(query);
  const order = orderClause(query, sorts);
  return sql`select ${list} from ${from}${where}${order}${windowClause(limit, offset)}${lock}`;
}

/** A select for use inside another statement, which has an order only for its window's sake. */
export function subselect(query: Query, columns: Fragment): Sql {
  const { limit, offset } = query;
  return select(query, {
    columns,
    limit,
    offset,
    sorts: query.isWindowed ? totalSorts(query) : [],
  });
}

export const RANK = 'atlasrank';

/** The rows that are within the query's limit and offset for their own value of `keys`. */
export function selectRanked(
  query: Query,
  inner: readonly Fragment[],
  outer: Fragment,
  keys: readonly Fragment[],
): Sql {
  const { limit, offset = 0 } = query;
  const order = orderClause(query, totalSorts(query));
  const rank = sql`row_number() over (partition by ${join(keys)}${order}) as ${RANK}`;
  const bounds = [
    ...(offset ? [sql`${RANK} > ${bind(offset)}`] : []),
    ...(limit === undefined ? [] : [sql`${RANK} <= ${limit + offset}`]),
  ];
  const ranked = select(query, {
    columns: join([...inner.filter((part) => !isEmpty(part)), rank]),
  });
  return sql`select ${outer} from (${ranked}) as ${query.planner.alias()}${whereClause(bounds)}`;
}

export function statementOf(query: Query, text: Sql, more?: Partial<Statement>): Statement {
  const { extras, planner, source } = query;
  const { tables } = planner;
  return {
    sql: text,
    method: 'select',
    tables: tables[0] === source.table ? tables : [source.table, ...tables],
    conditions: query.conditions,
    ...extras?.settings,
    ...more,
  };
}
