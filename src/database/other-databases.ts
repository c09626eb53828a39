// The databases that mappers name with `database()`, and the way from a place to one of them.
import type { Knex } from 'knex';
import { NOTHING } from '../values';
import { engineOf, type Engine } from './engine';
import { openDatabase, placeIn, type Database, type Place } from './place';
import { currentLevel } from './transactions/opening';

/** By the instance's own database, and then by their Knex. */
const opened = new WeakMap<Database, WeakMap<Knex, Database>>();
/** The databases of instances that have asked for every table to be read again. */
const refreshed = new WeakSet<Database>();

const homeOf = (database: Database): Database => database.home ?? database;

/** The engine of a mapper's `database()`, or without one that of the instance. */
export const engineAt = ({ database }: Place, knex: Knex | undefined): Engine =>
  knex ? engineOf(knex) : homeOf(database).primary.engine;

function otherDatabase(home: Database, knex: Knex): Database {
  let known = opened.get(home);
  if (!known) opened.set(home, (known = new WeakMap()));
  let database = known.get(knex);
  if (!database) {
    database = { ...openDatabase({ ...home.options, knex, replicas: NOTHING }), home };
    known.set(knex, database);
    if (refreshed.has(home) && !knex.isTransaction) database.primary.engine.catalog.clear();
  }
  return database;
}

/** Forgets the tables of an instance's database now, and those of each other one when it is next used. */
export function refreshCatalogs({ database }: Place): void {
  const home = homeOf(database);
  home.primary.engine.catalog.clear();
  opened.delete(home);
  refreshed.add(home);
}

/**
 * The place for a mapper with this `database()`, with the limits of the present one. A database that
 * the call has been in keeps its transaction, replica and schema.
 */
export function placeFor(place: Place, knex: Knex | undefined): Place {
  const engine = engineAt(place, knex);
  const suits = ({ database }: Place): boolean =>
    knex?.isTransaction ? database.options.knex === knex : database.primary.engine === engine;
  let earlier: Place | undefined = place;
  while (earlier && !suits(earlier)) earlier = earlier.from;
  if (earlier === place) return place;

  const there = earlier ?? {
    ...placeIn(otherDatabase(homeOf(place.database), knex as Knex)),
    schema: engine === place.database.primary.engine ? place.schema : undefined,
  };
  const { timeout, signals } = place;
  return { ...there, level: currentLevel(there), from: place, timeout, signals };
}

/** Refuses what would seem to be a part of a transaction on another database, and would not be. */
export function refuseBeside({ level, from }: Place, what: string): void {
  if (level) return;
  for (let outer = from; outer; outer = outer.from) {
    if (!outer.level?.nearestOpen()) continue;
    throw new TypeError(
      `This ${what} is on another database than the transaction around it, and one transaction cannot ` +
        'span two. Make it outside, or give database() a Knex transaction of its own.',
    );
  }
}
