// What the plans of merged reads have in common.
import type { KeyId } from '../database/keys';
import { Embedded } from '../database/knex/builder';
import type { Statement } from '../database/statement';
import type { Bound } from '../spec/expression';
import type { Computation } from '../spec/state';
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

/** A window function or an aggregate. */
const OF_MANY_ROWS = /\bover\b|\b(count|sum|avg|min|max|total|\w+agg|\w*group_\w+)\s*\(/i;

/** Whether a computed value cannot depend on the other rows of its statement, as a user's SQL may. */
export function isOfOneRow(source: Computation | Bound): boolean {
  if (source.kind === 'value')
    return ![source.value].flat(2).some((own) => own instanceof Embedded);
  if (source.kind !== 'expression') return source.kind === 'summary' || source.kind === 'path';
  const { term } = source;
  if (term.kind !== 'text') return term.kind === 'attribute' || isOfOneRow(term.of);
  return !OF_MANY_ROWS.test(term.texts.join(' ')) && term.parts.every(isOfOneRow);
}

/** Whether a query's rows are the same, whichever others its statement reads. */
export function isMergeable({ mapper, extras }: Query): boolean {
  const { lock, computed = EMPTY } = mapper.state;
  return !lock && !extras && Object.values(computed).every(isOfOneRow);
}
