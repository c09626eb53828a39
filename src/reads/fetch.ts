import { NoRowsFoundError, NotFoundError } from '../errors';
import { planFetch } from '../plan/fetch';
import { wouldNest } from '../plan/nesting-rules';
import type { Model } from '../spec/model';
import { recordSpecOf } from '../spec/spec';
import { quoted } from '../wording';
import { fetchMerged } from './merged-fetches';
import { reading, recordsOfRows } from './reading';
import { readRows } from './rows';

export function assertFound(mapper: Model, count: number, isSingle = false): void {
  if (count > 0 || !mapper.state.isRequired) return;
  const table = quoted(mapper.state.table ?? 'the SQL');
  if (isSingle) throw new NotFoundError(`No row of ${table} matches, and require() asks for one.`);
  throw new NoRowsFoundError(`No rows of ${table} match, and require() asks for some.`);
}

export function fetch(mapper: Model): Promise<object[] | object | null> {
  return reading(mapper, async (session) => {
    const spec = recordSpecOf(mapper);
    const { plan, rows, parserOf, share } = await readRows(
      session,
      wouldNest(spec),
      (planner, nests) => planFetch(planner, spec, nests),
      (own, nests) => fetchMerged(session, own, spec, nests),
    );
    const made = recordsOfRows(session, spec, plan.records, rows, parserOf, share !== undefined);
    const records = made instanceof Promise ? await made : made;
    const { isSingle } = mapper.state;
    assertFound(mapper, records.length, isSingle);
    return isSingle ? (records[0] ?? null) : records;
  });
}
