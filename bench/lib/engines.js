const { randomBytes } = require('node:crypto');
const { mkdtempSync, rmSync } = require('node:fs');
const { tmpdir } = require('node:os');
const { join } = require('node:path');
const Knex = require('knex');

const POOL_SIZE = 10;
const SQLITE_PRAGMAS = 'pragma journal_mode = wal; pragma synchronous = normal';

const ENGINES = {
  postgres: {
    title: 'PostgreSQL',
    client: 'pg',
    variable: 'ATLAS_PG_URL',
    port: 5432,
    version: "current_setting('server_version')",
    drop: 'drop database ?? with (force)',
    analyze: () => 'vacuum analyze',
  },
  mariadb: {
    title: 'MariaDB',
    client: 'mysql2',
    variable: 'ATLAS_MYSQL_URL',
    port: 3306,
    version: 'version()',
    drop: 'drop database ??',
    analyze: (tables) => `analyze table ${tables.join(', ')}`,
  },
  sqlite: {
    title: 'SQLite',
    client: 'better-sqlite3',
    version: 'sqlite_version()',
    analyze: () => 'analyze',
  },
};

/** Creates an empty database. `url` is a connection string, or a file name on SQLite. */
async function createScratch(engine) {
  const { client, variable, drop } = ENGINES[engine];
  if (!variable) {
    const folder = mkdtempSync(join(tmpdir(), 'atlas-bench-'));
    return { url: join(folder, 'bench.sqlite'), drop: () => rmSync(folder, { recursive: true }) };
  }
  const name = `atlas_bench_${randomBytes(6).toString('hex')}`;
  const administer = (sql) => {
    const admin = Knex({ client, connection: process.env[variable] });
    return admin.raw(sql, [name]).finally(() => admin.destroy());
  };
  await administer('create database ??');
  const url = new URL(process.env[variable]);
  url.pathname = name;
  return { url: url.href, drop: () => administer(drop) };
}

function prepareSqlite(connection, done) {
  connection.exec(SQLITE_PRAGMAS);
  done();
}

/** A scratch database, and the connections that are closed with it. */
class Database {
  #closers = [];

  constructor(engine, url) {
    this.engine = engine;
    this.url = url;
    /** For set-up and checks. Each contender opens a pool of its own. */
    this.knex = this.connect();
  }

  connect(poolSize = POOL_SIZE) {
    const settings =
      this.engine === 'sqlite'
        ? {
            connection: { filename: this.url },
            useNullAsDefault: true,
            pool: { afterCreate: prepareSqlite },
          }
        : { connection: this.url, pool: { min: 0, max: poolSize } };
    const knex = Knex({ client: ENGINES[this.engine].client, ...settings });
    this.onClose(() => knex.destroy());
    return knex;
  }

  onClose(close) {
    this.#closers.push(close);
  }

  async close() {
    await Promise.all(this.#closers.map((close) => close()));
  }

  async version() {
    const { title, version } = ENGINES[this.engine];
    const [row] = await this.knex.select(this.knex.raw(`${version} as version`));
    return `${title} ${row.version.match(/^[\d.]+/)[0]}`;
  }

  /** Gives the planner current statistics, and on PostgreSQL clears dead rows. */
  async analyze(...tables) {
    await this.knex.raw(ENGINES[this.engine].analyze(tables));
  }
}

/** The SQL of every statement that `body` sends through `knex`. */
async function recordStatements(knex, body) {
  const statements = [];
  const listener = ({ sql }) => statements.push(sql);
  knex.on('query', listener);
  await body();
  knex.off('query', listener);
  return statements;
}

module.exports = { Database, ENGINES, POOL_SIZE, SQLITE_PRAGMAS, createScratch, recordStatements };
