// A time may be stored as a number or as text in any zone, so an index cannot serve its exact test.
// These add the ranges of stored values that can pass the test, which an index does serve. They are
// only for conditions that a row must meet: under a `not`, they would make false of unknown.
import chunk from 'lodash/chunk';
import type { Operand, Table } from '../../schema';
import { and, bind, join, matchesOf, or, sql, Sql, type Fragment, type Match } from '../../sql';
import type { Reading } from '../dialect';

/** Epoch milliseconds, with both ends included. */
export type Period = readonly [from: number, to: number];

/** The mark of a test that holds only for a time in one of some periods. */
interface Timed extends Match {
  readonly stored: string;
  readonly periods: readonly Period[];
  /** The test for numbers, where an index serves it as it is. */
  readonly numbers?: Sql;
}

/** The tests for the ends of a stretch of an index. */
type Range = readonly Fragment[];

export const DAY = 86_400_000;
/** More than the engine takes for the offset of a zone. */
const ZONES = 16 * 3_600_000;
const JULIAN_EPOCH = 2440587.5;
const [FIRST, LAST] = [Date.parse('0001-01-03'), Date.parse('9999-12-28')];
const MOST_RANGES = 32;

export function timed(test: Sql, operand: Operand, periods: readonly Period[], numbers?: Sql): Sql {
  const { sql: stored, column } = operand;
  const isKnown = (end: number): boolean => end >= FIRST && end <= LAST;
  const isBounded = ([from, to]: Period): boolean =>
    (isKnown(from) && (isKnown(to) || to === Infinity)) || (from === -Infinity && isKnown(to));
  if (typeof stored !== 'string' || !periods.every(isBounded)) return test;
  const mark: Timed = { column, count: Infinity, stored, periods, numbers };
  return new Sql(test.text, test.values, [mark]);
}

const isTimed = (match: Match): match is Timed => 'periods' in match;
const textOf = (ms: number, length: number): string =>
  new Date(ms).toISOString().slice(0, length).replace('T', ' ');

/** The periods of a list, merged into few, or else the one that all tests leave. */
function periodsOf(marks: readonly Timed[]): readonly Period[] {
  const list = marks.find(({ periods }) => periods.length > 1)?.periods;
  if (!list) {
    const all = marks.map(({ periods }) => periods[0]);
    return [
      [
        all.reduce((most, [from]) => Math.max(most, from), -Infinity),
        all.reduce((least, [, to]) => Math.min(least, to), Infinity),
      ],
    ];
  }
  const sorted = list.toSorted(([a], [b]) => a - b);
  const merged: [number, number][] = [];
  for (const group of chunk(sorted, Math.ceil(sorted.length / MOST_RANGES))) {
    const [[from], [, to]] = [group[0], group[group.length - 1]];
    const last = merged.at(-1);
    if (last && from - last[1] < 2 * DAY) last[1] = to;
    else merged.push([from, to]);
  }
  return merged;
}

function numberRange(stored: string, [from, to]: Period): Range {
  // Numbers sort before text.
  const below = to === Infinity ? `${stored} < ''` : sql`${stored} <= ${bind(to)}`;
  return from === -Infinity ? [below] : [sql`${stored} >= ${bind(from)}`, below];
}

function textRanges(stored: string, [from, to]: Period): Range[] {
  const atLeast = (text: string): Sql => sql`${stored} >= ${bind(text)}`;
  const before = (text: string): Sql => sql`${stored} < ${bind(text)}`;
  const end = to === Infinity ? [] : [before(textOf(to + ZONES + DAY, 10))];
  if (from === -Infinity) return [[atLeast(''), ...end]];
  const start = new Date(from - ZONES);
  const range = [atLeast(textOf(start.getTime(), 13)), ...end];
  if (start.getUTCDate() > 3) return [range];
  // The engine takes 31 February for a day in March.
  const eve = textOf(start.setUTCDate(0), 10);
  return [range, [atLeast(`${eve}~`), before(`${eve.slice(0, 8)}32`)]];
}

/** Text that starts with no recent year, which the engine may still read: `12:00`, `now`, bytes. */
const otherTexts = (stored: string): Range[] => [
  [`${stored} > ''`, `${stored} < '1900-'`],
  [`${stored} >= '19:'`, `${stored} < '19;'`],
  [`${stored} >= '20:'`],
];

