// Where a session's statements run, as data.
import type { Knex } from 'knex';
import type { Channel } from './channel';
import { engineOf } from './engine';
import { clientOf } from './knex/execution';
import { Replicas } from './replicas';
import { Sql } from './sql';
import type { Limits, Statement } from './statement';
import type { Call } from './transactions/call';
import { Level } from './transactions/level';

export interface SessionOptions {
  readonly knex: Knex;
  readonly replicas: readonly Knex[];
  readonly onQuery?: Channel['onQuery'];
  readonly prepare: boolean;
  /** Missing if the application has not chosen. */
  readonly batchFinds?: boolean;
  readonly ambientTransactions: boolean;
  readonly schemaMaxAge: number;
}

/** What every session of one Atlas instance shares. */
export interface Database {
  readonly options: SessionOptions;
  readonly primary: Channel;
  readonly replicas: Replicas;
  /** The instance's own database, if this is one that a mapper has named. */
  readonly home?: Database;
}

export function openDatabase(options: SessionOptions): Database {
  const { knex, replicas, onQuery } = options;
  const channelOf = (of: Knex): Channel => ({
    engine: engineOf(of),
    client: clientOf(of),
    onQuery,
  });
  return { options, primary: channelOf(knex), replicas: new Replicas(replicas.map(channelOf)) };
}

export interface Place extends Limits {
  readonly database: Database;
  readonly schema?: string;
  readonly level?: Level;
  readonly replica?: Channel;
  /** The write or locking read that it serves. All that such a call reads must last. */
  readonly call?: Call;
  /** Where the call was before it came to this database. */
  readonly from?: Place;
}

export type PlaceWork<T> = (place: Place) => Promise<T>;

/** Every place has every field, so that copying one is quick. */
export function placeIn(database: Database): Place {
  return {
    database,
    level: Level.of(database.options.knex, database.primary),
    schema: undefined,
    replica: undefined,
    call: undefined,
    from: undefined,
    timeout: undefined,
    signals: undefined,
  };
}

const NO_SQL = new Sql('', []);

/** Stands for a caller at this place while it waits for another's savepoint. */
export function waitingAt({ timeout, signals }: Place): Statement {
  return { sql: NO_SQL, method: 'raw', timeout, signals };
}
