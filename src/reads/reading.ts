import type { ParserOf } from '../database/dialects/nesting';
import type { Session } from '../database/session';
import type { RecordPlan } from '../plan/record-plan';
import { sessionOf } from '../spec/binding';
import type { Model } from '../spec/model';
import type { Spec } from '../spec/spec';
import type { Attributes } from '../values';
import { blamingFilters } from './blame';
import { bindToRows } from './branches';
import { loadRelations } from './eager-loader';
import { withNested } from './nested';
import { toRecords } from './records';

/** Runs the statements of one read on the session that suits the mapper. */
export function reading<T>(mapper: Model, work: (session: Session) => Promise<T>): Promise<T> {
  const { primary, lock } = mapper.state;
  const read = sessionOf(mapper).read(lock ? 'lock' : primary ? 'primary' : 'any', work);
  return blamingFilters(mapper, read);
}

/** The records of decoded rows, with their relations. With `merges`, other reads may join those. */
export function recordsOfRows(
  session: Session,
  spec: Pick<Spec, 'mapper' | 'loads'>,
  plan: RecordPlan,
  rows: Attributes[],
  parserOf?: ParserOf,
  merges = false,
): object[] | Promise<object[]> {
  const { mapper, loads } = spec;
  const records = toRecords(mapper, plan.reader.attributes(rows));
  if (loads.length === 0) return records;
  if (plan.isWhole && rows.length > 0 && plan.loads.every(({ nest }) => nest?.fits(rows))) {
    return withNested(spec, plan, { rows, records }, parserOf);
  }
  return loadRelations(session, {
    mapper,
    records,
    keyed: rows,
    loads: bindToRows(loads, plan, rows, parserOf),
    merges,
  });
}
