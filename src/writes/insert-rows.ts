import type { Cell } from '../database/dialects/dialect';
import { Stored } from '../database/encoded';
import { homeOf } from '../database/schema';
import type { Session } from '../database/session';
import { Sql } from '../database/sql';
import { isDiverted } from '../database/statement';
import { AtlasError } from '../errors';
import { idAttributesOf } from '../query/identify';
import { Query } from '../query/query';
import type { Ref } from '../query/source';
import type { WriteResult } from '../types/write';
import { isNil, type Attributes } from '../values';
import { quoted } from '../wording';
import { toCell, type MapperWrite } from './cells';
import { atomicUnless } from './pipeline';
import { noIdentity } from './scope';
import { readByKeys, writeStatement, writtenRows } from './stored';

/** New rows: a cell for each of `refs`, missing where the column's default is to apply. */
export interface NewRows {
  readonly refs: readonly Ref[];
  readonly rows: readonly (readonly Cell[])[];
}

export function toNewRows(query: Query, { records, onInsert }: MapperWrite): NewRows {
  const { source } = query;
  const primary = source.table.keys.find((key) => key.primary)?.columns ?? [];
  const refs: Ref[] = [];
  const places = new Map<string, number>();
  const placeOf = (name: string): number => {
    const ref = source.ref(name);
    if (!ref.column.generated && !refs.includes(ref)) refs.push(ref);
    places.set(name, refs.indexOf(ref));
    return refs.indexOf(ref);
  };
  const fill = (cells: Cell[], attributes: Readonly<Attributes>): Cell[] => {
    for (const name of Object.keys(attributes)) {
      const value = attributes[name];
      const place = value === undefined ? -1 : (places.get(name) ?? placeOf(name));
      if (place < 0) continue;
      const { column } = refs[place];
      // A null id asks for a new one, as it does in MySQL and SQLite.
      const isUnset = value === null && column.hasDefault && primary.includes(column.name);
      if (!isUnset) cells[place] = toCell(query, refs[place], value);
    }
    return cells;
  };
  const rows = records.map((record) => fill(fill([], onInsert), record));
  // A row of nothing but defaults still needs a column to name.
  if (refs.length === 0)
    refs.push(...source.layout.refs.filter(({ column }) => !column.generated).slice(0, 1));
  return { refs, rows: rows.map((cells) => refs.map((_, place) => cells[place])) };
}

export function insertSql(
  { planner, source }: Query,
  refs: readonly Ref[],
  rows: NewRows['rows'],
): Sql {
  return planner.dialect.insert(
    planner.qualified(source.table),
    refs.map(({ column }) => homeOf(column)),
    rows,
  );
}

export function batchesOf(
  { planner }: Query,
  refs: readonly Ref[],
  rows: NewRows['rows'],
): NewRows['rows'][] {
  return planner.dialect.batches(
    refs.map(({ column }) => homeOf(column)),
    rows,
    'insert',
  );
}

export function notStored({ source }: Query): AtlasError {
  return new AtlasError(
    `A row written to ${quoted(source.table.name)} could not be read back. ` +
      'A trigger may have dropped it or changed its key; if that is meant, use countOnly().',
  );
}

/** The insert ran with no transaction, as its table had no such trigger when it was last read. */
function newTrigger({ source, planner }: Query): AtlasError {
  planner.engine.catalog.clear();
  return new AtlasError(
    `A new trigger or rule of ${quoted(source.table.name)} dropped or rerouted a row, and the rest of ` +
      'this insert is stored. Later ones will be undone instead; if it is meant, use countOnly().',
  );
}

/** A view with triggers may return the values that it was given, not those that it stored. */
function lacksId({ source, mapper }: Query, rows: readonly Attributes[]): boolean {
  const id = source.table.countsReturned ? source.findAll(idAttributesOf(mapper)) : undefined;
  return id?.some(({ attribute }) => rows.some((row) => row[attribute] === null)) === true;
}

/** How to find a new row again: by a unique key that it was given, or else by its generated id. */
interface Finder {
  readonly names: readonly string[];
  /** Missing until the engine has generated it. */
  key?: unknown[];
}

