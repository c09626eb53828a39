// The conditions of `filter` on one attribute. Each is true for exactly the rows that match, so that
// `is not true` is its complement.
import type { TextSearch } from '../database/dialects/dialect';
import { encode, misfit } from '../database/encode';
import { Odd, textsIn } from '../database/encoded';
import { Embedded } from '../database/knex/builder';
import type { Planner } from '../database/planner';
import { held, toInstant, toNumericText, toText } from '../database/scalars';
import { recordKindOf, type Column, type Kind } from '../database/schema';
import { FALSE, or, sql, type Fragment } from '../database/sql';
import { InvalidInputError } from '../errors';
import { LIMITS } from '../spec/filter-input';
import type { Match } from '../spec/filters';
import { hasMethod, isArray, isDate } from '../values';
import { quoted } from '../wording';
import { comparison, doubtColumn, holderOf, isHeld, textOf } from './conditions';
import type { Ref } from './source';

const TEXTUAL = new Set<Kind>(['text', 'enum', 'uuid', 'any']);

const ENGINE_PARSED = new Set<Kind>(['other', 'any', 'json']);

const isTextual = (column: Column): boolean =>
  TEXTUAL.has(column.codec?.isCustom ? column.kind : recordKindOf(column));

const refusal = ({ attribute }: Ref, problem: string): InvalidInputError =>
  new InvalidInputError(`${quoted(attribute)} ${problem}.`, attribute);

/** Whether a value that a column cannot hold is at least of its sort, as a number out of range is. */
function isOfSort(column: Column, value: unknown): boolean {
  switch (recordKindOf(column)) {
    case 'integer':
    case 'float':
    case 'decimal':
      return typeof value === 'number' || typeof value === 'bigint' || !!toNumericText(value);
    case 'datetime':
    case 'date':
      if (typeof value === 'string') return toInstant(value) !== undefined;
      return isDate(value) || hasMethod(value, 'toDate');
    case 'array':
      return isArray(value);
    case 'json':
    case 'any':
      return true;
    case 'boolean':
    case 'time':
      return false;
    default:
      return toText(value) !== undefined;
  }
}

/** A request's text as a value for the column. Its encoder reads numbers, booleans and times. */
function fromText(ref: Ref, value: unknown): unknown {
  const kind = recordKindOf(ref.column);
  if (typeof value !== 'string' || kind === 'text') return value;
  if (value === 'null') return ref.column.members?.includes(value) ? value : null;
  if (kind !== 'json' && kind !== 'array') return value;
  try {
    return JSON.parse(value);
  } catch {
    return value;
  }
}

/** The value, unless it is of no sort that the column has. */
function checked(planner: Planner, ref: Ref, given: unknown, { place, names }: Match): unknown {
  const { column, attribute } = ref;
  const isRequest = place.input.parameter !== undefined;
  const value = isRequest ? fromText(ref, given) : given;
  if (value === null || value instanceof Embedded || planner.isBlind) return value;
  const encoded = encode(column, value, attribute);
  if (ENGINE_PARSED.has((column.element ?? column).kind)) {
    const refuse = (): Error => place.invalid('does not suit the type of its attribute', names[0]);
    for (const text of textsIn(encoded)) (place.input.unparsed ??= new Map()).set(text, refuse);
  }
  if (encoded !== undefined && !(encoded instanceof Odd)) return value;
  if (isOfSort(column, value)) return value;
  // Whether some row holds it would tell a request of rows outside its scope.
  if (!isRequest && (encoded ? isHeld(planner, ref, encoded) : holderOf(planner, ref, value)))
    return value;
  throw misfit(column, value, attribute);
}

function search(planner: Planner, ref: Ref, text: string, match: Match): Fragment {
  const { operator, ignoresCase } = match;
  const { column } = ref;
  if (!isTextual(column)) throw refusal(ref, `is not text, but ${recordKindOf(column)}`);
  const type = column.kind === 'text' ? column : { kind: column.kind, type: '' };
  if (text.includes('\0') || held(text, type) === undefined) {
    doubtColumn(planner, ref);
    return FALSE;
  }
  const own: TextSearch = {
    text,
    ignoresCase,
    isAtStart: operator !== 'contains' && operator !== 'endsWith',
    isAtEnd: operator !== 'contains' && operator !== 'startsWith',
  };
  return planner.dialect.search({ sql: textOf(planner, ref), column }, own);
}

/** On a time that is `not null`, MySQL's `is null` finds zero dates, and yet its complement keeps them. */
function forNulls(ref: Ref, values: readonly unknown[]): Ref {
  const { nullable, kind } = ref.column;
  const isTime = kind === 'datetime' || kind === 'date';
  if (nullable || !isTime || !values.includes(null)) return ref;
  return { ...ref, sql: sql`coalesce(${ref.sql}, null)` };
}

function listed(planner: Planner, ref: Ref, match: Match): Fragment {
  const { value: list, place } = match;
  if (!isArray(list)) return comparison(planner, ref, 'in', list);
  const { kind } = ref.column;
  const isShort = place.input.values <= LIMITS.conditions;
  if (kind === 'json' || kind === 'array') {
    if (place.key !== 'in' && place.key !== 'notIn')
      throw refusal(ref, `holds ${kind === 'json' ? 'JSON' : 'arrays'}; compare it under 'eq'`);
    // Each is a condition of its own.
    if (!isShort)
      throw refusal(ref, `cannot be listed in a filter with over ${LIMITS.conditions} values`);
  }
  const values = list.map((item) => checked(planner, ref, item, match));
  // Bound one by one, a value that the engine cannot parse can be named.
  if (kind === 'other' && isShort)
    return or(values.map((own) => comparison(planner, ref, '=', own)));
  return comparison(planner, forNulls(ref, values), 'in', values);
}

function conditionOf(planner: Planner, ref: Ref, match: Match): Fragment {
  const { operator, value, ignoresCase } = match;
  if (ignoresCase && isArray(value)) {
    const each = value.map((item) =>
      item === null
        ? comparison(planner, ref, '=', null)
        : search(planner, ref, item as string, match),
    );
    return or(each);
  }
  if (ignoresCase || operator === 'contains' || operator.endsWith('With'))
    return search(planner, ref, value as string, match);
  if (operator === 'in') return listed(planner, ref, match);
  const own = checked(planner, ref, value, match);
  return comparison(planner, operator === '=' ? forNulls(ref, [own]) : ref, operator, own);
}

/** A path or a computed attribute may be a subquery, which each of its conditions has again. */
function countSubqueries({ sql: value }: Ref, { place, value: given, ignoresCase }: Match): void {
  const each = sql`${value}`.text.split('(select ').length - 1;
  if (each > 0)
    place.input.repeat(place, each * (ignoresCase && isArray(given) ? given.length : 1));
}

export function matchCondition(planner: Planner, ref: Ref, match: Match): Fragment {
  if (!ref.table) countSubqueries(ref, match);
  try {
    return conditionOf(planner, ref, match);
  } catch (error) {
    const { place, names } = match;
    if (error instanceof InvalidInputError)
      throw place.invalid(`is not valid: ${error.message}`, names[0]);
    if (place.input.parameter === undefined || !ref.column.codec?.isCustom) throw error;
    // A user's codec may refuse a request's text in any way.
    throw Object.assign(place.invalid('does not suit its attribute'), { cause: error });
  }
}
