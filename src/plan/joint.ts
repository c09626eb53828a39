// What the plans of merged reads have in common.
import type { KeyId } from '../database/keys';
import type { Statement } from '../database/statement';
import { EMPTY, type Attributes } from '../values';
import type { Query } from './query';
import type { RecordPlan } from './record-plan';

/** One statement for the keys of several reads. */
export interface Joint {
  readonly statement: Statement;
  /** For each key, the id of its rows, or nothing if the statement leaves it out. */
  readonly ids: readonly (KeyId | undefined)[];
  /** The id of an undecoded row. */
  readonly idOf: (row: Attributes) => KeyId;
  /** Set if its rows are not like those of a lone read. */
  readonly records?: RecordPlan;
}

/** Whether a query's rows are the same, whichever others its statement reads. */
export function isMergeable({ mapper, extras }: Query): boolean {
  const { lock, computed = EMPTY } = mapper.state;
  // A user's SQL may look at the other rows of its statement, as a window function does.
  return (
    !lock &&
    !extras &&
    Object.values(computed).every(({ kind }) => kind === 'summary' || kind === 'path')
  );
}
