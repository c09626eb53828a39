const assert = require('node:assert/strict');
const { assertSame } = require('../lib/answers');
const { centsOf, totalOf } = require('../lib/rows');
const { GENRES, Random, longestFirst, nthId, nthIds } = require('./data');

const CALLERS = 32;
const MIX = 'detail page feed detail search counts detail page feed checkout'.split(' ');
const MIX_LENGTH = 160;

const latestFirst = (a, b) => b.created_at - a.created_at || a.id - b.id;
const ofAlbum = (rows, { id }) => rows.filter((row) => row.album_id === id);
const withArtist = ({ artists }, album) => ({ ...album, artist: artists[album.artist_id - 1] });

async function checkSale({ knex, answer: { lines, ...invoice } }) {
  assertSame(invoice, await knex('invoices').where('id', invoice.id).first());
  assertSame(lines, await knex('invoice_lines').where('invoice_id', invoice.id));
  const customer = await knex('customers').where('id', invoice.customer_id).first();
  assert.equal(customer.spent_cents, invoice.total_cents);
}

async function undoSales(knex) {
  await knex('invoice_lines').delete();
  await knex('invoices').delete();
  await knex('customers').where('spent_cents', '>', 0).update({ spent_cents: 0 });
}

/** Each caller takes the next request as soon as it has the answer to its last. */
async function serve(contender, requests) {
  const answers = [];
  const queue = requests.entries();
  async function caller() {
    for (const [i, { key, input }] of queue) answers[i] = await contender[key](input);
  }
  await Promise.all(Array.from({ length: CALLERS }, caller));
  return answers;
}

/** What a web application asks of the shop. `lib/entrant.js` describes the fields. */
const REQUESTS = {
  detail: {
    title: 'review with customer, album and artist',
    input: ({ reviews }, n) => nthId(reviews, n),
    expected(store, id) {
      const review = store.reviews[id - 1];
      const album = withArtist(store, store.albums[review.album_id - 1]);
      // In the mix, a checkout may be changing what the customer has spent.
      const { spent_cents, ...customer } = store.customers[review.customer_id - 1];
      return { ...review, customer, album };
    },
  },
  page: {
    title: 'page of 20 with its total',
    input: (_, n) => ({ genreId: (n % GENRES) + 1, page: (n % 4) + 1 }),
    expected({ tracks }, { genreId, page }) {
      const all = tracks.filter((track) => track.genre_id === genreId).sort(longestFirst);
      return { records: all.slice((page - 1) * 20, page * 20), total: all.length };
    },
    ordered: ['records'],
  },
  feed: {
    title: 'feed of 20 with three children each',
    input: ({ albums }, n) => 20 + nthId(albums, n),
    expected: (store, before) =>
      store.albums
        .slice(0, before - 1)
        .slice(-20)
        .reverse()
        .map((album) => ({
          ...withArtist(store, album),
          reviews: ofAlbum(store.reviews, album).sort(latestFirst).slice(0, 3),
        })),
    ordered: ['root', 'reviews'],
  },
  counts: {
    title: 'list of 20 with two relation counts',
    input: ({ albums }, n) => (n * 7919) % (albums.length - 20),
    expected: ({ albums, tracks, reviews }, after) =>
      albums.slice(after, after + 20).map((album) => ({
        ...album,
        track_count: ofAlbum(tracks, album).length,
        review_count: ofAlbum(reviews, album).length,
      })),
    ordered: ['root'],
  },
  search: {
    title: 'search, 20 hits with their album',
    input: (_, n) => ({
      text: new Random(n * 7919).words(1).toUpperCase(),
      genreIds: Array.from({ length: 3 + (n % 3) }, (_, i) => ((n + i * 3) % GENRES) + 1),
    }),
    expected: ({ albums, tracks }, { text, genreIds }) =>
      tracks
        .filter((track) => genreIds.includes(track.genre_id))
        .filter((track) => track.name.includes(text.toLowerCase()))
        .sort(longestFirst)
        .slice(0, 20)
        .map((track) => ({ ...track, album: albums[track.album_id - 1] })),
    ordered: ['root'],
  },
  paths: {
    title: "tracks by their artist's name, with the album's title",
    input: ({ artists, albums }, n) => artists[albums[nthId(albums, n) - 1].artist_id - 1].name,
    expected: (store, name) =>
      store.albums
        .filter((album) => withArtist(store, album).artist.name === name)
        .flatMap((album) =>
          ofAlbum(store.tracks, album).map((track) => ({ ...track, album_title: album.title })),
        )
        .sort(longestFirst)
        .slice(0, 20),
    ordered: ['root'],
  },
  // Everyone takes the same five steps: read the customer, read the prices, charge the customer,
  // insert the invoice, insert its lines. The charge comes before the rows that refer to the
  // customer, or two checkouts could deadlock on MariaDB.
  checkout: {
    title: 'checkout: two reads, three writes',
    input: ({ customers, tracks }, n) => ({
      customerId: nthId(customers, n),
      trackIds: nthIds(tracks, n, 2 + (n % 3)),
    }),
    expected({ customers, tracks }, { customerId, trackIds }) {
      const basket = trackIds.toSorted((a, b) => a - b).map((id) => tracks[id - 1]);
      return {
        customer_id: customerId,
        email: customers[customerId - 1].email,
        total_cents: totalOf(basket),
        lines: basket.map((track) => ({ track_id: track.id, cents: centsOf(track) })),
      };
    },
    ordered: ['lines'],
    check: checkSale,
    reset: undoSales,
  },
  mix: {
    title: `${MIX_LENGTH} of those from ${CALLERS} callers`,
    call: serve,
    input: (store, n) =>
      Array.from({ length: MIX_LENGTH }, (_, i) => {
        const key = MIX[i % MIX.length];
        // A step of 11 a cycle, so that a request does not always get the same few inputs.
        const nth = n * MIX_LENGTH + i + Math.floor(i / MIX.length);
        return { key, input: REQUESTS[key].input(store, nth) };
      }),
    expected: (store, requests) =>
      requests.map(({ key, input }) => REQUESTS[key].expected(store, input)),
    ordered: ['root', 'records', 'reviews', 'lines'],
    async check({ knex, input, answer }) {
      const sales = answer.filter((_, i) => input[i].key === 'checkout');
      for (const sale of sales) await checkSale({ knex, answer: sale });
    },
    reset: undoSales,
  },
};

module.exports = { REQUESTS };
