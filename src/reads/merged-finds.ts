// Finds of one row each that are started in the same tick, and differ only in the key, go as one
// statement. Nothing is kept once it has run.
import cloneDeepWith from 'lodash/cloneDeepWith';
import isEqual from 'lodash/isEqual';
import { Stored } from '../database/encoded';
import { holdRead } from '../database/held-reads';
import { keyId, matchesPlainly, type KeyId, type Tuple } from '../database/keys';
import { coversKey } from '../database/schema';
import type { Session } from '../database/session';
import type { Statement } from '../database/statement';
import { withMemory } from '../memory';
import { encodeKey } from '../plan/conditions';
import { idReader } from '../plan/key-match';
import { select, statementOf } from '../plan/select';
import type { Ref } from '../plan/source';
import type { Attributes } from '../values';
import type { RecordPlan } from './reading';

/** A query for one row whose last condition, and last binding, is its key. */
export interface Lookup {
  readonly plan: RecordPlan;
  readonly ref: Ref;
  readonly key: Tuple;
  readonly idOf: (row: Attributes) => KeyId;
}

interface Find {
  readonly session: Session;
  readonly lookup: Lookup;
  readonly statement: Statement;
  /** The session's `mergeGroup`. */
  readonly group: object;
}

export function toLookup(plan: RecordPlan): Lookup | undefined {
  const { query, selection } = plan;
  const { filters, isSingle, lock, computed } = query.mapper.state;
  const { equals, forces } = filters?.at(-1) ?? {};
  if (!equals || forces || !isSingle || lock || query.isWindowed || query.order.length > 0)
    return undefined;

  // A user's SQL may look at the other rows of its statement, as a window function does.
  // And the same SQL may be read through another codec.
  const isOwn = ({ column }: Ref): boolean => column.kind === 'any' || column.codec !== undefined;
  if (computed && query.refs(Object.keys(computed)).some(isOwn)) return undefined;

  const names = Object.keys(equals);
  const ref = names.length === 1 && query.isPlain ? query.source.find(names[0]) : undefined;
  // Each of these may be bound more than once, or not last.
  if (!ref || ref.column.kind === 'date' || ref.column.view || !matchesPlainly(ref.column))
    return undefined;
  const key =
    coversKey(query.source.table, [ref.column]) &&
    encodeKey(query.planner, [ref], [equals[names[0]]]);
  const isBound = key && !ref.column.spellings?.(key[0]) && !(key[0] instanceof Stored);
  return isBound ? { plan, ref, key, idOf: idReader(query, selection, [ref]) } : undefined;
}

/** Left to itself, lodash would have the copy of a Buffer share its memory. */
function copyOf(row: Attributes): Attributes {
  const copy = (value: unknown): unknown => {
    if (typeof value !== 'object' || value === null) return value;
    const inner = (item: unknown): unknown => (item === value ? undefined : copy(item));
    return withMemory(
      value,
      Buffer.isBuffer(value) ? Buffer.from(value) : (cloneDeepWith(value, inner) as object),
    );
  };
  return copy(row) as Attributes;
}

async function runAlone({ session, lookup, statement }: Find): Promise<Attributes[]> {
  return lookup.plan.selection.decode((await session.run(statement)).rows);
}

const keysOf = (finds: readonly Find[]): Map<KeyId, Tuple> =>
  new Map(finds.map(({ lookup: { key } }) => [keyId(key), key]));

/** The plan may be kept for later finds, so its conditions are put back. */
function statementFor(finds: readonly Find[]): Statement {
  const [{ lookup, statement }] = finds;
  if (finds.length === 1) return statement;
  const { query, selection } = lookup.plan;
  const listed = query.planner.dialect.inList([lookup.ref], [...keysOf(finds).values()]);
  const [own] = query.conditions.splice(-1, 1, listed);
  const text = select(query, { columns: selection.list() });
  const merged = statementOf(query, text, { conditions: [...query.conditions] });
  query.conditions.splice(-1, 1, own);
  return merged;
}

/** The rows of each find. Callers of one key each get their own values. */
function shareOut(finds: readonly Find[], found: Attributes[]): Attributes[][] {
  const [{ lookup }] = finds;
  const { selection } = lookup.plan;
  if (finds.length === 1) return [selection.decode(found)];
  const keys = keysOf(finds);
  // Copied before they are decoded, since the values of a codec cannot be.
  const undecoded =
    keys.size < finds.length ? new Map(found.map((row) => [row, { ...row }])) : undefined;
  const rows = new Map(selection.decode(found).map((row) => [lookup.idOf(row), row]));
  return finds.map((find) => {
    const id = keyId(find.lookup.key);
    const row = rows.get(id);
    const again = keys.delete(id) || !row ? undefined : undecoded?.get(row);
    return again ? selection.decode([copyOf(again)]) : row ? [row] : [];
  });
}

function isAlike(a: Find, b: Find): boolean {
  const [own, other] = [a.statement.sql.values, b.statement.sql.values];
  if (a.group !== b.group) return false;
  if (a.lookup.plan.query.source.layout !== b.lookup.plan.query.source.layout) return false;
  return own.every((value, index) => index === own.length - 1 || isEqual(value, other[index]));
}

interface Batch {
  readonly finds: Find[];
  /** Missing if the merged statement failed. */
  readonly rows: Promise<Attributes[][] | undefined>;
}

/** The batches that can still be joined, by their text. A cleared map would keep them from dying young. */
let open: Map<string, Batch[]> | undefined;

/** The first find asks for a connection at once, so that the batch keeps its place among other work. */
function openBatch(first: Find): Batch {
  const finds = [first];
  const closed = new Promise<void>((resolve) => {
    holdRead(() => {
      open = undefined;
      resolve();
    });
  });
  const rows = first.session
    .run(
      first.statement,
      closed.then(() => statementFor(finds)),
    )
    .then((result) => shareOut(finds, result.rows))
    .catch(async (error: unknown) => {
      await closed;
      if (finds.length === 1) throw error;
      return undefined;
    });
  return { finds, rows };
}

export async function findMerged(find: Find): Promise<Attributes[]> {
  const { text } = find.statement.sql;
  const batches = (open ??= new Map<string, Batch[]>());
  const alike = batches.get(text) ?? [];
  let batch = alike.find(({ finds }) => isAlike(find, finds[0]));
  if (batch) batch.finds.push(find);
  else alike.push((batch = openBatch(find)));
  batches.set(text, alike);
  const index = batch.finds.length - 1;
  // After a failure, each caller gets the outcome that it would have had alone.
  return (await batch.rows)?.[index] ?? runAlone(find);
}
