// Each engine's driver as `run(sql, values)`, which prepares a statement once a connection and gives
// its rows, and `transaction(body)`, which gives `body` a `run` of its own.
const { POOL_SIZE, SQLITE_PRAGMAS } = require('../../lib/engines');

function once(make) {
  const made = new Map();
  return (sql) => made.get(sql) ?? made.set(sql, make(sql, made.size)).get(sql);
}

/** Nothing is rolled back, since any error ends the benchmark. */
async function commitAfter(connection, body) {
  await connection.query('begin');
  const result = await body();
  await connection.query('commit');
  connection.release();
  return result;
}

function postgres(database) {
  const { Pool } = require('pg');
  const pool = new Pool({ connectionString: database.url, max: POOL_SIZE, idleTimeoutMillis: 0 });
  database.onClose(() => pool.end());

  const prepare = once((sql, index) => {
    let count = 0;
    return { name: `s${index}`, text: sql.replaceAll('?', () => `$${++count}`) };
  });
  const runOn = (client) => async (sql, values) => {
    const { name, text } = prepare(sql);
    return (await client.query({ name, text, values })).rows;
  };
  return {
    run: runOn(pool),
    async transaction(body) {
      const client = await pool.connect();
      return commitAfter(client, () => body(runOn(client)));
    },
  };
}

function mariadb(database) {
  const { createPool } = require('mysql2/promise');
  // `trace` captures a stack on every call.
  const pool = createPool({ uri: database.url, connectionLimit: POOL_SIZE, trace: false });
  database.onClose(() => pool.end());

  const runOn = (client) => async (sql, values) => (await client.execute(sql, values))[0];
  return {
    run: runOn(pool),
    async transaction(body) {
      const client = await pool.getConnection();
      return commitAfter(client, () => body(runOn(client)));
    },
  };
}

function sqlite(database) {
  const Sqlite = require('better-sqlite3');
  const connection = new Sqlite(database.url).exec(SQLITE_PRAGMAS);
  database.onClose(() => connection.close());

  const prepare = once((sql) => connection.prepare(sql));
  function run(sql, values = []) {
    const statement = prepare(sql);
    return statement.reader ? statement.all(values) : statement.run(values);
  }
  // There is one connection, so transactions take turns.
  let last = Promise.resolve();
  const client = { query: run, release() {} };
  return {
    run,
    transaction: (body) => (last = last.then(() => commitAfter(client, () => body(run)))),
  };
}

module.exports = (database) => ({ postgres, mariadb, sqlite })[database.engine](database);
