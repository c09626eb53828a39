import { bind, join, row, sql, type Fragment } from '../../sql';
import type { Reading } from '../dialect';
import {
  gathering,
  jsonPathText,
  nullProbe,
  orderTerm,
  recursive,
  resultOf,
  textOrJson,
} from '../standard';
import { entries } from './entries';
import { search } from './search';
import { wholeSum } from './sums';
import { withTimeRanges } from './time-ranges';
import { quote, values } from './values';

const JSON_TYPES: Record<string, string> = {
  string: "'text'",
  number: "'integer', 'real'",
  boolean: "'true', 'false'",
};

const ESCAPE = "escape '\\'";

const nodesOf = (json: Fragment): Fragment =>
  sql`select fullkey, replace(type, 'real', 'integer'), atom from json_tree(${json})`;

export const reading: Reading = {
  quote,
  entries,
  search,
  orderTerm,
  recursive,
  withTimeRanges,
  gathering,
  keepingOrder: (subquery) => subquery,
  sortingWhole: (select) => select,
  leftFirstJoin: 'cross join',
  nullsAreGreatest: false,
  indexesEndInKey: true,
  sortsTies: true,
  operators: { match: 'text', regexp: 'text', 'not regexp': 'text' },

  // Among the conditions, a guard would be tested for each row.
  asMember: (select, guard) =>
    sql`select k.* from ${guard ? sql`(select 1 where ${guard}) cross join ` : ''}(${select([])}) as k`,

  // There is no `lateral`, but the condition of a join can name the rows before it.
  forEachRow({ table, pairs, select, source, key }) {
    const names = key.map((name) => `k.${name}`);
    const first = select(pairs.map(([own, other]) => sql`${own} = ${other}`));
    return sql`select ${join(names)} from ${table} cross join ${source} as k on ${row(names)} in (${first})`;
  },

  fromSubquery: (value) =>
    value.column.ignoresCase ? { ...value, sql: sql`(${value.sql} collate nocase)` } : value,

  // A writer locks the whole database.
  lock: () => '',

  nullProbe: (table, { name }) => nullProbe(table, quote(name), quote),

  asText: (expression) => sql`cast(${expression} as text)`,

  like: (expression, pattern) => sql`${expression} like ${bind(pattern)} ${ESCAPE}`,

  aggregate(name, operand) {
    const { kind, isExpression, isWide } = operand.column;
    if (name === 'sum' && (kind === 'integer' || (kind === 'any' && isExpression)))
      return wholeSum(operand);
    if (name !== 'avg' && isWide && operand.read) {
      const read = sql`iif(max(typeof(${operand.read}) = 'real'), ${name}(${operand.sql}), ${name}(${operand.read}))`;
      return { ...resultOf(sql`${name}(${operand.sql})`, operand), read };
    }
    const value = values.comparable(operand);
    // A decimal column keeps whole numbers as integers, whose sum could overflow.
    const call = sql`${name}(${name === 'sum' && kind === 'float' ? values.floatOf(value) : value})`;
    return resultOf(call, operand, name === 'avg' ? { kind: 'float', type: 'real' } : undefined);
  },

  // Node by node, since the texts may differ in spacing and in the order of keys.
  jsonEquals({ sql: expression }, json) {
    const [own, given] = [nodesOf(expression), nodesOf(bind(json))];
    const equals = /^-?\d/.test(json)
      ? sql`json_type(${expression}) in (${JSON_TYPES.number}) and ${expression} + 0.0 = ${bind(Number(json))}`
      : sql`not exists (${own} except ${given}) and not exists (${given} except ${own})`;
    return textOrJson(expression, json, equals);
  },

  jsonIsNull: (expression, path) =>
    sql`coalesce(json_type(${expression}, ${bind(jsonPathText(path))}), 'null') = 'null'`,

  jsonCompare(expression, path, operator, value) {
    const at = sql`${expression}, ${bind(jsonPathText(path))}`;
    const typed = sql`case when json_type(${at}) in (${JSON_TYPES[typeof value]}) then json_extract(${at}) end`;
    const right = bind(typeof value === 'boolean' ? Number(value) : value);
    return sql`${typed} ${operator} ${right}${operator === 'like' ? ` ${ESCAPE}` : ''}`;
  },
};
