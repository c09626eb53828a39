// The records of an `update` as changes: checked values, by the shape of their statement.
import type { Assignment, Cell } from '../database/dialects/dialect';
import { encodeBound } from '../database/encode';
import { keyId, type KeyId, type Tuple } from '../database/keys';
import { Embedded } from '../database/knex/builder';
import { NotFoundError } from '../errors';
import { encodeKey, ownKey } from '../plan/conditions';
import type { Query } from '../plan/query';
import type { Ref } from '../plan/source';
import { keyRefs, type KeyNames } from '../reads/stored';
import type { Key } from '../spec/identify';
import { NOTHING, type Attributes } from '../values';
import { quoted } from '../wording';
import { commonAssignments, toCell } from './assignments';
import type { MapperWrite } from './operation';
import { hasJust } from './runs';
import { offer } from './unchanged';

/** Records, and the keys of the rows to write them to. */
export interface Edits {
  readonly names: KeyNames;
  readonly keys: readonly Key[];
  /** Given if the records change the keys. Otherwise they are not written. */
  readonly keysAfter?: readonly Key[];
  readonly records: readonly Attributes[];
  /** The records as their caller gave them. */
  readonly given: readonly Readonly<Attributes>[];
  /** The caller's transaction is to go on if the write misses a row. */
  readonly isInTransaction: boolean;
  /** Set once the rows have been read, with an attribute that each record has left as it is. */
  readonly settled?: { readonly touched: readonly (string | undefined)[] };
}

/** What one record does to its row. */
export interface Change {
  readonly index: number;
  readonly id: KeyId;
  readonly idValues: Tuple;
  readonly shape: Shape;
  /** A value for each of the shape's keys, then for each of its changed attributes. */
  readonly cells: readonly Exclude<Cell, undefined>[];
  /** The attributes that are to be written only if the row holds something else. */
  readonly toCompare: readonly Ref[];
  readonly refusal?: Error;
}

/** What the records of one statement have in common. */
interface Shape {
  readonly names: readonly string[];
  /** The id, then the attributes that the row must match. */
  readonly keys: readonly Ref[];
  readonly changed: readonly Ref[];
  /** How the records spell those. */
  readonly sources: readonly string[];
  /** Set to itself, so that a record with nothing new is still an update, as triggers see it. */
  readonly touched?: Ref;
  readonly text: string;
}

export interface Plan {
  readonly query: Query;
  readonly edits: Edits;
  readonly idRefs: readonly Ref[];
  readonly common: readonly Assignment[];
  readonly changes: readonly Change[];
}

export function notInScope({ source }: Query): NotFoundError {
  return new NotFoundError(
    `A record names no row of ${quoted(source.table.name)} in this mapper's scope, so nothing was written.`,
  );
}

/** The values that a row must hold, in the form in which they are compared. */
function toMatch(query: Query, attributes: Attributes): Map<Ref, Exclude<Cell, undefined>> {
  const given = Object.entries(attributes).filter(([, value]) => value !== undefined);
  return new Map(
    given.map(([name, value]) => {
      const ref = query.source.ref(name);
      const isSql = value instanceof Embedded || Embedded.accepts(value);
      return [
        ref,
        isSql ? toCell(query, ref, value) : encodeBound(ref.column, value, ref.attribute),
      ];
    }),
  );
}

export function planChanges(query: Query, write: MapperWrite, edits: Edits): Plan {
  const { planner, source, mapper } = query;
  const idRefs = keyRefs(source, edits.names);
  const common = commonAssignments(query, write);
  const taken = new Set(
    [...(edits.keysAfter ? [] : idRefs), ...common].map(({ column }) => column.name),
  );
  const shapeOf = (names: readonly string[], matched: readonly Ref[], kept?: string): Shape => {
    const spelt = new Map(names.map((name) => [source.ref(name), name]));
    const changed = [...spelt.keys()].filter(
      ({ column }) => !taken.has(column.name) && !column.generated,
    );
    const touched =
      kept !== undefined && changed.length + common.length === 0 ? source.ref(kept) : undefined;
    const text = [matched, changed, touched ? [touched] : []]
      .map((refs) => refs.map(({ attribute }) => attribute).join('\0'))
      .join('\0\0');
    const sources = changed.map((ref) => spelt.get(ref) ?? ref.attribute);
    return { names, keys: [...idRefs, ...matched], changed, sources, touched, text };
  };

  let shape: Shape | undefined;
  const changes = edits.records.map((record, index): Change => {
    const match =
      write.kind === 'update' && write.match ? toMatch(query, write.match[index]) : undefined;
    // Records mostly come in runs of one shape.
    if (!shape || match || shape.names.length === 0 || !hasJust(record, shape.names)) {
      // Only an interceptor can have left an undefined value.
      const names = Object.keys(record).filter(
        (name) => !mapper.state.interceptors || record[name] !== undefined,
      );
      shape = shapeOf(names, [...(match?.keys() ?? NOTHING)], edits.settled?.touched[index]);
    }
    const key = edits.keys[index];
    const id = key && encodeKey(planner, idRefs, ownKey(idRefs, key));
    if (!id) throw notInScope(query);
    const cells: Exclude<Cell, undefined>[] = [...id];
    if (match) cells.push(...match.values());
    const { changed, sources } = shape;
    let toCompare: readonly Ref[] = NOTHING;
    let refusal: Error | undefined;
    for (let i = 0; i < changed.length; i++) {
      if (edits.settled) {
        cells.push(toCell(query, changed[i], record[sources[i]]));
        continue;
      }
      const offered = offer(query, changed[i], record[sources[i]], edits.given[index]);
      cells.push(offered.cell);
      if (offered.needsComparing) toCompare = [...toCompare, changed[i]];
      refusal ??= offered.refusal;
    }
    return { index, id: keyId(id), idValues: id, shape, cells, toCompare, refusal };
  });
  return { query, edits, idRefs, common, changes };
}
