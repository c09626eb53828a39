// Inserting without `returning`, and reading the new rows back. The id that the engine reports is the
// one sure way to a row, as a trigger, padding or rounding may change any key that was given.
import { Stored } from '../database/encoded';
import { BIGINT, columnOf } from '../database/schema';
import type { Session } from '../database/session';
import { Sql } from '../database/sql';
import type { Query } from '../plan/query';
import type { Selection } from '../plan/selection';
import type { Ref } from '../plan/source';
import { readByKeys, writeStatement, writtenRows } from '../reads/stored';
import { isNil, type Attributes } from '../values';
import { storedSql } from './assignments';
import { batchesOf, insertSql, notStored, type NewRows } from './new-rows';
import { noIdentity } from './scope';

/** How to find a new row again. */
interface Finder {
  readonly names: readonly string[];
  /** Missing if it is the id that the engine will report. Ids are never guessed, so such a row goes alone. */
  readonly key?: readonly unknown[];
  /** The row gets a new id, so it is told from an older row with that key by its id. */
  readonly isChecked?: boolean;
}

/** A row was not where its given key led. */
class Mislaid extends Error {}

const ID = '\0id';

export const generatedOf = ({ source }: Query): Ref | undefined =>
  source.layout.refs.find(({ column }) => column.autoIncrement);

/** An id that the engine has reported, as it is stored, which no codec is to see. */
export const reportedKey = (id: number | string): unknown[] => [
  new Stored(typeof id === 'string' ? BigInt(id) : id),
];

function withId(query: Query): Selection {
  const selection = writtenRows(query);
  const id = generatedOf(query);
  if (id) selection.add({ sql: storedSql(query, id), column: columnOf('', BIGINT), attribute: ID });
  return selection;
}

/** With `isHopeful`, rows that have a unique key go together even if they will have a generated id. */
function findersOf(
  query: Query,
  { refs, rows }: NewRows,
  records: readonly Attributes[],
  isHopeful: boolean,
): Finder[] {
  const generated = generatedOf(query);
  const byId = generated && { names: [generated.attribute] };
  const candidates = query.source.table.keys.map(({ columns }) => {
    const places = columns.map((name) => refs.findIndex(({ column }) => column.name === name));
    const names = places.map((place) => (place < 0 ? '' : refs[place].attribute));
    return { places, names, hasId: columns.some((name) => name === generated?.column.name) };
  });
  return rows.map((cells, index) => {
    const isGiven = (place: number): boolean => {
      const cell = cells[place];
      const asksForId = cell === 0 && refs[place] === generated;
      return !isNil(cell) && !(cell instanceof Sql) && !asksForId;
    };
    const given = candidates.filter(
      ({ places, names }) => places.every(isGiven) && names.every((name) => name in records[index]),
    );
    const own = given.find(({ hasId }) => hasId) ?? given.at(0);
    const finder = own && { names: own.names, key: own.names.map((name) => records[index][name]) };
    if (!byId) {
      if (finder) return finder;
      throw noIdentity(query);
    }
    if (!own?.hasId) return finder && isHopeful ? { ...finder, isChecked: true } : byId;
    // The driver reports a negative id as one past 2^63.
    const isNegative = Number(cells[refs.indexOf(generated)]) < 0;
    return finder && (rows.length > 1 || isNegative) ? finder : byId;
  });
}

async function insertWith(
  session: Session,
  query: Query,
  { refs, rows }: NewRows,
  finders: readonly Finder[],
): Promise<Attributes[]> {
  const keys = finders.map(({ key }) => key);
  let firstId: bigint | undefined;
  for (let start = 0, end = 1; start < rows.length; start = end++) {
    const { key, isChecked } = finders[start];
    while (key && finders.at(end)?.key && finders[end].isChecked === isChecked) end++;
    for (const batch of batchesOf(query, refs, rows.slice(start, end))) {
      const text = insertSql(query, refs, batch);
      const { insertId = 0 } = await session.run(writeStatement(query, 'insert', text));
      keys[start] ??= reportedKey(insertId);
      if (isChecked) firstId ??= BigInt(insertId);
    }
  }

  const stored = new Array<Attributes | undefined>(rows.length).fill(undefined);
  for (const names of new Set(finders.map((finder) => finder.names))) {
    const isChecked = finders.some((finder) => finder.names === names && finder.isChecked);
    const select = isChecked ? withId : writtenRows;
    const wanted = keys.map((key, index) => (finders[index].names === names ? key : undefined));
    const options = { unscoped: true, isAsWritten: true, select };
    const found = await readByKeys(session, query.mapper, names, wanted, options);
    found.forEach((row, index) => (stored[index] ??= row));
  }
  // New ids rise in the order of the rows, from the first that was reported.
  let least = firstId;
  for (const [index, row] of stored.entries()) {
    if (!finders[index].isChecked || least === undefined) continue;
    const { [ID]: id = -1, ...own } = row ?? {};
    if (BigInt(id as string | number) < least) throw new Mislaid();
    least = BigInt(id as string | number) + 1n;
    stored[index] = own;
  }
  if (stored.every((row) => row !== undefined)) return stored;
  throw notStored(query);
}

export async function insertAndFind(
  session: Session,
  query: Query,
  added: NewRows,
  records: readonly Attributes[],
): Promise<Attributes[]> {
  const attempt = (isHopeful: boolean): Promise<Attributes[]> => {
    const finders = findersOf(query, added, records, isHopeful);
    return session.atomic((t) => insertWith(t, query, added, finders));
  };
  // One statement for the batch is worth a try where it can be taken back.
  const canUndo = !session.inTransaction && !query.source.table.lacksRollback;
  try {
    return await attempt(canUndo && records.length > 1);
  } catch (error) {
    if (error instanceof Mislaid) return attempt(false);
    throw error;
  }
}
