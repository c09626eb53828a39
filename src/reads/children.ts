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
import { NOTHING, type Attributes } from '../values';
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
    loads: bindToRows(spec.loads, records, found.parserOf),
  };
}

/** The rows that came in their parents', unless some did not fit. Parents with one key share theirs. */
export function nestedChildren(
  { spec, nest, parserOf }: BoundLoad,
  parents: readonly object[],
  keys: readonly Key[],
): Children | undefined {
  if (!spec || !nest) return undefined;
  const rowsOf = nest.rowsWith(parserOf);
  const firsts = new Map<unknown, number>();
  const parentIds: (number | undefined)[] = [];
  const rows: Attributes[] = [];
  const rowIds: number[] = [];
  for (let index = 0; index < parents.length; index++) {
    const key = keys[index];
    const id = key && (key.length === 1 ? key[0] : JSON.stringify(key));
    const first = firsts.get(id);
    parentIds.push(key && (first ?? index));
    if (!key || first !== undefined) continue;
    firsts.set(id, index);
    const own = rowsOf(parents[index] as Attributes);
    if (!own) return undefined;
    for (const row of own) {
      rows.push(row);
      rowIds.push(index);
    }
  }
  const { records } = nest;
  const attributes = records.reader.attributes(records.reader.decode(rows));
  const loads = bindToRows(spec.loads, records, parserOf);
  return { parentIds, askedIds: NOTHING, rows, rowIds, attributes, loads };
}
