// Which writes may be named. The server fixes the types of a named statement's values for good, and
// may settle on one plan for all of them.
import type { Table } from '../../schema';
import type { Statement } from '../../statement';
import { quote } from './reading';

/** A value that is read as one of these loses nothing on the way to the type that its column may get. */
const LOSSLESS = new Set([
  ...['smallint', 'integer', 'bigint', 'numeric'],
  ...['text', 'character varying', 'boolean'],
]);

const count = (text: string, pattern: RegExp): number => text.match(pattern)?.length ?? 0;

/** The server refuses a statement whose result has changed, so a returned column is safe too. */
function survivesRetyping({ columns }: Table, body: string, returned: string): boolean {
  // Through a cast, its type in the result would stay the same.
  const isReturned = (column: string): boolean =>
    `${returned},`.includes(`${column},`) || returned.includes(`${column} as `);
  return columns.every(({ name, type }) => {
    if (LOSSLESS.has(type)) return true;
    const quoted = quote(name);
    return !body.includes(quoted) || isReturned(`.${quoted}`);
  });
}

/** It has one row or a list for each column, so its text will come again, and it reads no table. */
const isPlainInsert = (body: string): boolean =>
  !body.includes('), (') && count(body, /\bselect\b/gi) <= count(body, /\bfrom unnest\(/g);

/** A unique key leaves it one row, whatever its other values are. */
function goesByKey({ isWhole, keys }: Table, body: string): boolean {
  const start = body.lastIndexOf(' where ');
  if (!isWhole || start < 0 || /\b(select|or)\b/i.test(body)) return false;
  const tests = body.slice(start + ' where '.length).split(' and ');
  const isFixed = (name: string): boolean => {
    const equals = `${quote(name)} = ?`;
    return tests.some((test) => test === equals || test.endsWith(`.${equals}`));
  };
  return keys.some(({ columns }) => columns.every(isFixed));
}

export function suitsName({ sql: { text }, method, returning, tables = [] }: Statement): boolean {
  const table = tables.at(0);
  const end = returning ? text.lastIndexOf(' returning ') : text.length;
  if (!table || end < 0) return false;
  const body = text.slice(0, end);
  if (!(method === 'insert' ? isPlainInsert(body) : goesByKey(table, body))) return false;
  return survivesRetyping(table, body, text.slice(end));
}
