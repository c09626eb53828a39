// The expression that gives each row of a batch update its own value. The engine tries cases one
// after another, so they are nested, or a batch would take the square of its size.
import chunk from 'lodash/chunk';
import { valueId, type Tuple } from '../../keys';
import type { Operand } from '../../schema';
import { and, join, sql, type Fragment } from '../../sql';
import { countBytes } from '../standard';
import { values } from './values';

/** Picks the value for a row's key, given each row's value. The columns of an update share one. */
type Choice = (valueOf: (row: Tuple) => Fragment) => Fragment;

/** A column of the key, and where a row has its value. */
interface Part {
  readonly key: Operand;
  readonly index: number;
}

const FEW_CASES = 32;
/** Lists name each key once more, for which a statement of longer keys has no room. */
const MOST_LISTED_BYTES = 256;

const isInteger = ({ key }: Part): boolean => key.column.kind === 'integer';

/** The parts that tell these rows apart, those with the most values first. */
function telling(parts: readonly Part[], rows: readonly Tuple[]): readonly Part[] {
  if (parts.length === 1) return parts;
  const counted = parts
    .map((part) => ({ part, count: new Set(rows.map((row) => valueId(row[part.index]))).size }))
    .sort((a, b) => b.count - a.count);
  // Texts that differ here may be equal to the engine.
  const [{ part: best, count: most }] = counted;
  if (most === rows.length && isInteger(best)) return [best];
  return counted.filter(({ count }, rank) => rank === 0 || count > 1).map(({ part }) => part);
}

function oneByOne(parts: readonly Part[], rows: readonly Tuple[]): Choice {
  const [{ key: first, index: at }] = parts;
  const isSimple = parts.length === 1 && !['float', 'date', 'datetime'].includes(first.column.kind);
  const tests = rows.map((row) =>
    isSimple
      ? values.parameter(first.column, row[at])
      : and(parts.map(({ key, index }) => values.compare(key, '=', row[index]))),
  );
  return (valueOf) => {
    const each = rows.map((row, index) => sql`when ${tests[index]} then ${valueOf(row)}`);
    return sql`case ${isSimple ? first.sql : ''} ${join(each, ' ')} end`;
  };
}

function byHalves(parts: readonly Part[], rows: readonly Tuple[]): Choice | undefined {
  const part = parts.find(isInteger);
  if (!part) return undefined;
  const idOf = (row: Tuple): number | bigint => row[part.index] as number | bigint;
  const sorted = rows.toSorted((a, b) => Number(idOf(a) > idOf(b)) - Number(idOf(a) < idOf(b)));
  const middle = idOf(sorted[rows.length >> 1]);
  // The rows of one value stay together, on the lower side only if they are the first.
  const start = sorted.findIndex((row) => idOf(row) >= middle);
  const cut = start > 0 ? start : sorted.findIndex((row) => idOf(row) > middle);
  if (cut < 0) return undefined;
  const isLow = values.compare(part.key, '<', idOf(sorted[cut]));
  const [low, high] = [sorted.slice(0, cut), sorted.slice(cut)].map((half) => among(parts, half));
  return (valueOf) => sql`if(${isLow}, ${low(valueOf)}, ${high(valueOf)})`;
}

/** Only the engine knows the order of keys that are no integers. It searches a list by halves. */
function byLists(parts: readonly Part[], rows: readonly Tuple[]): Choice | undefined {
  const keyOf = (row: Tuple): Tuple => parts.map(({ index }) => row[index]);
  if (rows.length <= 4 * FEW_CASES) return undefined;
  if (countBytes(rows.map(keyOf)) > rows.length * MOST_LISTED_BYTES) return undefined;
  const keys = parts.map(({ key }) => key);
  const groups = chunk(rows, 2 * Math.ceil(Math.sqrt(rows.length))).map((group) => ({
    isListed: values.inList(keys, group.map(keyOf)),
    choice: oneByOne(parts, group),
  }));
  return (valueOf) => {
    const each = groups.map(
      ({ isListed, choice }) => sql`when ${isListed} then ${choice(valueOf)}`,
    );
    return sql`case ${join(each, ' ')} end`;
  };
}

function among(given: readonly Part[], rows: readonly Tuple[]): Choice {
  const parts = telling(given, rows);
  const nested =
    rows.length > FEW_CASES ? (byHalves(parts, rows) ?? byLists(parts, rows)) : undefined;
  return nested ?? oneByOne(parts, rows);
}

/** For a row that has one of these keys. Each of `rows` starts with its values for `keys`. */
export const choiceOf = (keys: readonly Operand[], rows: readonly Tuple[]): Choice =>
  among(
    keys.map((key, index) => ({ key, index })),
    rows,
  );
