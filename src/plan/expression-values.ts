// The values in a user's SQL. A time, and any value of a declared type, takes the form of the
// attribute that it goes with.
import { isCounted, type Peer } from '../database/dialects/expressions';
import { encode } from '../database/encode';
import { Decimal, Odd, type Encoded } from '../database/encoded';
import { Embedded } from '../database/knex/builder';
import type { Planner } from '../database/planner';
import { toInteger, toNumericText } from '../database/scalars';
import { recordKindOf, type Column } from '../database/schema';
import { join, sql, type Fragment } from '../database/sql';
import { isArray, isDate } from '../values';
import type { Gap } from './expression-text';
import { holdsNumbers } from './expression-types';

export interface Peers {
  /** The attribute that the value is compared with or stands in for. */
  readonly direct?: Peer;
  /** The nearest time or day. */
  readonly time?: Peer;
  /** It stands in arithmetic, beside nothing but numbers. */
  readonly isOperand: boolean;
}

export const holdsTimes = (column: Column): boolean =>
  ['datetime', 'date'].includes(recordKindOf(column));

const COMPARES = /^\s*(=|[<>]=?|<>|!=|(not\s+)?between|is(\s+not)?(\s+distinct\s+from)?)\s*$/i;
const CHOOSES = /^(coalesce|ifnull|nullif|least|greatest|min|max|in)$/;

/** `columns` has the column of each gap that is no value. */
export function peersOf(
  gaps: readonly Gap[],
  columns: readonly (Column | undefined)[],
  at: number,
  target?: Column,
): Peers {
  const peerAt = (index: number): Peer | undefined => {
    const column = columns[index];
    return column && { column, place: gaps[index].place };
  };
  const followsPeer = (index: number): boolean => {
    if (index < 1 || index >= gaps.length) return false;
    const { list, place } = gaps[index];
    if (list) return place.before.trim() === '';
    if (/^\s*,\s*$/.test(place.before)) return CHOOSES.test(place.within);
    if (/^\s*and\s*$/i.test(place.before)) return /between\s*$/i.test(gaps[index - 1].place.before);
    return COMPARES.test(place.before) || /^\s*(not\s+)?in\s*\(\s*$/i.test(place.before);
  };
  let first = at;
  while (!columns[first] && followsPeer(first)) first--;
  const [time] = columns
    .flatMap((column, index) => (column && holdsTimes(column) ? index : []))
    .sort((a, b) => Math.abs(a - at) - Math.abs(b - at));
  const direct = peerAt(first) ?? (followsPeer(at + 1) ? peerAt(at + 1) : undefined);
  const stored =
    target && holdsTimes(target) ? { column: target, place: gaps[at].place } : undefined;
  const neighbours = [columns[at - 1], columns[at + 1]].filter((column) => column !== undefined);
  const isOperand =
    isCounted(gaps[at].place) && neighbours.length > 0 && neighbours.every(holdsNumbers);
  return { direct, time: peerAt(time) ?? stored, isOperand };
}

function encodedFor({ column }: Peer, value: unknown): Encoded | undefined {
  const { codec, kind } = column;
  // Only the user can say whether a value is meant for their codec or for the column.
  const own = codec?.isCustom ? { ...column, codec: undefined } : column;
  const encoded =
    (own.codec ?? holdsTimes(own)) && kind !== 'json' && encode(own, value, column.name);
  return encoded === false || encoded instanceof Odd ? undefined : encoded;
}

function scalar(planner: Planner, value: unknown, gap: Gap, peers: Peers): Fragment {
  if (value === null) return 'null';
  if (value instanceof Embedded) return value.toSubquery(planner.client);
  if (isArray(value)) return sql`(${items(planner, value, gap, peers)})`;
  const { expressions } = planner.dialect;
  const { direct, time, isOperand } = peers;
  // Records have decimals and long integers as text, which no two engines count with alike.
  const digits =
    typeof value === 'string' && (isOperand || gap.place.isAmongNumbers) && toNumericText(value);
  if (digits) {
    const whole = digits.includes('.') ? undefined : toInteger(digits);
    return expressions.value(whole ?? new Decimal(digits), gap.place);
  }
  const peer = isDate(value) && !(direct && holdsTimes(direct.column)) ? time : direct;
  const encoded = peer && encodedFor(peer, value);
  if (!peer || encoded === undefined || encoded === null) {
    return expressions.value(value as string, gap.place);
  }
  return expressions.value(encoded, gap.place, peer);
}

const items = (planner: Planner, list: readonly unknown[], gap: Gap, peers: Peers): Fragment =>
  join(list.map((item) => scalar(planner, item, gap, peers)));

export function boundSql(planner: Planner, value: unknown, gap: Gap, peers: Peers): Fragment {
  const { expressions } = planner.dialect;
  const { list, place } = gap;
  if (!list) {
    if (!isArray(value)) return scalar(planner, value, gap, peers);
    const isWhole = /\b(any|all)\s*\(\s*$/i.test(place.before);
    return isWhole
      ? expressions.value(value as string[], place)
      : items(planner, value, gap, peers);
  }
  if (value instanceof Embedded) return sql`${list} ${value.toSubquery(planner.client)}`;
  const all = isArray(value) ? value : [value];
  if (all.length === 0) return expressions.inNothing(list === 'not in');
  return sql`${list} (${items(planner, all, gap, peers)})`;
}
