// The select that the engine runs for each parent. It plans that once, for an average parent.
import { join, sql, type Fragment, type Sql } from '../database/sql';
import type { Link } from '../spec/link';
import { pinning } from './index-order';
import { sqlOf } from './joins';
import type { LinkQuery } from './linked-rows';
import { coverKey, trees } from './nesting-rules';
import { fetchSorts } from './order';
import { RANK, select, selectRanked } from './select';
import type { Selection } from './selection';

/**
 * The rows whose keys equal `parent`'s, unless a statement for the whole level would be quicker.
 * `following` is the next column of each index on those keys.
 */
export function rowsOfOne(
  { query, keys }: LinkQuery,
  { many }: Link,
  selection: Selection,
  parent: readonly Fragment[],
  following: readonly (string | undefined)[],
): Sql | undefined {
  const { source, conditions, isPlain } = query;
  const columns = selection.list();
  const each = (test: (own: Fragment, other: Fragment) => Sql): Sql =>
    join(
      keys.map((key, index) => test(key.sql, parent[index])),
      ' and ',
    );
  conditions.unshift(
    pinning(
      each((own, other) => sql`${own} = ${other}`),
      keys,
    ),
  );
  const isUnique = isPlain && coverKey(keys);
  if (!many && !isUnique) query.limit = Math.min(query.limit ?? 1, 1);
  const { limit, offset } = query;
  const sorts = fetchSorts(query);
  const plain = (): Sql => select(query, { columns, sorts, limit, offset });
  if (isUnique) return plain();
  // Where some parent has a large share of the rows, a plan for each list of keys does better.
  const isEven = keys.some(({ table, column }) => table?.size !== 'large' || column.isSelective);
  const unlessUneven = (rows: () => Sql): Sql | undefined =>
    isEven || trees.force ? rows() : undefined;
  if (!query.isWindowed) return unlessUneven(plain);

  // Under a limit the engine might walk an index of the order alone, through every parent's rows.
  const isLarge = source.table.size === 'large';
  const first = sorts.at(0)?.ref;
  const leads = (name?: string): boolean => name === first?.column.name;
  if (isPlain && following.some(leads)) {
    // A range lowers its guess at how many rows match.
    if (isLarge) conditions.push(each((own, other) => sql`${own} between ${other} and ${other}`));
    return plain();
  }
  if (!first?.table?.indexed?.some(([name]) => leads(name))) return unlessUneven(plain);
  if (isLarge && !trees.force) return undefined;
  return sql`${selectRanked(query, [columns], selection.outerList(), sqlOf(keys))} order by ${RANK}`;
}
