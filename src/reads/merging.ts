// Reads that are started in the same tick, and differ only in their keys, go as one statement. They
// share nothing else: each caller decodes its own rows, and nothing is kept once it has run.
import cloneDeepWith from 'lodash/cloneDeepWith';
import isEqual from 'lodash/isEqual';
import { holdRead } from '../database/held-reads';
import type { KeyId } from '../database/keys';
import type { Session } from '../database/session';
import type { Sql } from '../database/sql';
import type { Statement } from '../database/statement';
import { withMemory } from '../memory';
import type { Joint } from '../plan/joint';
import {
  groupBy,
  hasMethod,
  isArray,
  isBytes,
  isDate,
  isPlain,
  NOTHING,
  type Attributes,
} from '../values';
import type { Found } from './rows';

/** A read that others may join. Where a method fails or gives nothing, it goes alone. */
export interface Mergeable<Key> {
  readonly session: Session;
  /** The session's `mergeGroup`. */
  readonly group: object;
  /** Equal for reads that take the same sort of key, and read their rows in the same way. */
  readonly kind: string;
  /** A part of the kind that is compared by identity. */
  readonly basis?: object;
  /** What it would send alone. */
  readonly statement: Statement;
  readonly keys: readonly Key[];
  /** The statement was planned for one key, so a lone read needs no other. */
  readonly isForOne: boolean;
  /** What it would send for just this key. Reads that agree on that differ only in their keys. */
  sqlFor(key: Key): Sql | undefined;
  jointFor(keys: readonly Key[]): Joint | undefined;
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

/** The rows of each read, if the statement took its keys. Callers of one key each get their own values. */
function shareOut<Key>(
  reads: readonly Mergeable<Key>[],
  { ids, idOf, records }: Joint,
  found: Found,
): (Found | undefined)[] {
  const byId = groupBy(found.rows.map(idOf), found.rows);
  const takers = new Map<KeyId, Mergeable<Key>>();
  let end = 0;
  return reads.map((read) => {
    const own = ids.slice(end, (end += read.keys.length));
    const rows: Attributes[] = [];
    const rowIds: KeyId[] = [];
    for (const id of own) {
      if (id === undefined) return undefined;
      const taker = takers.get(id);
      if (taker === read) continue;
      takers.set(id, read);
      for (const row of byId.get(id) ?? NOTHING) {
        rows.push(taker ? copyOf(row) : row);
        rowIds.push(id);
      }
    }
    return { rows, parserOf: found.parserOf, share: { records, rowIds } };
  });
}

/** An error that is a caller's own comes again when it goes alone. */
function attempt<T>(work: () => T): T | undefined {
  try {
    return work();
  } catch {
    return undefined;
  }
}

/** Whether a driver is sure to send two values alike. An object of a class may differ in private. */
function bindsAlike(a: unknown, b: unknown): boolean {
  if (a === b) return true;
  if (isArray(a))
    return isArray(b) && a.length === b.length && a.every((own, at) => bindsAlike(own, b[at]));
  if (hasMethod(a, 'toSqlString'))
    return hasMethod(b, 'toSqlString') && a.toSqlString() === b.toSqlString();
  return (isDate(a) || isBytes(a) || isPlain(a)) && isEqual(a, b);
}

const isSame = (a: Sql, b: Sql | undefined): boolean =>
  a.text === b?.text && bindsAlike(a.values, b.values);

/** Reads with one statement but for their keys. */
class Batch<Key> {
  readonly reads: Mergeable<Key>[];
  readonly #result: Promise<Found>;
  readonly #closed: Promise<void>;
  #joint: Joint | undefined;
  #shares: (Found | undefined)[] | undefined;

  /** The first read asks for a connection at once, so that the batch keeps its place among other work. */
  constructor(
    first: Mergeable<Key>,
    readonly sample: Key,
    readonly sql: Sql,
  ) {
    this.reads = [first];
    this.#closed = new Promise((resolve) => {
      holdRead(() => {
        open = undefined;
        resolve();
      });
    });
    const later = this.#closed.then(() => {
      if (this.reads.length > 1) this.#joint = attempt(() => this.#plan());
      return this.#joint?.statement ?? first.statement;
    });
    this.#result = first.session.run(first.statement, later);
  }

  /** The rows of the read that joined last. After a failure, each has the outcome that it would have alone. */
  rowsOfLast(): Promise<Found> {
    const index = this.reads.length - 1;
    return this.#result.then(
      (found) => {
        const joint = this.#joint;
        if (!joint) return index === 0 ? found : this.#alone(index);
        this.#shares ??= attempt(() => shareOut(this.reads, joint, found)) ?? [];
        return this.#shares[index] ?? this.#alone(index);
      },
      async (error: unknown) => {
        await this.#closed;
        if (this.reads.length === 1) throw error;
        return this.#alone(index);
      },
    );
  }

  #plan(): Joint | undefined {
    const [first] = this.reads;
    // Planning may run a user's callback, which need not answer as it did at the call.
    if (!isSame(this.sql, first.sqlFor(this.sample))) return undefined;
    return first.jointFor(this.reads.flatMap(({ keys }) => keys));
  }

  #alone(index: number): Promise<Found> {
    const { session, statement } = this.reads[index];
    return session.run(statement);
  }
}

/** The batches of one kind and group. */
interface Family<Key> extends Pick<Mergeable<Key>, 'group' | 'basis'> {
  /** The key by which its reads are compared. */
  readonly sample: Key;
  /** By a digest of their values, so that a read is not compared with every tenant's. */
  readonly batches: Map<string, Batch<Key>[]>;
}

/** The batches that can still be joined, by their kind. A cleared map would keep them from dying young. */
let open: Map<string, Family<unknown>[]> | undefined;

function familyOf<Key>({ kind, group, basis }: Mergeable<Key>): Family<Key> | undefined {
  const known = open?.get(kind) as Family<Key>[] | undefined;
  return known?.find((family) => family.group === group && family.basis === basis);
}

function digestOf({ values }: Sql): string {
  let digest = '';
  for (const value of values)
    digest += typeof value === 'string' || typeof value === 'number' ? `${value},` : ',';
  return digest;
}

function addTo<T>(lists: Map<string, T[]>, key: string, item: T): T {
  const list = lists.get(key);
  if (list) list.push(item);
  else lists.set(key, [item]);
  return item;
}

/** Sends a read that has at least one key, with any others that are like it. */
export function readMerged<Key>(read: Mergeable<Key>): Promise<Found> {
  const { session, group, kind, basis, statement, keys } = read;
  const known = familyOf(read);
  const sample = known ? known.sample : keys[0];
  const sql = !known && read.isForOne ? statement.sql : attempt(() => read.sqlFor(sample));
  if (!sql) return session.run(statement);

  const digest = digestOf(sql);
  let batch = known?.batches.get(digest)?.find((other) => isSame(other.sql, sql));
  if (batch) batch.reads.push(read);
  else {
    const family = known ?? { group, basis, sample, batches: new Map<string, Batch<Key>[]>() };
    if (!known) addTo((open ??= new Map<string, Family<unknown>[]>()), kind, family);
    batch = addTo(family.batches, digest, new Batch(read, sample, sql));
  }
  return batch.rowsOfLast();
}
