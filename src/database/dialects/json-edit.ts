// Changing one place in a JSON column. The engines' own functions disagree about all that is missing
// or in the way, so they are called only on a place whose parent is known to be there.
import { join, sql, type Fragment } from '../sql';
import type { JsonPath } from './dialect';

/** What is in the error of a statement that found no place for its value. */
export const NO_PLACE = 'atlas_no_place';

/** In two halves, so that an error which quotes its statement does not have it. */
export const NO_PLACE_SQL = `'${NO_PLACE.slice(0, 5)}' || '${NO_PLACE.slice(5)}'`;

/** A column's JSON, in which empty text counts as a null. Changes give what the column can store. */
export interface JsonDocument {
  readonly unchanged: Fragment;
  /** The condition that it holds text which is no JSON, if it can. */
  readonly isBroken?: Fragment;
  /** `'object'`, `'array'`, or anything else or null. */
  readonly typeAt: (path: JsonPath) => Fragment;
  readonly lengthAt: (path: JsonPath) => Fragment;
  /** The path may be empty. It ends in any key of an object, or at most just past an array. */
  readonly set: (path: JsonPath, json: string) => Fragment;
  readonly remove: (path: JsonPath) => Fragment;
  /** Fails the statement with `NO_PLACE`. */
  readonly refusal: Fragment;
}

const holderOf = (step: JsonPath[number]): string =>
  typeof step === 'number' ? "'array'" : "'object'";

/** JSON that has only this, at this path. */
export const nestedJson = (path: JsonPath, json: string): string =>
  path.reduceRight<string>(
    (inner, step) =>
      typeof step === 'number' ? `[${inner}]` : `{${JSON.stringify(step)}:${inner}}`,
    json,
  );

function caseOf(cases: readonly (readonly [Fragment, Fragment])[], otherwise: Fragment): Fragment {
  const each = cases.map(([test, result]) => sql`when ${test} then ${result}`);
  return sql`case ${join(each, ' ')} else ${otherwise} end`;
}

/** The document with `json` at a path, or without what is there. */
export function editedJson(document: JsonDocument, path: JsonPath, json?: string): Fragment {
  const { unchanged, isBroken, typeAt, lengthAt, set, refusal } = document;
  if (path.length === 0) return json === undefined ? 'null' : set(path, json);
  const cases: [Fragment, Fragment][] = [];
  if (isBroken) cases.push([isBroken, json === undefined ? unchanged : refusal]);
  if (json === undefined) {
    for (const [depth, step] of path.entries()) {
      const type = sql`coalesce(${typeAt(path.slice(0, depth))}, '')`;
      cases.push([sql`${type} <> ${holderOf(step)}`, unchanged]);
    }
    return caseOf(cases, document.remove(path));
  }
  for (const [depth, step] of path.entries()) {
    const [above, below] = [path.slice(0, depth), path.slice(depth)];
    const type = sql`coalesce(${typeAt(above)}, '')`;
    const skipsItems = below.some((own) => typeof own === 'number' && own > 0);
    cases.push(
      [
        sql`${type} not in ('object', 'array')`,
        skipsItems ? refusal : set(above, nestedJson(below, json)),
      ],
      [sql`${type} <> ${holderOf(step)}`, refusal],
    );
    if (typeof step === 'number') cases.push([sql`${lengthAt(above)} < ${step}`, refusal]);
  }
  return caseOf(cases, set(path, json));
}
