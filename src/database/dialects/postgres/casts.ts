// PostgreSQL has hardly any casts between numbers and booleans, and only it knows which a user's SQL
// gives. Text converts to both, but no index serves that, so the plain cast stays where it is sure.
import type { Operand } from '../../schema';
import { sql, type Fragment } from '../../sql';

const QUOTED = /'[^']*'|"[^"]*"/g;
const GROUP = /\([^()]*\)|\bcase\b(?:(?!\bcase\b|[()]).)*?\bend\b/gis;

const TEST =
  /(?<![-#<>])([<>=]|<>)(?![-<>])|\b(and|or|not|is|in|i?like|between|exists|true|false)\b/i;
const OTHER_SIGNS = /[~?]|&&|@@|\b(bool\w*|every|select|starts_with|regexp_like|isfinite)\b/i;

const codeOf = (value: Fragment): string => sql`${value}`.text.replace(QUOTED, 'x');

/** Whether its outermost operator gives a boolean. */
function isTest(value: Fragment): boolean {
  let code = codeOf(value).replace(/^\s*\((.*)\)\s*$/s, '$1');
  for (let before = ''; code !== before;) [before, code] = [code, code.replace(GROUP, 'x')];
  return TEST.test(code) && !/\bselect\b/i.test(code);
}

const isBoolean = ({ column }: Operand): boolean => column.kind === 'boolean';

/** SQL that can be cast to a boolean. Any number but zero is true. */
export function forBoolean(value: Fragment, sources: readonly Operand[]): Fragment {
  if (isTest(value) || sources.some((own) => own.sql === value && isBoolean(own))) return value;
  const nonZero = sql`regexp_replace((${value})::text, '^-*[0-9.]*[1-9][-+0-9.e]*$', '1')`;
  return sql`regexp_replace(${nonZero}, '^-*0[0.]*$', '0')`;
}

/** SQL that can be cast to a number. True is 1. */
export function forNumber(value: Fragment, sources: readonly Operand[]): Fragment {
  const code = codeOf(value).replace(/(?<!\\)\?/g, 'x');
  const mayBeBoolean =
    sources.length === 0 || sources.some(isBoolean) || TEST.test(code) || OTHER_SIGNS.test(code);
  // The text of money is no number.
  if (!mayBeBoolean || sources.some(({ column }) => column.type === 'money')) return value;
  return sql`replace(replace((${value})::text, 'true', '1'), 'false', '0')`;
}
