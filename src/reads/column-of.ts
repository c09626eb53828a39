import type { Column } from '../database/schema';
import { Query } from '../plan/query';
import { sessionOf } from '../spec/binding';
import type { Model } from '../spec/model';

/** The column behind an attribute of a mapper. */
export async function columnOf(given: object, attribute: string): Promise<Column> {
  const mapper = given as Model;
  return sessionOf(mapper).plan(
    (planner) => new Query(planner, mapper, { unscoped: true }).source.ref(attribute).column,
  );
}