/** Spares most text in the margins of a range its exact test, which costs several times as much. */
function isNear({ stored, column }: Timed, [from, to]: Period): Fragment[] {
  if (column.kind !== 'datetime') return [];
  const dayOf = (ms: number): Sql => bind(ms / DAY + JULIAN_EPOCH);
  return [
    ...(from === -Infinity
      ? []
      : [sql`coalesce(julianday(${stored}) >= ${dayOf(from - 2000)}, 1)`]),
    ...(to === Infinity ? [] : [sql`coalesce(julianday(${stored}) <= ${dayOf(to + 2000)}, 1)`]),
  ];
}

/** Keeps the engine from going by a condition. */
const unindexed = (condition: Fragment): Sql => sql`(${condition}) is true`;

/** The conditions that give a value to each column before this one in an index, if they do. */
function leadingTo(
  name: string,
  { indexed = [] }: Table,
  conditions: readonly Fragment[],
): Fragment[] | undefined {
  const pinning = (own: string): Fragment | undefined =>
    conditions.find((condition) => {
      const matches = matchesOf([condition]);
      return matches.length === 1 && matches[0].count === 1 && matches[0].column.name === own;
    });
  return indexed
    .filter((names) => names.includes(name))
    .map((names) => names.slice(0, names.indexOf(name)).map(pinning))
    .filter((found) => found.every((condition) => condition !== undefined))
    .sort((a, b) => b.length - a.length)
    .at(0);
}

/** Conditions that an index serves, and that hold wherever the marked tests of one column do. */
function boundsOf(
  marks: readonly Timed[],
  from: Fragment,
  leading: Fragment[] | undefined,
): Fragment[] {
  const [mark] = marks;
  const { stored, column } = mark;
  const periods = periodsOf(marks);
  const listed = marks.find(({ numbers }) => numbers)?.numbers;
  const numbers = listed ? [[listed]] : periods.map((period) => numberRange(stored, period));
  const others = otherTexts(stored);
  const texts = periods.flatMap((period) =>
    textRanges(stored, period).map((range) => ({ range, near: isNear(mark, period) })),
  );
  const isList = marks.some((own) => own.periods.length > 1);
  // The engine would otherwise take so many ranges for most of the table.
  const rare = (range: Range): Range => range.map((end) => sql`likelihood(${end}, 0.000001)`);
  const any = or(
    [
      ...numbers.map((range) => (isList ? rare(range) : range)),
      ...texts.map(({ range, near }) => [...(isList ? rare(range) : range), ...near]),
      ...others.map(rare),
    ].map(and),
  );
  if (isList || column.mixesForms || !leading) return [any];

  // In one form, one range holds all the rows, and gives them in order. The rows tell which form.
  const ranges = [...numbers, ...texts.map(({ range }) => range), ...others];
  const end = (name: 'min' | 'max'): Sql => {
    const each = ranges.map(
      (range) =>
        sql`select ${name}(${stored}) as v from ${from} where ${and([...leading, ...range])}`,
    );
    return sql`(select ${name}(v) from (${join(each, ' union all ')}))`;
  };
  const [[least, most]] = periods;
  return [
    ...(least === -Infinity ? [] : [sql`${stored} >= ${end('min')}`]),
    ...(most === Infinity ? [] : [sql`${stored} <= ${end('max')}`]),
    unindexed(any),
  ];
}

export const withTimeRanges: Reading['withTimeRanges'] = (conditions, { table, from, times }) => {
  const isOwn = (match: Match): match is Timed => isTimed(match) && times.includes(match.stored);
  const marks = matchesOf(conditions).filter(isOwn);
  if (marks.length === 0) return conditions;
  const bounds = times.flatMap((stored) => {
    const own = marks.filter((mark) => mark.stored === stored);
    return own.length === 0
      ? []
      : boundsOf(own, from, leadingTo(own[0].column.name, table, conditions));
  });
  const tests = conditions.map((condition) => {
    const matches = matchesOf([condition]);
    return matches.length > 0 && matches.every(isOwn) ? unindexed(condition) : condition;
  });
  return [...bounds, ...tests];
};
