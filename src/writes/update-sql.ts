// The statement for one batch of an `update`.
import type { Cell } from '../database/dialects/dialect';
import { areValues } from '../database/keys';
import { homeOf } from '../database/schema';
import { sql, Sql, type Fragment } from '../database/sql';
import { storedSql, toAssignments, updateSql } from './assignments';
import type { Change, Plan } from './update-plan';

/** For each column to compare, a condition under which writing it loses nothing, if SQL has one. */
function provisosOf(
  { query }: Plan,
  batch: readonly Change[],
  given: readonly Fragment[],
): (Fragment | undefined)[] {
  const { keys, changed } = batch[0].shape;
  return changed.flatMap((ref, at) => {
    if (!batch.some(({ toCompare }) => toCompare.includes(ref))) return [];
    const { codec, view, advances, isReadOnly } = ref.column;
    if (codec ?? view ?? (advances || isReadOnly)) return [undefined];
    const values = batch.map(({ cells }) => cells[keys.length + at]);
    return [query.planner.dialect.isDistinct(ref, given[at], values)];
  });
}

/** An engine limits the depth of a condition. */
const MOST_PROVISOS = 50;

/** Whether one statement can tell, for each value to compare, that its row need not be read first. */
export function canPresume(plan: Plan): boolean {
  const { changes } = plan;
  const [{ shape }] = changes;
  if (changes.some((own) => own.refusal ?? own.shape.text !== shape.text)) return false;
  if (changes.some(({ toCompare }) => toCompare.length > MOST_PROVISOS)) return false;
  return !provisosOf(
    plan,
    changes,
    shape.sources.map(() => 'null'),
  ).includes(undefined);
}

interface Guards {
  readonly conditions: readonly Fragment[];
  readonly isAllOrNone: boolean;
  readonly locksFirst: boolean;
  /** The rows have not been read, so they must meet the provisos too. */
  readonly isPresumed: boolean;
}

export function batchSql(plan: Plan, batch: readonly Change[], guards: Guards): Sql {
  const { query, idRefs } = plan;
  const { planner, source } = query;
  const { conditions, isAllOrNone, locksFirst, isPresumed } = guards;
  const { keys, changed, touched } = batch[0].shape;
  const common = touched
    ? [{ column: touched.column, value: storedSql(query, touched) }]
    : plan.common;
  const provisos = (given: readonly Fragment[]): Fragment[] =>
    isPresumed ? provisosOf(plan, batch, given).filter((own) => own !== undefined) : [];
  const rows: readonly (readonly Cell[])[] = batch.map(({ cells }) => cells);
  if (batch.length === 1 || !areValues(rows)) {
    const isRow = keys.map((ref, index) => {
      const cell = batch[0].cells[index];
      if (cell === null) return sql`${ref.sql} is null`;
      return cell instanceof Sql
        ? sql`${ref.sql} = ${cell}`
        : planner.dialect.compare(ref, '=', cell);
    });
    const own = toAssignments(
      query,
      changed.map((ref, index) => [ref, batch[0].cells[keys.length + index]]),
    );
    const presumed = provisos(own.map(({ value }) => value));
    return updateSql(query, [...own, ...common], [...isRow, ...conditions, ...presumed]);
  }
  return planner.dialect.bulkUpdate({
    table: planner.qualified(source.table),
    keys,
    idLength: idRefs.length,
    columns: changed.map(({ column }) => homeOf(column)),
    rows,
    count: rows.length,
    common,
    conditions,
    isAllOrNone,
    locksFirst,
    provisos,
  });
}
