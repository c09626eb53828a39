import { groupBy } from '../../../values';
import type { Column } from '../../schema';
import { and, join, sql, type Fragment } from '../../sql';
import type { Driver } from '../dialect';
import type { Nesting, PackedCell, ParserOf, StoredColumn } from '../nesting';
import { pathOf } from '../standard';
import { Parsers, type Types } from './parsers';
import { quote } from './reading';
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

const castOf = (column: Column): string => sql`${values.select({ sql: '', column })}`.text;

/** The type in which the engine sends a stored column. */
function sentAs(column: Column): number | undefined {
  // Bytes double in size as text, and may be any size.
  if (column.view ?? column.kind === 'binary') return undefined;
  const text = castOf(column);
  if (text === '::text[]') return TEXT_ARRAY;
  if (column.element) return ARRAYS[oidOf(column.element) ?? 0];
  return text === '' ? oidOf(column) : TEXT;
}

function cell(value: Fragment, column: Column, isStored: boolean): PackedCell | undefined {
  const isWhole = column.kind === 'integer' && column.type === 'bigint' && !column.view;
  const type = isStored ? sentAs(column) : isWhole ? BIGINT : undefined;
  if (type === undefined) return undefined;
  if (NATIVE.has(type)) return { sql: value };
  if (type === BIGINT) return { sql: sql`${value}::text`, type };
  // Unlike a cast, `concat` gives just what the engine would send, such as the padding of `char(n)`.
  return { sql: sql`case when num_nulls(${value}) = 0 then concat(${value}) end`, type };
}

/** For each table, whether these columns have their types still. The engine reads no row to tell. */
function keepTypes(columns: readonly StoredColumn[]): string[] {
  const uncast = columns.filter(({ column }) => castOf(column) === '');
  const byTable = groupBy(
    uncast.map(({ table }) => table),
    uncast,
  );
  return [...byTable.values()].map((own) => {
    // `coalesce` takes a domain down to its base type.
    const types = own.map(({ column }) => `pg_typeof(coalesce(t.${quote(column.name)}, null))`);
    const known = own.map(({ column }) => oidOf(column));
    const from = `(select) as one left join ${pathOf(own[0].table, quote)} as t on false`;
    return `(select array[${types.join()}] = '{${known.join()}}' from ${from})`;
  });
}

export const nesting: Nesting = {
  readsJoined: () => true,
  joinsReorder: true,

  packing: {
    // The most arguments that a function takes.
    mostCells: 100,
    cell,
    rows: (cells, from) =>
      sql`array_to_json(array(select json_build_array(${join(cells)}) from ${from}))`,
    text: (rows, length, columns) =>
      sql`case when ${and(keepTypes(columns))} then left(${rows}::text, ${length}) end`,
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
