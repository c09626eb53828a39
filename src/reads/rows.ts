// Planning and sending a select of records. Nested relations only save time, so if they get in the
// way it goes again without them: what is wrong with one is then an error only if a parent leads there.
import { faultOf } from '../database/faults';
import type { KeyId } from '../database/keys';
import type { Planner } from '../database/planner';
import type { Session } from '../database/session';
import type { Result } from '../database/statement';
import { DatabaseError, QueryTimeoutError, SerializationError } from '../errors';
import type { Joint } from '../plan/joint';
import type { RecordPlan } from '../plan/record-plan';
import type { RecordSelect } from '../plan/record-select';
import type { Attributes } from '../values';

/** The rows of a statement. */
export interface Found extends Pick<Result, 'rows' | 'parserOf'> {
  /** Set if the statement served other reads too. */
  readonly share?: Pick<Joint, 'records'> & {
    /** For each row, the id of the key that it was found by. */
    readonly rowIds: readonly KeyId[];
  };
}

export interface Read<Plan> extends Found {
  readonly plan: Plan;
}

function hasRepeats({ identity }: RecordPlan, rows: readonly Attributes[]): boolean {
  if (!identity || rows.length < 2) return false;
  const idOf = (row: Attributes): string => JSON.stringify(identity.map((read) => read(row)));
  return new Set(rows.map(identity.length === 1 ? identity[0] : idOf)).size < rows.length;
}

function mayGoAgain(session: Session, error: unknown): boolean {
  if (!(error instanceof DatabaseError)) return true;
  const isOfServer = error instanceof QueryTimeoutError || error instanceof SerializationError;
  return !session.inTransaction && !isOfServer && !faultOf(error).isUnreachable;
}

/** It gives the rows decoded. */
export async function readRows<Plan extends Partial<RecordSelect>>(
  session: Session,
  nests: boolean,
  planOf: (planner: Planner, nests: boolean) => Plan,
  send?: (plan: Plan, nests: boolean) => Promise<Found> | undefined,
): Promise<Read<Plan>> {
  let plan: Plan | undefined;
  let found: Found;
  try {
    const pending = session.plan((planner) => planOf(planner, nests));
    plan = pending instanceof Promise ? await pending : pending;
    if (!plan.statement) return { plan, rows: [] };
    found = await (send?.(plan, nests) ?? session.run(plan.statement));
  } catch (error) {
    const hadNests = plan ? plan.records?.loads.some(({ nest }) => nest) : nests;
    if (!hadNests || !mayGoAgain(session, error)) throw error;
    return readRows(session, false, planOf, send);
  }
  const { rows, parserOf, share } = found;
  if (share?.records) plan = { ...plan, records: share.records };
  const { records } = plan as RecordSelect;
  if (hasRepeats(records, rows)) return readRows(session, false, planOf, send);
  return { plan, rows: records.reader.decode(rows), parserOf, share };
}
