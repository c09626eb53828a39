// SQLite's pragmas leave out expressions, so they are read from the statements that made them.
import escapeRegExp from 'lodash/escapeRegExp';
import { columnNamed, stringLiterals, tokensOf, type Token } from '../../ddl';
import { quoteWith } from '../standard';

/** The statement with names in square brackets as names in quotes. */
const withQuotes = (ddl: string): string =>
  ddl.replace(
    /'(?:[^']|'')*'|"(?:[^"]|"")*"|`[^`]*`|--[^\n]*|\/\*.*?\*\/|\[([^\]]*)\]/gs,
    (whole, name?: string) => {
      if (whole.startsWith('--') || whole.startsWith('/*')) return ' ';
      return name === undefined ? whole : quoteWith('"', name);
    },
  );

const textOf = (ddl: string, tokens: readonly Token[]): string => {
  const last = tokens[tokens.length - 1];
  return ddl.slice(tokens[0].start, last.start + last.text.length);
};

/** The items between a statement's first brackets, and the tokens after them. */
function listOf(ddl: string): { items: Token[][]; rest: Token[] } {
  const tokens = tokensOf(ddl);
  const end = tokens.findIndex(({ text, depth }) => text === ')' && depth === 0);
  const items: Token[][] = [[]];
  for (const token of tokens.slice(0, Math.max(end, 0))) {
    if (token.depth === 1 && token.text === ',') items.push([]);
    else if (token.depth > 0) items[items.length - 1].push(token);
  }
  return { items: items.filter(({ length }) => length > 0), rest: tokens.slice(end + 1) };
}

/** The parts of an index without their directions, and its condition. */
export function parseIndex(statement: string): { parts: string[]; where?: string } {
  const ddl = withQuotes(statement);
  const { items, rest } = listOf(ddl);
  const parts = items.map((tokens) => textOf(ddl, tokens).replace(/\s+(asc|desc)$/i, ''));
  return { parts, where: rest.length > 1 ? `(${textOf(ddl, rest.slice(1))})` : undefined };
}

/** The columns that are declared to ignore case, as the statement spells them. */
export function caseBlindNames(statement: string): string[] {
  const isBlind = (tokens: readonly Token[]): boolean => {
    const words = tokens.filter(({ depth }) => depth === 1).map(({ text }) => text);
    return /\bcollate \W?nocase\b/i.test(words.join(' '));
  };
  return listOf(withQuotes(statement))
    .items.filter(isBlind)
    .map(([first]) => first.text);
}

/** The expression of a generated column, in brackets. */
export function generatedAs(name: string, statement: string): string | undefined {
  const ddl = withQuotes(statement);
  const tokens = listOf(ddl).items.find(([first]) => columnNamed([{ name }], first.text)) ?? [];
  const start = tokens.findIndex(({ text, depth }) => depth === 1 && /^as$/i.test(text)) + 1;
  const end = tokens.findIndex(({ text, depth }, at) => at > start && depth === 1 && text === ')');
  return start > 0 && end > 0 ? textOf(ddl, tokens.slice(start, end + 1)) : undefined;
}

/** The members of `check (column in ('a', 'b'))`, which is how Knex writes an enum here. */
export function membersOf(name: string, ddl: string): string[] | undefined {
  const list = String.raw`((?:\s*'(?:[^']|'')*'\s*,?)+)`;
  const check = String.raw`check\s*\(\s*["\`[]?${escapeRegExp(name)}["\`\]]?\s+in\s*\(${list}\)\s*\)`;
  const found = new RegExp(check, 'i').exec(ddl)?.[1];
  return found === undefined ? undefined : stringLiterals(found);
}

/** In a default, SQLite takes a name for a string, which it does nowhere else. */
export function defaultSql(fallback: string): string {
  const isWord =
    /^[a-z_]\w*$/i.test(fallback) && !/^(null|true|false|current_\w+)$/i.test(fallback);
  if (isWord) return quoteWith("'", fallback);
  const named = /^"((?:[^"]|"")*)"$/.exec(fallback)?.[1];
  return named === undefined ? `(${fallback})` : quoteWith("'", named.replaceAll('""', '"'));
}
