// Values that the engine works out, and the SQL that gives one the form in which its column is stored.
import { encodeHeld } from '../database/encode';
import { Stored, type Encoded } from '../database/encoded';
import { Embedded } from '../database/knex/builder';
import { homeOf, operandOf, recordKindOf, type Operand } from '../database/schema';
import { bind, Computed, sql, type Fragment } from '../database/sql';
import { midnightCodec } from '../database/time-codecs';
import { InvalidInputError } from '../errors';
import { expressionOperand } from '../plan/expression';
import type { Query } from '../plan/query';
import type { Ref } from '../plan/source';
import { Expression, isExpressionSource, toExpression, type Side } from '../spec/expression';
import { withoutWindow } from '../spec/window-calls';
import { quoted, sortOf } from '../wording';
import { storeOf } from './samples';

/** Whether only the engine can tell what a value comes to: a Knex raw or subquery, or an expression. */
export function isSql(value: unknown): boolean {
  return isExpressionSource(value) || value instanceof Embedded || Embedded.accepts(value);
}

/** The expression that a caller has given for an attribute, as it is or through a callback. */
export function expressionFor(name: string, source: unknown, hasGiven = false): Expression {
  const checked = (...rows: object[]): Expression => {
    const result =
      typeof source === 'function' ? (source as (...all: object[]) => unknown)(...rows) : source;
    if (result instanceof Expression) return result;
    throw new InvalidInputError(
      `${quoted(name)} cannot take ${sortOf(source)} here. An expression looks like (row) => sql\`\${row.n} + 1\`.`,
      name,
    );
  };
  const expression = toExpression(quoted(name), checked, hasGiven);
  return withoutWindow(expression, 'Read its values, and write those with update().');
}

/** The stored form of an attribute of `row` or of `given`. */
export type Sides = (ref: Ref, side: Side) => Fragment;

const PROBE = Date.UTC(2001, 1, 3);
const TIME_TEXT = /^(.{10})(.)(.{8})(\.\d+)?(.*)$/;

/** Epoch milliseconds in the form that `store` gives a time. */
function timeLike(
  { planner }: Query,
  time: Fragment,
  store: (value: Encoded) => Encoded,
): Fragment {
  const [whole, fine] = [PROBE, PROBE + 1].map((probe) => store(new Date(probe)));
  if (!(whole instanceof Stored && fine instanceof Stored)) return time;
  const [, day, separator, clock, zeros, suffix] = TIME_TEXT.exec(String(whole.value)) ?? [];
  const offset = Date.parse(`${day}T${clock}Z`) - PROBE;
  const text = planner.dialect.clockAt(sql`(${time} + ${offset})`);
  const padding = '0'.repeat((TIME_TEXT.exec(String(fine.value))?.[4].length ?? 4) - 4);
  const template = bind(`<day>${separator}<clock>${padding}${suffix}`);
  const filled = sql`replace(replace(${template}, '<day>', substr(${text}, 1, 10)), '<clock>', substr(${text}, 12))`;
  return zeros ? filled : sql`replace(${filled}, '.000${padding}', '')`;
}

/** What an expression gives, as a write of the same value would store it. */
function toStored(query: Query, { column, attribute }: Ref, given: Fragment): Fragment {
  const { dialect } = query.planner;
  const kind = recordKindOf(column);
  const store = storeOf(query, column);
  if (kind === 'boolean' && !column.codec?.isCustom && (store ?? column.codec)) {
    const home = homeOf(column);
    const [no, yes] = [false, true].map((flag) => {
      const encoded = encodeHeld(column, flag, attribute);
      return dialect.asColumn(home, dialect.parameter(home, store ? store(encoded) : encoded));
    });
    const isFalse = sql`${dialect.asText(given)} in ('0', 'false')`;
    return sql`case (${isFalse}) when true then ${no} when false then ${yes} end`;
  }
  const value = dialect.storable(column, given);
  if (column.codec === midnightCodec) return dialect.expressions.dayAt(value);
  if (kind === 'datetime' && store) return timeLike(query, value, store);
  return column.view?.storeSql?.(dialect.numberOf(dialect.asText(given))) ?? value;
}

/** The SQL that assigns an expression to an attribute. It may read the table's own columns. */
export function expressionSql(
  query: Query,
  ref: Ref,
  expression: Expression,
  sides: Sides,
): Computed {
  const resolve = (name: string, side: Side): Operand => {
    const own = query.source.ref(name);
    return operandOf(sides(own, side), own.column);
  };
  resolve.target = ref.column;
  const { term } = expression;
  // A column's own value needs no conversion, and so loses nothing in one.
  const value =
    term.kind === 'attribute' && query.source.ref(term.name) === ref
      ? sides(ref, term.side)
      : toStored(query, ref, expressionOperand(query, expression, resolve).sql);
  const { text, values } = sql`${value}`;
  return new Computed(text, values);
}
