import type { JsonPath } from '../database/dialects/dialect';
import { FALSE, sql, type Fragment } from '../database/sql';
import { InvalidInputError } from '../errors';
import { toName } from '../spec/arguments';
import type { Filter } from '../spec/state';
import { isArray } from '../values';
import { quoted, sortOf } from '../wording';
import { toOperator } from './conditions';
import type { Query } from './query';

const OPERATORS = new Set(['=', '!=', '<>', '<', '<=', '>', '>=', 'like']);
const LAST_INDEX = 2 ** 31 - 1;

function isPath(path: unknown): path is JsonPath {
  const isStep = (step: unknown): boolean =>
    typeof step === 'number'
      ? Number.isInteger(step) && step >= 0 && step <= LAST_INDEX
      : typeof step === 'string' && !step.includes('\0');
  return isArray(path) && Array.from(path).every(isStep);
}

export function jsonFilter(subject: unknown, givenPath: unknown, rest: readonly unknown[]): Filter {
  const name = toName(subject);
  const invalid = (problem: string): InvalidInputError =>
    new InvalidInputError(`whereJson(${quoted(name)}) ${problem}.`, name);
  if (!isPath(givenPath)) throw invalid('needs a path: an array of keys and indexes');
  const path = [...givenPath];
  const operator = rest.length > 1 ? toOperator(name, rest[0], OPERATORS) : '=';
  const value = rest[rest.length > 1 ? 1 : 0];
  const isNegated = operator === '!=' || operator === '<>';
  const isEquality = isNegated || operator === '=';
  const isOrdered = typeof value === 'number' && Number.isFinite(value) && operator !== 'like';
  const isExact = (typeof value === 'boolean' || value === null) && isEquality;
  if (typeof value !== 'string' && !isOrdered && !isExact) {
    throw invalid(`cannot compare ${sortOf(value)} with ${quoted(operator)}`);
  }

  const compile = (query: Query): Fragment => {
    const { dialect, isBlind } = query.planner;
    const { sql: json, column } = query.ref(name);
    if (column.kind !== 'json' && column.kind !== 'any' && !isBlind) {
      throw invalid(`needs a JSON column, not ${column.kind}`);
    }
    const isNull = dialect.jsonIsNull(json, path);
    if (value === null) return isNegated ? sql`not (${isNull})` : isNull;
    if (typeof value === 'string' && value.includes('\0')) {
      if (operator === '=') return FALSE;
      throw invalid('cannot compare text with a NUL character');
    }
    if (!isNegated) return dialect.jsonCompare(json, path, operator, value);
    const equals = dialect.jsonCompare(json, path, '=', value);
    return sql`(not (${isNull}) and (${equals}) is not true)`;
  };
  return Object.freeze({ compile });
}
