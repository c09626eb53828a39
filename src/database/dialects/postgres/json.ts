import type { Operand } from '../../schema';
import { bind, join, sql, type Fragment } from '../../sql';
import type { JsonPath } from '../dialect';
import { NO_PLACE_SQL, type JsonDocument } from '../json-edit';
import { LIKE_JSON, values } from './values';

function at(json: Fragment, path: JsonPath): Fragment {
  const steps = path.map((step) =>
    typeof step === 'number' ? String(step) : sql`${bind(step)}::text`,
  );
  return sql`(${join([json, ...steps], ' -> ')})`;
}

/** With a column in it, the cast is not worked out ahead. */
const refusalOf = (stored: Fragment): Fragment =>
  sql`(${NO_PLACE_SQL} || (${stored} is null)::text)::int::text`;

function binaryDocument(stored: Fragment): JsonDocument {
  const own = sql`${stored}::jsonb`;
  const steps = (path: JsonPath): Fragment =>
    sql`array[${join(path.map((step) => bind(String(step))))}]::text[]`;
  return {
    unchanged: own,
    typeAt: (path) => sql`jsonb_typeof(${at(own, path)})`,
    lengthAt: (path) => sql`jsonb_array_length(${at(own, path)})`,
    set: (path, json) =>
      path.length === 0
        ? sql`${bind(json)}::jsonb`
        : sql`jsonb_set(${own}, ${steps(path)}, ${bind(json)}::jsonb)`,
    remove: (path) => sql`${own} #- ${steps(path)}`,
    refusal: sql`${refusalOf(stored)}::jsonb`,
  };
}

/**
 * The text of `json` with other text at a path, or none. Through `jsonb` it would lose the order of
 * its keys and the spelling of its numbers, so each object on the way is put together again.
 */
function spliced(json: Fragment, path: JsonPath, text: Fragment): Fragment {
  return path.reduceRight<Fragment>((inner, step, depth) => {
    const holder = at(json, path.slice(0, depth));
    const [marks, label, key, members] =
      typeof step === 'number'
        ? [
            '[]',
            '',
            String(step + 1),
            sql`select n, v::text, n from json_array_elements(${holder}) with ordinality as atlasj (v, n)`,
          ]
        : [
            '{}',
            "to_json(k)::text || ':' || ",
            sql`${bind(step)}::text`,
            sql`select k, v::text, n from json_each(${holder}) with ordinality as atlasj (k, v, n)`,
          ];
    const all = sql`(${members}) as atlaso (k, v, n) full join (select ${key}, ${inner}) as atlasn (k, v) using (k)`;
    const item = sql`${label}case when k = ${key} then atlasn.v else atlaso.v end`;
    return sql`(select concat('${marks[0]}', string_agg(${item}, ',' order by n), '${marks[1]}') from ${all})`;
  }, text);
}

export function jsonDocument({ sql: stored, column }: Operand): JsonDocument {
  if (column.type === 'jsonb') return binaryDocument(stored);
  const isBytes = column.kind === 'binary';
  const text = isBytes ? values.utf8Of(stored) : sql`${stored}::text`;
  const own = sql`nullif(${text}, '')::json`;
  const storable = (json: Fragment): Fragment => {
    if (isBytes) return sql`convert_to(${json}, 'UTF8')`;
    return column.kind === 'json' ? sql`${json}::json` : json;
  };
  return {
    unchanged: storable(text),
    isBroken: column.kind === 'json' ? undefined : sql`nullif(${text}, '') !~ '${LIKE_JSON}'`,
    typeAt: (path) => sql`json_typeof(${at(own, path)})`,
    lengthAt: (path) => sql`json_array_length(${at(own, path)})`,
    set: (path, json) => storable(spliced(own, path, sql`${bind(json)}::text`)),
    remove: (path) => storable(spliced(own, path, 'null::text')),
    refusal: storable(refusalOf(stored)),
  };
}
