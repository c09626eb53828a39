// What two or more engines do alike.
import { Stored, type Encoded } from '../encoded';
import { decodeInteger } from '../decode';
import {
  columnOf,
  type Column,
  type ColumnType,
  type Operand,
  type Table,
  type TableName,
} from '../schema';
import {
  and,
  append,
  bind,
  FALSE,
  join,
  numbered,
  setList,
  sql,
  Sql,
  whereClause,
  type Fragment,
} from '../sql';
import type {
  BulkUpdate,
  Cell,
  Dialect,
  JsonPath,
  Lock,
  NamedSelect,
  Reading,
  Writing,
} from './dialect';

export function quoteWith(mark: string, name: string): string {
  return mark + name.replaceAll(mark, mark + mark) + mark;
}

export function orderTerm(expression: Fragment, descending: boolean, nulls?: string): Fragment {
  return sql`${expression} ${descending ? 'desc' : 'asc'}${nulls ? ` nulls ${nulls}` : ''}`;
}

export function waitMode({ skipLocked, noWait }: Lock): string {
  if (skipLocked) return ' skip locked';
  return noWait ? ' nowait' : '';
}

export function recursive(definition: Fragment, selection: Fragment): Sql {
  return sql`with recursive ${definition} select ${selection}`;
}

export function gathering(selects: readonly NamedSelect[], keys: Sql): Sql {
  const each = selects.map(
    ({ name, select, isStored }) =>
      sql`${name} as ${isStored ? '' : 'not '}materialized (${select})`,
  );
  return sql`with ${join(each)} ${keys}`;
}

export const asMember: Reading['asMember'] = (select, guard) =>
  sql`(${select(guard ? [guard] : [])})`;

/** Marks the condition that a stored column equals one of `count` values. */
export function matching(condition: Sql, { sql: stored, column }: Operand, count: number): Sql {
  if (typeof stored !== 'string') return condition;
  return new Sql(condition.text, condition.values, [{ column, count }]);
}

/** Finds a statement that starts with this pattern, among any others and after any comments. */
export function statementStarting(pattern: string): RegExp {
  return new RegExp(`(?:^|;|\\*/|--.*\\n|\\bbegin\\s)\\s*(?:${pattern})`, 'i');
}

export function pathOf({ schema, name }: TableName, quote: (name: string) => string): string {
  return schema === undefined ? quote(name) : `${quote(schema)}.${quote(name)}`;
}

/** An expression's operand, with the type of another unless it has its own. */
export function resultOf(expression: Fragment, { column }: Operand, type?: ColumnType): Operand {
  const own = type ? columnOf(column.name, type) : column;
  return { sql: expression, column: { ...own, nullable: true } };
}

/** The type of a sum of integers, which may pass what any column holds. */
export const WHOLE_SUM: ColumnType = { kind: 'integer', type: 'numeric', decode: decodeInteger };

/** The engine knows that this is never null while the column is `not null`, and reads no row. */
export function nullProbe(table: Table, value: string, quote: (name: string) => string): Sql {
  return sql`select 1 as one from ${pathOf(table, quote)} where ${value} is null limit 1`;
}

export const SAMPLE_SIZE = 200;

export function sampleOf(table: Table, column: Column, quote: (name: string) => string): Sql {
  const name = quote(column.name);
  return sql`select ${name} as v from ${pathOf(table, quote)} where ${name} is not null limit ${SAMPLE_SIZE}`;
}

export function jsonPathText(path: JsonPath): string {
  const steps = path.map((step) =>
    typeof step === 'number' ? `[${String(step)}]` : `.${JSON.stringify(step)}`,
  );
  return `$${steps.join('')}`;
}

/** The test for a column's JSON, where text that is no JSON reads as a string and so equals one. */
export function textOrJson(expression: Fragment, json: string, equals: Fragment): Fragment {
  const text = json.startsWith('"') ? sql`${expression} = ${bind(JSON.parse(json))}` : FALSE;
  return sql`case when json_valid(${expression}) then ${equals} else ${text} end`;
}

/** `(?, ?), (?, default)` */
export function valueRows(
  columns: readonly Column[],
  rows: readonly (readonly Cell[])[],
  parameter: (column: Column, value: Encoded) => Fragment,
  defaultOf: (column: Column) => Fragment = () => 'default',
): Sql {
  const cell = (value: Cell, index: number): Fragment => {
    if (value === undefined) return defaultOf(columns[index]);
    return value instanceof Sql ? value : parameter(columns[index], value);
  };
  const values: unknown[] = [];
  // Rows mostly have one text, which is then made once.
  const parts: string[] = [];
  let text = '';
  const texts = rows.map((cells) => {
    let isSame = text !== '';
    for (let i = 0; i < cells.length; i++) {
      const part = append(values, cell(cells[i], i));
      isSame &&= part === parts[i];
      parts[i] = part;
    }
    return isSame ? text : (text = `(${parts.join(', ')})`);
  });
  return new Sql(texts.join(', '), values);
}

export function insertInto(
  table: string,
  columns: readonly Column[],
  source: Fragment,
  quote: (name: string) => string,
): Sql {
  return sql`insert into ${table} (${join(columns.map(({ name }) => quote(name)))}) ${source}`;
}

