// `find(id)` is the commonest read, so a mapper whose statement cannot vary keeps its plan for it.
import { encode } from '../database/encode';
import type { Session } from '../database/session';
import { Sql } from '../database/sql';
import type { Model } from '../spec/model';
import { assertFound, planFetch, runFetch, type FetchPlan } from './fetch';
import { reading } from './reading';

const plans = new WeakMap<Model, FetchPlan>();

/** Whether no code of the user's has a say in the statement, so that it is the same each time. */
export function isFixed({ state }: Model): boolean {
  const { scopes, steps, joins, loads, computed, from, filters, host } = state;
  if (scopes ?? steps ?? joins ?? loads ?? computed ?? from) return false;
  return (
    !host?.session?.engine.naming.hasHooks && (!filters || filters.every(({ equals }) => equals))
  );
}

/** The kept plan with another id as its last binding, if that id needs no other SQL. */
function reuse(session: Session, mapper: Model, id: number | string): FetchPlan | undefined {
  const kept = plans.get(mapper);
  if (!kept?.lookup || !kept.records.query.planner.holdsFor(session.outlook)) return undefined;
  const { records, lookup, statement } = kept;
  const key = encode(lookup.ref.column, id, lookup.ref.attribute);
  if (typeof key !== 'number' && typeof key !== 'string') return undefined;
  if (lookup.ref.column.spellings?.(key)) return undefined;
  const sql = new Sql(statement.sql.text, statement.sql.values.with(-1, key));
  return { records, lookup: { ...lookup, key: [key] }, statement: { ...statement, sql } };
}

async function planFind(session: Session, mapper: Model, id: number | string): Promise<FetchPlan> {
  const fetch = await planFetch(session, mapper.target(id));
  const key = fetch.lookup?.key[0];
  if (typeof key === 'number' || typeof key === 'string') plans.set(mapper, fetch);
  return fetch;
}

export function findFixed(mapper: Model, id: number | string): Promise<object | null> {
  return reading(mapper, async (session) => {
    const records = await runFetch(
      session,
      reuse(session, mapper, id) ?? (await planFind(session, mapper, id)),
    );
    assertFound(mapper, records.length, true);
    return records[0] ?? null;
  });
}
