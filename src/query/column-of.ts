import type { Column } from '../database/schema';
import type { Mapper } from '../mapper/mapper';
import { sessionOf } from './binding';
import { Query } from './query';

/** The column behind an attribute of a mapper. */
export async function columnOf(given: object, attribute: string): Promise<Column> {
  const mapper = given as Mapper;
  return sessionOf(mapper).plan(
    (planner) => new Query(planner, mapper, { unscoped: true }).source.ref(attribute).column,
  );
}
