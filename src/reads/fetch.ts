import type { Session } from '../database/session';
import type { Statement } from '../database/statement';
import { NoRowsFoundError, NotFoundError } from '../errors';
import { fetchSorts } from '../plan/order';
import { Query } from '../plan/query';
import { select, statementOf } from '../plan/select';
import type { Selection } from '../plan/selection';
import type { Model } from '../spec/model';
import { quoted } from '../wording';
import { findMerged, toLookup, type Lookup } from './merged-finds';
import { finishRecords, planRecords, reading, type RecordPlan } from './reading';

/** The statement that reads a query's rows as the mapper orders, limits and locks them. */
export function fetchStatement(query: Query, selection: Selection): Statement {
  const { limit, offset } = query;
  const { lock } = query.mapper.state;
  const text = select(query, {
    columns: selection.list(),
    sorts: fetchSorts(query),
    limit,
    offset,
    lock,
  });
  return statementOf(query, text);
}

export interface FetchPlan {
  readonly records: RecordPlan;
  /** Set if it reads one row by a unique key. */
  readonly lookup: Lookup | undefined;
  readonly statement: Statement;
}

const toSingle = (query: Query): Query => query.limitToSingle();

export function planFetch(
  session: Session,
  mapper: Model,
  adjust = toSingle,
): FetchPlan | Promise<FetchPlan> {
  return session.plan((planner) => {
    const records = planRecords(adjust(new Query(planner, mapper)));
    const lookup = toLookup(records);
    return { records, lookup, statement: fetchStatement(records.query, records.selection) };
  });
}

export async function runFetch(
  session: Session,
  { records, lookup, statement }: FetchPlan,
): Promise<object[]> {
  const group = lookup && session.mergeGroup;
  const rows = group
    ? await findMerged({ session, group, lookup, statement })
    : records.selection.decode((await session.run(statement)).rows);
  return finishRecords(session, records, rows);
}

export function assertFound(mapper: Model, count: number, isSingle = false): void {
  if (count > 0 || !mapper.state.isRequired) return;
  const table = quoted(mapper.state.table ?? 'the SQL');
  if (isSingle) throw new NotFoundError(`No row of ${table} matches, and require() asks for one.`);
  throw new NoRowsFoundError(`No rows of ${table} match, and require() asks for some.`);
}

export function fetch(mapper: Model): Promise<object[] | object | null> {
  return reading(mapper, async (session) => {
    const records = await runFetch(session, await planFetch(session, mapper));
    const { isSingle } = mapper.state;
    assertFound(mapper, records.length, isSingle);
    return isSingle ? (records[0] ?? null) : records;
  });
}
