import type { Operand } from '../../schema';
import { bind, sql, type Fragment } from '../../sql';
import type { JsonPath } from '../dialect';
import { NO_PLACE_SQL, type JsonDocument } from '../json-edit';
import { jsonPathText } from '../standard';

export function jsonDocument({ sql: stored, column }: Operand): JsonDocument {
  const text = sql`nullif(cast(${stored} as text), '')`;
  const at = (path: JsonPath): Fragment => sql`${text}, ${bind(jsonPathText(path))}`;
  const storable = (json: Fragment): Fragment =>
    column.kind === 'binary' ? sql`cast(${json} as blob)` : json;
  return {
    unchanged: stored,
    isBroken: sql`${text} is not null and not json_valid(${text})`,
    typeAt: (path) => sql`json_type(${at(path)})`,
    lengthAt: (path) => sql`json_array_length(${at(path)})`,
    set: (path, json) =>
      storable(path.length === 0 ? bind(json) : sql`json_set(${at(path)}, json(${bind(json)}))`),
    remove: (path) => storable(sql`json_remove(${at(path)})`),
    refusal: sql`json_type('0', ${NO_PLACE_SQL} || typeof(${stored}))`,
  };
}
