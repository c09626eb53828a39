// The columns of the hand-written joins, and the records made from their flat rows.

const ALBUM = ['albums.title', 'albums.artist_id'];
const ARTIST = 'artists.name as artist_name';

const COLUMNS = {
  detail: [
    'reviews.*',
    'customers.name as customer_name',
    'customers.email',
    'customers.spent_cents',
    ...ALBUM,
    ARTIST,
  ],
  feed: [
    'albums.id as album_id',
    ...ALBUM,
    ARTIST,
    ...['id', 'customer_id', 'stars', 'body', 'created_at'].map((column) => `reviews.${column}`),
  ],
  search: ['tracks.*', ...ALBUM],
};

const albumOf = (row) => ({ id: row.album_id, title: row.title, artist_id: row.artist_id });

function albumWithArtist(row) {
  const album = albumOf(row);
  album.artist = { id: row.artist_id, name: row.artist_name };
  return album;
}

const reviewOf = (row) => ({
  id: row.id,
  album_id: row.album_id,
  customer_id: row.customer_id,
  stars: row.stars,
  body: row.body,
  // SQLite gives a number.
  created_at: typeof row.created_at === 'number' ? new Date(row.created_at) : row.created_at,
});

function toDetail([row]) {
  const review = reviewOf(row);
  const { customer_id: id, customer_name: name, email, spent_cents } = row;
  review.customer = { id, name, email, spent_cents };
  review.album = albumWithArtist(row);
  return review;
}

const toPage = (records) => ({ records, total: Number(records[0].total) });

function toFeed(rows) {
  const albums = [];
  let album;
  for (const row of rows) {
    if (album?.id !== row.album_id) {
      albums.push((album = albumWithArtist(row)));
      album.reviews = [];
    }
    if (row.id !== null) album.reviews.push(reviewOf(row));
  }
  return albums;
}

/** pg gives a count as text. */
function toCounts(albums) {
  for (const album of albums) {
    album.track_count = Number(album.track_count);
    album.review_count = Number(album.review_count);
  }
  return albums;
}

function toHits(tracks) {
  for (const track of tracks) track.album = albumOf(track);
  return tracks;
}

module.exports = { COLUMNS, toCounts, toDetail, toFeed, toHits, toPage };
