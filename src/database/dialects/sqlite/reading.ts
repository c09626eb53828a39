import { decodeInteger, type Decoder } from '../../decode';
import type { Operand } from '../../schema';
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
  WHOLE_SUM,
} from '../standard';
import { entries } from './entries';
import { search } from './search';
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

const HALF = 2 ** 32;

const decodeSum: Decoder = (value) => {
  const halves = typeof value === 'string' ? value.split(' ').map(BigInt) : [];
  return decodeInteger(halves.length === 2 ? halves[0] * BigInt(HALF) + halves[1] : value);
};

/** `sum` fails past 2^63, so the high and low halves of the integers are added up apart. */
function wholeSum(operand: Operand): Operand {
  const [high, low] = [
    sql`sum(${operand.sql} / ${HALF})`,
    sql`sum(${operand.sql} - ${operand.sql} / ${HALF} * ${HALF})`,
  ];
  const total = sql`(${high} * ${HALF} + ${low})`;
  const read = sql`iif(typeof(${high} + ${low}) = 'integer', ${high} || ' ' || ${low}, ${total})`;
  return { ...resultOf(total, operand, { ...WHOLE_SUM, decode: decodeSum }), read };
}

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
    const { kind } = operand.column;
    if (name === 'sum' && kind === 'integer') return wholeSum(operand);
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
