import { InvalidInputError } from '../errors';
import { didYouMean, quoted, sortOf } from '../wording';

const PORTABLE = [
  ...['=', '!=', '<>', '<', '<=', '>', '>=', 'is', 'is not', 'in', 'not in'],
  ...['between', 'not between', 'like', 'not like', 'ilike', 'not ilike'],
];
const NATIVE = [
  ...['@>', '<@', '&&', '<<', '>>', '&<', '&>', '-|-', '@@', '?', '?|', '?&', 'match'],
  ...['~', '~*', '!~', '!~*', 'similar to', 'not similar to'],
  ...['regexp', 'not regexp', 'rlike', 'not rlike'],
];
const OPERATORS = new Set([...PORTABLE, ...NATIVE]);

export function toOperator(attribute: string, given: unknown, known = OPERATORS): string {
  const operator = typeof given === 'string' ? given.toLowerCase() : '';
  if (known.has(operator)) return operator;
  const got = typeof given === 'string' ? quoted(given) : sortOf(given);
  throw new InvalidInputError(
    `Unknown operator ${got} for ${quoted(attribute)}.${operator.length > 3 ? didYouMean(operator, known) : ''}`,
    attribute,
  );
}
