import type { Session } from '../database/session';
import { recordSelection } from '../plan/columns';
import type { Query } from '../plan/query';
import type { Selection } from '../plan/selection';
import { sessionOf } from '../spec/binding';
import type { Model } from '../spec/model';
import type { Attributes } from '../values';
import { bindToRows, type BoundLoad } from './branches';
import { loadRelations } from './eager-loader';
import { toRecords } from './records';

/** Runs the statements of one read on the session that suits the mapper. */
export function reading<T>(mapper: Model, work: (session: Session) => Promise<T>): Promise<T> {
  const { primary, lock } = mapper.state;
  return sessionOf(mapper).read(lock ? 'lock' : primary ? 'primary' : 'any', work);
}

/** What a query selects to make records. */
export interface RecordPlan {
  readonly query: Query;
  readonly selection: Selection;
  readonly loads: readonly BoundLoad[];
}

export function planRecords(query: Query): RecordPlan {
  const selection = recordSelection(query);
  return { query, selection, loads: bindToRows(query, selection) };
}

/** The records of decoded rows, with their relations. */
export function finishRecords(
  session: Session,
  { query: { mapper }, selection, loads }: RecordPlan,
  rows: Attributes[],
): object[] | Promise<object[]> {
  const records = toRecords(mapper, selection.attributes(rows));
  if (loads.length === 0) return records;
  return loadRelations(session, { mapper, records, keyed: rows, loads });
}
