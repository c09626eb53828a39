// Which statements an `update` takes, and what must surround them.
import { compareTuples, matchesPlainly } from '../database/keys';
import { coversKey, homeOf } from '../database/schema';
import { Sql } from '../database/sql';
import { isDiverted } from '../database/statement';
import { groupBy } from '../values';
import { inRounds } from './rounds';
import { isDirect } from './scope';
import type { Change, Plan } from './update-plan';

export interface Route {
  /** Each goes as one statement. */
  readonly batches: readonly (readonly Change[])[];
  /** The changes whose rows must first be found and locked. */
  readonly unproven: readonly Change[];
  /** What a statement stores before a miss would stay, so every miss must be ruled out first. */
  readonly mustForesee: boolean;
  readonly canReturn: boolean;
  /** Its one statement locks the rows in key order before it changes any. */
  readonly locksFirst: boolean;
  /** That statement also counts them, which spares the two round trips of a transaction. */
  readonly isAllOrNone: boolean;
  readonly needsTransaction: boolean;
  readonly missChangesNothing: boolean;
}

function byId(a: Change, b: Change): number {
  const isNumeric = typeof a.id === 'number' && typeof b.id === 'number';
  return isNumeric ? a.id - b.id : compareTuples(a.idValues, b.idValues);
}

/** The changes in the batches that each go as one statement. */
function batchesOf({ query, changes }: Plan): Change[][] {
  // A user's SQL may read the row's own columns, which a table of values cannot. Nor can that
  // match a null.
  const groupOf = ({ index, shape, cells }: Change): string =>
    cells.some((cell, at) => cell instanceof Sql || (cell === null && at < shape.keys.length))
      ? String(index)
      : shape.text;
  const groups = inRounds(changes, ({ id }) => id).flatMap((round) => [
    ...groupBy(round.map(groupOf), round).values(),
  ]);
  return groups.flatMap((given) => {
    if (given.length === 1) return [given];
    // So that two batches of the same rows lock them in one order.
    const group = given.sort(byId);
    const { keys, changed } = group[0].shape;
    const columns = [
      ...keys.map(({ column }) => column),
      ...changed.map(({ column }) => homeOf(column)),
    ];
    const batches = query.planner.dialect.batches(
      columns,
      group.map(({ cells }) => cells),
      'update',
    );
    let end = 0;
    return batches.map(({ length }) => group.slice(end, (end += length)));
  });
}

export function setsNothing({ common }: Plan, { shape }: Change): boolean {
  return shape.changed.length + common.length === 0 && !shape.touched;
}

export function routeOf(plan: Plan, needsRows: boolean, inTransaction: boolean): Route {
  const { query, idRefs, changes, edits } = plan;
  const { table } = query.source;
  const batches = batchesOf(plan);
  const idColumns = idRefs.map(({ column }) => column);
  const isUnique = coversKey(table, idColumns);
  const isOne = changes.length === 1;
  const canReturn = table.updateReturning && (isOne || idColumns.every(matchesPlainly));
  const isPlain = isUnique && !isDiverted(table, 'update');
  const isSingle =
    batches.length === 1 && isPlain && isDirect(query) && (canReturn || (isOne && !needsRows));
  const isAllOrNone = isSingle && !isOne && !inTransaction;
  const { rowLocks } = query.planner.dialect;
  const isInKeyOrder =
    !rowLocks || isOne || (rowLocks === 'sorted' ? isSingle : batches.length === 1);
  return {
    batches,
    // Where an id may name several rows, a count could hide that another names none. Reading the
    // rows also locks them in key order.
    unproven: isUnique && isInKeyOrder ? changes.filter((own) => setsNothing(plan, own)) : changes,
    mustForesee: table.lacksRollback
      ? !isOne
      : edits.isInTransaction && isDiverted(table, 'update'),
    canReturn,
    locksFirst: isSingle,
    isAllOrNone,
    needsTransaction: !isAllOrNone && !(isSingle && isOne),
    missChangesNothing: isAllOrNone || (isPlain && isOne),
  };
}
