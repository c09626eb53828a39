// Writing records to the rows that their keys name.
import { matchesPlainly, type KeyId } from '../database/keys';
import { coversKey } from '../database/schema';
import type { Session } from '../database/session';
import { isDiverted } from '../database/statement';
import { idReader } from '../plan/key-match';
import { Query } from '../plan/query';
import type { Ref } from '../plan/source';
import { writeStatement, writtenRows } from '../reads/stored';
import type { WriteResult } from '../types/write';
import { getOwn, setOwn, type Attributes } from '../values';
import type { MapperWrite } from './cells';
import { notStored } from './new-rows';
import { atomicUnless } from './pipeline';
import { isDirect, scopeOfKeys } from './scope';
import { keepingDigits, readsAs } from './unchanged';
import { explainMiss, foresee, readRows, requireRows } from './update-checks';
import {
  batchesOf,
  batchSql,
  canPresume,
  planChanges,
  type Change,
  type Edits,
  type Plan,
} from './update-plan';

/** How a plan's statements can run. */
function routeOf(session: Session, plan: Plan, needsRows: boolean) {
  const { query, idRefs, changes } = plan;
  const { table } = query.source;
  const batches = batchesOf(plan);
  const idColumns = idRefs.map(({ column }) => column);
  const isUnique = coversKey(table, idColumns);
  const isOne = changes.length === 1;
  const canReturn = table.updateReturning && (isOne || idColumns.every(matchesPlainly));
  const isPlain = isUnique && !isDiverted(table, 'update');
  const isSingle =
    batches.length === 1 && isPlain && isDirect(query) && (canReturn || (isOne && !needsRows));
  // A statement that checks itself spares the two round trips of a transaction.
  const isAllOrNone = isSingle && !isOne && !session.inTransaction;
  const { rowLocks } = query.planner.dialect;
  const isInKeyOrder =
    !rowLocks || isOne || (rowLocks === 'sorted' ? isSingle : batches.length === 1);
  return {
    batches,
    locksFirst: isSingle,
    isInKeyOrder,
    isUnique,
    canReturn,
    isAllOrNone,
    isAlone: isAllOrNone || (isSingle && isOne),
    missChangesNothing: isAllOrNone || (isPlain && isOne),
  };
}

/** With `isPresumed`, it gives nothing and changes nothing unless no value turns out to be in doubt. */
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
  const { query, idRefs, common, changes, edits } = plan;
  const route = routeOf(session, plan, needsRows);
  const { batches, isUnique, canReturn, isAllOrNone, locksFirst, isAlone, missChangesNothing } =
    route;
  if (isPresumed && !missChangesNothing) return undefined;
  const selection = needsRows && canReturn ? writtenRows(query) : undefined;
  const idOf =
    selection && changes.length > 1
      ? idReader(query, selection, idRefs)
      : (): KeyId => changes[0].id;
  const { table } = query.source;
  const mustForesee = table.lacksRollback
    ? changes.length > 1
    : edits.isInTransaction && isDiverted(table, 'update');

  return atomicUnless(isAlone, session, async (t) => {
    const hasNothing = ({ shape }: Change): boolean =>
      shape.changed.length + common.length === 0 && !shape.touched;
    // Where an id may name several rows, a count could hide that another names none. Reading the
    // rows also locks them in key order.
    const unproven = isUnique && route.isInKeyOrder ? changes.filter(hasNothing) : changes;
    if (mustForesee) await foresee(t, plan);
    else if (unproven.length > 0) await requireRows(t, plan, unproven);
    const ids = changes.map(({ idValues }) => idValues);
    const conditions = await scopeOfKeys(t, query, edits.names, ids);

    const returned = new Map<KeyId, Attributes>();
    for (const batch of batches) {
      if (hasNothing(batch[0])) continue;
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
  const doubted = changes.filter(({ doubts }) => doubts.length > 0);
  const rows = await requireRows(session, plan, doubted, ({ doubts }) => doubts);
  // A record that comes again meets what the earlier one wrote, not what is stored now.
  const written = new Map<KeyId, Set<Ref>>();
  const touched: (Ref | undefined)[] = [];
  const records = changes.map(({ index, id, shape, doubts }) => {
    const earlier = written.get(id) ?? new Set<Ref>();
    written.set(id, earlier);
    const record = {};
    for (const [at, ref] of shape.changed.entries()) {
      const value = getOwn(edits.records[index], shape.sources[at]);
      const stored =
        doubts.includes(ref) && !earlier.has(ref)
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
  if (plan.changes.every(({ doubts }) => doubts.length === 0))
    return apply(session, plan, needsRows);
  const presumed = canPresume(plan) ? await apply(session, plan, needsRows, true) : undefined;
  return (
    presumed ??
    session.atomic(async (t) =>
      apply(t, await planOf(t, await withoutUnchanged(t, plan)), needsRows),
    )
  );
}
