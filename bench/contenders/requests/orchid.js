const { newInvoice, newLines, totalOf } = require('../../lib/rows');
const openOrchid = require('../clients/orchid');

const LONGEST_FIRST = { milliseconds: 'DESC', id: 'ASC' };

module.exports = (database) => {
  const db = openOrchid(database);

  return {
    detail: (id) =>
      db.reviews.find(id).select('*', {
        customer: (q) => q.customer,
        album: (q) => q.album.select('*', { artist: (album) => album.artist }),
      }),
    async page({ genreId, page }) {
      const tracks = db.tracks.where({ genre_id: genreId });
      const [records, total] = await Promise.all([
        tracks
          .order(LONGEST_FIRST)
          .limit(20)
          .offset((page - 1) * 20),
        tracks.count(),
      ]);
      return { records, total };
    },
    feed: (before) =>
      db.albums
        .select('*', {
          artist: (q) => q.artist,
          reviews: (q) => q.reviews.order({ created_at: 'DESC', id: 'ASC' }).limit(3),
        })
        .where({ id: { lt: before } })
        .order({ id: 'DESC' })
        .limit(20),
    counts: (after) =>
      db.albums
        .select('*', {
          track_count: (q) => q.tracks.count(),
          review_count: (q) => q.reviews.count(),
        })
        .where({ id: { gt: after } })
        .order('id')
        .limit(20),
    search: ({ text, genreIds }) =>
      db.tracks
        .select('*', { album: (q) => q.album })
        .where({ name: { contains: text }, genre_id: { in: genreIds } })
        .order(LONGEST_FIRST)
        .limit(20),
    paths: (name) =>
      db.tracks
        .join('album', (album) => album.whereExists('artist', (artist) => artist.where({ name })))
        .select('*', { album_title: 'album.title' })
        .order(LONGEST_FIRST)
        .limit(20),
    checkout: ({ customerId, trackIds }) =>
      db.$transaction(async () => {
        const customer = await db.customers.find(customerId);
        const tracks = await db.tracks.whereIn('id', trackIds).order('id');
        const total = totalOf(tracks);
        await db.customers.find(customerId).increment({ spent_cents: total });
        const invoice = await db.invoices.create(newInvoice(customer, total));
        return { ...invoice, lines: await db.lines.createMany(newLines(invoice, tracks)) };
      }),
  };
};
