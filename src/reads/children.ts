import type { KeyId } from '../database/keys';
import type { Planner } from '../database/planner';
import type { Session } from '../database/session';
import type { Result } from '../database/statement';
import { AtlasError } from '../errors';
import { planLevel } from '../plan/level';
import type { RecordPlan } from '../plan/record-plan';
import type { Key } from '../spec/identify';
import type { Link } from '../spec/link';
import { linkSpecOf, type LinkSpec } from '../spec/spec';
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

/** The rows of a statement, undecoded. */
export type Found = Pick<Result, 'rows' | 'parserOf'>;

/** A join over a unique key that has since been dropped could repeat a parent. */
export function assertDistinct(
  planner: Planner,
  { identity }: RecordPlan,
  rows: Attributes[],
): void {
  if (!identity || rows.length < 2) return;
  const ids = new Set(rows.map((row) => JSON.stringify(identity.map((read) => read(row)))));
  if (ids.size === rows.length) return;
  throw planner.suspecting(
    new AtlasError('Several rows share a key that the catalog lists as unique.'),
  );
}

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
  const level = await session.plan((planner) => planLevel(planner, spec, parentKeys, known));
  const { planner, ids, distinct, read } = level;
  if (!read) return { ...NO_CHILDREN, parentIds: ids };

  const { records, idOf, statement } = read;
  const found = await session.run(statement);
  const rows = records.reader.decode(found.rows);
  assertDistinct(planner, records, rows);
  const [only] = distinct.keys();
  return {
    parentIds: ids,
    askedIds: distinct.keys(),
    rows,
    rowIds: rows.map(idOf ?? (() => only)),
    attributes: records.reader.attributes(rows),
    loads: bindToRows(spec.loads, records, rows, found.parserOf),
  };
}
