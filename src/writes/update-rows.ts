// Writing records to the rows that their keys name.
import { encode } from '../database/encode';
import { withStoredDigits } from '../database/json';
import { matchesPlainly, valueId, type KeyId } from '../database/keys';
import { coversKey } from '../database/schema';
import type { Session } from '../database/session';
import { Sql } from '../database/sql';
import { isDiverted } from '../database/statement';
import { AtlasError, NotFoundError, StaleRecordError } from '../errors';
import { idReader } from '../query/key-match';
import { Query } from '../query/query';
import type { Ref } from '../query/source';
import type { WriteResult } from '../types/write';
import { getOwn, setOwn, type Attributes } from '../values';
import { quoted } from '../wording';
import type { MapperWrite } from './cells';
import { atomicUnless } from './pipeline';
import { isDirect, scopeOfKeys } from './scope';
import {
  readAllByKeys,
  selectionOf,
  writeStatement,
  writtenRows,
  type ReadOptions,
} from './stored';
import { readsAs } from './unchanged';
import {
  batchesOf,
  batchSql,
  canPresume,
  notInScope,
  planChanges,
  type Change,
  type Edits,
  type Plan,
} from './update-plan';

type Rows = readonly (readonly Attributes[])[];

/** For each edit, its stored rows if it is among `changes`. */
function readRows(
  session: Session,
  { query, edits }: Plan,
  changes: readonly Change[],
  options: ReadOptions,
): Promise<Rows> {
  const indexes = new Set(changes.map(({ index }) => index));
  const keys = edits.keys.map((key, index) => (indexes.has(index) ? key : undefined));
  return readAllByKeys(session, query.mapper, edits.names, keys, options);
}

export function severalRows({ source }: Query): AtlasError {
  return new AtlasError(
    `A record names several rows of ${quoted(source.table.name)}, so nothing was written. A key is ` +
      "not enforced across the tables that inherit from it; use the mapper of the row's own table.",
  );
}

/** Locks the rows of these changes and reads some of their columns. Each must have one in scope. */
async function requireRows(
  session: Session,
  plan: Plan,
  changes: readonly Change[],
  refsOf: (change: Change) => readonly Ref[] = () => [],
): Promise<Rows> {
  const { query, idRefs } = plan;
  const names = [...new Set(changes.flatMap(refsOf))].map(({ attribute }) => attribute);
  const rows = await readRows(session, plan, changes, {
    lock: { isForUpdate: true },
    select: (own) => selectionOf(own, own.source.refs(names)),
  });
  const missing = changes.filter(({ index }) => rows[index].length === 0);
  if (missing.length > 0)
    throw missing.find(({ refusal }) => refusal)?.refusal ?? notInScope(query);
  const isAmbiguous = query.source.table.hasHeirs && query.source.isKey(idRefs);
  if (isAmbiguous && rows.some(({ length }) => length > 1)) throw severalRows(query);
  return rows;
}

function staleRecord({ source }: Query): StaleRecordError {
  return new StaleRecordError(
    `A row of ${quoted(source.table.name)} has changed since its record was read. Read it again, then retry.`,
  );
}

const matchedOf = ({ idRefs }: Plan, { shape }: Change): readonly Ref[] =>
  shape.keys.slice(idRefs.length);

/** Whether a row has the value that a change has for one of its keys or columns. */
function holds(row: Attributes, ref: Ref, cell: Change['cells'][number]): boolean {
  const stored = encode(ref.column, row[ref.attribute], ref.attribute);
  return !(cell instanceof Sql) && stored !== undefined && valueId(stored) === valueId(cell);
}

/** Makes sure that no statement will miss, since a trigger may store something even if it does. */
async function foresee(session: Session, plan: Plan): Promise<void> {
  const rows = await requireRows(session, plan, plan.changes, (change) => matchedOf(plan, change));
  const firsts = new Map(plan.changes.toReversed().map((change) => [change.id, change]));
  for (const change of firsts.values()) {
    const isStale = matchedOf(plan, change).some((ref, at) => {
      const cell = change.cells[plan.idRefs.length + at];
      const isKnown = matchesPlainly(ref.column) && !(cell instanceof Sql);
      return isKnown && !rows[change.index].some((row) => holds(row, ref, cell));
    });
    if (isStale) throw staleRecord(plan.query);
  }
}

/** Rejects for a statement that counted too few rows, unless a trigger has done its work for it. */
async function explainMiss(session: Session, plan: Plan, batch: readonly Change[]): Promise<void> {
  const { query, edits } = plan;
  const isMatching = matchedOf(plan, batch[0]).length > 0;
  if (!isMatching && !isDiverted(query.source.table, 'update')) throw notInScope(query);
  const rows = await requireRows(session, plan, batch, ({ shape }) =>
    isMatching ? [] : shape.changed,
  );
  if (isMatching) throw staleRecord(query);

  const isStored = ({ index, shape, cells }: Change): boolean =>
    shape.changed.every((ref, at) =>
      rows[index].every(
        (row) =>
          readsAs(
            query,
            ref,
            row[ref.attribute],
            edits.records[index][shape.sources[at]],
            edits.given[index],
          ) || holds(row, ref, cells[shape.keys.length + at]),
      ),
    );
  if (batch.every(isStored)) return;
  throw new NotFoundError(
    `A trigger or rule of ${quoted(query.source.table.name)} passed over a row, so nothing was written. ` +
      'If that is meant, use countOnly().updateAll().',
  );
}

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
  return {
    batches,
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
  const { batches, isUnique, canReturn, isAllOrNone, isAlone, missChangesNothing } = routeOf(
    session,
    plan,
    needsRows,
  );
  if (isPresumed && !missChangesNothing) return undefined;
  const selection = needsRows && canReturn ? writtenRows(query) : undefined;
  const idOf =
    selection && changes.length > 1
      ? idReader(query, selection, idRefs)
      : (): KeyId => changes[0].id;
  const mustForesee = edits.isInTransaction && isDiverted(query.source.table, 'update');

  return atomicUnless(isAlone, session, async (t) => {
    const hasNothing = ({ shape }: Change): boolean =>
      shape.changed.length + common.length === 0 && !shape.touched;
    // Where an id may name several rows, a count could hide that another names none.
    const unproven = isUnique ? changes.filter(hasNothing) : changes;
    if (mustForesee) await foresee(t, plan);
    else if (unproven.length > 0) await requireRows(t, plan, unproven);
    const ids = changes.map(({ idValues }) => idValues);
    const conditions = await scopeOfKeys(t, query, edits.names, ids);

    const returned = new Map<KeyId, Attributes>();
    for (const batch of batches) {
      if (hasNothing(batch[0])) continue;
      const text = batchSql(plan, batch, { conditions, isAllOrNone, isPresumed });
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
    throw notInScope(query);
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
      const isJson = ref.column.kind === 'json' && !ref.column.codec && stored.length === 1;
      setOwn(record, ref.attribute, isJson ? withStoredDigits(value, stored[0]) : value);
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
