// Hand-written Knex, in as many statements as the driver takes.
const { newInvoice, newLines, totalOf } = require('../../lib/rows');
const { COLUMNS, toCounts, toDetail, toFeed, toHits, toPage } = require('./joined-rows');

const PLACE =
  'row_number() over (partition by albums.id order by created_at desc, reviews.id) as place';

module.exports = (database) => {
  const knex = database.connect();
  const like = database.engine === 'postgres' ? 'ilike' : 'like';
  const countOf = (table) => knex(table).count().where('album_id', knex.ref('albums.id'));

  async function insert(trx, table, rows) {
    if (database.engine !== 'mariadb') return trx(table).insert(rows).returning('*');
    // Knex leaves RETURNING out for mysql2.
    const { sql, bindings } = trx(table).insert(rows).toSQL();
    return (await trx.raw(`${sql} returning *`, bindings))[0];
  }

  return {
    detail: (id) =>
      knex('reviews')
        .select(COLUMNS.detail)
        .join('customers', 'customers.id', 'customer_id')
        .join('albums', 'albums.id', 'album_id')
        .join('artists', 'artists.id', 'artist_id')
        .where('reviews.id', id)
        .then(toDetail),
    page: ({ genreId, page }) =>
      knex('tracks')
        .select('*', knex('tracks').count().where('genre_id', genreId).as('total'))
        .where('genre_id', genreId)
        .orderBy('milliseconds', 'desc')
        .orderBy('id')
        .limit(20)
        .offset((page - 1) * 20)
        .then(toPage),
    feed(before) {
      const newest = knex('albums').where('id', '<', before).orderBy('id', 'desc').limit(20);
      const ranked = knex(newest.as('albums'))
        .select(...COLUMNS.feed, knex.raw(PLACE))
        .join('artists', 'artists.id', 'artist_id')
        .leftJoin('reviews', 'album_id', 'albums.id');
      return knex(ranked.as('ranked'))
        .where('place', '<=', 3)
        .orderBy('album_id', 'desc')
        .orderBy('place')
        .then(toFeed);
    },
    counts: (after) =>
      knex('albums')
        .select('*', countOf('tracks').as('track_count'), countOf('reviews').as('review_count'))
        .where('id', '>', after)
        .orderBy('id')
        .limit(20)
        .then(toCounts),
    search: ({ text, genreIds }) =>
      knex('tracks')
        .select(COLUMNS.search)
        .join('albums', 'albums.id', 'album_id')
        .where('name', like, `%${text}%`)
        .whereIn('genre_id', genreIds)
        .orderBy('milliseconds', 'desc')
        .orderBy('tracks.id')
        .limit(20)
        .then(toHits),
    paths: (name) =>
      knex('tracks')
        .select('tracks.*', 'albums.title as album_title')
        .join('albums', 'albums.id', 'album_id')
        .join('artists', 'artists.id', 'artist_id')
        .where('artists.name', name)
        .orderBy('milliseconds', 'desc')
        .orderBy('tracks.id')
        .limit(20),
    checkout: ({ customerId, trackIds }) =>
      knex.transaction(async (trx) => {
        const customer = await trx('customers').where('id', customerId).first();
        const tracks = await trx('tracks').whereIn('id', trackIds).orderBy('id');
        const total = totalOf(tracks);
        await trx('customers').where('id', customerId).increment('spent_cents', total);
        const [invoice] = await insert(trx, 'invoices', newInvoice(customer, total));
        return { ...invoice, lines: await insert(trx, 'invoice_lines', newLines(invoice, tracks)) };
      }),
  };
};
