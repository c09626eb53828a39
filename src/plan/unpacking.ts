// From a parent's row to the rows that came with it. These functions outlive the call that was
// planned, so they are made apart from its query.
import { objectMaker } from '../database/row-builder';
import { isNil, type Attributes } from '../values';
import type { Nest, RecordPlan } from './record-plan';

/** Longer text is cut off, well before a string could not hold it. */
export const LONGEST_PACK = 50_000_000;

/** For a joined row, which is there if its key is. */
export function joinedNest(records: RecordPlan, key: string): Nest {
  const rowsOf = (parent: Attributes): Attributes[] => (isNil(parent[key]) ? [] : [parent]);
  return { records, rowsWith: () => rowsOf, fits: () => true };
}

/** For rows that are arrays in the parent's `key`, with the values of `names`, some as text of `types`. */
export function packedNest(
  records: RecordPlan,
  key: string,
  names: readonly string[],
  types: readonly (number | undefined)[],
): Nest {
  const toRow = objectMaker(names, [...names.keys()]);
  const typed = types.flatMap((type, index) => (type === undefined ? [] : { type, index }));
  const rowsWith: Nest['rowsWith'] = (parserOf) => {
    const parsers = typed.map(({ type, index }) => ({ index, parse: parserOf?.(type) }));
    return (parent) => {
      const packed = parent[key];
      // Only the outermost rows are still text.
      const rows = (typeof packed === 'string' ? JSON.parse(packed) : packed) as unknown[][];
      for (const { index, parse } of parsers) {
        for (const cells of rows)
          if (cells[index] !== null) cells[index] = parse?.(cells[index] as string);
      }
      return rows.map(toRow);
    };
  };
  const isMissing = ({ [key]: packed }: Attributes): boolean =>
    packed === null || (typeof packed === 'string' && packed.length >= LONGEST_PACK);
  return { records, rowsWith, fits: (parents) => !parents.some(isMissing) };
}
