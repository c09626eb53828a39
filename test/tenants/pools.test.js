// Pools in which the application sets up each connection for the request that takes it.
const { AsyncLocalStorage } = require('node:async_hooks');
const { Atlas } = require('atlas-mapper');
const { describeEngines } = require('../support/database');
const { usePlaces } = require('./support/places');

const wrap = (target, name) => {
  const original = target[name];
  target[name] = function (...args) {
    return original.apply(this, args);
  };
};

describeEngines('a pool that the application has a hand in', (db) => {
  const sql = usePlaces(db);
  const bills = (prefix, payee) => [
    `create table ${prefix}bills (id int primary key, payee varchar(9))`,
    `insert into ${prefix}bills values (1, '${payee}'), (2, '${payee}')`,
  ];
  beforeAll(() => sql(...bills('', 'usual')));

  /** How many statements two concurrent finds take. It leaves out the suite's own options. */
  async function statementsFor(knex, options, reader = knex) {
    const Bills = Atlas({ knex, ...options })('Mapper').table('bills');
    await Bills.find(1);
    const find = async () =>
      expect(await Promise.all([Bills.find(1), Bills.find(2)])).toMatchObject([
        { id: 1 },
        { id: 2 },
      ]);
    return (await db.statements(find, reader)).length;
  }
  const tended = (tend) => () => {
    const knex = db.connect();
    tend(knex.client);
    return knex;
  };
  const subclassed = () => {
    class Client extends db.knex.client.constructor {
      acquireConnection() {
        return super.acquireConnection();
      }
    }
    return db.connect({ client: Client });
  };

  test.each([
    ['wraps acquireConnection', tended((client) => wrap(client, 'acquireConnection'))],
    ['overrides it in a subclass', subclassed],
    ["wraps the pool's acquire", tended(({ pool }) => wrap(pool, 'acquire'))],
    ['listens to the pool', tended(({ pool }) => pool.on('acquireSuccess', () => {}))],
    ['validates connections', () => db.connect({ pool: { validate: () => true } })],
  ])('merges no finds if it %s, unless batchFinds is true', async (_, connect) => {
    const knex = connect();
    expect(await statementsFor(knex)).toBe(2);
    expect(await statementsFor(knex, { batchFinds: true })).toBe(1);
    await knex.destroy();
  });

  test('merges them until then, even with afterCreate', async () => {
    const knex = db.connect({
      pool: { afterCreate: (connection, done) => done(null, connection) },
    });
    expect(await statementsFor(knex)).toBe(1);
    knex.client.pool.on('acquireRequest', () => {});
    expect(await statementsFor(knex)).toBe(2);
  });

  test("is told apart from a replica's", async () => {
    const replica = tended((client) => wrap(client, 'acquireConnection'))();
    expect(await statementsFor(db.knex, { replicas: [replica] }, replica)).toBe(2);
  });

  if (db.family === 'sqlite') return;
  db.sessionTest("gives each request its own tenant's rows, from the first call on", async () => {
    const names = [await sql.schema(bills('@.', 'north')), await sql.schema(bills('@.', 'south'))];
    const request = new AsyncLocalStorage();
    const knex = db.connect({ pool: { max: 2 } });
    const { client } = knex;
    const verb = db.family === 'mysql' ? 'use' : 'set search_path =';
    client.acquireConnection = async () => {
      const text = `${verb} ${request.getStore()}`;
      const connection = await Object.getPrototypeOf(client).acquireConnection.call(client);
      await (connection.promise?.() ?? connection).query(text);
      return connection;
    };
    const Bills = Atlas(knex)('Mapper').table('bills');
    const serve = async (id) => {
      const [bill] = await Promise.all([Bills.find(1), Bills.find(2)]);
      await Bills.insert({ id, payee: bill.payee });
      return (await Bills.upsert({ id: 2, payee: bill.payee })).payee;
    };
    const served = [0, 1, 1, 0].map((at, n) => request.run(names[at], serve, 10 + n));
    expect(await Promise.all(served)).toEqual(['north', 'south', 'south', 'north']);
    expect(await sql.column(`${names[0]}.bills`, 'payee')).toEqual(Array(4).fill('north'));
    expect(await sql.column(`${names[1]}.bills`, 'payee')).toEqual(Array(4).fill('south'));
  });
});
