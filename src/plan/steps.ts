import { Replay, type Extras } from '../database/knex/builder';
import type { Client } from '../database/knex/execution';
import { sql, type Fragment } from '../database/sql';
import { toCount } from '../spec/arguments';
import type { OrderTerm, Step } from '../spec/state';
import { NOTHING } from '../values';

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