function findersOf(
  query: Query,
  { refs, rows }: NewRows,
  records: readonly Attributes[],
): Finder[] {
  const { table, layout } = query.source;
  const generated = layout.refs.find(({ column }) => column.autoIncrement);
  const byId = generated && [generated.attribute];
  const candidates = table.keys.map(({ columns }) => {
    const places = columns.map((name) => refs.findIndex(({ column }) => column.name === name));
    return { places, names: places.map((place) => refs.at(place)?.attribute ?? '') };
  });
  return rows.map((cells, index) => {
    const isGiven = (place: number): boolean => {
      const cell = cells[place];
      const asksForId = cell === 0 && refs[place] === generated;
      // The engine may round these, and the row would then not have the value that was given.
      const mayChange =
        byId &&
        ['datetime', 'decimal', 'float', 'time'].includes(refs.at(place)?.column.kind ?? '');
      return !isNil(cell) && !(cell instanceof Sql) && !asksForId && !mayChange;
    };
    const given = candidates.find(
      ({ places, names }) => places.every(isGiven) && names.every((name) => name in records[index]),
    );
    if (given) return { names: given.names, key: given.names.map((name) => records[index][name]) };
    if (byId) return { names: byId };
    throw noIdentity(query);
  });
}

/** Inserts without `returning`. Ids are never guessed, so a row that needs one goes alone. */
async function insertAndFind(
  session: Session,
  query: Query,
  added: NewRows,
  finders: Finder[],
): Promise<Attributes[]> {
  const { refs, rows } = added;
  for (let start = 0, end = 1; start < rows.length; start = end++) {
    while (finders[start].key && finders.at(end)?.key) end++;
    for (const batch of batchesOf(query, refs, rows.slice(start, end))) {
      const { insertId } = await session.run(
        writeStatement(query, 'insert', insertSql(query, refs, batch)),
      );
      // As it is stored, which no codec is to see.
      finders[start].key ??= [
        insertId && new Stored(typeof insertId === 'string' ? BigInt(insertId) : insertId),
      ];
    }
  }
  const stored = new Array<Attributes | undefined>(rows.length).fill(undefined);
  for (const names of new Set(finders.map((finder) => finder.names))) {
    const keys = finders.map((finder) => (finder.names === names ? finder.key : undefined));
    const found = await readByKeys(session, query.mapper, names, keys, {
      unscoped: true,
      select: writtenRows,
    });
    found.forEach((row, index) => (stored[index] ??= row));
  }
  if (stored.every((row) => row !== undefined)) return stored;
  throw notStored(query);
}

export async function insertRows(session: Session, write: MapperWrite): Promise<WriteResult> {
  const { query, added } = await session.plan((planner) => {
    const table = new Query(planner, write.mapper, { unscoped: true });
    return { query: table, added: toNewRows(table, write) };
  });
  const { needsRows, records } = write;
  if (needsRows && !query.source.table.insertReturning) {
    const finders = findersOf(query, added, records);
    const rows = await session.atomic((t) => insertAndFind(t, query, added, finders));
    return { count: rows.length, rows };
  }

  const selection = needsRows ? writtenRows(query) : undefined;
  const batches = batchesOf(query, added.refs, added.rows);
  // What a trigger stores must be undone if the row cannot be read back, or if a later row fails.
  const mayKeepPart =
    isDiverted(query.source.table, 'insert') && (needsRows || query.planner.dialect.failsPartWay);
  return atomicUnless(batches.length === 1 && !mayKeepPart, session, async (t) => {
    const results = [];
    for (const batch of batches) {
      results.push(
        await t.run(
          writeStatement(query, 'insert', insertSql(query, added.refs, batch), selection),
        ),
      );
    }
    const count = results.reduce((sum, result) => sum + result.count, 0);
    if (!selection) return { count, rows: [] };
    if (count !== records.length) throw t.inTransaction ? notStored(query) : newTrigger(query);
    const rows = results.length === 1 ? results[0].rows : results.flatMap((result) => result.rows);
    const stored = selection.attributes(selection.decode(rows));
    if (mayKeepPart && lacksId(query, stored)) throw notStored(query);
    return { count, rows: stored };
  });
}
