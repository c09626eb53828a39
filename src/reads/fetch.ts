import { NoRowsFoundError, NotFoundError } from '../errors';
import { planFetch } from '../plan/fetch';
import type { Model } from '../spec/model';
import { recordSpecOf } from '../spec/spec';
import { quoted } from '../wording';
import { findMerged } from './merged-finds';
import { finishRecords, reading } from './reading';

export function assertFound(mapper: Model, count: number, isSingle = false): void {
  if (count > 0 || !mapper.state.isRequired) return;
  const table = quoted(mapper.state.table ?? 'the SQL');
  if (isSingle) throw new NotFoundError(`No row of ${table} matches, and require() asks for one.`);
  throw new NoRowsFoundError(`No rows of ${table} match, and require() asks for some.`);
}

export function fetch(mapper: Model): Promise<object[] | object | null> {
  return reading(mapper, async (session) => {
    const spec = recordSpecOf(mapper);
    const pending = session.plan((planner) => planFetch(planner, spec));
    const own = pending instanceof Promise ? await pending : pending;
    const group = own.key && session.mergeGroup;
    const found = await (group ? findMerged(session, group, own) : session.run(own.statement));
    const made = finishRecords(session, own.planner, spec, own.plan.records, found);
    const records = made instanceof Promise ? await made : made;
    const { isSingle } = mapper.state;
    assertFound(mapper, records.length, isSingle);
    return isSingle ? (records[0] ?? null) : records;
  });
}
