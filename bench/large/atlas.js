// Default options, and each chain built anew in each call.
const { Atlas } = require('../..');

const ORDERS = {
  descending: ['created_at', 'desc'],
  nullable: ['score', 'asc', { nulls: 'last' }],
  'few-values': ['status'],
};

/** For each order, the id of a row over half way through it, and the id of a later row. */
const DEEP = { descending: [100_001, 1], nullable: [202_001, 11], 'few-values': [200_006, 3] };

module.exports = (database) => {
  const atlas = Atlas(database.connect());
  const Mapper = atlas('Mapper');
  atlas.register({
    Accounts: Mapper.table('accounts').relations({ events: (m) => m.hasMany('Events') }),
    Events: Mapper.table('events'),
    Stock: Mapper.table('stock').idAttribute(['warehouse_id', 'item_id']),
  });

  const inOrder = (key) => atlas('Events').orderBy(...ORDERS[key]);
  const pageAfter =
    (key) =>
    async ({ cursor }) =>
      (await inOrder(key).cursorPage({ size: 20, after: cursor })).records;

  return {
    knex: atlas.knex,

    /** A deep row for each cursor case, and its cursor. A page of two rows saves walking there. */
    async findPositions() {
      const positions = {};
      for (const [key, ids] of Object.entries(DEEP)) {
        const { records, next } = await inOrder(key).whereIn('id', ids).cursorPage({ size: 1 });
        positions[key] = { row: records[0], cursor: next };
      }
      return positions;
    },

    latest: () => atlas('Events').orderBy('created_at', 'desc').limit(20).fetch(),
    descending: pageAfter('descending'),
    nullable: pageAfter('nullable'),
    'few-values': pageAfter('few-values'),
    children: () =>
      atlas('Accounts')
        .with('events', (events) => events.orderBy('created_at', 'desc').limit(3))
        .fetch(),
    'time-range': ([from, to]) =>
      atlas('Events')
        .where('created_at', '>=', from)
        .where('created_at', '<', to)
        .orderBy('created_at')
        .fetch(),
    'time-list': (times) => atlas('Events').whereIn('created_at', times).fetch(),
    'any-first': (since) => atlas('Events').where('created_at', '>=', since).anyOrder().first(),
    composite: (changes) => atlas('Stock').update(changes),
  };
};
