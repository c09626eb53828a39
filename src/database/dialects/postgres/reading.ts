import type { TableName } from '../../schema';
import { bind, join, sql, type Fragment } from '../../sql';
import type { JsonPath, Reading } from '../dialect';
import {
  asMember,
  gathering,
  orderTerm,
  pathOf,
  quoteWith,
  recursive,
  resultOf,
  waitMode,
  WHOLE_SUM,
} from '../standard';
import { entries } from './entries';
import { search } from './search';

/** Knex would take a question mark in a name for a placeholder. */
export function quote(name: string): string {
  return quoteWith('"', name).replaceAll('?', '\\?');
}

/** A table's name as `to_regclass` takes it. */
export const regclassOf = (name: TableName): string => pathOf(name, (part) => quoteWith('"', part));

/** Whether the column `a` may hold a null. From version 18, `not null` can leave rows unchecked. */
export const MAY_BE_NULL = `(not (a.attnotnull or (select typnotnull from pg_type where oid = a.atttypid))
  or exists (select from pg_constraint where conrelid = a.attrelid and contype = 'n'
    and conkey = array[a.attnum] and (connoinherit or not convalidated)))`;

function jsonAt(expression: Fragment, path: JsonPath): Fragment {
  const steps = path.map(
    (step) => sql`${bind(step)}::${typeof step === 'number' ? 'int' : 'text'}`,
  );
  return sql`(${join([sql`${expression}::jsonb`, ...steps], ' -> ')})`;
}

const JSON_CASTS: Record<string, string> = {
  string: 'text collate "C"',
  number: 'numeric',
  boolean: 'boolean',
};

const jsonEquals: Reading['jsonEquals'] = ({ sql: expression, column }, json) => {
  const [own, given] = [sql`${expression}::jsonb`, sql`${bind(json)}::jsonb`];
  let equals = sql`${own} = ${given}`;
  if (/^-?[\d.]{16}|^-?[\d.]+e/.test(json)) {
    // A number at the top has no object to remember its digits, so it is compared as a double.
    const number = sql`${bind(json)}::numeric`;
    const isNear = sql`abs(${own}::numeric - ${number}) <= abs(${number}) * 1e-15`;
    const asDouble = sql`case when ${isNear} then ${own}::float8 = ${number}::float8 else false end`;
    equals = sql`case when jsonb_typeof(${own}) = 'number' then ${asDouble} else false end`;
  }
  if (column.type === 'jsonb') return equals;
  // `json` takes an escaped NUL, which has no cast.
  const isSameText = sql`${expression}::text = ${bind(json)}`;
  if (json.includes('\\u0000')) return isSameText;
  return sql`case when strpos(${expression}::text, chr(92) || 'u0000') = 0 then ${equals} else ${isSameText} end`;
};

const taking = (side: 'value' | 'text', names: string[]): Reading['operators'] =>
  Object.fromEntries(names.map((name) => [name, side]));

export const reading: Reading = {
  quote,
  entries,
  search,
  orderTerm,
  recursive,
  asMember,
  fromSubquery: (value) => value,
  keepingOrder: (subquery) => subquery,
  sortingWhole: (select) => select,
  leftFirstJoin: 'inner join',
  nullsAreGreatest: true,
  indexesEndInKey: false,
  sortsTies: true,

  operators: {
    ...taking('value', ['@>', '<@', '&&', '<<', '>>', '&<', '&>', '-|-']),
    ...taking('text', ['~', '~*', '!~', '!~*', 'similar to', 'not similar to', '@@']),
    ...taking('text', ['?', '?|', '?&']),
  },

  // Under a limit that it cannot know, the engine expects a tenth of the keys. For a few thousand it
  // would otherwise scan the table.
  gathering: (selects, keys) => sql`${gathering(selects, keys)} limit (select null::bigint)`,

  forEachRow({ table, pairs, select }) {
    // The range adds nothing, but lowers the guess at how many rows match. The engine might otherwise
    // look for them along an index of the order alone, to its very end for a value that has none.
    const tests = pairs.map(
      ([own, other]) => sql`${own} = ${other} and ${own} between ${other} and ${other}`,
    );
    return sql`select k.* from ${table}, lateral (${select(tests)}) as k`;
  },

  lock: (alias, lock) =>
    ` for ${lock.isForUpdate ? 'no key ' : ''}update of ${alias}${waitMode(lock)}`,

  // Before version 17 the engine would scan the table for a null.
  nullProbe: (table, { name }) => sql`
    select 1 as one from pg_attribute a
    where attrelid = to_regclass(${bind(regclassOf(table))}) and attname = ${bind(name)} and ${MAY_BE_NULL}`,

  asText: (expression) => sql`${expression}::text`,

  like: (expression, pattern, ignoreCase) =>
    sql`${expression} ${ignoreCase ? 'ilike' : 'like'} ${bind(pattern)}`,

  aggregate(name, operand) {
    const { kind, type, isBits } = operand.column;
    const isCounted = isBits === true || kind === 'boolean';
    const cast = isCounted ? (isBits ? '::int8' : '::int') : '';
    const call = sql`${name}(${operand.sql}${cast})`;
    if (name === 'avg') {
      return resultOf(sql`${call}::float8`, operand, { kind: 'float', type: 'float8' });
    }
    if (name === 'sum' && (kind === 'integer' || isCounted)) {
      return resultOf(sql`${call}::numeric`, operand, WHOLE_SUM);
    }
    if (kind === 'boolean') {
      return resultOf(sql`${name === 'min' ? 'bool_and' : 'bool_or'}(${operand.sql})`, operand);
    }
    // These have no least and greatest of their own, and sort as their text does.
    const viaText = sql`${name}(${operand.sql}::text collate "C")::${type}`;
    return resultOf(kind === 'uuid' || kind === 'binary' || isBits ? viaText : call, operand);
  },

  jsonEquals,

  jsonIsNull: (expression, path) =>
    sql`coalesce(jsonb_typeof(${jsonAt(expression, path)}), 'null') = 'null'`,

  jsonCompare(expression, path, operator, value) {
    const at = jsonAt(expression, path);
    const scalar = sql`(${at} #>> '{}')::${JSON_CASTS[typeof value]}`;
    const typed = sql`case when jsonb_typeof(${at}) = '${typeof value}' then ${scalar} end`;
    return sql`${typed} ${operator} ${bind(value)}`;
  },
};
