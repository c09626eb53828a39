import type { Operand } from '../../schema';
import { bind, sql, type Fragment } from '../../sql';
import type { JsonPath } from '../dialect';
import { NO_PLACE, type JsonDocument } from '../json-edit';
import { jsonPathText } from '../standard';
import { utf8Of } from './reading';

export function jsonDocument({ sql: stored }: Operand): JsonDocument {
  const text = sql`nullif(${utf8Of(stored)}, '')`;
  const at = (path: JsonPath): Fragment => sql`${text}, ${bind(jsonPathText(path))}`;
  // An overflow is an error in any mode. With a column in it, the sum is not worked out ahead.
  const refusal = sql`~0 + length(concat_ws('', '${NO_PLACE}', hex(${stored})))`;
  // MariaDB's functions give null where they fail, as for JSON that is too deep.
  const checked = (json: Fragment): Fragment => sql`coalesce(${utf8Of(json)}, ${refusal})`;
  return {
    unchanged: utf8Of(stored),
    isBroken: sql`not json_valid(${text})`,
    typeAt: (path) => sql`lower(json_type(json_extract(${at(path)})))`,
    lengthAt: (path) => sql`json_length(${at(path)})`,
    set: (path, json) =>
      path.length === 0
        ? utf8Of(bind(json))
        : checked(sql`json_set(${at(path)}, json_extract(${bind(json)}, '$'))`),
    remove: (path) => checked(sql`json_remove(${at(path)})`),
    refusal,
  };
}
