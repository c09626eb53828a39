// The records of an `update`, sorted into statements.
import type { Assignment, Cell } from '../database/dialects/dialect';
import { encodeBound } from '../database/encode';
import { areValues, compareTuples, keyId, type KeyId, type Tuple } from '../database/keys';
import { Embedded } from '../database/knex/builder';
import { homeOf } from '../database/schema';
import { Sql, sql, type Fragment } from '../database/sql';
import { NotFoundError } from '../errors';
import { encodeKey, ownKey } from '../plan/conditions';
import type { Query } from '../plan/query';
import type { Ref } from '../plan/source';
import { keyRefs, type KeyNames } from '../reads/stored';
import type { Key } from '../spec/identify';
import { groupBy, NOTHING, type Attributes } from '../values';
import { quoted } from '../wording';
import {
  commonAssignments,
  inRounds,
  storedSql,
  toAssignments,
  toCell,
  updateSql,
  type MapperWrite,
} from './cells';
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
  readonly doubts: readonly Ref[];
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
    const all = Object.keys(record);
    // Only an interceptor can have left an undefined value.
    const names = mapper.state.interceptors
      ? all.filter((name) => record[name] !== undefined)
      : all;
    // Records mostly come in runs of one shape.
    if (!shape || match || names.length === 0 || !isSameList(shape.names, names)) {
      shape = shapeOf(names, [...(match?.keys() ?? NOTHING)], edits.settled?.touched[index]);
    }
    const key = edits.keys[index];
    const id = key && encodeKey(planner, idRefs, ownKey(idRefs, key));
    if (!id) throw notInScope(query);
    const cells: Exclude<Cell, undefined>[] = [...id];
    if (match) cells.push(...match.values());
    const { changed, sources } = shape;
    let doubts: readonly Ref[] = NOTHING;
    let refusal: Error | undefined;
    for (let i = 0; i < changed.length; i++) {
      if (edits.settled) {
        cells.push(toCell(query, changed[i], record[sources[i]]));
        continue;
      }
      const offered = offer(query, changed[i], record[sources[i]], edits.given[index]);
      cells.push(offered.cell);
      if (offered.isInDoubt) doubts = [...doubts, changed[i]];
      refusal ??= offered.refusal;
    }
    return { index, id: keyId(id), idValues: id, shape, cells, doubts, refusal };
  });
  return { query, edits, idRefs, common, changes };
}

/** For each column in doubt, a condition under which writing it loses nothing, if SQL has one. */
function provisosOf(
  { query }: Plan,
  batch: readonly Change[],
  given: readonly Fragment[],
): (Fragment | undefined)[] {
  const { keys, changed } = batch[0].shape;
  return changed.flatMap((ref, at) => {
    if (!batch.some(({ doubts }) => doubts.includes(ref))) return [];
    const { codec, view, advances, isReadOnly } = ref.column;
    if (codec ?? view ?? (advances || isReadOnly)) return [undefined];
    const values = batch.map(({ cells }) => cells[keys.length + at]);
    return [query.planner.dialect.isDistinct(ref, given[at], values)];
  });
}

/** An engine limits the depth of a condition. */
const MOST_PROVISOS = 50;

/** Whether one statement can tell, for each value in doubt, that its row need not be read first. */
export function canPresume(plan: Plan): boolean {
  const { changes } = plan;
  const [{ shape }] = changes;
  if (changes.some((own) => own.refusal ?? own.shape.text !== shape.text)) return false;
  if (changes.some(({ doubts }) => doubts.length > MOST_PROVISOS)) return false;
  return !provisosOf(
    plan,
    changes,
    shape.sources.map(() => 'null'),
  ).includes(undefined);
}

const isSameList = (a: readonly string[], b: readonly string[]): boolean =>
  a.length === b.length && a.every((name, index) => name === b[index]);

const byId = (a: Change, b: Change): number => compareTuples(a.idValues, b.idValues);

/** The changes in the batches that each go as one statement. */
export function batchesOf({ query, changes }: Plan): Change[][] {
  // A user's SQL may read the row's own columns, which a table of values cannot. Nor can that
  // match a null.
  const groupOf = ({ index, shape, cells }: Change): string =>
    cells.some((cell, at) => cell instanceof Sql || (cell === null && at < shape.keys.length))
      ? String(index)
      : shape.text;
  const groups = inRounds(changes, ({ id }) => id).flatMap((round) => [
    ...groupBy(round.map(groupOf), round).values(),
  ]);
  return groups.flatMap((given) => {
    if (given.length === 1) return [given];
    // So that two batches of the same rows lock them in one order.
    const group = given.sort(byId);
    const { keys, changed } = group[0].shape;
    const columns = [
      ...keys.map(({ column }) => column),
      ...changed.map(({ column }) => homeOf(column)),
    ];
    const batches = query.planner.dialect.batches(
      columns,
      group.map(({ cells }) => cells),
      'update',
    );
    let end = 0;
    return batches.map(({ length }) => group.slice(end, (end += length)));
  });
}

interface Guards {
  readonly conditions: readonly Fragment[];
  readonly isAllOrNone: boolean;
  readonly locksFirst: boolean;
  /** The rows have not been read, so they must meet the provisos too. */
  readonly isPresumed: boolean;
}

export function batchSql(plan: Plan, batch: readonly Change[], guards: Guards): Sql {
  const { query, idRefs } = plan;
  const { planner, source } = query;
  const { conditions, isAllOrNone, locksFirst, isPresumed } = guards;
  const { keys, changed, touched } = batch[0].shape;
  const common = touched
    ? [{ column: touched.column, value: storedSql(query, touched) }]
    : plan.common;
  const provisos = (given: readonly Fragment[]): Fragment[] =>
    isPresumed ? provisosOf(plan, batch, given).filter((own) => own !== undefined) : [];
  const rows: readonly (readonly Cell[])[] = batch.map(({ cells }) => cells);
  if (batch.length === 1 || !areValues(rows)) {
    const isRow = keys.map((ref, index) => {
      const cell = batch[0].cells[index];
      if (cell === null) return sql`${ref.sql} is null`;
      return cell instanceof Sql
        ? sql`${ref.sql} = ${cell}`
        : planner.dialect.compare(ref, '=', cell);
    });
    const own = toAssignments(
      query,
      changed.map((ref, index) => [ref, batch[0].cells[keys.length + index]]),
    );
    const presumed = provisos(own.map(({ value }) => value));
    return updateSql(query, [...own, ...common], [...isRow, ...conditions, ...presumed]);
  }
  return planner.dialect.bulkUpdate({
    table: planner.qualified(source.table),
    keys,
    idLength: idRefs.length,
    columns: changed.map(({ column }) => homeOf(column)),
    rows,
    count: rows.length,
    common,
    conditions,
    isAllOrNone,
    locksFirst,
    provisos,
  });
}
