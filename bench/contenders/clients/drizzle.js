const { relations } = require('drizzle-orm');
const { drizzle } = require('drizzle-orm/node-postgres');
const { integer, numeric, pgTable, serial, timestamp, varchar } = require('drizzle-orm/pg-core');
const { Pool } = require('pg');
const { POOL_SIZE } = require('../../lib/engines');

const artists = pgTable('artists', { id: serial().primaryKey(), name: varchar() });
const albums = pgTable('albums', {
  id: serial().primaryKey(),
  title: varchar(),
  artist_id: integer(),
});
const tracks = pgTable('tracks', {
  id: serial().primaryKey(),
  name: varchar(),
  album_id: integer(),
  genre_id: integer(),
  composer: varchar(),
  milliseconds: integer(),
  bytes: integer(),
  unit_price: numeric(),
});
const playlists = pgTable('playlists', { id: serial().primaryKey(), name: varchar() });
const links = pgTable('playlists_tracks', { playlist_id: integer(), track_id: integer() });
const customers = pgTable('customers', {
  id: serial().primaryKey(),
  name: varchar(),
  email: varchar(),
  spent_cents: integer(),
});
const reviews = pgTable('reviews', {
  id: serial().primaryKey(),
  album_id: integer(),
  customer_id: integer(),
  stars: integer(),
  body: varchar(),
  created_at: timestamp({ withTimezone: true }),
});
const invoices = pgTable('invoices', {
  id: serial().primaryKey(),
  customer_id: integer(),
  email: varchar(),
  total_cents: integer(),
});
const lines = pgTable('invoice_lines', {
  id: serial().primaryKey(),
  invoice_id: integer(),
  track_id: integer(),
  cents: integer(),
});

const tables = { artists, albums, tracks, playlists, links, customers, reviews, invoices, lines };

const schema = {
  ...tables,
  artistRelations: relations(artists, ({ many }) => ({ albums: many(albums) })),
  albumRelations: relations(albums, ({ one, many }) => ({
    artist: one(artists, { fields: [albums.artist_id], references: [artists.id] }),
    tracks: many(tracks),
    reviews: many(reviews),
  })),
  trackRelations: relations(tracks, ({ one }) => ({
    album: one(albums, { fields: [tracks.album_id], references: [albums.id] }),
  })),
  reviewRelations: relations(reviews, ({ one }) => ({
    album: one(albums, { fields: [reviews.album_id], references: [albums.id] }),
    customer: one(customers, { fields: [reviews.customer_id], references: [customers.id] }),
  })),
  playlistRelations: relations(playlists, ({ many }) => ({ links: many(links) })),
  linkRelations: relations(links, ({ one }) => ({
    playlist: one(playlists, { fields: [links.playlist_id], references: [playlists.id] }),
    track: one(tracks, { fields: [links.track_id], references: [tracks.id] }),
  })),
};

function openDrizzle(database) {
  const pool = new Pool({ connectionString: database.url, max: POOL_SIZE, idleTimeoutMillis: 0 });
  database.onClose(() => pool.end());
  return drizzle(pool, { schema });
}

/** Prepares each query under its key. */
const prepareAll = (queries) =>
  Object.fromEntries(Object.entries(queries).map(([name, query]) => [name, query.prepare(name)]));

module.exports = { ...tables, openDrizzle, prepareAll };
