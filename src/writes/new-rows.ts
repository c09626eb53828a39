// The records of an insert as rows of cells, and the SQL for those.
import type { Cell } from '../database/dialects/dialect';
import { homeOf } from '../database/schema';
import type { Sql } from '../database/sql';
import { AtlasError } from '../errors';
import type { Query } from '../plan/query';
import type { Ref } from '../plan/source';
import type { Attributes } from '../values';
import { quoted } from '../wording';
import { toNewCell } from './assignments';
import type { MapperWrite } from './operation';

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
      if (!isUnset) cells[place] = toNewCell(query, refs[place], value);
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
