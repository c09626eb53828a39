// `setJson`: its arguments, and the assignments that they come to.
import type { Assignment } from '../database/dialects/dialect';
import { editedJson, nestedJson, NO_PLACE } from '../database/dialects/json-edit';
import { encodeHeld } from '../database/encode';
import { JsonText, readJson, writeJson } from '../database/json';
import { homeOf, recordKindOf } from '../database/schema';
import type { Statement } from '../database/statement';
import { InvalidInputError } from '../errors';
import type { Query } from '../plan/query';
import { isPath } from '../spec/json-filter';
import type { JsonEdit } from '../types/write';
import { assertShallow, snapshot } from '../values';
import { quoted } from '../wording';
import { isSql } from './expressions';
import type { MapperWrite } from './operation';

/** MariaDB holds no deeper JSON. */
const LONGEST_PATH = 30;

const invalid = (name: string, problem: string): InvalidInputError =>
  new InvalidInputError(`setJson(${quoted(name)}) ${problem}.`, name);

function jsonOf(name: string, value: unknown): string | undefined {
  if (isSql(value)) throw invalid(name, 'takes a value, not SQL or a function');
  assertShallow(value, name);
  const json = writeJson(value);
  if (json !== undefined || value === undefined) return json;
  throw invalid(name, 'cannot take a value that JSON cannot hold');
}

export function toJsonEdit(name: string, path: unknown, value: unknown): JsonEdit {
  if (!isPath(path)) throw invalid(name, 'needs a path: an array of keys and indexes');
  if (path.length > LONGEST_PATH) throw invalid(name, `takes at most ${LONGEST_PATH} steps`);
  const json = jsonOf(name, value);
  return { path: snapshot(path), value: json === undefined ? json : readJson(json) };
}

export function jsonAssignments(
  { source, planner }: Query,
  { jsonEdits }: MapperWrite,
): Assignment[] {
  return Object.entries(jsonEdits ?? {}).map(([name, { path, value }]) => {
    const { column } = source.ref(name);
    if (column.codec?.isCustom) throw invalid(name, 'cannot see through a codec of your own');
    if (column.generated) throw invalid(name, 'cannot change a generated column');
    if (recordKindOf(column) !== 'json') {
      throw invalid(name, 'needs a JSON column. For JSON in text, use columnTypes()');
    }
    const json = jsonOf(name, value);
    if (json !== undefined) encodeHeld(column, new JsonText(nestedJson(path, json)), name);
    const stored = source.refTo(homeOf(column));
    return { column, value: editedJson(planner.dialect.jsonDocument(stored), path, json) };
  });
}

/** What the statement of such a write rejects with, if a row has no place for the value. */
export function jsonRefusal({ jsonEdits }: MapperWrite): Statement['refusal'] {
  const name = jsonEdits && Object.keys(jsonEdits).at(0);
  if (name === undefined) return undefined;
  const problem =
    'found no place for the value in a row, so nothing was written. An index is past the end of ' +
    'its array or meets an object, a key meets an array, or the column holds no valid JSON';
  return { mark: NO_PLACE, error: () => invalid(name, problem) };
}
