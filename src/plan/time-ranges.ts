// Conditions on the times of a large table, on an engine that needs more to use their index.
import type { Planner } from '../database/planner';
import { and, sql, whereClause, type Fragment } from '../database/sql';
import type { Query } from './query';
import { slot, Template, type Given } from './template';

/** A way to a condition as one call has it, with what its dialect has marked. */
function filling(condition: Fragment): (planner: Planner, given: Given) => Fragment {
  const template = new Template({ method: 'select', sql: sql`${condition}` });
  const isSlot = template.indexOf(condition) === 0;
  return (planner, given) => {
    const fragments = template.fragments(planner, given);
    if (fragments.length === 0) return condition;
    return isSlot ? fragments[0] : template.with(fragments).sql;
  };
}

/** The `where` clause of a query. */
export function whereOf(query: Query): Fragment {
  const { conditions, planner, source, from } = query;
  const { table } = source;
  const { withTimeRanges } = planner.dialect;
  if (!withTimeRanges || table.size !== 'large' || conditions.length === 0)
    return whereClause(conditions);
  const times = source.layout.refs.flatMap(({ sql: stored, column: { kind, name } }) => {
    const isTime = kind === 'datetime' || kind === 'date';
    return isTime &&
      typeof stored === 'string' &&
      table.indexed?.some((names) => names.includes(name))
      ? stored
      : [];
  });
  // A join's conditions could be taken for those of a column with the same name here.
  if (times.length === 0 || typeof from !== 'string' || query.joined.length > 0 || query.isUnique)
    return whereClause(conditions);
  const subject = { table, from, times };
  if (!planner.places) return whereClause(withTimeRanges(conditions, subject));
  const fills = conditions.map(filling);
  return sql` where ${slot((caller, given) =>
    and(
      withTimeRanges(
        fills.map((fill) => fill(caller, given)),
        subject,
      ),
    ),
  )}`;
}
