// A column that marks a row, as `deleted_at` does. What "not marked" is depends on its type.
import { encodeBare } from '../database/encode';
import { Odd, Stored, type Encoded } from '../database/encoded';
import type { Planner } from '../database/planner';
import { isNumeric, recordKindOf, type Column } from '../database/schema';
import { or, sql, type Fragment } from '../database/sql';
import type { Mark } from '../spec/unset';
import type { Ref } from './source';

const ZERO_TIME = '0000-00-00 00:00:00';

function zeroOf(column: Column): Encoded | undefined {
  if (column.kind === 'boolean') return false;
  if ((isNumeric(column) && column.kind !== 'any') || column.isBits)
    return encodeBare(column, 0, '');
  const zero = column.kind === 'datetime' && !column.nullable ? column.odd?.(ZERO_TIME) : undefined;
  return zero instanceof Odd ? zero : undefined;
}

export function isUnset({ dialect }: Planner, ref: Ref): Fragment {
  const zero = zeroOf(ref.column);
  const isNull = sql`${ref.sql} is null`;
  if (zero === undefined) return isNull;
  const isZero = dialect.compare(ref, '=', zero);
  return ref.column.nullable ? or([isNull, isZero]) : isZero;
}

/** What takes the mark off a row, as a record would have it. */
export function unsetValue(column: Column): unknown {
  const kind = recordKindOf(column);
  if (kind === 'boolean') return false;
  const zero = column.nullable && !column.hasDefault ? undefined : zeroOf(column);
  if (zero instanceof Odd) return new Stored(zero.value);
  return zero === undefined ? null : 0;
}

/** What a mark is in a column, as a record would have it. */
export function markValue(column: Column, { time }: Mark): unknown {
  const kind = recordKindOf(column);
  if (kind === 'boolean') return true;
  if (kind === 'text' || kind === 'any') return undefined;
  if (!isNumeric({ ...column, kind }) && !column.isBits) return time;
  const limit = column.isNarrow || column.isBits ? 0 : (column.range?.[1] ?? Infinity);
  const seconds = Math.floor(time.getTime() / 1000);
  return [time.getTime(), seconds].find((number) => number < limit) ?? 1;
}
