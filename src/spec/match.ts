// What `filter` asks of one attribute.
import { Embedded } from '../database/knex/builder';
import { InvalidInputError } from '../errors';
import { settled } from '../immutable-base';
import { isArray, isPlain, isRecord, NOTHING, type Attributes } from '../values';
import { didYouMean, quoted, sortOf } from '../wording';
import { toValue } from './arguments';
import { isMapper } from './binding';
import { Expression, isExpressionSource, toExpression } from './expression';
import { LIMITS, type Place } from './filter-input';
import { complementOf, holdsFilter, LAX, type Filter } from './filters';

const RANGES = new Map([
  ['lt', '<'],
  ['lte', '<='],
  ['gt', '>'],
  ['gte', '>='],
]);
const SEARCHES = ['contains', 'startsWith', 'endsWith'];
export const OPERATORS = ['eq', 'ne', 'in', 'notIn', ...RANGES.keys(), ...SEARCHES];

function compared(name: string, operator: string, source: unknown, place: Place): Filter {
  const attribute = new Expression({ kind: 'attribute', side: 'row', name });
  const operand = toExpression(`The callback for ${quoted(place.name)}`, source);
  const texts = ['', ` ${operator} `, ''];
  return holdsFilter(new Expression({ kind: 'text', texts, parts: [attribute, operand] }));
}

function toMatch(
  name: string,
  operator: string,
  given: unknown,
  place: Place,
  ignoresCase = false,
): Filter {
  if (isExpressionSource(given)) return compared(name, operator, given, place);
  let value: unknown;
  try {
    value = toValue(name, given);
  } catch (error) {
    if (!(error instanceof InvalidInputError)) throw error;
    throw place.invalid(`has a bad value. ${error.message}`, name);
  }
  // In a request, the column decides what this word is.
  const mayBeNull = value === 'null' && place.input.parameter !== undefined;
  const pins = operator === '=' && !ignoresCase && !mayBeNull && !(value instanceof Embedded);
  const equals = pins ? Object.freeze({ [name]: value }) : undefined;
  return Object.freeze({
    kind: 'match',
    names: [name],
    operator,
    value,
    equals,
    ignoresCase,
    place,
  });
}

function assertText(name: string, value: unknown, place: Place): void {
  if (typeof value !== 'string') throw place.invalid(`needs text, not ${sortOf(value)}`, name);
  if (value.length > LIMITS.text)
    throw place.invalid(`is longer than ${LIMITS.text} characters`, name);
}

function equality(name: string, value: unknown, place: Place, ignoresCase: boolean): Filter {
  if (isMapper(value)) throw place.invalid("takes a mapper only under 'in' and 'notIn'", name);
  if (ignoresCase && value !== null) assertText(name, value, place);
  return toMatch(name, '=', value, place, ignoresCase && value !== null);
}

function membership(name: string, list: unknown, place: Place, ignoresCase: boolean): Filter {
  if (isMapper(list) && !ignoresCase)
    return Object.freeze({ kind: 'mapper', names: [name], Other: settled(list), isNegated: false });
  if (!isArray(list) && (ignoresCase || !Embedded.accepts(list)))
    throw place.invalid(`needs an array, not ${sortOf(list)}`, name);
  if (ignoresCase)
    for (const item of list as unknown[]) if (item !== null) assertText(name, item, place);
  return toMatch(name, 'in', list, place, ignoresCase);
}

function operation(name: string, value: unknown, place: Place, ignoresCase: boolean): Filter {
  const operator = String(place.key);
  switch (operator) {
    case 'eq':
      return equality(name, value, place, ignoresCase);
    case 'ne':
      // In this form an index can serve it.
      if (value === null) return toMatch(name, 'is not', null, place);
      return complementOf([equality(name, value, place, ignoresCase)], [name]);
    case 'in':
      return membership(name, value, place, ignoresCase);
    case 'notIn':
      return complementOf([membership(name, value, place, ignoresCase)], [name]);
  }
  const range = RANGES.get(operator);
  if (!range) assertText(name, value, place);
  else if (ignoresCase) throw place.invalid("cannot be used with 'ignoreCase'", name);
  else if (value === null || isMapper(value))
    throw place.invalid(`needs a value, not ${value === null ? 'null' : 'a mapper'}`, name);
  return toMatch(name, range ?? operator, value, place, ignoresCase);
}

function operations(name: string, given: Attributes, place: Place): Filter[] {
  const { ignoreCase = false, ...operands } = given;
  if (typeof ignoreCase !== 'boolean')
    throw place.at('ignoreCase').invalid('must be true or false', name);
  const filters = Object.entries(operands).map(([operator, value]) => {
    const own = place.at(operator);
    if (OPERATORS.includes(operator))
      return value === undefined ? LAX : operation(name, value, own, ignoreCase);
    const hint =
      didYouMean(operator, [...OPERATORS, 'ignoreCase']) ||
      ` The operators are ${OPERATORS.join(', ')}.`;
    throw own.invalid(`is an unknown operator.${hint}`, name);
  });
  if (filters.length > 0) return filters;
  // Every row passes, but the name is looked up, as it may be a `none` under a relation to one.
  return [LAX, complementOf([complementOf(NOTHING, [name])])];
}

/** The filters for what is given under an attribute: a value, a list, or an object of operators. */
export function attributeFilters(name: string, given: unknown, place: Place): Filter[] {
  if (isPlain(given) && isRecord(given)) return operations(name, given, place);
  return [(isArray(given) ? membership : equality)(name, given, place, false)];
}
