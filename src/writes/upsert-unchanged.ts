// An upsert offers a row its own stored form of each compared value that would not change. The
// engine's upsert can then run as it would otherwise: in order, with its triggers, and unlocked.
import { Stored } from '../database/encoded';
import { columnOf, homeOf } from '../database/schema';
import type { Query } from '../plan/query';
import type { Selection } from '../plan/selection';
import { selectionOf } from '../reads/stored';
import { isExpressionSource } from '../spec/expression';
import { EMPTY, getOwn, isNil, setOwn, type Attributes } from '../values';
import { commonAssignments, storedSql, toNewCell } from './assignments';
import type { MapperWrite } from './operation';
import { keepingDigits, offer, readsAs } from './unchanged';
import { upsertKeys } from './upsert-key';
import { wholeRecords } from './upsert-plan';

export interface Comparison {
  readonly attribute: string;
  readonly isKey: boolean;
  /** An insert cannot even offer the value, so only an update can leave it as it is. */
  readonly needsUpdate: boolean;
  readonly refusal?: Error;
}

/** Checks the records' values, and gives for each those that must be compared with what is stored. */
export function comparisonsOf(
  query: Query,
  write: MapperWrite,
  on: readonly string[],
): Comparison[][] {
  const inputs = upsertKeys(query, on).flatMap((key) => key.inputs);
  commonAssignments(query, write);
  return wholeRecords(query, write).map((record, place) => {
    const computed = write.mergeExpressions?.[place] ?? EMPTY;
    const merged = query.source
      .refs(write.merge?.[place] ?? [])
      .filter(({ attribute }) => !Object.hasOwn(computed, attribute));
    return Object.entries(record).flatMap(([name, value]): Comparison[] => {
      const ref = query.source.ref(name);
      const { generated, isFixed, autoIncrement } = ref.column;
      if (generated) return [];
      if (isExpressionSource(value)) toNewCell(query, ref, value);
      const { cell, needsComparing, refusal } = offer(query, ref, value, write.given[place]);
      // A zero may ask for a new id.
      const needsUpdate =
        refusal !== undefined || (isFixed ? value !== null : autoIncrement === true && cell === 0);
      const isKey = inputs.includes(ref);
      const counts = needsUpdate || (needsComparing && (isKey || merged.includes(ref)));
      return counts ? [{ attribute: ref.attribute, isKey, needsUpdate, refusal }] : [];
    });
  });
}

const exactName = (attribute: string): string => `\0${attribute}`;

/** An engine limits the columns of a select. */
const MOST_TWICE = 800;

const AS_GIVEN = { ...columnOf(''), isExpression: true };

/** Selects the attributes to compare, both as records have them and as they are stored. */
export function comparedColumns(query: Query, comparisons: readonly Comparison[]): Selection {
  const refs = query.source.refs([...new Set(comparisons.map(({ attribute }) => attribute))]);
  const selection = selectionOf(query, refs);
  for (const ref of refs.length > MOST_TWICE ? [] : refs) {
    const exact = query.planner.dialect.writable({
      sql: storedSql(query, ref),
      column: homeOf(ref.column),
    });
    if (exact !== undefined)
      selection.add({ sql: exact, column: AS_GIVEN, attribute: exactName(ref.attribute) });
  }
  return selection;
}

export interface Merging {
  readonly record: Attributes;
  /** The attributes that it writes to a row that exists. */
  readonly merge: readonly string[];
}

/** What to offer a row that `comparedColumns` selected, or nothing if it needs an update of its own. */
export function settled(
  query: Query,
  { record, merge }: Merging,
  given: Readonly<Attributes>,
  comparisons: readonly Comparison[],
  row: Attributes,
): Merging | undefined {
  const offered = { ...record };
  let kept = merge;
  let isOffered = true;
  for (const { attribute, isKey, needsUpdate, refusal } of comparisons) {
    const ref = query.source.ref(attribute);
    const [stored, value] = [row[attribute], getOwn(record, attribute)];
    const isHeld = isKey || readsAs(query, ref, stored, value, given);
    const exact = row[exactName(attribute)];
    if (refusal && !isHeld) throw refusal;
    if (needsUpdate || ref.column.isReadOnly) isOffered = false;
    else if (!isHeld) setOwn(offered, attribute, keepingDigits(ref, value, stored));
    else if (ref.column.advances && !isKey) kept = kept.filter((name) => name !== attribute);
    else if (isNil(exact)) isOffered &&= stored === null && exact === null;
    else setOwn(offered, attribute, new Stored(exact as Stored['value']));
  }
  return isOffered && (kept.length > 0 || merge.length === 0)
    ? { record: offered, merge: kept }
    : undefined;
}
