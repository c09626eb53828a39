import type { KeyId } from '../database/keys';
import { coversKey } from '../database/schema';
import type { Session } from '../database/session';
import { sql } from '../database/sql';
import type { Statement } from '../database/statement';
import { recordSelection } from '../plan/columns';
import { encodeKeys, matchKeys, type Key } from '../plan/key-match';
import { comparedWith, openLink, type LinkQuery } from '../plan/linked-rows';
import { fetchSorts, totalSorts } from '../plan/order';
import { RANK, select, selectRanked, statementOf } from '../plan/select';
import type { Selection } from '../plan/selection';
import type { Link } from '../spec/link';
import type { Attributes } from '../values';
import { bindToRows, type BoundLoad } from './branches';

/** The rows that one link gives a level of parents. */
export interface Children {
  /** For each parent's key, the id under which its rows are grouped. */
  readonly parentIds: readonly (KeyId | undefined)[];
  /** The ids that were asked for. */
  readonly askedIds: Iterable<KeyId>;
  readonly rows: Attributes[];
  /** For each row, the id of its parent's key. */
  readonly rowIds: readonly KeyId[];
  readonly attributes: Attributes[];
  readonly loads: readonly BoundLoad[];
}

const NO_CHILDREN: Children = {
  parentIds: [],
  askedIds: [],
  rows: [],
  rowIds: [],
  attributes: [],
  loads: [],
};

function childStatement(
  link: Link,
  { query, keys }: LinkQuery,
  selection: Selection,
  partition: Parameters<typeof selectRanked>[3],
  parentCount: number,
): Statement {
  const { limit, offset } = query;
  const { lock } = link.Other.state;
  if (query.isWindowed && parentCount > 1) {
    selection.ignore(RANK);
    const ranked = selectRanked(query, [selection.list()], selection.outerList(), partition);
    return statementOf(query, limit === 1 ? ranked : sql`${ranked} order by ${RANK}`);
  }
  // A to-one relation over a key that is not unique takes the same row on every engine.
  const isOpen =
    !link.many &&
    !coversKey(
      query.source.table,
      keys.map(({ column }) => column),
    );
  const sorts = isOpen ? totalSorts(query) : fetchSorts(query);
  const text = select(query, { columns: selection.list(), sorts, limit, offset, lock });
  return statementOf(query, text, lock && { locks: true });
}

/** Reads the rows of many parents in one statement, leaving out the keys in `known`. */
export async function readChildren(
  session: Session,
  link: Link,
  parentKeys: readonly Key[],
  known?: ReadonlyMap<KeyId, unknown>,
): Promise<Children> {
  if (parentKeys.every((key) => !key)) return NO_CHILDREN;
  const plan = await session.plan((planner) => {
    const opened = openLink(planner, link);
    const { query } = opened;
    const keys = comparedWith(planner, link, opened.keys, parentKeys);
    const { ids, distinct } = encodeKeys(query, keys, parentKeys);
    if (known) for (const id of distinct.keys()) if (known.has(id)) distinct.delete(id);
    if (distinct.size === 0) return { ids };

    const selection = recordSelection(query);
    const loads = bindToRows(query, selection);
    const { idOf, partition } = matchKeys(query, selection, keys, distinct);
    const statement = childStatement(link, opened, selection, partition, distinct.size);
    return { ids, read: { distinct, selection, loads, idOf, statement } };
  });
  if (!plan.read) return { ...NO_CHILDREN, parentIds: plan.ids };

  const { distinct, selection, loads, idOf, statement } = plan.read;
  const result = await session.run(statement);
  const rows = selection.decode(result.rows);
  return {
    parentIds: plan.ids,
    askedIds: distinct.keys(),
    rows,
    rowIds: rows.map(idOf),
    attributes: selection.attributes(rows),
    loads,
  };
}
