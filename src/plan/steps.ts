import { Replay, type Extras } from '../database/knex/builder';
import type { Client } from '../database/knex/execution';
import { sql, type Fragment } from '../database/sql';
import { copyWith } from '../immutable-base';
import { toCount } from '../spec/arguments';
import type { Model } from '../spec/model';
import type { OrderTerm, Step } from '../spec/state';
import { appended, NOTHING } from '../values';

/** Where a list of steps ends up. */
export interface Outcome {
  order: OrderTerm[];
  limit?: number;
  offset?: number;
  /** One bracket for each callback. */
  conditions: Fragment[];
  schema?: string;
  extras?: Extras;
}

export function runSteps(client: Client, table: string, steps: readonly Step[] = NOTHING): Outcome {
  const outcome: Outcome = { order: [], conditions: [] };
  let replay: Replay | undefined;
  for (const step of steps) {
    if ('order' in step) outcome.order.push(step.order);
    else if ('limit' in step) outcome.limit = step.limit;
    else if ('offset' in step) outcome.offset = step.offset;
    else {
      replay ??= new Replay(client, table);
      const added = replay.run(step.callback, outcome, toCount);
      if (added.where) outcome.conditions.push(sql`(${added.where})`);
      outcome.order = [...(added.clearsOrder ? [] : outcome.order), ...added.order];
      outcome.limit = added.limit;
      outcome.offset = added.offset;
    }
  }
  outcome.schema = replay?.schema;
  outcome.extras = replay?.extras();
  return outcome;
}

const NO_WINDOW: readonly Step[] = [
  Object.freeze({ limit: undefined }),
  Object.freeze({ offset: undefined }),
];

/** The mapper without its limit, offset and `one()`. */
export function unlimited(mapper: Model): Model {
  const { steps } = mapper.state;
  return copyWith(mapper, { isSingle: false, steps: steps && appended(steps, ...NO_WINDOW) });
}
