import type { KeyId } from '../database/keys';
import type { Session } from '../database/session';
import { planLevel } from '../plan/level';
import { wouldNest } from '../plan/nesting-rules';
import type { Key } from '../spec/identify';
import type { Link } from '../spec/link';
import { linkSpecOf, type LinkSpec } from '../spec/spec';
import type { Attributes } from '../values';
import { bindToRows, type BoundLoad } from './branches';
import { readRows } from './rows';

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

/** Reads the rows of many parents in one statement, leaving out the keys in `known`. */
export async function readChildren(
  session: Session,
  link: Link,
  parentKeys: readonly Key[],
  known?: ReadonlyMap<KeyId, unknown>,
  given?: LinkSpec,
): Promise<Children> {
  if (parentKeys.every((key) => !key)) return NO_CHILDREN;
  const spec = given ?? linkSpecOf(link);
  const { plan, rows, parserOf } = await readRows(session, wouldNest(spec), (planner, nests) =>
    planLevel(planner, spec, parentKeys, nests, known),
  );
  const { ids, distinct, records, idOf } = plan;
  if (!records) return { ...NO_CHILDREN, parentIds: ids };
  const [only] = distinct.keys();
  return {
    parentIds: ids,
    askedIds: distinct.keys(),
    rows,
    rowIds: rows.map(idOf ?? (() => only)),
    attributes: records.reader.attributes(rows),
    loads: bindToRows(spec.loads, records, rows, parserOf),
  };
}
