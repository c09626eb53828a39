import { bind, sql } from '../../sql';
import type { Reading } from '../dialect';
import { caselessPattern, isAscii, likePattern } from '../search';

export const search: Reading['search'] = ({ sql: stored, column }, own) => {
  // citext and some collations ignore case, and char(n) is padded.
  const isPlain = column.collation === undefined && column.kind !== 'any';
  const text = isPlain ? stored : sql`(${stored})::text collate "default"`;
  const pattern = bind(likePattern(own, '\\'));
  if (!own.ignoresCase) return sql`${text} like ${pattern}`;
  if (!isAscii(own.text)) return sql`${text} ~ ${bind(caselessPattern(own, '$'))}`;
  // An index on `lower(column)` serves this form.
  if (own.isAtStart && own.isAtEnd) return sql`lower(${text}) = lower(${bind(own.text)})`;
  return sql`${text} ilike ${pattern}`;
};
