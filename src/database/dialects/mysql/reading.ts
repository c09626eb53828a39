import { BIGINT, columnOf, type ColumnType, type Kind } from '../../schema';
import { bind, join, sql, Sql, type Fragment } from '../../sql';
import type { JsonPath, Reading } from '../dialect';
import {
  asMember,
  jsonPathText,
  nullProbe,
  orderTerm,
  quoteWith,
  recursive,
  resultOf,
  textOrJson,
  waitMode,
  WHOLE_SUM,
} from '../standard';
import { entries } from './entries';
import { search } from './search';

export const quote = (name: string): string => quoteWith('`', name);

const jsonAt = (expression: Fragment, path: JsonPath): Fragment =>
  sql`json_extract(${expression}, ${bind(jsonPathText(path))})`;

export const utf8Of = (bytes: Fragment): Fragment =>
  sql`convert(${bytes} using utf8mb4) collate utf8mb4_bin`;

const JSON_TYPES: Record<string, string> = {
  string: "'STRING'",
  number: "'INTEGER', 'UNSIGNED INTEGER', 'DOUBLE', 'DECIMAL'",
  boolean: "'BOOLEAN'",
};

/** SQL without what is in quotes, comments or brackets. */
function topLevel(text: string): string {
  let rest = text.replace(/(['"`])(?:\\.|(?!\1).)*\1|--\s[^\n]*|\/\*.*?\*\//gs, ' ');
  for (let before = ''; rest !== before;) [before, rest] = [rest, rest.replace(/\([^()]*\)/g, ' ')];
  return rest;
}

const DOUBLE: ColumnType = { kind: 'float', type: 'double' };
const SUMS: Partial<Record<Kind, ColumnType>> = { integer: WHOLE_SUM, float: DOUBLE };

const bitsOf = (number: Fragment, { length = 1 }: ColumnType): Sql =>
  sql`unhex(lpad(hex(${number}), ${Math.ceil(length / 8) * 2}, '0'))`;

const placeAmong =
  (members: readonly string[]): ColumnType['sortsAs'] =>
  (value) => ({
    sql: sql`if(${value} is null, null, field(${value}, ${bind(members)}))`,
    column: columnOf('', BIGINT),
  });

const DEEPEST = '4294967295';
const LONG_SORT = ['max_sort_length = 32768', 'sort_buffer_size = 4194304'];

/** A select with settings of its own. Each server takes the other's way of saying so for a comment. */
function withSettings(
  mariaDb: readonly string[],
  select: (hint: string) => Sql,
  mysql = mariaDb,
): Sql {
  const hint = `/*+ ${mysql.map((setting) => `set_var(${setting})`).join(' ')} */`;
  return sql`/*M! set statement ${mariaDb.join(', ')} for */ ${select(hint)}`;
}

export const reading: Reading = {
  quote,
  entries,
  search,
  asMember,
  leftFirstJoin: 'straight_join',
  nullsAreGreatest: false,
  indexesEndInKey: true,
  sortsTies: false,
  operators: { regexp: 'text', 'not regexp': 'text', rlike: 'text', 'not rlike': 'text' },

  orderTerm(expression, descending, nulls) {
    const term = orderTerm(expression, descending);
    const isNatural = !nulls || (nulls === 'last') === descending;
    return isNatural ? term : sql`${expression} is null ${descending ? 'desc' : 'asc'}, ${term}`;
  },

  lock: (_, lock) => ` for update${waitMode(lock)}`,

  // On the column itself, `is null` would look for zero dates.
  nullProbe: (table, { name }) => nullProbe(table, `coalesce(${quote(name)})`, quote),

  // Unlike a cast, this gives way to the collation of the other side.
  asText: (expression) => sql`concat(${expression})`,

  like: (expression, pattern, ignoreCase) =>
    ignoreCase
      ? sql`lower(${expression}) like lower(${bind(pattern)})`
      : sql`${expression} like ${bind(pattern)}`,

  aggregate(name, operand) {
    if (name === 'avg') {
      // As a float: the average of exact numbers is cut to four more places.
      return resultOf(sql`avg(${operand.sql} + 0e0)`, operand, DOUBLE);
    }
    const { kind, type } = operand.column;
    const call = sql`${name}(${operand.sql})`;
    if (type === 'bit' && name === 'sum') return resultOf(call, operand, WHOLE_SUM);
    // The least and greatest of bits come as digits, which are not bits.
    if (type === 'bit') {
      const number = sql`${name}(${operand.sql} + 0)`;
      return { ...resultOf(number, operand), read: bitsOf(number, operand.column) };
    }
    return resultOf(call, operand, name === 'sum' ? SUMS[kind] : undefined);
  },

  // Going down through a decimal expression, MariaDB takes the nulls for more of the last group.
  besideGroup: (value) => sql`${value} is null`,

  // Bits come out as digits, and an enum or set as text that has lost its number.
  fromSubquery(value) {
    const { column } = value;
    const { type, members } = column;
    if (type === 'bit') return { ...value, read: bitsOf(sql`${value.sql} + 0`, column) };
    if (type !== 'enum' && type !== 'set') return value;
    return {
      ...value,
      column: { ...column, type: 'varchar', sortsAs: members && placeAmong(members) },
    };
  },

  // MySQL compares JSON values with `=`, where MariaDB would compare their text.
  jsonEquals({ sql: stored, column }, json) {
    // MySQL takes no bytes for JSON.
    const text = /(binary|blob)$/.test(column.type) ? utf8Of(stored) : stored;
    const number = Number(json);
    // Such a number was rounded as it was read, and MySQL would compare every digit.
    const isRounded = Math.abs(number) > Number.MAX_SAFE_INTEGER && String(number) === json;
    const equals = isRounded
      ? sql`(${reading.jsonCompare(text, [], '=', number)}) is true`
      : sql`json_overlaps(json_array(json_extract(${text}, '$')), json_array(json_extract(${bind(json)}, '$')))`;
    return textOrJson(text, json, equals);
  },

  jsonIsNull: (expression, path) =>
    sql`coalesce(json_type(${jsonAt(expression, path)}), 'NULL') = 'NULL'`,

  jsonCompare(expression, path, operator, value) {
    const at = jsonAt(expression, path);
    const text = sql`json_unquote(${at})`;
    const typed = (scalar: Fragment): Fragment =>
      sql`case when json_type(${at}) in (${JSON_TYPES[typeof value]}) then ${scalar} end`;
    if (typeof value === 'number') {
      // MySQL's JSON parser can be off in the last digit, so the number goes through it as well.
      const parsed = sql`json_unquote(json_extract(${bind(JSON.stringify(value))}, '$')) + 0e0`;
      const [least, greatest] = ['least', 'greatest'].map(
        (pick) => sql`${pick}(${bind(value)}, ${parsed})`,
      );
      const own = typed(sql`${text} + 0e0`);
      if (operator === '=') return sql`${own} between ${least} and ${greatest}`;
      return sql`${own} ${operator} ${operator === '<' || operator === '>=' ? least : greatest}`;
    }
    // In bytes, the `_` of a pattern would match only a part of a character.
    const exact = operator === 'like' ? utf8Of(text) : sql`cast(${text} as binary)`;
    return sql`${typed(exact)} ${operator} ${bind(String(value))}`;
  },

  // MariaDB drops the order of a derived table that has no limit.
  keepingOrder(subquery) {
    const inner = subquery.text.slice(1, -1);
    const isOrdered = /\border\s+by\b(?!.*\b(limit|fetch|for|lock)\b)/is.test(topLevel(inner));
    return isOrdered
      ? new Sql(`(${inner} limit ${String(Number.MAX_SAFE_INTEGER)})`, subquery.values)
      : subquery;
  },

  sortingWhole: (select, columns) =>
    columns.some(({ isLong }) => isLong)
      ? withSettings(
          LONG_SORT,
          (hint) => new Sql(select.text.replace(/^select /, `select ${hint} `), select.values),
        )
      : select,

  // Both try the orders of all the tables, which for eight relations takes minutes. MySQL sees through `is true`.
  unjoined: (exists) => sql`coalesce(${exists})`,

  // MariaDB runs a select again wherever it is named, unless it is recursive.
  gathering(selects, keys) {
    const each = selects.map(({ name, select, isStored }) =>
      isStored
        ? sql`${name} as (select * from (${select}) as k union all select * from ${name} where false)`
        : sql`${name} as (${select})`,
    );
    return sql`with recursive ${join(each)} ${keys}`;
  },

  // Both servers stop at 1,000 levels otherwise.
  recursive: (definition, selection) =>
    withSettings(
      [`max_recursive_iterations = ${DEEPEST}`],
      (hint) => recursive(definition, sql`${hint} ${selection}`),
      [`cte_max_recursion_depth = ${DEEPEST}`],
    ),
};
