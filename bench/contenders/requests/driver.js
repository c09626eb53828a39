// Hand-written prepared SQL: one statement for each read, and one for each step of the checkout.
const { flatten, newLines, repeat, totalOf } = require('../../lib/rows');
const openDriver = require('../clients/driver');
const { COLUMNS, toCounts, toDetail, toFeed, toHits, toPage } = require('./joined-rows');

const DETAIL = `select ${COLUMNS.detail} from reviews
  join customers on customers.id = customer_id
  join albums on albums.id = album_id
  join artists on artists.id = artist_id
  where reviews.id = ?`;

const PAGE = `select *, (select count(*) from tracks where genre_id = ?) as total
  from tracks where genre_id = ? order by milliseconds desc, id limit 20 offset ?`;

const NEWEST = `(select * from albums where id < ? order by id desc limit 20) albums
  join artists on artists.id = artist_id`;
const LATEST = 'from reviews where album_id = albums.id order by created_at desc, id limit 3';
const IN_ORDER = 'order by albums.id desc, created_at desc, reviews.id';

const FEED = {
  postgres: `select ${COLUMNS.feed} from ${NEWEST}
    left join lateral (select * ${LATEST}) reviews on true ${IN_ORDER}`,
  // MariaDB has neither lateral joins nor a limit under IN.
  mariadb: `select * from (
      select ${COLUMNS.feed},
        row_number() over (partition by albums.id order by created_at desc, reviews.id) as place
      from ${NEWEST} left join reviews on album_id = albums.id
    ) ranked where place <= 3 order by album_id desc, place`,
  sqlite: `select ${COLUMNS.feed} from ${NEWEST}
    left join reviews on reviews.id in (select id ${LATEST}) ${IN_ORDER}`,
};

const COUNTS = `select *,
    (select count(*) from tracks where album_id = albums.id) as track_count,
    (select count(*) from reviews where album_id = albums.id) as review_count
  from albums where id > ? order by id limit 20`;

const search = (like, count) => `select ${COLUMNS.search} from (
    select * from tracks where name ${like} ? and genre_id in (${repeat('?', count)})
    order by milliseconds desc, id limit 20
  ) tracks join albums on albums.id = album_id order by milliseconds desc, tracks.id`;

const PATHS = `select tracks.*, albums.title as album_title from tracks
  join albums on albums.id = album_id
  join artists on artists.id = artist_id
  where artists.name = ? order by milliseconds desc, tracks.id limit 20`;

const LINE_COLUMNS = ['invoice_id', 'track_id', 'cents'];

async function checkout(run, { customerId, trackIds }) {
  const [customer] = await run('select * from customers where id = ?', [customerId]);
  const tracks = await run(
    `select * from tracks where id in (${repeat('?', trackIds.length)}) order by id`,
    trackIds,
  );
  const total = totalOf(tracks);
  await run('update customers set spent_cents = spent_cents + ? where id = ?', [total, customerId]);
  const [invoice] = await run(
    'insert into invoices (customer_id, email, total_cents) values (?, ?, ?) returning *',
    [customerId, customer.email, total],
  );
  invoice.lines = await run(
    `insert into invoice_lines (${LINE_COLUMNS}) values ${repeat('(?, ?, ?)', tracks.length)} returning *`,
    flatten(newLines(invoice, tracks), LINE_COLUMNS),
  );
  return invoice;
}

module.exports = (database) => {
  const { run, transaction } = openDriver(database);
  // The others' LIKE ignores case already.
  const like = database.engine === 'postgres' ? 'ilike' : 'like';

  return {
    detail: async (id) => toDetail(await run(DETAIL, [id])),
    page: async ({ genreId, page }) => toPage(await run(PAGE, [genreId, genreId, (page - 1) * 20])),
    feed: async (before) => toFeed(await run(FEED[database.engine], [before])),
    counts: async (after) => toCounts(await run(COUNTS, [after])),
    search: async ({ text, genreIds }) =>
      toHits(await run(search(like, genreIds.length), [`%${text}%`, ...genreIds])),
    paths: (name) => run(PATHS, [name]),
    checkout: (basket) => transaction((run) => checkout(run, basket)),
  };
};
