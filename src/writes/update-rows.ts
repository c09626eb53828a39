// Writing records to the rows that their keys name.
import type { KeyId } from '../database/keys';
import type { Session } from '../database/session';
import { idReader } from '../plan/key-match';
import { Query } from '../plan/query';
import type { Ref } from '../plan/source';
import { writeStatement, writtenRows } from '../reads/stored';
import type { WriteResult } from '../types/write';
import { getOwn, setOwn, type Attributes } from '../values';
import { atomicUnless } from './atomic';
import { notStored } from './new-rows';
import type { MapperWrite } from './operation';
import { scopeOfKeys } from './scope';
import { keepingDigits, readsAs } from './unchanged';
import { explainMiss, foresee, readRows, requireRows } from './update-checks';
import { planChanges, type Edits, type Plan } from './update-plan';
import { routeOf, setsNothing } from './update-route';
import { batchSql, canPresume } from './update-sql';

/** With `isPresumed`, it gives nothing and changes nothing unless no row turns out to need reading. */
function apply(session: Session, plan: Plan, needsRows: boolean): Promise<WriteResult>;
function apply(
  session: Session,
  plan: Plan,
  needsRows: boolean,
  isPresumed: true,
): Promise<WriteResult | undefined>;
async function apply(
  session: Session,
  plan: Plan,
  needsRows: boolean,
  isPresumed = false,
): Promise<WriteResult | undefined> {
  const { query, idRefs, changes, edits } = plan;
  const route = routeOf(plan, needsRows, session.inTransaction);
  const { batches, unproven, canReturn, isAllOrNone, locksFirst } = route;
  if (isPresumed && !route.missChangesNothing) return undefined;
  const selection = needsRows && canReturn ? writtenRows(query) : undefined;
  const idOf =
    selection && changes.length > 1 ? idReader(selection, idRefs) : (): KeyId => changes[0].id;

  return atomicUnless(!route.needsTransaction, session, async (t) => {
    if (route.mustForesee) await foresee(t, plan);
    else if (unproven.length > 0) await requireRows(t, plan, unproven);
    const ids = changes.map(({ idValues }) => idValues);
    const conditions = await scopeOfKeys(t, query, edits.names, ids);

    const returned = new Map<KeyId, Attributes>();
    for (const batch of batches) {
      if (setsNothing(plan, batch[0])) continue;
      const text = batchSql(plan, batch, { conditions, isAllOrNone, locksFirst, isPresumed });
      const statement = writeStatement(query, 'update', text, selection);
      const { count, rows } = await t.run({ ...statement, isCostlyToPlan: batch.length > 1 });
      if (count < batch.length) {
        if (isPresumed) return undefined;
        await explainMiss(t, plan, batch);
      }
      selection
        ?.attributes(selection.decode(rows))
        .forEach((row, at) => returned.set(idOf(rows[at]), row));
    }
    if (!needsRows) return { count: changes.length, rows: [] };

    const rest = changes.filter(({ id }) => !returned.has(id));
    const moved = { ...plan, edits: { ...edits, keys: edits.keysAfter ?? edits.keys } };
    const read =
      rest.length > 0
        ? await readRows(t, moved, rest, { unscoped: true, lock: true, select: writtenRows })
        : [];
    const rows = changes.map(({ id, index }) => returned.get(id) ?? read[index].at(0));
    if (rows.every((row) => row !== undefined)) return { count: rows.length, rows };
    throw notStored(query);
  });
}

/** The edits without the values that their rows hold already. It locks those rows. */
async function withoutUnchanged(session: Session, plan: Plan): Promise<Edits> {
  const { query, edits, changes } = plan;
  const comparing = changes.filter(({ toCompare }) => toCompare.length > 0);
  const rows = await requireRows(session, plan, comparing, ({ toCompare }) => toCompare);
  // A record that comes again meets what the earlier one wrote, not what is stored now.
  const written = new Map<KeyId, Set<Ref>>();
  const touched: (Ref | undefined)[] = [];
  const records = changes.map(({ index, id, shape, toCompare }) => {
    const earlier = written.get(id) ?? new Set<Ref>();
    written.set(id, earlier);
    const record = {};
    for (const [at, ref] of shape.changed.entries()) {
      const value = getOwn(edits.records[index], shape.sources[at]);
      const stored =
        toCompare.includes(ref) && !earlier.has(ref)
          ? rows[index].map((row) => row[ref.attribute])
          : [];
      if (
        stored.length > 0 &&
        stored.every((own) => readsAs(query, ref, own, value, edits.given[index]))
      ) {
        if (!ref.column.advances && !ref.column.isReadOnly) touched[index] = ref;
        continue;
      }
      earlier.add(ref);
      setOwn(
        record,
        ref.attribute,
        stored.length === 1 ? keepingDigits(ref, value, stored[0]) : value,
      );
    }
    return record;
  });
  return { ...edits, records, settled: { touched: touched.map((ref) => ref?.attribute) } };
}

/** Writes each record to its row, leaving alone what would not change as a record has it. */
export async function editRows(
  session: Session,
  write: MapperWrite,
  edits: Edits,
): Promise<WriteResult> {
  const planOf = (t: Session, own: Edits): Plan | Promise<Plan> =>
    t.plan((planner) => planChanges(new Query(planner, write.mapper), write, own));
  const { needsRows } = write;
  const plan = await planOf(session, edits);
  if (plan.changes.every(({ toCompare }) => toCompare.length === 0))
    return apply(session, plan, needsRows);
  const presumed = canPresume(plan) ? await apply(session, plan, needsRows, true) : undefined;
  return (
    presumed ??
    session.atomic(async (t) =>
      apply(t, await planOf(t, await withoutUnchanged(t, plan)), needsRows),
    )
  );
}
