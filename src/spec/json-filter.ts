import type { JsonPath, JsonScalar } from '../database/dialects/dialect';
import { InvalidInputError } from '../errors';
import { isArray } from '../values';
import { quoted, sortOf } from '../wording';
import { toName } from './arguments';
import { toOperator } from './operators';

const OPERATORS = new Set(['=', '!=', '<>', '<', '<=', '>', '>=', 'like']);
const LAST_INDEX = 2 ** 31 - 1;

export function isPath(path: unknown): path is JsonPath {
  const isStep = (step: unknown): boolean =>
    typeof step === 'number'
      ? Number.isInteger(step) && step >= 0 && step <= LAST_INDEX
      : typeof step === 'string' && !step.includes('\0');
  return isArray(path) && Array.from(path).every(isStep);
}

export interface JsonTest {
  readonly kind: 'json';
  readonly names: readonly string[];
  readonly path: JsonPath;
  readonly operator: string;
  readonly value: JsonScalar | null;
}

export const invalidJsonTest = (name: string, problem: string): InvalidInputError =>
  new InvalidInputError(`whereJson(${quoted(name)}) ${problem}.`, name);

export function jsonFilter(
  subject: unknown,
  givenPath: unknown,
  rest: readonly unknown[],
): JsonTest {
  const name = toName(subject);
  const invalid = (problem: string): InvalidInputError => invalidJsonTest(name, problem);
  if (!isPath(givenPath)) throw invalid('needs a path: an array of keys and indexes');
  const path = [...givenPath];
  const operator = rest.length > 1 ? toOperator(name, rest[0], OPERATORS) : '=';
  const value = rest[rest.length > 1 ? 1 : 0];
  const isEquality = operator === '=' || operator === '!=' || operator === '<>';
  const isOrdered = typeof value === 'number' && Number.isFinite(value) && operator !== 'like';
  const isExact = (typeof value === 'boolean' || value === null) && isEquality;
  if (typeof value !== 'string' && !isOrdered && !isExact) {
    throw invalid(`cannot compare ${sortOf(value)} with ${quoted(operator)}`);
  }
  return Object.freeze({ kind: 'json', names: [name], path, operator, value });
}
