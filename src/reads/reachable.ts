import { decoderOf } from '../database/decode';
import type { Session } from '../database/session';
import { aliased, join, numbered, sql } from '../database/sql';
import { keysEqual, refsIn, sqlOf } from '../plan/joins';
import { openLink, ownedBy } from '../plan/linked-rows';
import { select, statementOf } from '../plan/select';
import { isSplit } from '../spec/databases';
import type { Key } from '../spec/identify';
import type { Link } from '../spec/link';
import { isNil } from '../values';

/**
 * The keys that a link onto its own table leads to from these, at any depth, by one recursive
 * query. It gives none where SQL cannot follow the link; the levels are then read one by one.
 */
export async function reachableKeys(
  session: Session,
  link: Link,
  keys: readonly Key[],
): Promise<Key[]> {
  const start = keys.filter((key) => key !== undefined);
  if (start.length === 0 || link.via || link.list || isSplit(link)) return [];
  const plan = await session.plan((planner) => {
    const { dialect } = planner;
    const first = openLink(
      planner,
      link,
      (refs) => ownedBy(planner, link, refs, start).condition,
    ).query;
    const edges = openLink(planner, link);
    const steps = edges.query.source.refs(link.selfKeys);
    const isExact = steps.every((ref) => dialect.stored(ref) === undefined && !ref.column.view);
    if (first.isWindowed || first.extras || !isExact) return undefined;

    const [walk, edge] = [planner.alias(), planner.alias()];
    const found = refsIn(walk, 'r', steps);
    const anchor = select(first, { columns: join(sqlOf(first.source.refs(link.selfKeys))) });
    const columns = join([...aliased('k', sqlOf(edges.keys)), ...aliased('r', sqlOf(steps))]);
    const next = join(sqlOf(refsIn(edge, 'r', steps)));
    const on = keysEqual(planner, refsIn(edge, 'k', edges.keys), found);
    const step = sql`select ${next} from ${walk} inner join (${select(edges.query, { columns })}) as ${edge} on ${on}`;
    // `union` drops a key that comes again, so a ring ends.
    const text = dialect.recursive(
      sql`${walk} (${join(numbered('r', steps))}) as (${anchor} union ${step})`,
      sql`${join(aliased('r', found.map(dialect.select)))} from ${walk}`,
    );
    const decoders = steps.map(({ column }) => decoderOf(dialect, column));
    return { statement: statementOf(first, text, { internal: true }), decoders };
  });
  if (!plan) return [];

  const { rows } = await session.run(plan.statement);
  return rows
    .map((row) => Object.values(row))
    .filter((key) => !key.some(isNil))
    .map((key) => key.map((value, index) => plan.decoders[index]?.(value) ?? value));
}
