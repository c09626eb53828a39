// A limit for each parent ranks every child. In a large table, an index finds the first ones.
import type { KeyId, Tuple } from '../database/keys';
import { sql } from '../database/sql';
import { movesNulls, ordersOf, termsServed } from './index-order';
import { totalSorts } from './order';
import type { Query } from './query';
import { Seek } from './seek';
import type { Ref } from './source';

/** The most parents that get a select each, which takes longer than ranking a few children. */
const MOST_SELECTS = 50;

const isPlainKey = ({ column }: Ref): boolean =>
  ['integer', 'text', 'uuid', 'binary'].includes(column.kind) && !column.spellings;

/** Leaves a query few more rows than its limit and offset take for each of these parents, if it can. */
export function keepFirstChildren(
  query: Query,
  keys: readonly Ref[],
  distinct: ReadonlyMap<KeyId, Tuple>,
): void {
  const { planner, source, limit, offset } = query;
  if (distinct.size < 2 || !limit || source.table.size !== 'large' || !keys.every(isPlainKey))
    return;
  const seek = Seek.of(query, { sorts: totalSorts(query), limit, offset }, keys);
  if (!seek) return;
  const { dialect } = planner;
  const parents = [...distinct.values()];
  const names = keys.map(({ column }) => column.name);
  const terms = seek.whole.terms.filter(({ ref }) => !names.includes(ref.column.name));
  const byParent = ordersOf(query, seek.whole.pinned)
    .filter((order) => names.every((name) => order.slice(0, names.length).includes(name)))
    .map((order) => order.slice(names.length));
  if (byParent.length === 0) return;
  const isOrdered = terms.length === 0 || termsServed(query, byParent, terms) > 0;

  // One plan for all parents is safe only where the index that finds their children orders them too.
  if (dialect.forEachRow && isOrdered && !(terms.length > 0 && movesNulls(query, terms[0]))) {
    const alias = planner.alias();
    const table = dialect.keyTable(
      keys.map(({ column }) => column),
      parents,
    );
    const pairs = keys.map((ref, index) => [ref.sql, sql`${alias}.k${index}`] as const);
    seek.narrowTo([dialect.forEachRow(seek.eachRow(sql`(${table}) as ${alias}`, pairs, terms))]);
    return;
  }
  if (
    parents.length > MOST_SELECTS ||
    keys.some(({ column }) => column.isSelective || column.hasFewTies)
  )
    return;
  const pinned = [...seek.whole.pinned, ...names];
  const selects = parents.flatMap((parent) => {
    const conditions = keys.map((ref, index) => dialect.compare(ref, '=', parent[index]));
    return isOrdered
      ? seek.keysIn([{ conditions, terms, pinned }])
      : seek.sortedKeys(conditions, terms);
  });
  seek.narrowTo(selects);
}
