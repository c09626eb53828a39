const ROWS = 12_000;
const OWNERS = 12;

const NUMBERS = `(select a.n * 120 + b.n + 1 as n from digits a cross join digits b where a.n < ${ROWS / 120}) numbers`;
/** Three events share each minute. */
const TIME = {
  postgres: 'to_timestamp(1700000000 + n / 3 * 60)',
  mysql: 'from_unixtime(1700000000 + n div 3 * 60)',
  sqlite: '(1700000000 + n / 3 * 60) * 1000',
};

const rowsOf = (count, toRow) => Array.from({ length: count }, (_, index) => toRow(index));

/** Tables that Atlas takes for large. Only five of the owners have events. */
async function createEvents({ knex, family }) {
  await knex.schema.createTable('digits', (table) => table.integer('n').primary());
  await knex('digits').insert(rowsOf(120, (n) => ({ n })));
  await knex.schema.createTable('owners', (table) => table.integer('id').primary());
  await knex('owners').insert(rowsOf(OWNERS, (index) => ({ id: index + 1 })));

  await knex.schema.createTable('events', (table) => {
    table.integer('id').primary();
    table.integer('owner_id').notNullable();
    table.datetime('at').notNullable();
    table.integer('score');
    table.integer('status').notNullable();
    table.string('label', 8);
    table.integer('loose');
  });
  await knex.raw(`insert into events select n, n % 5 + 1, ${TIME[family]},
    case when n % 4 > 0 then n * 37 % 1009 end, n % 7 % 3,
    case n % 11 when 0 then null when 1 then 'a' when 2 then 'A' else 'b' end,
    case when n % 13 > 0 then n * 7 % 101 end from ${NUMBERS}`);
  await knex.schema.alterTable('events', (table) => {
    for (const name of ['at', 'score', 'status', 'label']) table.index([name]);
    table.index(['owner_id', 'at']);
    table.index(['label', 'status', 'score']);
  });

  await knex.schema.createTable('pairs', (table) => {
    table.integer('owner_id').notNullable();
    table.integer('id').notNullable();
    table.integer('score').index();
    table.primary(['owner_id', 'id']);
  });
  await knex.raw(
    `insert into pairs select owner_id, id, score from events where id <= ${ROWS / 2}`,
  );
  for (const table of ['events', 'pairs'])
    await knex.raw(`analyze ${family === 'mysql' ? 'table ' : ''}${table}`);
}

function openEvents(db, knex = db.knex) {
  const atlas = db.atlas({ knex });
  const Mapper = atlas('Mapper');
  return atlas.register({
    Owners: Mapper.table('owners').relations({ events: (m) => m.hasMany('Events') }),
    Events: Mapper.table('events').relations({ owner: (m) => m.belongsTo('Owners') }),
    Pairs: Mapper.table('pairs').idAttribute(['owner_id', 'id']),
  });
}

module.exports = { ROWS, createEvents, openEvents };
