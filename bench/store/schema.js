const { generateShop, generateStore } = require('./data');

function reference(table, column, target) {
  table.integer(column).unsigned().notNullable().index().references(`${target}.id`);
}

const STORE_TABLES = {
  artists(table) {
    table.increments();
    table.string('name').notNullable();
  },
  albums(table) {
    table.increments();
    table.string('title').notNullable();
    reference(table, 'artist_id', 'artists');
  },
  tracks(table) {
    table.increments();
    table.string('name').notNullable();
    reference(table, 'album_id', 'albums');
    table.integer('genre_id').notNullable().index();
    table.string('composer');
    table.integer('milliseconds').notNullable();
    table.integer('bytes').notNullable();
    table.decimal('unit_price', 10, 2).notNullable();
  },
  playlists(table) {
    table.increments();
    table.string('name').notNullable();
  },
  playlists_tracks(table) {
    reference(table, 'playlist_id', 'playlists');
    reference(table, 'track_id', 'tracks');
    table.primary(['playlist_id', 'track_id']);
  },
};

const SHOP_TABLES = {
  customers(table) {
    table.increments();
    table.string('name').notNullable();
    table.string('email').notNullable();
    table.integer('spent_cents').notNullable();
  },
  reviews(table) {
    table.increments();
    reference(table, 'album_id', 'albums');
    reference(table, 'customer_id', 'customers');
    table.integer('stars').notNullable();
    table.string('body').notNullable();
    table.datetime('created_at').notNullable();
  },
  invoices(table) {
    table.increments();
    reference(table, 'customer_id', 'customers');
    table.string('email').notNullable();
    table.integer('total_cents').notNullable();
  },
  invoice_lines(table) {
    table.increments();
    reference(table, 'invoice_id', 'invoices');
    reference(table, 'track_id', 'tracks');
    table.integer('cents').notNullable();
  },
};

async function createTables(database, tables, rows) {
  for (const [name, define] of Object.entries(tables)) {
    await database.knex.schema.createTable(name, define);
    await database.knex.batchInsert(name, rows[name], 500);
  }
  // PostgreSQL would check references to a table that it knows as empty by a scan, as that grows.
  const [empty, filled] = [false, true].map((isFilled) =>
    Object.keys(tables).filter((name) => rows[name].length > 0 === isFilled),
  );
  for (const name of database.engine === 'postgres' ? empty : [])
    await database.knex.raw('alter table ?? set (autovacuum_enabled = false)', [name]);
  await database.analyze(...filled);
}

/** Creates and fills the music store, and resolves to its rows by table. */
async function createStore(database, scale) {
  const store = generateStore(scale);
  await createTables(database, STORE_TABLES, store);
  if (database.engine === 'postgres')
    await database.knex.raw("select setval('tracks_id_seq', ?)", [store.tracks.length]);
  return store;
}

/** The same, with the customers, reviews and sales that the requests need. */
async function createShop(database, scale) {
  const store = await createStore(database, scale);
  const shop = generateShop(store, scale);
  await createTables(database, SHOP_TABLES, shop);
  return { ...store, ...shop };
}

module.exports = { createShop, createStore };
