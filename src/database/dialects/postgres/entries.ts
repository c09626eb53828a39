import type { Column, Operand } from '../../schema';
import { sql, type Fragment } from '../../sql';
import type { Reading } from '../dialect';
import { ENTRY_PATTERNS } from '../standard';
import { isJsonArray } from './json-text';

/** The list as a `jsonb` array, or else null. */
function arrayOf({ sql: list, column }: Operand): Fragment {
  if (column.element) return sql`to_jsonb(${list})`;
  if (column.type === 'jsonb')
    return sql`case when jsonb_typeof(${list}::jsonb) = 'array' then ${list}::jsonb end`;
  // `json` takes an escaped NUL, which has no cast.
  const text = sql`replace(${list}::text, chr(92) || 'u0000', chr(92) || 'uffff')`;
  const isArray =
    column.type === 'json'
      ? sql`${list}::text ~ '^[[:space:]]*[[]'`
      : isJsonArray(sql`${list}::text`);
  return sql`case when ${isArray} then ${text}::jsonb end`;
}

function typed(text: string, { kind }: Column): string {
  if (kind === 'uuid') return `case when ${text} ~ '${ENTRY_PATTERNS.uuid}' then ${text}::uuid end`;
  if (kind !== 'integer' && kind !== 'decimal') return text;
  const number = `${text}::numeric`;
  const inRange = `case when ${number} between -9223372036854775808 and 9223372036854775807 then ${number}::int8 end`;
  return `case when ${text} ~ '${ENTRY_PATTERNS[kind]}' then ${kind === 'integer' ? inRange : number} end`;
}

export const entries: Reading['entries'] = (list, key, alias) => {
  const items = sql`jsonb_array_elements(${arrayOf(list)}) with ordinality as e (item, place)`;
  const value = typed(`(${alias}.item #>> '{}')`, key);
  return {
    // Under a limit that it cannot know, the engine expects 10 items rather than 100, and scans less.
    from: sql`lateral (select * from ${items} limit (select null::bigint)) as ${alias}`,
    value: `case when jsonb_typeof(${alias}.item) in ('string', 'number') then ${value} end`,
    place: `${alias}.place`,
  };
};
