// The types of expressions: those that `as` and `period` give, and the one that arithmetic implies.
import { NUMBER_DECODERS } from '../database/codecs';
import { declare, type DeclaredType, type TypeName } from '../database/column-types';
import type { Dialect } from '../database/dialects/dialect';
import type { PeriodUnit } from '../database/dialects/expressions';
import {
  BIGINT,
  columnOf,
  operandOf,
  recordKindOf,
  type Column,
  type Operand,
} from '../database/schema';
import { sql, type Fragment } from '../database/sql';
import { timeTextCodec } from '../database/time-codecs';
import { withType } from '../database/views';
import { quoted } from '../wording';

export const UNTYPED: Column = { ...columnOf(''), isExpression: true };

/** The driver would give a fraction as a number on one engine, and as text on another. */
const NUMBER: Column = { ...UNTYPED, decode: NUMBER_DECODERS.integer };

const ARITHMETIC =
  /^([-+*/%().,\s\d]|\b(abs|round|floor|ceil|coalesce|nullif|least|greatest)\b)*$/i;

const COMPARISONS = /[<>=!]|\b(and|or|not|in|between)\b/gi;

const isNumber = (column: Column): boolean =>
  column.decode === NUMBER.decode || ['integer', 'float'].includes(recordKindOf(column));

export const holdsNumbers = (column: Column): boolean =>
  isNumber(column) || recordKindOf(column) === 'decimal';

/** Whether SQL only works with numbers, given the text around its attributes. */
export const isOverNumbers = (code: string, columns: readonly Column[]): boolean =>
  columns.length > 0 &&
  columns.every(holdsNumbers) &&
  ARITHMETIC.test(code.replace(COMPARISONS, ''));

/** The name of the window function, if the SQL is one call of one. */
function windowCalled(code: string): string {
  let rest = code;
  for (let before = ''; rest !== before;) [before, rest] = [rest, rest.replace(/\([^()]*\)/g, '#')];
  return /^\s*(\w+)\s*#\s*over\s*#\s*$/i.exec(rest)?.[1] ?? '';
}

/** The column of SQL with no declared type, given the text around its attributes. */
export function impliedColumn(code: string, columns: readonly Column[]): Column {
  const called = windowCalled(code);
  if (/^(row_number|(dense_)?rank|ntile|count)$/i.test(called)) return columnOf('', BIGINT);
  const isTotal = called !== '' && /^\s*(sum|avg)\s*\(\s+\)/i.test(code);
  const operands = isTotal ? columns.slice(0, 1) : columns;
  const isOfNumbers = operands.length > 0 && operands.every(isNumber);
  return isOfNumbers && (isTotal || ARITHMETIC.test(code)) ? NUMBER : UNTYPED;
}

function declared(dialect: Dialect, { sql: value, column }: Operand, type: TypeName): Operand {
  return operandOf(value, declare(dialect, column, type));
}

function named(
  dialect: Dialect,
  value: Fragment,
  type: TypeName,
  sources: readonly Operand[],
): Operand {
  const { cast } = dialect.expressions;
  const columns = sources.map(({ column }) => column);
  switch (type) {
    case 'epoch-seconds':
    case 'epoch-milliseconds':
      return declared(dialect, cast(value, 'float', sources), type);
    case 'datetime':
    case 'datetime-text': {
      // SQL sees a time that is kept as text as its milliseconds.
      const kept = columns.find(({ codec, view }) => view && codec === timeTextCodec);
      if (kept) {
        const own = cast(value, 'float', sources);
        return { ...own, column: { ...own.column, codec: timeTextCodec } };
      }
      const own = cast(value, 'datetime', sources);
      const isText = type === 'datetime-text' && !own.column.codec;
      if (isText) return declared(dialect, cast(value, 'text', sources), type);
      return own.column.codec ? own : declared(dialect, own, type);
    }
    case 'uuid': {
      const bytes = columns.find((own) => own.kind === 'binary' && recordKindOf(own) === 'uuid');
      if (bytes) return { sql: value, column: withType(UNTYPED, bytes) };
      const own = declared(dialect, cast(value, type, sources), type);
      // The cast leaves one spelling.
      return { ...own, column: { ...own.column, spellings: undefined } };
    }
    default:
      return cast(value, type, sources);
  }
}

/** An operand of a known type that a cast would misread or refuse, such as bytes as a UUID. */
function converted(dialect: Dialect, operand: Operand, type: TypeName): Operand | undefined {
  const { kind, codec, view } = operand.column;
  if (codec ?? view) {
    const isSame = codec?.kind === type && !codec.isCustom;
    return isSame && (type === 'datetime' || kind === 'binary') ? operand : undefined;
  }
  const isText = kind === 'text' || kind === 'enum';
  const needsCodec =
    kind === 'binary' ||
    (type === 'boolean' && isText) ||
    (type === 'datetime' && (isText || kind === 'integer'));
  return needsCodec ? declared(dialect, operand, type) : undefined;
}

/** PostgreSQL has hardly any casts between numbers and booleans. */
function castable({ sql: value, column }: Operand, type: TypeName): Fragment {
  if (type === 'boolean') return isNumber(column) ? sql`(${value} <> 0)` : value;
  // Where a boolean is a number already, it may be 2.
  const isCounted =
    column.kind === 'boolean' && !column.odd && ['integer', 'float', 'decimal'].includes(type);
  return isCounted ? sql`(case when ${value} then 1 when not ${value} then 0 end)` : value;
}

/** `sources` are the attributes in the operand's SQL. */
export function typedOperand(
  dialect: Dialect,
  operand: Operand,
  type: DeclaredType,
  sources: readonly Operand[],
): Operand {
  if (typeof type === 'string') {
    const own =
      converted(dialect, operand, type) ?? named(dialect, castable(operand, type), type, sources);
    return { ...own, column: { ...own.column, nullable: true } };
  }
  const column = declare(dialect, operand.column, type);
  const [inner, outer] = [operand.column.codec, column.codec];
  if (!inner || !outer) return { ...operand, column };
  const codec = {
    ...outer,
    kind: inner.kind,
    read: (value: unknown) => outer.read(inner.read(value)),
    write: (value: unknown, isWrite: boolean) => inner.write(outer.write(value, isWrite), isWrite),
  };
  return { ...operand, column: { ...column, codec } };
}

function dayOf(dialect: Dialect, operand: Operand): Fragment {
  const { expressions } = dialect;
  const { sql: value, column } = operand;
  const { kind, codec, name } = column;
  if (kind === 'datetime' || kind === 'date' || kind === 'any') return expressions.dayOf(operand);
  if (kind === 'text' || kind === 'enum') return expressions.dayAt(dialect.timeOf(value));
  const perSecond = codec?.kind === 'datetime' && codec.write(new Date(1000), false);
  if (typeof perSecond === 'number') {
    return expressions.dayAt(sql`(${dialect.floatOf(value)} * ${1000 / perSecond})`);
  }
  throw new TypeError(
    `period() needs a time or a date, not ${name ? quoted(name) : 'an expression'} (${recordKindOf(column)}). ` +
      "If it counts from 1970, give it the type 'epoch-seconds' or 'epoch-milliseconds'.",
  );
}

export const periodOperand = (dialect: Dialect, time: Operand, unit: PeriodUnit): Operand =>
  dialect.expressions.startOf(dayOf(dialect, time), unit);
