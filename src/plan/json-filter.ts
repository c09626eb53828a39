import type { Planner } from '../database/planner';
import { FALSE, sql, type Fragment } from '../database/sql';
import { invalidJsonTest, type JsonTest } from '../spec/json-filter';
import type { Ref } from './source';

export function jsonCondition(
  { dialect, isBlind }: Planner,
  { sql: json, column }: Ref,
  { names: [name], path, operator, value }: JsonTest,
): Fragment {
  const isNegated = operator === '!=' || operator === '<>';
  if (column.kind !== 'json' && column.kind !== 'any' && !isBlind) {
    throw invalidJsonTest(name, `needs a JSON column, not ${column.kind}`);
  }
  const isNull = dialect.jsonIsNull(json, path);
  if (value === null) return isNegated ? sql`not (${isNull})` : isNull;
  if (typeof value === 'string' && value.includes('\0')) {
    if (operator === '=') return FALSE;
    throw invalidJsonTest(name, 'cannot compare text with a NUL character');
  }
  if (!isNegated) return dialect.jsonCompare(json, path, operator, value);
  const equals = dialect.jsonCompare(json, path, '=', value);
  return sql`(not (${isNull}) and (${equals}) is not true)`;
}
