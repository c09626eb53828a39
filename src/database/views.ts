// Columns that act as another type than they have. SQL sees them through an expression.
import pick from 'lodash/pick';
import { isDate } from '../values';
import { BOOLEAN_WORDS, decodeBoolean } from './decode';
import { Stored, type Encoded } from './encoded';
import type { Column, ColumnType, View } from './schema';
import { join, sql, type Fragment } from './sql';
import { clockOf, instantOf, parseMoment } from './time';

/** What is true of a column whatever its type. */
const FACTS = [
  ...(['name', 'nullable', 'hasDefault', 'defaultSql', 'autoIncrement', 'generated'] as const),
  ...(['isFixed', 'isExpression', 'invisible', 'advances', 'isRestricted'] as const),
  ...(['isReadOnly', 'isConverted', 'isNarrow', 'gave'] as const),
];

/** A column with another type, and all else as it was. */
export function withType(column: Column, type: ColumnType): Column {
  return { ...type, ...pick(column, FACTS) };
}

export function viewOf(
  home: Column,
  type: ColumnType,
  of: View['of'],
  store: View['store'] = (value) => value,
  storeSql?: View['storeSql'],
): Column {
  return { ...withType(home, type), view: { home, of, store, storeSql } };
}

export type Words = readonly [no: string, yes: string];

export const YES_AND_NO: readonly Words[] = [
  ['N', 'Y'],
  ['n', 'y'],
  ['no', 'yes'],
  ['No', 'Yes'],
  ['NO', 'YES'],
];

/** The one pair of words that all of these values are. */
export function wordsOf(
  values: readonly unknown[],
  pairs: readonly Words[] = BOOLEAN_WORDS,
): Words | undefined {
  if (values.length === 0) return undefined;
  return pairs.find((pair) => values.every((value) => pair.some((word) => word === value)));
}

export const asWord =
  (words: Words | undefined): View['store'] =>
  (value) =>
    words && typeof value === 'boolean' ? new Stored(words[Number(value)]) : value;

export function booleanOf(text: Fragment, pairs: readonly Words[], otherwise: Fragment): Fragment {
  const listOf = (side: number): Fragment => join(pairs.map((pair) => `'${pair[side]}'`));
  return sql`(case when ${text} in (${listOf(1)}) then true when ${text} in (${listOf(0)}) then false else ${otherwise} end)`;
}

/** A boolean column that holds words too. New values are `words`, or numbers without. */
export function asWords(home: Column, words: Words | undefined): Column {
  const of = (stored: Fragment): Fragment => booleanOf(stored, BOOLEAN_WORDS, stored);
  return { ...home, decode: decodeBoolean, view: { home, of, store: asWord(words) } };
}

const STYLE = /^\d{4}-\d\d-\d\d([T ])\d\d:\d\d(?::\d\d)?(?:\.(\d+))?(.*)$/;

/** Writes a time, a Date or a reading of the UTC clock, as text like the samples, newest first. */
function likeTimes(samples: readonly string[]): (value: Date | string) => string {
  const styles = samples.flatMap((text): (string | undefined)[][] => [STYLE.exec(text) ?? []]);
  const [, separator = ' ', , suffix = ''] = styles.find(({ length }) => length > 0) ?? [];
  const lengths = styles.map(([, , fraction = '']) => fraction.length);
  const zone = /[+-]/.test(suffix) ? suffix.trim() : 'Z';
  return (value) => {
    const moment = isDate(value) ? undefined : parseMoment(value);
    const clock = clockOf(moment ? instantOf(moment) : (value as Date), zone);
    const digits = (/\.(\d+)/.exec(moment?.clock ?? clock)?.[1] ?? '').replace(/0+$/, '');
    // Some programs leave out a fraction of zero, and their rows must compare with the new ones.
    const width =
      digits === '' ? Math.min(...lengths, lengths.length && Infinity) : Math.max(3, ...lengths);
    const fraction = width === 0 ? '' : `.${digits.padEnd(width, '0')}`;
    return `${clock.slice(0, 10)}${separator}${clock.slice(11, 19)}${fraction}${suffix}`;
  };
}

/** How to write new times among these: as text if they are all text, or if the column takes no other. */
export function followTimes(samples: readonly unknown[], mustBeText: boolean): View['store'] {
  const texts = samples.filter(
    (value): value is string => typeof value === 'string' && parseMoment(value) !== undefined,
  );
  const areText = texts.length > 0 && !samples.some((value) => typeof value === 'number');
  if (!areText && !mustBeText) return (value) => value;
  const write = likeTimes(texts);
  return (value: Encoded) =>
    isDate(value) || typeof value === 'string' ? new Stored(write(value)) : value;
}
