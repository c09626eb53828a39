// Reading the SQL that a catalog keeps for indexes, defaults and checks.
import { hasMethod } from '../values';
import type { Column, IndexPart, UniqueIndex, UniqueKey } from './schema';
import type { Fragment } from './sql';

/** Comments, strings, quoted names, words, and each other character but spaces. */
const TOKEN =
  /--[^\n]*|\/\*.*?\*\/|'(?:[^']|'')*'|"(?:[^"]|"")*"|`(?:[^`]|``)*`|[\p{L}_][\p{L}\d_$]*|::|\S/gsu;

export interface Token {
  readonly text: string;
  readonly start: number;
  /** The number of brackets around it. A bracket counts as outside itself. */
  readonly depth: number;
}

export function tokensOf(ddl: string): Token[] {
  let depth = 0;
  return Array.from(ddl.matchAll(TOKEN))
    .filter(([text]) => !text.startsWith('--') && !text.startsWith('/*'))
    .map(({ 0: text, index }) => ({
      text,
      start: index,
      depth: text === '(' ? depth++ : text === ')' ? --depth : depth,
    }));
}

/** The texts of the SQL string literals in a piece of DDL. */
export function stringLiterals(ddl: string): string[] {
  return Array.from(ddl.matchAll(/'((?:[^']|'')*)'/g), ([, text]) => text.replaceAll("''", "'"));
}

/** The column that a name stands for. Only a quoted one that fits no column exactly ignores case. */
export function columnNamed<C extends Pick<Column, 'name'>>(
  columns: readonly C[],
  text: string,
): C | undefined {
  const [mark] = text;
  const name = '"`'.includes(mark) ? text.slice(1, -1).replaceAll(mark + mark, mark) : text;
  return (
    columns.find((column) => column.name === name) ??
    columns.find((column) => column.name.toLowerCase() === name.toLowerCase())
  );
}

/** The columns that an expression names, which are not its functions, types or collations. */
export function columnsIn<C extends Pick<Column, 'name'>>(
  expression: Fragment,
  columns: readonly C[],
): C[] {
  const tokens = tokensOf(typeof expression === 'string' ? expression : textOf(expression));
  const named = tokens.flatMap(({ text }, index) => {
    const isOther =
      /^[(.]$/.test(tokens.at(index + 1)?.text ?? '') ||
      (index > 0 && /^(::|as|collate)$/i.test(tokens[index - 1].text));
    return (isOther ? undefined : columnNamed(columns, text)) ?? [];
  });
  return [...new Set(named)];
}

/** SQL from a catalog that is bound whole, so that a question mark in it stays one. */
interface Verbatim {
  toSqlString(): string;
}

/** A bound value that is no SQL, such as a default that MySQL lists, stays a question mark. */
export function textOf(fragment: Fragment): string {
  if (typeof fragment === 'string') return fragment;
  const [value] = fragment.values;
  const isVerbatim = fragment.text === '?' && hasMethod(value, 'toSqlString');
  return isVerbatim ? (value as Verbatim).toSqlString() : fragment.text;
}

/** A unique index as an engine lists it. */
export interface ListedIndex extends Omit<UniqueIndex, 'columns'> {
  readonly primary: boolean;
}

/** Sorts a table's unique indexes into its keys, and the indexes that an upsert must know more of. */
export function keysAndIndexes(
  listed: readonly ListedIndex[],
  columns: readonly Column[],
): { keys: UniqueKey[]; indexes: UniqueIndex[] } {
  const namesIn = ({ column, sql = '' }: IndexPart): string[] =>
    column === undefined ? columnsIn(sql, columns).map(({ name }) => name) : [column];
  const all = listed
    .map((index) => ({ ...index, columns: [...new Set(index.parts.flatMap(namesIn))] }))
    .sort((a, b) => Number(b.primary) - Number(a.primary));
  return {
    keys: all
      .filter(({ where, parts }) => !where && parts.every(({ column }) => column !== undefined))
      .map(({ name, primary, columns: own }) => ({ name, primary, columns: own })),
    indexes: all.filter(
      ({ where, parts, nullsAreEqual, lacksUpsert }) =>
        [where, nullsAreEqual, lacksUpsert].some(Boolean) ||
        parts.some(({ sql }) => sql !== undefined),
    ),
  };
}

/** For each index, its columns up to the first part that is no plain column, which is a null. */
export function leadingColumns(indexes: Iterable<readonly (string | null)[]>): string[][] {
  return Array.from(indexes, (parts) => {
    const end = parts.indexOf(null);
    return parts.slice(0, end < 0 ? undefined : end) as string[];
  }).filter((names) => names.length > 0);
}
