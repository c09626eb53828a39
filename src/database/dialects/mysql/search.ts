import { bind, sql } from '../../sql';
import type { Reading } from '../dialect';
import { caselessPattern, isAscii, likePattern } from '../search';

export const search: Reading['search'] = ({ sql: stored, column }, own) => {
  const text = sql`convert(${stored} using utf8mb4) collate utf8mb4_bin`;
  // A backslash escapes only in some SQL modes.
  const like = sql`like ${bind(likePattern(own, '!'))} escape '!'`;
  const exact = own.ignoresCase
    ? sql`${text} regexp ${bind(caselessPattern(own, '\\z'))}`
    : sql`${text} ${like}`;
  // The column's own collation finds these rows and perhaps more, and does so by its index.
  const folds =
    column.ignoresCase && isAscii(own.text) && !/turkish|_tr_/.test(column.collation ?? '');
  const isIndexable = own.isAtStart && column.kind === 'text' && (!own.ignoresCase || folds);
  return isIndexable ? sql`(${stored} ${like} and ${exact})` : exact;
};
