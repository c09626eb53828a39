// Objection with to-one relations joined.
const { newInvoice, newLines, totalOf } = require('../../lib/rows');
const {
  Album,
  Customer,
  Invoice,
  Line,
  Review,
  Track,
  connectModels,
} = require('../clients/objection');
const { toCounts } = require('./joined-rows');

module.exports = (database) => {
  connectModels(database);

  return {
    detail: (id) =>
      Review.query()
        .findById(id)
        .withGraphJoined({ customer: true, album: { artist: true } }),
    async page({ genreId, page }) {
      const { results, total } = await Track.query()
        .where('genre_id', genreId)
        .orderBy('milliseconds', 'desc')
        .orderBy('id')
        .page(page - 1, 20);
      return { records: results, total };
    },
    feed: (before) =>
      Album.query()
        .where('id', '<', before)
        .orderBy('id', 'desc')
        .limit(20)
        .withGraphFetched({ artist: true, reviews: true })
        .modifyGraph('reviews', (reviews) =>
          reviews.orderBy('created_at', 'desc').orderBy('id').limit(3),
        ),
    counts: (after) =>
      Album.query()
        .select(
          'albums.*',
          Album.relatedQuery('tracks').count().as('track_count'),
          Album.relatedQuery('reviews').count().as('review_count'),
        )
        .where('id', '>', after)
        .orderBy('id')
        .limit(20)
        .then(toCounts),
    search: ({ text, genreIds }) =>
      Track.query()
        .withGraphJoined({ album: true })
        .where('name', 'ilike', `%${text}%`)
        .whereIn('genre_id', genreIds)
        .orderBy('milliseconds', 'desc')
        .orderBy('tracks.id')
        .limit(20),
    paths: (name) =>
      Track.query()
        .select('tracks.*', 'album.title as album_title')
        .joinRelated('album.artist')
        .where('album:artist.name', name)
        .orderBy('milliseconds', 'desc')
        .orderBy('tracks.id')
        .limit(20),
    checkout: ({ customerId, trackIds }) =>
      Invoice.transaction(async (trx) => {
        const customer = await Customer.query(trx).findById(customerId);
        const tracks = await Track.query(trx).findByIds(trackIds).orderBy('id');
        const total = totalOf(tracks);
        await Customer.query(trx).findById(customerId).increment('spent_cents', total);
        const invoice = await Invoice.query(trx).insert(newInvoice(customer, total)).returning('*');
        const lines = await Line.query(trx).insert(newLines(invoice, tracks)).returning('*');
        return { ...invoice, lines };
      }),
  };
};
