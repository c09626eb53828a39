import type { Client } from '../knex/execution';
import type { Dialect } from './dialect';
import { mysql } from './mysql';
import { postgres } from './postgres';
import { withSpellings } from './spellings';
import { sqlite } from './sqlite';

const DIALECTS: Partial<Record<string, Dialect>> = {
  postgresql: withSpellings(postgres),
  mysql: withSpellings(mysql),
  sqlite3: withSpellings(sqlite),
};

export function dialectOf(client: Client): Dialect {
  const dialect = DIALECTS[client.dialect];
  if (dialect) return dialect;
  throw new TypeError(
    `Atlas has no dialect for Knex's '${client.dialect}' client. ` +
      'Use pg, mysql2, sqlite3 or better-sqlite3.',
  );
}
