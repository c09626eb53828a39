const { randomBytes } = require('node:crypto');
const { mkdtempSync, rmSync } = require('node:fs');
const { tmpdir } = require('node:os');
const { join } = require('node:path');
const Knex = require('knex');
const { Atlas } = require('atlas-mapper');
require('./trees');
const { engines } = require('./engines');

/** Options that the whole suite runs with: `ATLAS_PLAIN=1` turns the speed features off. */
const SUITE_OPTIONS = process.env.ATLAS_PLAIN ? { prepare: false, batchFinds: false } : {};

const SQLITE_PRAGMAS = 'pragma foreign_keys = on; pragma synchronous = off';

function prepareSqlite(engine) {
  return (connection, done) => {
    if (engine.client === 'sqlite3') return connection.exec(SQLITE_PRAGMAS, done);
    connection.exec(SQLITE_PRAGMAS);
    done();
  };
}

async function createFile() {
  const folder = mkdtempSync(join(tmpdir(), 'atlas-test-'));
  const filename = join(folder, 'test.sqlite');
  return {
    url: filename,
    connection: { filename },
    drop: () => rmSync(folder, { recursive: true }),
  };
}

async function createOnServer({ name: engine, client, url: serverUrl, isPooled }) {
  const name = `atlas_test_${randomBytes(6).toString('hex')}`;
  const admin = Knex({ client, connection: serverUrl, pool: { min: 0, max: 1 } });
  await admin.raw('create database ??', [name]);
  // As with SQLite's files, no test waits for the disk.
  if (engine === 'pg') await admin.raw('alter database ?? set synchronous_commit = off', [name]);
  const url = new URL(serverUrl);
  url.pathname = name;
  const drop = async () => {
    // A pooler keeps its own connections open.
    await admin.raw(`drop database ??${isPooled ? ' with (force)' : ''}`, [name]);
    await admin.destroy();
  };
  return { name, url: url.href, connection: url.href, drop };
}

/** A scratch database on one engine. It is open between `open()` and `close()`. */
class ScratchDatabase {
  #connections = [];
  #place;

  constructor(engine) {
    this.engine = engine;
    this.family = engine.family;
    /** Declares a test that needs a session of its own on the server, which a pooler does not give. */
    this.sessionTest = engine.isPooled ? test.skip : test;
  }

  async open() {
    this.#place = await (this.family === 'sqlite' ? createFile() : createOnServer(this.engine));
    this.name = this.#place.name;
    this.url = this.#place.url;
    this.knex = this.connect();
  }

  async close() {
    await Promise.all(this.#connections.map((knex) => knex.destroy()));
    await this.#place?.drop();
  }

  /** Another Knex instance on this database, destroyed with it. */
  connect({ pool, ...config } = {}) {
    const isSqlite = this.family === 'sqlite';
    const knex = Knex({
      client: this.engine.client,
      connection: this.#place.connection,
      useNullAsDefault: isSqlite,
      acquireConnectionTimeout: 20_000,
      pool: { min: 0, ...(isSqlite && { afterCreate: prepareSqlite(this.engine) }), ...pool },
      ...config,
    });
    this.#connections.push(knex);
    return knex;
  }

  /** A new Atlas instance, with an empty registry unless `options` has one. */
  atlas(options = {}) {
    return Atlas({ knex: this.knex, ...SUITE_OPTIONS, ...options });
  }

  /** The SQL of every statement that `body` sends through `knex`. */
  async statements(body, knex = this.knex) {
    const seen = [];
    const listener = ({ sql }) => seen.push(sql);
    // Behind a pooler, one statement finds its name gone and goes again with none.
    const forget = ({ code }, { sql }) => {
      if (code === '26000' && this.engine.isPooled) seen.splice(seen.lastIndexOf(sql), 1);
    };
    knex.on('query', listener).on('query-error', forget);
    try {
      await body();
    } finally {
      knex.off('query', listener).off('query-error', forget);
    }
    return seen;
  }
}

/**
 * Declares the same tests once for each engine, each time on a scratch database of their own.
 * `only` lists the engine families where the behaviour can arise. With `needsSession`, all of them
 * are as those of `db.sessionTest`.
 */
function describeEngines(title, declare, { only, needsSession } = {}) {
  const matching = engines.filter(({ family }) => !only || only.includes(family));
  describeOn(matching, title, declare, only, needsSession);
}

/** As `describeEngines`, on the engines that were chosen from the families in `only`. */
function describeOn(chosen, title, declare, only, needsSession) {
  if (chosen.length === 0) test.skip(`${title} (needs ${only.join(' or ')})`, () => {});
  for (const engine of chosen) {
    const describeOrSkip = needsSession && engine.isPooled ? describe.skip : describe;
    describeOrSkip(`${title} [${engine.name}]`, () => {
      const db = new ScratchDatabase(engine);
      beforeAll(() => db.open());
      declare(db);
      afterAll(() => db.close());
    });
  }
}

module.exports = { describeEngines, describeOn, ScratchDatabase };
