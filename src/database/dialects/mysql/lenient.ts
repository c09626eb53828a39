// Without strict mode the engine cuts a value to fit its column, so Atlas refuses it first.
import { isDate } from '../../../values';
import { Decimal, type Encoded } from '../../encoded';
import type { ColumnType } from '../../schema';
import { numberOf } from './types';

const LONGEST: Partial<Record<string, number>> = { tiny: 255, '': 65_535, medium: 16_777_215 };

/** The digits that a number's type has before and after its point. */
function digitsOf(type: string): [whole: number, scale: number] {
  const [, digits, scale] = /\((\d+),(\d+)\)/.exec(type)?.map(Number) ?? [0, Infinity, 0];
  return [digits - scale, scale];
}

function isOutOfRange(type: string, value: Encoded): boolean {
  const [whole, scale] = digitsOf(type);
  const number = numberOf(value);
  if (number < 0 && type.includes('unsigned')) return true;
  const parts = value instanceof Decimal ? /^[+-]?(\d*)\.?(\d*)$/.exec(value.text) : null;
  if (!parts) return Number(Math.abs(number).toFixed(scale)) >= 10 ** whole;
  // Rounded as the engine would, and by its digits, of which a double has too few.
  const tenths = BigInt(parts[1] + parts[2].padEnd(scale + 1, '0').slice(0, scale + 1));
  return tenths + 5n >= 10n ** BigInt(whole + scale + 1);
}

function clampsOf(type: string, { kind, range }: ColumnType): ColumnType['clamps'] {
  if (range) return [String(BigInt(range[0])), String(BigInt(range[1]) - 1n)];
  if (kind !== 'decimal') return undefined;
  const [whole, scale] = digitsOf(type);
  const greatest = `0${'9'.repeat(whole)}.${'9'.repeat(scale)}0`;
  return [type.includes('unsigned') ? '0' : `-${greatest}`, greatest];
}

/** What a strict server refuses, and a lenient one cuts to fit. */
function isTooMuch(type: string, own: ColumnType, value: Encoded): boolean {
  const { kind, length = Infinity } = own;
  if (kind === 'decimal' || kind === 'float') return isOutOfRange(type, value);
  if (own.type === 'timestamp') {
    const time = (
      isDate(value) ? value : new Date(typeof value === 'string' ? value : 0)
    ).getTime();
    return time < 1000 || time >= 2 ** 31 * 1000;
  }
  if (typeof value !== 'string' && !Buffer.isBuffer(value)) return false;
  if (kind === 'time') return Math.abs(parseInt(String(value))) > 838;
  const size = /^(\w*)(text|blob)$/.exec(own.type)?.[1];
  if (size !== undefined) {
    const isSingleByte = /^(latin|ascii|cp12)/.test(own.collation ?? '');
    return (isSingleByte ? value.length : Buffer.byteLength(value)) > (LONGEST[size] ?? Infinity);
  }
  return (
    /(char|binary)$/.test(own.type) &&
    value.length > length &&
    Array.from<unknown>(value).length > length
  );
}

/** The type in a session without strict mode, where the engine would change what does not fit. */
export function lenient(type: string, own: ColumnType, takesNull: boolean): ColumnType {
  const lossOf: ColumnType['lossOf'] = (value) => {
    if (value === null) return takesNull ? undefined : 'null';
    return isTooMuch(type, own, value) ? `a value that does not fit ${type}` : own.lossOf?.(value);
  };
  return { ...own, lossOf, clamps: clampsOf(type, own) };
}
