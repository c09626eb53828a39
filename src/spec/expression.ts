// What the `sql` tag and `period` make, as frozen data.
//
// A method that takes an expression calls `toExpression` at once, and keeps the result. A read gives
// that to `noteExpression`, and `expressionOperand` in `plan/expression.ts` makes SQL of it.
import type { DeclaredType } from '../database/column-types';
import { PERIODS, type PeriodUnit } from '../database/dialects/expressions';
import { Embedded } from '../database/knex/builder';
import { InvalidInputError } from '../errors';
import { isArray, isBytes, isDate, snapshot } from '../values';
import { quoted, quotedList, sortOf } from '../wording';
import { always, checkExtra } from './arity';
import { toType } from './declared-types';

/** Which argument of a callback an attribute was taken from. */
export type Side = 'row' | 'given';

/** A value, or a list of them. It is all of an expression that is not a part of its shape. */
export interface Bound {
  readonly kind: 'value';
  readonly value: unknown;
}

export interface SqlText {
  readonly kind: 'text';
  /** What stands before, between and after the parts. */
  readonly texts: readonly string[];
  readonly parts: readonly (Expression | Bound)[];
}

type Term =
  | SqlText
  | { readonly kind: 'attribute'; readonly side: Side; readonly name: string }
  | { readonly kind: 'period'; readonly of: Expression; readonly unit: PeriodUnit }
  | { readonly kind: 'typed'; readonly of: Expression; readonly type: DeclaredType };

export class Expression {
  readonly kind = 'expression';

  constructor(readonly term: Term) {
    Object.freeze(term);
    Object.freeze(this);
  }

  as(type: unknown): Expression {
    return new Expression({ kind: 'typed', of: this, type: toType('as()', 'an expression', type) });
  }

  [Symbol.toPrimitive](): never {
    throw new TypeError(
      'An attribute of row has no value in JavaScript. Use it in a template with the sql tag: sql`${row.price} * 2`.',
    );
  }
}

function toBound(given: unknown, depth = 0): unknown {
  if (isArray(given) && depth < 2) {
    return Object.freeze(Array.from(given, (item) => toBound(item, depth + 1)));
  }
  if (Embedded.accepts(given)) return new Embedded(given);
  const value = isArray(given) ? given : snapshot(given);
  const isValue =
    value === null ||
    ['string', 'boolean', 'bigint'].includes(typeof value) ||
    Number.isFinite(isDate(value) ? value.getTime() : value) ||
    isBytes(value);
  if (isValue) return value;
  const got = typeof value === 'number' ? String(value) : sortOf(value);
  const advice =
    value === undefined
      ? " Use null for NULL, and row['author.name'] for a path."
      : got === 'an object'
        ? ' Give JSON as text, and a mapper as toQueryBuilder().'
        : '';
  throw new InvalidInputError(`An sql template cannot bind ${got}.${advice}`);
}

const isExpression = (value: unknown): value is Expression => value instanceof Expression;

export function sql(strings: unknown, ...values: unknown[]): Expression {
  const raw = isArray(strings) && (strings as Partial<TemplateStringsArray>).raw;
  if (!isArray(raw) || raw.length !== values.length + 1) {
    throw new TypeError(
      'sql is a template tag, so that no value can become SQL. Write sql`...`, not sql(...).',
    );
  }
  // JavaScript has no cooked text for an escape such as `\1`.
  const textAt = (index: number): string =>
    (strings as (string | undefined)[])[index] ?? raw[index];
  const texts = [textAt(0)];
  const parts: (Expression | Bound)[] = [];
  values.forEach((value, index) => {
    const items = isArray(value) && value.some(isExpression) ? value : [value];
    items.forEach((item, at) => {
      parts.push(
        isExpression(item) ? item : Object.freeze({ kind: 'value', value: toBound(item) }),
      );
      texts.push(at === items.length - 1 ? textAt(index + 1) : ', ');
    });
  });
  return new Expression({ kind: 'text', texts: Object.freeze(texts), parts: Object.freeze(parts) });
}

export function period(...args: unknown[]): Expression {
  checkExtra('period', args, { most: 2, isWrong: always, hint: 'Periods are in UTC.' });
  const [time, given] = args;
  if (!isExpression(time)) {
    throw new TypeError(
      `period() takes an attribute of row or an expression, not ${sortOf(time)}: (row) => period(row.at, 'day').`,
    );
  }
  const unit = PERIODS.find((known) => known === given);
  if (unit) return new Expression({ kind: 'period', of: time, unit });
  throw new InvalidInputError(`The unit of period() is one of ${quotedList(PERIODS)}.`, 'unit');
}

/** The callback that is running. */
let running: object | undefined;

function rowOf(side: Side, call: object): object {
  const get = (_: object, name: string | symbol): Expression | undefined => {
    if (typeof name !== 'string') return undefined;
    // It would be taken for an attribute of the inner callback's table.
    if (running && running !== call) {
      throw new TypeError(`${quoted(name)} is from the row of another callback.`);
    }
    return new Expression({ kind: 'attribute', side, name });
  };
  return new Proxy({}, { get });
}

/** Whether a caller means this as an expression: it is one, or a callback that may give one. */
export const isExpressionSource = (value: unknown): boolean =>
  typeof value === 'function' || isExpression(value);

/**
 * Runs a user's `(row) => ...`, or with `hasGiven` their `(row, given) => ...`. An expression passes
 * as it is. `subject` starts the message of an error, as in "The callback for 'total'".
 */
export function toExpression(subject: string, source: unknown, hasGiven = false): Expression {
  let result = source;
  if (typeof source === 'function') {
    const [outer, call] = [running, {}];
    running = call;
    try {
      const rows = hasGiven ? [rowOf('row', call), rowOf('given', call)] : [rowOf('row', call)];
      result = (source as (...all: object[]) => unknown)(...rows);
    } finally {
      running = outer;
    }
  }
  if (isExpression(result)) return result;
  throw new TypeError(
    `${subject} must give an expression, such as sql\`\${row.price} * 2\`, not ${sortOf(result)}.`,
  );
}
