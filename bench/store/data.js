const GENRES = 25;
const WORDS = `amber blue broken city dance desert echo electric fire garden ghost golden heart
  highway island light midnight moon ocean paper rain river shadow silver stone summer thunder
  velvet wild winter`.split(/\s+/);

/** Seeded values, so that every run has the same data. */
class Random {
  constructor(seed) {
    this.state = seed;
  }

  /** An integer from 1 to `max`. */
  upTo(max) {
    this.state = (Math.imul(this.state, 1664525) + 1013904223) >>> 0;
    return 1 + Math.floor((this.state / 2 ** 32) * max);
  }

  words(count) {
    return Array.from({ length: count }, () => WORDS[this.upTo(WORDS.length) - 1]).join(' ');
  }
}

const numbered = (count, make) =>
  Array.from({ length: count }, (_, i) => ({ id: i + 1, ...make() }));

function makeTrack(random, albumCount) {
  return {
    name: random.words(3),
    album_id: random.upTo(albumCount),
    genre_id: random.upTo(GENRES),
    composer: random.upTo(4) === 1 ? null : random.words(4),
    milliseconds: 60_000 + random.upTo(540_000),
    bytes: 1_000_000 + random.upTo(15_000_000),
    unit_price: random.upTo(10) === 1 ? '1.99' : '0.99',
  };
}

function makeLinks(random, count, playlistCount, trackCount) {
  const links = new Map();
  while (links.size < count) {
    const link = { playlist_id: random.upTo(playlistCount), track_id: random.upTo(trackCount) };
    links.set(`${link.playlist_id} ${link.track_id}`, link);
  }
  return [...links.values()];
}

/** The rows of the music store by table, parents first. */
function generateStore(scale) {
  const random = new Random(1);
  const artists = numbered(275 * scale, () => ({ name: random.words(2) }));
  const albums = numbered(347 * scale, () => ({
    title: random.words(3),
    artist_id: random.upTo(artists.length),
  }));
  const tracks = numbered(3500 * scale, () => makeTrack(random, albums.length));
  const playlists = numbered(18 * scale, () => ({ name: random.words(2) }));
  const links = makeLinks(random, 8700 * scale, playlists.length, tracks.length);
  return { artists, albums, tracks, playlists, playlists_tracks: links };
}

/** The customers and reviews of `store`, and its tables of sales, which start empty. */
function generateShop({ albums }, scale) {
  const random = new Random(2);
  const customers = numbered(500 * scale, () => ({
    name: random.words(2),
    email: `${random.words(1)}${random.upTo(100_000)}@example.com`,
    spent_cents: 0,
  }));
  const reviews = numbered(3000 * scale, () => ({
    album_id: random.upTo(albums.length),
    customer_id: random.upTo(customers.length),
    stars: random.upTo(5),
    body: random.words(12),
    created_at: new Date(Date.UTC(2024, 0, 1, random.upTo(2000))),
  }));
  return { customers, reviews, invoices: [], invoice_lines: [] };
}

/** Visits every row in a scattered order. */
const nthId = (rows, n) => ((n * 7919) % rows.length) + 1;
const nthIds = (rows, n, count) =>
  Array.from({ length: count }, (_, i) => nthId(rows, n * count + i));

const longestFirst = (a, b) => b.milliseconds - a.milliseconds || a.id - b.id;

module.exports = {
  GENRES,
  Random,
  generateShop,
  generateStore,
  longestFirst,
  nthId,
  nthIds,
  makeTrack,
};
