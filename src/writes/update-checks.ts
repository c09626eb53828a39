// Reading the rows of an update, to find or to explain those that it would miss.
import { encode } from '../database/encode';
import { matchesPlainly, valueId } from '../database/keys';
import type { Session } from '../database/session';
import { Sql } from '../database/sql';
import { isDiverted } from '../database/statement';
import { AtlasError, NotFoundError, StaleRecordError } from '../errors';
import type { Query } from '../plan/query';
import type { Ref } from '../plan/source';
import { readAllByKeys, reserve, selectionOf, type ReadOptions } from '../reads/stored';
import type { Attributes } from '../values';
import { quoted } from '../wording';
import { readsAs } from './unchanged';
import { notInScope, type Change, type Plan } from './update-plan';

type Rows = readonly (readonly Attributes[])[];

/** For each edit, its stored rows if it is among `changes`. */
export function readRows(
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
export async function requireRows(
  session: Session,
  plan: Plan,
  changes: readonly Change[],
  refsOf: (change: Change) => readonly Ref[] = () => [],
): Promise<Rows> {
  const { query, idRefs } = plan;
  const names = [...new Set(changes.flatMap(refsOf))].map(({ attribute }) => attribute);
  if (plan.edits.isInTransaction) await reserve(session, query);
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

/** Makes sure that no statement will miss, where what the others or a trigger stored would stay. */
export async function foresee(session: Session, plan: Plan): Promise<void> {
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
export async function explainMiss(
  session: Session,
  plan: Plan,
  batch: readonly Change[],
): Promise<void> {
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
