// Drizzle with every read built once and prepared. A prepared query is tied to the pool, so those
// of a transaction are built in each call.
const { and, asc, desc, eq, getTableColumns, gt, ilike, inArray, lt, sql } = require('drizzle-orm');
const { newInvoice, newLines, totalOf } = require('../../lib/rows');
const {
  albums,
  artists,
  customers,
  invoices,
  lines,
  openDrizzle,
  prepareAll,
  reviews,
  tracks,
} = require('../clients/drizzle');
const { toPage } = require('./joined-rows');

function prepareReads(db) {
  const { placeholder } = sql;
  const longestFirst = [desc(tracks.milliseconds), asc(tracks.id)];
  const inGenre = eq(tracks.genre_id, placeholder('genreId'));
  const countOf = (table) => db.$count(table, eq(table.album_id, albums.id));
  return prepareAll({
    detail: db.query.reviews.findFirst({
      where: eq(reviews.id, placeholder('id')),
      with: { customer: true, album: { with: { artist: true } } },
    }),
    page: db
      .select({ ...getTableColumns(tracks), total: db.$count(tracks, inGenre) })
      .from(tracks)
      .where(inGenre)
      .orderBy(...longestFirst)
      .limit(20)
      .offset(placeholder('offset')),
    feed: db.query.albums.findMany({
      where: lt(albums.id, placeholder('before')),
      orderBy: desc(albums.id),
      limit: 20,
      with: {
        artist: true,
        reviews: { orderBy: [desc(reviews.created_at), asc(reviews.id)], limit: 3 },
      },
    }),
    counts: db
      .select({
        ...getTableColumns(albums),
        track_count: countOf(tracks),
        review_count: countOf(reviews),
      })
      .from(albums)
      .where(gt(albums.id, placeholder('after')))
      .orderBy(albums.id)
      .limit(20),
    search: db
      .select({ ...getTableColumns(tracks), album: albums })
      .from(tracks)
      .innerJoin(albums, eq(albums.id, tracks.album_id))
      .where(
        and(
          ilike(tracks.name, placeholder('pattern')),
          sql`${tracks.genre_id} = any(${placeholder('genreIds')})`,
        ),
      )
      .orderBy(...longestFirst)
      .limit(20),
    paths: db
      .select({ ...getTableColumns(tracks), album_title: albums.title })
      .from(tracks)
      .innerJoin(albums, eq(albums.id, tracks.album_id))
      .innerJoin(artists, eq(artists.id, albums.artist_id))
      .where(eq(artists.name, placeholder('name')))
      .orderBy(...longestFirst)
      .limit(20),
  });
}

async function checkout(tx, { customerId, trackIds }) {
  const isCustomer = eq(customers.id, customerId);
  const [customer] = await tx.select().from(customers).where(isCustomer);
  const basket = await tx
    .select()
    .from(tracks)
    .where(inArray(tracks.id, trackIds))
    .orderBy(tracks.id);
  const total = totalOf(basket);
  await tx
    .update(customers)
    .set({ spent_cents: sql`${customers.spent_cents} + ${total}` })
    .where(isCustomer);
  const [invoice] = await tx.insert(invoices).values(newInvoice(customer, total)).returning();
  invoice.lines = await tx.insert(lines).values(newLines(invoice, basket)).returning();
  return invoice;
}

module.exports = (database) => {
  const db = openDrizzle(database);
  const reads = prepareReads(db);

  return {
    detail: (id) => reads.detail.execute({ id }),
    page: async ({ genreId, page }) =>
      toPage(await reads.page.execute({ genreId, offset: (page - 1) * 20 })),
    feed: (before) => reads.feed.execute({ before }),
    counts: (after) => reads.counts.execute({ after }),
    search: ({ text, genreIds }) => reads.search.execute({ pattern: `%${text}%`, genreIds }),
    paths: (name) => reads.paths.execute({ name }),
    checkout: (basket) => db.transaction((tx) => checkout(tx, basket)),
  };
};
