// Orchid on the pg driver, with its option for prepared statements on.
const { createTableFactory } = require('orchid-orm');
const { orchidORM } = require('orchid-orm/node-postgres');
const { POOL_SIZE } = require('../../lib/engines');

const { defineTable } = createTableFactory();

const Track = defineTable('tracks', (t) => ({
  id: t.serial().primaryKey(),
  name: t.varchar(255),
  album_id: t.integer(),
  genre_id: t.integer(),
  composer: t.varchar(255).nullable(),
  milliseconds: t.integer(),
  bytes: t.integer(),
  unit_price: t.decimal(10, 2),
})).relations((track) => ({ album: track('album_id').belongsTo(() => Album('id')) }));

const Album = defineTable('albums', (t) => ({
  id: t.serial().primaryKey(),
  title: t.varchar(255),
  artist_id: t.integer(),
})).relations((album) => ({
  artist: album('artist_id').belongsTo(() => Artist('id')),
  tracks: album('id').hasMany(() => Track('album_id')),
  reviews: album('id').hasMany(() => Review('album_id')),
}));

const Artist = defineTable('artists', (t) => ({
  id: t.serial().primaryKey(),
  name: t.varchar(255),
})).relations((artist) => ({ albums: artist('id').hasMany(() => Album('artist_id')) }));

const Playlist = defineTable('playlists', (t) => ({
  id: t.serial().primaryKey(),
  name: t.varchar(255),
})).relations((playlist) => ({
  tracks: playlist('id')
    .hasAndBelongsToMany(() => Track('id'))
    .through('playlists_tracks', 'playlist_id', 'track_id'),
}));

const Customer = defineTable('customers', (t) => ({
  id: t.serial().primaryKey(),
  name: t.varchar(255),
  email: t.varchar(255),
  spent_cents: t.integer(),
}));

const Review = defineTable('reviews', (t) => ({
  id: t.serial().primaryKey(),
  album_id: t.integer(),
  customer_id: t.integer(),
  stars: t.integer(),
  body: t.varchar(255),
  created_at: t.timestamp().asDate(),
})).relations((review) => ({
  album: review('album_id').belongsTo(() => Album('id')),
  customer: review('customer_id').belongsTo(() => Customer('id')),
}));

const Invoice = defineTable('invoices', (t) => ({
  id: t.serial().primaryKey(),
  customer_id: t.integer(),
  email: t.varchar(255),
  total_cents: t.integer(),
}));

const Line = defineTable('invoice_lines', (t) => ({
  id: t.serial().primaryKey(),
  invoice_id: t.integer(),
  track_id: t.integer(),
  cents: t.integer(),
}));

module.exports = (database) => {
  const db = orchidORM(
    {
      databaseURL: database.url,
      max: POOL_SIZE,
      idleTimeoutMillis: 0,
      autoPreparedStatements: true,
    },
    {
      artists: Artist,
      albums: Album,
      tracks: Track,
      playlists: Playlist,
      customers: Customer,
      reviews: Review,
      invoices: Invoice,
      lines: Line,
    },
  );
  database.onClose(() => db.$close());
  return db;
};
