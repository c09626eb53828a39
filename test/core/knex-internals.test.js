// What src/database/knex relies on and Knex does not document. After a Knex upgrade, a failure here
// names the assumption that no longer holds.
const { Replay } = require('../../src/database/knex/builder');
const { driverMessage, send } = require('../../src/database/knex/execution');
const { isTended, noteHandedOut, takeIdle } = require('../../src/database/knex/pool');
const { openHandle, outermostClientOf } = require('../../src/database/knex/transactions');
const { Sql } = require('../../src/database/sql');
const { describeEngines } = require('../support/database');

describeEngines('Knex internals', (db) => {
  async function onConnection(use) {
    const connection = await db.knex.client.acquireConnection();
    try {
      return await use(connection);
    } finally {
      await db.knex.client.releaseConnection(connection);
    }
  }

  const replay = (callback) => {
    const run = new Replay(db.knex.client, 'boats');
    return { ...run.run(callback, {}, (_, count) => count), extras: run.extras() };
  };

  test("the client takes finished SQL, hands over the driver's response, and emits its events", async () => {
    const events = [];
    db.knex.once('query', ({ bindings }) => events.push(bindings));
    db.knex.once('query-response', (rows) => events.push(rows));
    const read = (response) => ({
      rows: db.family === 'mysql' ? response[0] : (response.rows ?? response),
      count: 1,
    });
    const statement = { sql: new Sql('select ? as word', ['oar']), method: 'select' };

    const { rows } = await onConnection((c) => send(db.knex.client, c, statement, {}, read));
    expect(rows).toEqual([{ word: 'oar' }]);
    expect(events).toEqual([['oar'], rows]);
  });

  test("a driver's message can be told from the statement that Knex puts before it", async () => {
    const sql = new Sql('select ? from missing', ['a - b']);
    const error = await db.knex.raw(sql.text, sql.values).catch((thrown) => thrown);
    expect(error.message).toMatch(/^select /);
    expect(driverMessage(db.knex.client, sql, error)).toMatch(/^(?!select).*missing/);
  });

  test('a transaction object can be made at once, and closed, without a statement', async () => {
    const statements = await db.statements(() =>
      onConnection(async (connection) => {
        const { knex, close } = openHandle(db.knex, connection);
        expect([knex.isTransaction, knex.isCompleted()]).toEqual([true, false]);
        expect(knex.client.config).toBe(db.knex.client.config);
        close(true);
        await knex.executionPromise;
        expect(knex.isCompleted()).toBe(true);
      }),
    );
    expect(statements).toEqual([]);
  });

  test('a transaction leads back to the client of its instance', async () => {
    const client = await db.knex.transaction((trx) =>
      trx.transaction(async (inner) => outermostClientOf(inner)),
    );
    expect(client === db.knex.client).toBe(true);
  });

  test('a pool that the application has not touched can be told', () => {
    expect(isTended(db.knex.client)).toBe(false);
  });

  describe('an idle connection', () => {
    async function warmed(config) {
      const log = { warn() {} };
      const { client } = db.connect({ log, ...config, pool: { max: 1, ...config?.pool } });
      const connection = noteHandedOut(await client.acquireConnection());
      await client.releaseConnection(connection);
      return { client, connection };
    }

    test('can be taken at once, and is then in use as any other', async () => {
      const { client, connection } = await warmed();
      expect(takeIdle(client) === connection).toBe(true);
      expect([client.pool.numUsed(), client.pool.numFree()]).toEqual([1, 0]);
      expect(takeIdle(client)).toBeUndefined();

      const waiting = client.acquireConnection();
      await client.releaseConnection(connection);
      expect(takeIdle(client)).toBeUndefined();
      expect((await waiting) === connection).toBe(true);
      await client.releaseConnection(connection);
      expect([client.pool.numUsed(), client.pool.numFree()]).toEqual([0, 1]);
    });

    test('is waited for by a pool that is being destroyed', async () => {
      const { client, connection } = await warmed();
      const order = [];
      takeIdle(client);
      const destroyed = client.destroy().then(() => order.push('destroyed'));
      await client.query(connection, { sql: 'select 1', method: 'select' });
      order.push('answered');
      await client.releaseConnection(connection);
      await destroyed;
      expect(order).toEqual(['answered', 'destroyed']);
    });

    test.each([
      ['is marked as broken', {}, (_, connection) => (connection.__knex__disposed = 'broken')],
      ['has a lifetime', { pool: { maxConnectionLifetimeMillis: 60_000 } }],
      ['must be validated', { pool: { validate: () => true } }],
      ['is listened for', {}, ({ pool }) => pool.on('acquireSuccess', () => {})],
    ])('is left to the pool if it %s', async (_, config, change = () => {}) => {
      const { client, connection } = await warmed(config);
      change(client, connection);
      expect(takeIdle(client)).toBeUndefined();
    });

    test('is left to the pool if its settings can expire', async () => {
      const settings = db.knex.client.connectionSettings;
      const { password } = settings;
      const connection = () => ({ ...settings, password, expirationChecker: () => false });
      expect(takeIdle((await warmed({ connection })).client)).toBeUndefined();
    });

    test('is checked by Knex in no other way', () => {
      const calls = db.knex.client.pool.validate.toString().match(/[\w.]+(?=\()/g);
      expect(calls).toEqual([
        ...['connectionIsDisposed', 'connectionIsOverLifetime', 'configWasRefreshed'],
        ...['userValidate', 'this.logger.warn', 'this.validateConnection'],
      ]);
    });
  });

  test("a callback's conditions, order, limit and offset can be taken from its builder", () => {
    const { where, ...rest } = replay((q) =>
      q.where('a', 1).orWhere('b', 2).orderBy('c', 'desc').limit(3).offset(4),
    );
    expect(where.text.replace(/["`]/g, '')).toBe('a = ? or b = ?');
    expect(where.values).toEqual([1, 2]);
    expect(rest).toMatchObject({ order: [{ name: 'c', descending: true }], limit: 3, offset: 4 });
    expect(rest.extras).toBeUndefined();
  });

  test('its columns, joins and settings can be seen', () => {
    const { extras } = replay((q) =>
      q.distinct('a').join('oars', 'x', 'y').forUpdate().timeout(5).queryContext('here'),
    );
    expect(extras).toMatchObject({
      hasColumns: true,
      mergesRows: true,
      joinedTables: ['oars'],
      settings: { locks: true, timeout: 5, queryContext: 'here' },
    });
  });
});
