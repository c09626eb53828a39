// Finds of one row each that are started in the same tick, and differ only in the key, go as one
// statement. Nothing is kept once it has run.
import { AsyncResource } from 'node:async_hooks';
import cloneDeepWith from 'lodash/cloneDeepWith';
import isEqual from 'lodash/isEqual';
import { Stored } from '../database/encoded';
import { keyId, matchesPlainly, type KeyId, type Tuple } from '../database/keys';
import { coversKey } from '../database/schema';
import type { Session } from '../database/session';
import type { Statement } from '../database/statement';
import { withMemory } from '../memory';
import { encodeKey } from '../query/conditions';
import { idReader } from '../query/key-match';
import { select, statementOf } from '../query/select';
import type { Ref } from '../query/source';
import { groupBy, type Attributes } from '../values';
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
  /** Its caller's async context. The first of a tick needs none, as the flush runs in it. */
  readonly context?: AsyncResource;
  readonly settle: (rows: Attributes[] | Promise<Attributes[]>) => void;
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

async function runAlone({
  session,
  lookup,
  statement,
}: Omit<Find, 'settle'>): Promise<Attributes[]> {
  return lookup.plan.selection.decode((await session.run(statement)).rows);
}

async function runTogether(finds: readonly Find[]): Promise<void> {
  const [{ session, lookup }] = finds;
  const { query, selection } = lookup.plan;
  const keys = new Map(finds.map(({ lookup: { key } }) => [keyId(key), key]));
  let rows: Map<KeyId, Attributes>;
  let undecoded: Map<Attributes, Attributes> | undefined;
  try {
    query.conditions.splice(-1, 1, query.planner.dialect.inList([lookup.ref], [...keys.values()]));
    const result = await session.run(
      statementOf(query, select(query, { columns: selection.list() })),
    );
    // Callers of one key each get their own values, and those of a codec cannot be copied.
    if (keys.size < finds.length) undecoded = new Map(result.rows.map((row) => [row, { ...row }]));
    rows = new Map(selection.decode(result.rows).map((row) => [lookup.idOf(row), row]));
  } catch {
    // Each caller gets the outcome that it would have had alone.
    for (const find of finds) find.settle(runAlone(find));
    return;
  }
  for (const find of finds) {
    const id = keyId(find.lookup.key);
    const row = rows.get(id);
    const again = keys.delete(id) || !row ? undefined : undecoded?.get(row);
    find.settle(again ? selection.decode([copyOf(again)]) : row ? [row] : []);
  }
}

function isAlike(a: Find, b: Find): boolean {
  const [own, other] = [a.statement.sql.values, b.statement.sql.values];
  if (a.session.mergeGroup !== b.session.mergeGroup) return false;
  if (a.lookup.plan.query.source.layout !== b.lookup.plan.query.source.layout) return false;
  return own.every((value, index) => index === own.length - 1 || isEqual(value, other[index]));
}

/** The finds in batches with the same text, types and server, and the same other bindings. */
function toBatches(finds: Find[]): Find[][] {
  if (finds.length === 1) return [finds];
  const texts = finds.map(({ statement }) => statement.sql.text);
  return [...groupBy(texts, finds).values()].flatMap((sameText) => {
    const batches: Find[][] = [];
    for (const find of sameText) {
      const batch = batches.find(([first]) => isAlike(find, first));
      if (batch) batch.push(find);
      else batches.push([find]);
    }
    return batches;
  });
}

function runBatch(finds: Find[]): void {
  if (finds.length === 1) finds[0].settle(runAlone(finds[0]));
  else void runTogether(finds);
}

let waiting: Find[] = [];

function flush(): void {
  const batches = toBatches(waiting);
  waiting = [];
  for (const finds of batches) {
    const { context } = finds[0];
    if (context) context.runInAsyncScope(runBatch, undefined, finds);
    else runBatch(finds);
  }
}

function flushNextTick(): void {
  process.nextTick(flush);
}

export function findMerged(
  session: Session,
  lookup: Lookup,
  statement: Statement,
): Promise<Attributes[]> {
  // After the pending promise callbacks, which may start more finds.
  if (waiting.length === 0) void Promise.resolve().then(flushNextTick);
  const context = waiting.length > 0 ? new AsyncResource('AtlasFind') : undefined;
  return new Promise((settle) => waiting.push({ session, lookup, statement, context, settle }));
}
