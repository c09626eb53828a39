// The rows of a many-to-many's pivot table, written through its mapper.
import difference from 'lodash/difference';
import { withFault } from '../database/faults';
import type { Session } from '../database/session';
import { InvalidInputError, UniqueViolationError } from '../errors';
import { copyWith } from '../immutable-base';
import { encodeKeys } from '../plan/key-match';
import { Query } from '../plan/query';
import { readAllByKeys } from '../reads/stored';
import { idAttributesOf, isSameValue, spell, type Key } from '../spec/identify';
import { PIVOT_PREFIX, type Link } from '../spec/link';
import type { Model } from '../spec/model';
import { groupBy, hasMethod, isDate, type Attributes } from '../values';
import { quietWriter, zip } from './row-values';

type Pivot = NonNullable<Link['pivot']>;

export interface Pair {
  /** The owner's key, then the other record's. */
  readonly key: readonly unknown[];
  /** The other columns of its pivot row. */
  readonly extra: Attributes;
  /** One of its records has just been inserted, so it has no pivot row. */
  readonly isNew?: boolean;
}

/** A record's `_pivot_*` attributes, without the prefix and without the two references. */
export function pivotAttributesOf(
  { Pivot, selfRefs, otherRefs }: Pivot,
  attributes: Attributes,
): Attributes {
  const references = [...selfRefs, ...otherRefs].map((name) => spell(Pivot, name));
  const own = Object.entries(attributes)
    .filter(([name, value]) => name.startsWith(PIVOT_PREFIX) && value !== undefined)
    .map(([name, value]) => [spell(Pivot, name.slice(PIVOT_PREFIX.length)), value] as const);
  return Object.fromEntries(own.filter(([name]) => !references.includes(name)));
}

/** Whether the pivot row of one pair must be updated to hold what was given for it. */
function needsChange(given: readonly Pair[], rows: readonly Attributes[]): boolean {
  const isStored = ({ extra }: Pair): boolean =>
    rows.some((row) =>
      Object.keys(extra).every(
        (name) =>
          isSameValue(row[name], extra[name]) ||
          (isDate(row[name]) && row[name].toJSON() === extra[name]),
      ),
    );
  if (rows.length === 0 || given.every(isStored)) return false;
  if (rows.length === 1) return true;
  throw new InvalidInputError(
    'Two records have several pivot rows, so it is unclear which one to change. Use the mapper of the pivot table.',
  );
}

/** A pivot's mapper that has the `SoftDelete` plugin. */
interface Restorable {
  onlyDeleted(): Model;
  restore(...ids: unknown[]): Promise<unknown>;
}

/** Brings back a soft-deleted pivot row for each pair that has one, and gives those pairs. */
async function restorePairs(
  session: Session,
  ByPair: Model,
  pairs: readonly Pair[],
): Promise<Pair[]> {
  if (!ByPair.state.scopes?.softDelete || !hasMethod(ByPair, 'restore')) return [];
  const Pivot: Restorable = ByPair as Model & Restorable;
  const keys = pairs.map(({ key, isNew }) => (isNew ? undefined : key));
  const rows = await readAllByKeys(session, Pivot.onlyDeleted(), idAttributesOf(ByPair), keys);
  const once = keys.filter((_, index) => rows[index].length === 1);
  if (once.length > 0) await Pivot.restore(once);
  // One id alone names one row, however many have it.
  for (const [index, key] of keys.entries()) if (rows[index].length > 1) await Pivot.restore(key);
  return pairs.filter((_, index) => rows[index].length > 0);
}

/** Makes sure that each pair has a pivot row with its attributes. It gives the number added. */
export async function addPairs(
  session: Session,
  pivot: Pivot,
  given: readonly Pair[],
): Promise<number> {
  if (given.length === 0) return 0;
  const names = [...pivot.selfRefs, ...pivot.otherRefs];
  const Pivot = copyWith(quietWriter(session, pivot.Pivot), { pinned: names });
  const { ids, isKey } = await session.plan((planner) => {
    const query = new Query(planner, Pivot, { unscoped: true });
    const refs = query.source.refs(names);
    return {
      ...encodeKeys(
        query,
        refs,
        given.map(({ key }) => key),
      ),
      isKey: query.source.isKey(refs),
    };
  });
  const alike = [
    ...groupBy(
      given.map((pair, index) => ids[index] ?? pair),
      given,
    ).values(),
  ];
  const pairs = alike.map((same) => same[same.length - 1]);

  // A snapshot may lack a link that another transaction has added since. A unique key catches
  // that; otherwise it takes a locking read, which also locks gaps and so can deadlock.
  const isUnsure = session.mayReadSnapshot && pairs.some(({ isNew }) => !isNew);
  const keys = pairs.map(({ key, isNew }) => (isNew ? undefined : key));
  const rows = await readAllByKeys(session, Pivot, names, keys, { lock: isUnsure && !isKey });
  const toRecord = ({ key, extra }: Pair): object =>
    Pivot.createRecord({ ...extra, ...zip(names, key) });

  const changed = pairs.filter((_, index) => needsChange(alike[index], rows[index]));
  const ByPair = copyWith(Pivot, { idAttribute: names });
  if (changed.length > 0) await ByPair.update(changed.map(toRecord));
  const missing = pairs.filter((_, index) => rows[index].length === 0);
  const restored = await restorePairs(session, ByPair, missing);
  const amended = restored.filter(({ extra }) => Object.keys(extra).length > 0);
  if (amended.length > 0) await ByPair.update(amended.map(toRecord));
  const added = difference(missing, restored).map(toRecord);
  try {
    if (added.length > 0)
      await (isUnsure && isKey ? Pivot.upsert(added, { on: names }) : Pivot.insert(added));
  } catch (error) {
    // The owner's lock does not keep out a writer from the other side, or on another primary.
    throw error instanceof UniqueViolationError ? withFault(error, { mayBeRace: true }) : error;
  }
  return missing.length;
}

/** Removes the pivot rows that have these values of these attributes. */
export async function removePivotRows(
  session: Session,
  { Pivot }: Pivot,
  names: readonly string[],
  keys: readonly Key[],
): Promise<number> {
  if (keys.length === 0) return 0;
  return Number(await quietWriter(session, Pivot).whereIn(names, keys).destroyAll());
}
