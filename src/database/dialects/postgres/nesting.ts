import type { Column } from '../../schema';
import { join, sql } from '../../sql';
import type { Driver } from '../dialect';
import type { Nesting, PackedCell, ParserOf } from '../nesting';
import { Parsers, type Types } from './parsers';
import { values } from './values';

const BIGINT = 20;
const TEXT = 25;
const TEXT_ARRAY = 1009;
/** JSON has these as the driver reads them: `bool`, `int2`, `int4`, `text`, `varchar` and `uuid`. */
const NATIVE = new Set([16, 21, 23, TEXT, 1043, 2950]);
/** By the type of its elements, the type of an array. */
const ARRAYS: Partial<Record<number, number>> = { 20: 1016, 21: 1005, 23: 1007 };

const oidOf = ({ form = '' }: Pick<Column, 'form'>): number | undefined =>
  Number(/^postgres (\d+)$/.exec(form)?.[1]) || undefined;

/** The type in which the engine sends a stored column. */
function sentAs(column: Column): number | undefined {
  // Bytes double in size as text, and may be any size.
  if (column.view ?? column.kind === 'binary') return undefined;
  const { text } = sql`${values.select({ sql: '', column })}`;
  if (text === '::text[]') return TEXT_ARRAY;
  if (column.element) return ARRAYS[oidOf(column.element) ?? 0];
  return text === '' ? oidOf(column) : TEXT;
}

function cell(value: string, column: Column, isStored: boolean): PackedCell | undefined {
  const isWhole = column.kind === 'integer' && column.type === 'bigint' && !column.view;
  const type = isStored ? sentAs(column) : isWhole ? BIGINT : undefined;
  if (type === undefined) return undefined;
  if (NATIVE.has(type)) return { sql: value };
  if (type === BIGINT) return { sql: `${value}::text`, type };
  // Unlike a cast, `concat` gives just what the engine would send, such as the padding of `char(n)`.
  return { sql: `case when num_nulls(${value}) = 0 then concat(${value}) end`, type };
}

export const nesting: Nesting = {
  readsJoined: () => true,
  joinsReorder: true,

  // Two columns that each have a collation cannot be compared. Through JSON, the key loses its own.
  asKey: ({ sql: key, column }) =>
    column.kind === 'text' && column.collation === undefined ? sql`(to_json(${key}) #>> '{}')` : key,

  packing: {
    // The most arguments that a function takes.
    mostCells: 100,
    cell,
    rows: (cells, table) =>
      sql`array_to_json(array(select json_build_array(${join(cells)}) from ${table}))`,
    text: (rows, length) => sql`left(${rows}::text, ${length})`,
  },
};

/** Adds the connection's parsers to the results that have packed rows. */
export function unpacking(driver: Driver): Driver {
  const parsers = new Parsers();
  return {
    ...driver,
    run(send, connection, statement, reuse) {
      const result = driver.run(send, connection, statement, reuse);
      if (!statement.isPacked) return result;
      const parserOf: ParserOf = (type) => parsers.of(type, connection as unknown as Types, 'text');
      return result.then(({ rows, count }) => ({ rows, count, parserOf }));
    },
  };
}
