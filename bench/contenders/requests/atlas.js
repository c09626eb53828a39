// Default options, and each chain built anew in each call.
const { related } = require('../../..');
const { newInvoice, newLines, totalOf } = require('../../lib/rows');
const openAtlas = require('../clients/atlas');

module.exports = (database) => {
  const atlas = openAtlas(database);

  return {
    knex: atlas.knex,
    detail: (id) => atlas('Reviews').with('customer', related('album').with('artist')).find(id),
    page: ({ genreId, page }) =>
      atlas('Tracks')
        .filter({ genre_id: genreId })
        .orderBy('milliseconds', 'desc')
        .page({ page, size: 20 }),
    feed: (before) =>
      atlas('Albums')
        .filter({ id: { lt: before } })
        .orderBy('id', 'desc')
        .limit(20)
        .with('artist')
        .with('reviews', (reviews) => reviews.orderBy('created_at', 'desc').limit(3))
        .fetch(),
    counts: (after) =>
      atlas('Albums')
        .compute({
          track_count: related('tracks').count(),
          review_count: related('reviews').count(),
        })
        .filter({ id: { gt: after } })
        .orderBy('id')
        .limit(20)
        .fetch(),
    search: ({ text, genreIds }) =>
      atlas('Tracks')
        .filter({ name: { contains: text, ignoreCase: true }, genre_id: genreIds })
        .orderBy('milliseconds', 'desc')
        .limit(20)
        .with('album')
        .fetch(),
    paths: (name) =>
      atlas('Tracks')
        .filter({ 'album.artist.name': name })
        .compute({ album_title: 'album.title' })
        .orderBy('milliseconds', 'desc')
        .limit(20)
        .fetch(),
    checkout: ({ customerId, trackIds }) =>
      atlas.transaction(async (t) => {
        const customer = await t('Customers').require().find(customerId);
        const tracks = await t('Tracks').filter({ id: trackIds }).orderBy('id').fetch();
        const total = totalOf(tracks);
        await t('Customers').target(customerId).countOnly().increment({ spent_cents: total });
        const invoice = await t('Invoices').insert(newInvoice(customer, total));
        return { ...invoice, lines: await t('Lines').insert(newLines(invoice, tracks)) };
      }),
  };
};
