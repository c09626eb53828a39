// Values that the engine works out.
import { Embedded } from '../database/knex/builder';

/** Whether only the engine can tell what a value comes to: a Knex raw or subquery, or an expression. */
export function isSql(value: unknown): boolean {
  return typeof value === 'function' || value instanceof Embedded || Embedded.accepts(value);
}
