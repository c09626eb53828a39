// `sum` fails past 2^63, so the high and low halves of the integers are added up apart. Their total
// may be a rounded float. What is read is text that has both halves, and sorts as the exact sum does.
import { decodeInteger, type Decoder } from '../../decode';
import type { Operand } from '../../schema';
import { bind, sql, type Fragment } from '../../sql';
import { resultOf, WHOLE_SUM } from '../standard';

const HALF = 2 ** 32;
/** Keeps the high half above zero. */
const BIAS = 2n ** 62n;

const decodeSum: Decoder = (value) => {
  const halves = typeof value === 'string' ? value.split(' ').map(BigInt) : [];
  return decodeInteger(halves.length === 2 ? ((halves[0] - BIAS) << 32n) + halves[1] : value);
};

function halvesOf({ sql: value, column, read }: Operand): Fragment[] {
  const halves = [sql`${value} / ${HALF}`, sql`${value} - ${value} / ${HALF} * ${HALF}`];
  if (!column.isWide || !read) return halves;
  return [sql`substr(${read}, 1, 20) - ${String(BIAS)}`, sql`substr(${read}, 22) + 0`].map(
    (half, index) => sql`iif(typeof(${read}) = 'text', ${half}, ${halves[index]})`,
  );
}

export function wholeSum(operand: Operand): Operand {
  const [high, low] = halvesOf(operand).map((half) => sql`sum(${half})`);
  const total = sql`(${high} * ${HALF} + ${low})`;
  const text = sql`printf('%020d %010d', ${high} + (${low} >> 32) + ${String(BIAS)}, ${low} & ${HALF - 1})`;
  const read = sql`iif(typeof(${high} + ${low}) = 'integer', ${text}, ${total})`;
  const type = operand.column.kind === 'integer' ? WHOLE_SUM : operand.column;
  return { ...resultOf(total, operand, { ...type, decode: decodeSum, isWide: true }), read };
}

/** The exact test of a sum, with the rounded one for a sum that has fractions. */
export function compareSum(
  read: Fragment,
  operator: string,
  value: bigint,
  rounded: Fragment,
): Fragment {
  const high = (value >> 32n) + BIAS;
  if (BigInt.asUintN(63, high) !== high) return rounded;
  const text = `${String(high).padStart(20, '0')} ${String(BigInt.asUintN(32, value)).padStart(10, '0')}`;
  return sql`iif(typeof(${read}) = 'text', ${read} ${operator} ${bind(text)}, ${rounded})`;
}