/** An update that reads its rows from a select. `lock` holds the rows that it has counted. */
export function updateFrom(
  update: BulkUpdate,
  source: Fragment,
  { quote, comparable }: Pick<Dialect, 'quote' | 'comparable'>,
  lock = '',
): Sql {
  const { table, keys, columns, rows, count, common, conditions, provisos } = update;
  const names = numbered('atlas', [...keys, ...columns]);
  const given = names.map((name) => `atlasrows.${name}`);
  const own = columns.map((column, index) => ({ column, value: given[keys.length + index] }));
  const matches = keys.map((key, index) => {
    const values = rows.map((cells) => cells[index]);
    const other = { sql: given[index], column: key.column };
    return sql`${comparable(key, values)} = ${comparable(other, values)}`;
  });
  const where = whereClause([...matches, ...conditions]);
  const ready = whereClause([...matches, ...conditions, ...provisos(given.slice(keys.length))]);
  const order = lock && sql` order by ${join(keys.map((key) => comparable(key)))}${lock}`;
  const found = sql`select count(*) from (select 1 from atlasrows, ${table}${ready}${order}) as found`;
  const unchecked = update.locksFirst && lock ? sql` where (${found}) >= 0` : '';
  const guard = update.isAllOrNone ? sql` where (${found}) = ${count}` : unchecked;
  const from = sql`(with atlasrows (${join(names)}) as (${source}) select * from atlasrows${guard})`;
  return sql`update ${table} set ${setList([...own, ...common], quote)} from ${from} as atlasrows${where}`;
}

export function upsertOnConflict(quote: (name: string) => string): Writing['upsert'] {
  return async (run, insert, { index, merge, common, conditions }) => {
    const parts = index.parts.map(({ column, sql: own }) =>
      column === undefined ? sql`(${own ?? ''})` : (own ?? quote(column)),
    );
    const target = sql`(${join(parts)})${index.where ? sql` where ${index.where}` : ''}`;
    const taken = merge.map(({ column }) => ({ column, value: `excluded.${quote(column.name)}` }));
    const changes = [...taken, ...common];
    const action =
      changes.length === 0
        ? 'nothing'
        : sql`update set ${setList(changes, quote)} where ${and(conditions)}`;
    const { count } = await run(sql`${insert} on conflict ${target} do ${action}`);
    return { count };
  };
}

/** Splits rows so that the weights in a batch stay within `budget`. A heavier row goes alone. */
export function splitByWeight<Row>(
  rows: readonly Row[],
  budget: number,
  weigh: (row: Row) => number,
): Row[][] {
  const batches: Row[][] = [];
  let room = -1;
  for (const item of rows) {
    const weight = weigh(item);
    if (weight > room) {
      batches.push([]);
      room = budget;
    }
    batches[batches.length - 1].push(item);
    room -= weight;
  }
  return batches;
}

export function countBindings(cells: readonly Cell[]): number {
  let count = 0;
  for (const cell of cells) count += cell instanceof Sql ? Math.max(cell.values.length, 1) : 1;
  return count;
}

/** An upper estimate of the bytes that values take in a statement. */
export function countBytes(values: readonly unknown[]): number {
  let bytes = 0;
  for (const value of values) {
    if (typeof value === 'string') bytes += value.length * 3 + 4;
    else if (typeof value !== 'object' || value === null) bytes += 12;
    else if (Buffer.isBuffer(value)) bytes += value.length * 2 + 4;
    else if (value instanceof Sql) bytes += value.text.length + countBytes(value.values);
    else if (value instanceof Stored) bytes += countBytes([value.value]);
    else bytes += Array.isArray(value) ? countBytes(value) : 40;
  }
  return bytes;
}

const MONTH_AND_DAY =
  '(0[1-9]|1[0-2])-(0[1-9]|1[0-9]|2[0-8])|(0[13-9]|1[0-2])-(29|30)|(0[13578]|1[02])-31';
const LEAP_YEAR = '[1-9][0-9](0[48]|[2468][048]|[13579][26])|([2468][048]|[13579][26])00';

/** Regular expressions for text that a cast will take. A question mark would be a placeholder. */
export const PATTERNS = {
  number:
    '^ *[+-]{0,1}([0-9]+[.]{0,1}[0-9]*|[.][0-9]+)([eE][+-]{0,1}([0-2]{0,1}[0-9]{1,2}|30[0-8])){0,1} *$',
  day: `^([1-9][0-9]{3}-(${MONTH_AND_DAY})|(${LEAP_YEAR})-02-29)`,
  clock: '[T ]([01][0-9]|2[0-3])(:[0-5][0-9]){1,2}([.][0-9]+){0,1}',
  offset: '[+-](0[0-9]|1[0-5])(:{0,1}[0-5][0-9]){0,1}',
};

/** The text that an entry of a list must be to name a key of each kind. */
export const ENTRY_PATTERNS = {
  integer: '^[+-]{0,1}[0-9]{1,40}([.]0*){0,1}$',
  decimal: '^[+-]{0,1}[0-9]{1,40}([.][0-9]{0,20}){0,1}$',
  uuid: '^[0-9a-fA-F]{8}(-{0,1}[0-9a-fA-F]{4}){3}-{0,1}[0-9a-fA-F]{12}$',
};
