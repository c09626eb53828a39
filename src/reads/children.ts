import type { KeyId } from '../database/keys';
import type { Planner } from '../database/planner';
import type { Session } from '../database/session';
import { planLevel, type Level } from '../plan/level';
import { wouldNest } from '../plan/nesting-rules';
import type { Key } from '../spec/identify';
import type { Link } from '../spec/link';
import { linkSpecOf, type LinkSpec } from '../spec/spec';
import type { Attributes } from '../values';
import { bindToRows, type BoundLoad } from './branches';
import { readMerged } from './merging';
import { readRows, type Found } from './rows';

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
  /** Their statement served other reads too. */
  readonly isMerged?: boolean;
}

const NO_CHILDREN: Children = {
  parentIds: [],
  askedIds: [],
  rows: [],
  rowIds: [],
  attributes: [],
  loads: [],
};

export interface ChildOptions {
  /** The keys to leave out. */
  readonly known?: ReadonlyMap<KeyId, unknown>;
  /** The link's, if that has been worked out. */
  readonly spec?: LinkSpec;
  /** Whether other reads may join this one. */
  readonly merges?: boolean;
}

function mergedLevel(
  session: Session,
  planner: Planner,
  spec: LinkSpec,
  parentKeys: readonly Key[],
  { statement, ids, merging }: Level,
  nests: boolean,
): Promise<Found> | undefined {
  const group = merging && session.mergeGroup;
  if (!group || !statement || spec.outline === undefined) return undefined;
  const levelFor = (keys: readonly Key[], withNests: boolean): Level | undefined =>
    planner.again((own) => planLevel(own, spec, keys, withNests));
  return readMerged({
    session,
    group,
    kind: `level ${spec.outline}`,
    statement,
    keys: parentKeys.filter((_, index) => ids[index] !== undefined),
    isForOne: parentKeys.length === 1,
    sqlFor: (key) => levelFor([key], nests)?.statement?.sql,
    jointFor(keys) {
      // Only the relations that are in the statement for one key have been compared.
      const isWhole = nests && levelFor([keys[0]], true)?.records?.isWhole === true;
      const level = levelFor(keys, isWhole);
      const idOf = level?.merging?.idOf;
      return idOf && level.statement && { ...level, statement: level.statement, idOf };
    },
  });
}

/** Reads the rows of many parents in one statement. */
export async function readLevel(
  session: Session,
  link: Link,
  parentKeys: readonly Key[],
  { known, spec: given, merges }: ChildOptions,
): Promise<Children> {
  if (parentKeys.every((key) => !key)) return NO_CHILDREN;
  const spec = given ?? linkSpecOf(link);
  let planner: Planner;
  const { plan, rows, parserOf, share } = await readRows(
    session,
    wouldNest(spec),
    (own, nests) => planLevel((planner = own), spec, parentKeys, nests, known),
    merges
      ? (level, nests) => mergedLevel(session, planner, spec, parentKeys, level, nests)
      : undefined,
  );
  const { ids, distinct, records, idOf } = plan;
  if (!records) return { ...NO_CHILDREN, parentIds: ids };
  const [only] = distinct.keys();
  return {
    parentIds: ids,
    askedIds: distinct.keys(),
    rows,
    rowIds: share?.rowIds ?? rows.map(idOf ?? (() => only)),
    attributes: records.reader.attributes(rows),
    loads: bindToRows(spec.loads, records, rows, parserOf),
    isMerged: share !== undefined,
  };
}
