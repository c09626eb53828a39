// After five runs of a named statement the engine may settle on one plan for all values. That plan
// knows of no partial index and no rare value, so a read is named only if its values matter little.
import { isArray } from '../../../values';
import { tokensOf } from '../../ddl';
import type { Table } from '../../schema';
import { matchesOf, Sql, type Match } from '../../sql';
import type { Statement } from '../../statement';
import { quote } from './reading';

/** A longer list is worth its own plan, which can look its values up by a hash. */
const MOST_VALUES = 100;

/** What the text of a statement tells, including a user's own SQL in it. */
interface Outline {
  readonly stopsEarly: boolean;
  readonly hasList: boolean;
  readonly hasSubquery: boolean;
  /** It has a join, or a subquery that the engine makes one of. */
  readonly joins: boolean;
  /** The names that it selects from. */
  readonly sources: readonly string[];
}

const MOST_OUTLINES = 512;
/** No longer statement is named. */
const LONGEST_TEXT = 20_000;
const outlines = new Map<string, Outline>();

/** A select without its columns if these have no values, as their subqueries are then planned alike. */
function withoutColumns(select: string): string {
  const from = tokensOf(select).find(({ text, depth }) => depth === 0 && text === 'from');
  if (!from || !select.startsWith('select ')) return select;
  const columns = select.slice(0, from.start);
  // A least or greatest value may decide how the rows are found.
  return /\?|\b(min|max)\(/i.test(columns) ? select : `select ${select.slice(columns.length)}`;
}

function outlineOf(whole: string): Outline {
  const known = outlines.get(whole);
  if (known) return known;
  const text = withoutColumns(whole);
  const outline = {
    stopsEarly: /\blimit \d|\b(min|max)\(/i.test(text),
    hasList: /\bany\s*\(/i.test(text),
    hasSubquery: text.split(/\bselect\b/i, 3).length > 2,
    joins: /\b(join|exists)\b|\b(in|any)\s*\(\s*select\b/i.test(text),
    sources: text.match(/(?<=\bfrom\s+)[^\s()]+/gi) ?? [],
  };
  if (outlines.size >= MOST_OUTLINES) outlines.clear();
  outlines.set(whole, outline);
  return outline;
}

const isSelective = ({ column, count }: Match): boolean =>
  column.isSelective === true && count <= MOST_VALUES;

const isLongList = (value: unknown): boolean => isArray(value) && value.length > MOST_VALUES;

/** The worst plan for a small table is to read it all. That for a join is to do so for each row. */
function readsLittle({ joins, sources }: Outline, tables: readonly Table[]): boolean {
  const isSmall = (source: string): boolean => {
    const named = tables.filter(({ name }) => source.endsWith(quote(name)));
    return named.length > 0 && named.every(({ size }) => size === 'small');
  };
  return !joins && sources.length > 0 && sources.every(isSmall);
}

/** Whether a unique key leaves so few rows of a table that the other values cannot count. */
function goesByKey({ keys }: Table, matches: readonly Match[]): boolean {
  return keys.some(({ columns }) => {
    const parts = columns.map((name) => matches.find(({ column }) => column.name === name));
    if (parts.every((part) => part?.count === 1)) return true;
    // For a list, the index of another column may look better than it is.
    const isListed = parts.every((part) => part && part.count <= MOST_VALUES);
    return isListed && matches.every((own) => parts.includes(own) || isSelective(own));
  });
}

/** The same for another index. The guess for one value of its column is as good as for any. */
function goesByIndex({ indexed = [] }: Table, matches: readonly Match[]): boolean {
  const leads = ({ column }: Match): boolean => indexed.some(([name]) => name === column.name);
  return matches.every(isSelective) && matches.some(leads);
}

export function plansAlike(statement: Statement): boolean {
  const { method, sql, tables = [], conditions = [] } = statement.core ?? statement;
  if (method !== 'select' || sql.values.length === 0) return true;
  if (sql.text.length > LONGEST_TEXT) return false;
  const outline = outlineOf(sql.text);
  if (readsLittle(outline, tables) && !sql.values.some(isLongList)) return true;

  const matches = matchesOf(conditions);
  // Each value names a few rows, whichever it is, and no guess at their number can lead to a long walk in order.
  const areFew = matches.length === sql.values.length && matches.every(isSelective);
  if (areFew && (!outline.stopsEarly || tables.every(({ size }) => size === 'small'))) return true;

  const table = tables.at(0);
  if (!table?.isWhole || outline.hasSubquery || outline.joins) return false;
  return goesByKey(table, matches) || (!outline.hasList && goesByIndex(table, matches));
}

const hidden = new Map<string, string>();

/**
 * The statement with its lists out of the planner's sight. It takes an unknown list for ten values,
 * so a shorter one always looks cheaper and would be planned again at each run.
 */
export function withListsHidden(statement: Statement): Statement {
  const { text, values } = statement.sql;
  if (statement.method !== 'select' || !values.some(isArray)) return statement;
  let own = hidden.get(text);
  if (own === undefined) {
    own = text.replace(/ = any\(\?(::[\w ]+\[\])\)/g, ' = any((select ?$1)$1)');
    if (hidden.size >= MOST_OUTLINES) hidden.clear();
    hidden.set(text, own);
  }
  return { ...statement, sql: new Sql(own, values) };
}
