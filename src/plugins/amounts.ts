import type { Attributes } from '../values';
import type { AnyWrite } from './plugin';

const DECIMAL = /^([+-]?\d+)(?:\.(\d*))?$/;

/** Adds to a decimal or a large integer, which records hold as text, without rounding. */
function addToText(stored: string, amount: string): string {
  const [left, right] = [DECIMAL.exec(stored), DECIMAL.exec(amount)];
  if (!left || !right) return String(Number(stored) + Number(amount));
  const scale = Math.max(...[left, right].map(([, , fraction = '']) => fraction.length));
  const units = ([, whole, fraction = '']: string[]): bigint =>
    BigInt(whole + fraction.padEnd(scale, '0'));

  const sum = units(left) + units(right);
  if (scale === 0) return String(sum);
  const digits = String(sum < 0n ? -sum : sum).padStart(scale + 1, '0');
  return `${sum < 0n ? '-' : ''}${digits.slice(0, -scale)}.${digits.slice(-scale)}`;
}

/** A row as it will be after an increment. As in SQL, `null` stays `null` unless it counts as 0. */
export function withAmounts(
  row: Attributes,
  { increments: amounts, nullsAsZero }: AnyWrite,
): Attributes {
  const raised = Object.entries(row).map(([name, value]): [string, unknown] => {
    if (!Object.hasOwn(amounts, name)) return [name, value];
    if (value === null && nullsAsZero?.includes(name)) return [name, amounts[name]];
    if (typeof value === 'number') return [name, value + Number(amounts[name])];
    return [name, typeof value === 'string' ? addToText(value, String(amounts[name])) : value];
  });
  return Object.fromEntries(raised);
}
