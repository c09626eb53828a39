import type { Column } from '../../schema';
import { sql } from '../../sql';
import type { Reading } from '../dialect';
import { ENTRY_PATTERNS } from '../standard';

function typed(text: string, { kind, collation }: Column): string {
  if (kind === 'integer' || kind === 'decimal') {
    const type = kind === 'integer' ? 'decimal(65, 0)' : 'decimal(65, 20)';
    return `case when ${text} regexp '${ENTRY_PATTERNS[kind]}' then cast(${text} as ${type}) end`;
  }
  if (kind === 'uuid') return `case when ${text} regexp '${ENTRY_PATTERNS.uuid}' then ${text} end`;
  if (!collation || collation === 'binary') return text;
  // A character that the key's character set lacks would become a question mark.
  const own = `convert(${text} using ${collation.split('_')[0]})`;
  return `case when convert(${own} using utf8mb4) collate utf8mb4_bin = ${text} then ${own} end collate ${collation}`;
}

export const entries: Reading['entries'] = ({ sql: list }, key, alias) => {
  const array = sql`case when json_valid(${list}) then convert(${list} using utf8mb4) end`;
  const columns = "place for ordinality, item json path '$'";
  const text = `convert(json_unquote(${alias}.item) using utf8mb4) collate utf8mb4_bin`;
  const types = "'STRING', 'INTEGER', 'UNSIGNED INTEGER', 'DOUBLE', 'DECIMAL'";
  return {
    from: sql`json_table(${array}, '$[*]' columns (${columns})) as ${alias}`,
    value: `case when json_type(${alias}.item) in (${types}) then ${typed(`(${text})`, key)} end`,
    place: `${alias}.place`,
  };
};
