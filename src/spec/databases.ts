// Which database a mapper's table is in, and what that means for its relations.
import type { Engine } from '../database/engine';
import { copyWith } from '../immutable-base';
import { quoted } from '../wording';
import type { Link } from './link';
import type { Model } from './model';

/** Missing if the mapper's instance has no Knex. */
export const engineOfMapper = ({ state }: Model): Engine | undefined =>
  state.host?.session?.engineFor(state['~database']);

export const areTogether = (a: Model, b: Model): boolean =>
  a.state['~database'] === b.state['~database'] || engineOfMapper(a) === engineOfMapper(b);

/** The engine of a mapper that is not in its instance's own database. */
export function otherEngineOf(mapper: Model): Engine | undefined {
  const { host, '~database': knex } = mapper.state;
  const engine = knex && engineOfMapper(mapper);
  return engine && engine !== host?.session?.engineFor(undefined) ? engine : undefined;
}

/** Refuses a mapper's table in a statement for another database. */
export function assertIn(engine: Engine, mapper: Model): void {
  if ((engineOfMapper(mapper) ?? engine) === engine) return;
  throw new TypeError(
    `${quoted(mapper.state.table ?? 'The SQL')} is in another database than the rest of this query, and ` +
      'one statement cannot read two. Use with(), load() or related(), or fetch the ids first.',
  );
}

function isWithin(mapper: Model, { Other, pivot, list, via }: Link): boolean {
  return (
    areTogether(mapper, Other) &&
    (!pivot || areTogether(mapper, pivot.Pivot)) &&
    (!list?.isStored || areTogether(mapper, list.Holder)) &&
    (!via || isWithin(mapper, via))
  );
}

/** Whether the way from a parent's key to its records leaves the records' database. */
export const isSplit = (link: Link): boolean => !isWithin(link.Other, link);

/** Whether a link's records could be read by the statement for their parents. */
export function staysWith(Parent: Model, link: Link): boolean {
  const knex = link.Other.state['~database'];
  return isWithin(Parent, link) && (!knex?.isTransaction || knex === Parent.state['~database']);
}

/** Refuses a write of links that would take a transaction on each of two databases. */
export function assertOneTransaction(method: string, link: Link): void {
  if (staysWith(link.Self, link)) return;
  throw new TypeError(
    `${method}() needs one transaction, but the tables of this relation are not all in one database. ` +
      'Write each through its own mapper.',
  );
}

/** The link with all that shares its parent's database in the transaction that the parent names. */
export function withTransactionShared(link: Link): Link {
  const { Self, Other, pivot } = link;
  const knex = Self.state['~database'];
  if (!knex?.isTransaction) return link;
  const shared = (mapper: Model): Model =>
    areTogether(Self, mapper) ? copyWith(mapper, { '~database': knex }) : mapper;
  return {
    ...link,
    Other: shared(Other),
    pivot: pivot && { ...pivot, Pivot: shared(pivot.Pivot) },
  };
}
