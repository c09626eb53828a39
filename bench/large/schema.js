const ROWS = 400_000;
const ACCOUNTS = 10;
const WAREHOUSES = 4;
/** Events share their second, so an order by time has ties for the id to break. */
const EVENTS_A_SECOND = 15;
const START = Date.UTC(2024, 0, 1);

const timeOf = (id) => new Date(START + Math.floor(id / EVENTS_A_SECOND) * 1000);

/** `timeOf` in SQL. SQLite gets epoch milliseconds, as Knex would write. */
const TIME = {
  postgres: `to_timestamp(${START / 1000} + n / ${EVENTS_A_SECOND})`,
  mariadb: `cast(? as datetime) + interval (n div ${EVENTS_A_SECOND}) second`,
  sqlite: `${START} + n / ${EVENTS_A_SECOND} * 1000`,
};

const NUMBERS = `(select a.digits * 1000 + b.digits + 1 as n
  from thousand a cross join thousand b where a.digits < ${ROWS / 1000}) numbers`;

async function createTables(knex) {
  await knex.schema.createTable('thousand', (table) => table.integer('digits').primary());
  await knex.schema.createTable('accounts', (table) => {
    table.integer('id').primary();
    table.string('name').notNullable();
  });
  await knex.schema.createTable('events', (table) => {
    table.integer('id').primary();
    table.integer('account_id').notNullable();
    table.integer('status').notNullable();
    table.integer('score');
    table.datetime('created_at').notNullable();
    table.string('note').notNullable();
  });
  await knex.schema.createTable('stock', (table) => {
    table.integer('warehouse_id').notNullable();
    table.integer('item_id').notNullable();
    table.integer('quantity').notNullable();
    table.primary(['warehouse_id', 'item_id']);
  });
}

/** Creates ten accounts, their events, and a stock with a composite key. The engine makes the rows. */
async function createLargeTables(database) {
  const { knex, engine } = database;
  await createTables(knex);
  await knex.batchInsert(
    'thousand',
    Array.from({ length: 1000 }, (_, digits) => ({ digits })),
    500,
  );
  await knex('accounts').insert(
    Array.from({ length: ACCOUNTS }, (_, i) => ({ id: i + 1, name: `account ${i + 1}` })),
  );
  await knex.raw(
    `insert into events (id, account_id, status, score, created_at, note)
    select n, n % ${ACCOUNTS} + 1, n % 7 % 4, case when n % 11 > 0 then n * 37 % 100003 end,
      ${TIME[engine]}, 'something happened to this account'
    from ${NUMBERS} order by n`,
    engine === 'mariadb' ? [new Date(START)] : [],
  );
  await knex.raw(`insert into stock (warehouse_id, item_id, quantity)
    select n % ${WAREHOUSES}, n, 0 from ${NUMBERS} order by 1, 2`);

  // The other engines end every index with the id by themselves.
  const id = engine === 'postgres' ? ['id'] : [];
  await knex.schema.alterTable('events', (table) => {
    table.index(['created_at']);
    table.index(['account_id', 'created_at']);
    table.index(['status', ...id]);
    table.index(['score', ...id]);
  });
  await database.analyze('accounts', 'events', 'stock');
}

module.exports = { ROWS, WAREHOUSES, createLargeTables, timeOf };
