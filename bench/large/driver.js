// Hand-written prepared SQL that reads only the part of an index that it needs.
const openDriver = require('../contenders/clients/driver');
const { byColumn, idsOf, repeat, stitch } = require('../lib/rows');

/** The latest events that pass `where`. The text of `where` comes twice on MariaDB. */
function latest(engine, where, count) {
  const rest = `where ${where} order by created_at desc, id limit ${count}`;
  if (engine !== 'mariadb') return `select * from events ${rest}`;
  // MariaDB would sort every row for an order in two directions, so the index picks the times first.
  return `select events.* from (select distinct created_at as at from (
      select created_at from events where ${where} order by created_at desc limit ${count}) newest
    ) times straight_join events on created_at = at ${rest}`;
}

const union = (selects) =>
  selects.map((sql, i) => `select * from (${sql}) part${i}`).join(' union all ');

/** A page from ranges of an index. Joined by OR, they would be scanned from the index's start. */
const pageOf = (ranges, order) =>
  `select * from (${union(ranges)}) ranges order by ${order} limit 20`;
const tiedOn = (column) =>
  `select * from events where ${column} = ? and id > ? order by id limit 20`;
const above = (column) =>
  `select * from events where ${column} > ? order by ${column}, id limit 20`;

const NULLABLE = pageOf(
  [
    tiedOn('score'),
    above('score'),
    'select * from events where score is null order by id limit 20',
  ],
  'score is null, score, id',
);
const FEW_VALUES = pageOf([tiedOn('status'), above('status')], 'status, id');
/** MariaDB makes two ranges of this OR by itself, and would scan one status for `tiedOn`. */
const FEW_VALUES_BY_OR = `select * from events where status = ? and id > ? or status > ?
  order by status, id limit 20`;

const LATERAL = `select latest.* from unnest(?::int[]) as account(id),
  lateral (${latest('postgres', 'account_id = account.id', 3)}) latest`;

const COLUMNS = ['warehouse_id', 'item_id', 'quantity'];
const asJson = (changes) =>
  JSON.stringify(changes.map((change) => COLUMNS.map((name) => change[name])));

const UPDATES = {
  postgres: ({ run }, changes) =>
    run(
      `update stock set quantity = q from unnest(?::int[], ?::int[], ?::int[]) as changes(w, i, q)
      where warehouse_id = w and item_id = i returning stock.*`,
      byColumn(changes, COLUMNS),
    ),
  mariadb: ({ transaction }, changes) =>
    transaction(async (run) => {
      const joined = `json_table(?, '$[*]'
          columns (w int path '$[0]', i int path '$[1]', q int path '$[2]')) changes
        straight_join stock on warehouse_id = w and item_id = i`;
      const values = [asJson(changes)];
      await run(`update ${joined} set quantity = q`, values);
      return run(`select stock.* from ${joined}`, values);
    }),
  sqlite: ({ run }, changes) =>
    run(
      `update stock set quantity = value ->> 2 from json_each(?)
      where warehouse_id = value ->> 0 and item_id = value ->> 1 returning *`,
      [asJson(changes)],
    ),
};

module.exports = (database) => {
  const { engine } = database;
  const driver = openDriver(database);
  const twice = (value) => (engine === 'mariadb' ? [value, value] : [value]);

  async function events(sql, values) {
    if (engine !== 'sqlite') return driver.run(sql, values);
    const rows = driver.run(sql, values.map(Number));
    for (const row of rows) row.created_at = new Date(row.created_at);
    return rows;
  }

  function latestOfEach(ids) {
    if (engine === 'postgres') return events(LATERAL, [ids]);
    const each = union(ids.map(() => latest(engine, 'account_id = ?', 3)));
    return events(`${each} order by created_at desc, id`, ids.flatMap(twice));
  }

  return {
    latest: () => events(latest(engine, 'true', 20), []),
    descending: ({ row }) =>
      events(
        pageOf([tiedOn('created_at'), latest(engine, 'created_at < ?', 20)], 'created_at desc, id'),
        [row.created_at, row.id, ...twice(row.created_at)],
      ),
    nullable: ({ row }) => events(NULLABLE, [row.score, row.id, row.score]),
    'few-values': ({ row }) =>
      events(engine === 'mariadb' ? FEW_VALUES_BY_OR : FEW_VALUES, [
        row.status,
        row.id,
        row.status,
      ]),
    async children() {
      const accounts = await driver.run('select * from accounts', []);
      return stitch(accounts, 'events', await latestOfEach(idsOf(accounts)), 'account_id');
    },
    'time-range': (range) =>
      events(
        'select * from events where created_at >= ? and created_at < ? order by created_at, id',
        range,
      ),
    'time-list': (times) =>
      events(`select * from events where created_at in (${repeat('?', times.length)})`, times),
    'any-first': async (since) =>
      (
        await events('select * from events where created_at >= ? order by created_at limit 1', [
          since,
        ])
      )[0],
    composite: (changes) => UPDATES[engine](driver, changes),
  };
};
