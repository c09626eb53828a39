import { bind, sql } from '../../sql';
import type { Reading } from '../dialect';
import { casesOf } from '../search';

/** Unlike `like`, `glob` minds case, and an ordinary index serves its prefix. */
export const search: Reading['search'] = (operand, { text, isAtStart, isAtEnd, ignoresCase }) => {
  const parts = Array.from(text, (character) => {
    const forms = ignoresCase ? casesOf(character) : [character];
    return forms.length > 1 || '*?['.includes(character) ? `[${forms.join('')}]` : character;
  });
  const pattern = `${isAtStart ? '' : '*'}${parts.join('')}${isAtEnd ? '' : '*'}`;
  return sql`${operand.sql} glob ${bind(pattern)}`;
};
