// The engine assigns from left to right, and each value sees the columns that came before it.
import { homeOf } from '../../schema';
import { Computed, join, sql, type Fragment } from '../../sql';
import type { Assignment } from '../dialect';

/** Whether SQL may read a column. Its bare name counts too, and what a new row offers does not. */
function reads(value: Fragment, { column }: Assignment): boolean {
  const text = sql`${value}`.text.replace(/values\(`[^`]*`\)/g, '').toLowerCase();
  const name = column.name.toLowerCase();
  return (
    text.includes(`\`${name.replaceAll('`', '``')}\``) ||
    text.split(/[^\p{L}\d_$]+/u).includes(name)
  );
}

/**
 * SQL that puts a value in a variable, and SQL that takes it out. It goes as bytes, since a
 * statement reads a variable as the type that it had before the statement.
 */
function through(variable: string, { column, value }: Assignment): [Fragment, Fragment] {
  const { kind, isBits } = homeOf(column);
  const put = (own: Fragment): Fragment => sql`${variable} := cast(${own} as binary)`;
  if (isBits) return [put(sql`(${value}) + 0`), `cast(${variable} as unsigned)`];
  if (kind === 'binary' || kind === 'other') return [put(value), variable];
  // As text, a `float` has only six digits.
  const own = kind === 'float' ? sql`(${value}) + 0e0` : sql`convert(${value} using utf8mb4)`;
  return [put(own), `convert(${variable} using utf8mb4)`];
}

/** If one of them is an expression, assignments that all see the row as it was. */
export function simultaneous(assignments: readonly Assignment[]): readonly Assignment[] {
  if (!assignments.some(({ value }) => value instanceof Computed)) return assignments;
  const ordered: Assignment[] = [];
  let [rest, variables] = [assignments, 0];
  const readersOf = (own: Assignment): Assignment[] =>
    rest.filter((other) => other !== own && reads(other.value, own));
  while (rest.length > 0) {
    const next = rest.find((own) => readersOf(own).length === 0) ?? rest[0];
    // Only in a cycle does it still have readers. Their values are worked out along with its own.
    const early = new Map(
      readersOf(next).map((own) => [own, through(`@atlas_${String(variables++)}`, own)]),
    );
    const puts = join(Array.from(early.values(), ([put]) => put));
    const value = sql`if(length(concat_ws('', ${puts})), ${next.value}, ${next.value})`;
    ordered.push(early.size > 0 ? { ...next, value } : next);
    rest = rest
      .filter((own) => own !== next)
      .map((own) => ({ ...own, value: early.get(own)?.[1] ?? own.value }));
  }
  return ordered;
}
