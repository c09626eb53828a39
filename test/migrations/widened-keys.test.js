const { Hooks, related } = require('atlas-mapper');
const { describeEngines } = require('../support/database');
const { testAfterMigration, useMigrations, walk } = require('./support');

const KEYS = [
  ['shops', 'id'],
  ['items', 'id'],
  ['items', 'shop_id'],
  ['items_shops', 'item_id'],
  ['items_shops', 'shop_id'],
];

async function open(bare) {
  const Mapper = bare('Mapper');
  const atlas = bare.register({
    Shops: Mapper.table('shops').relations({
      items: (m) => m.hasMany('Items'),
      stock: (m) => m.belongsToMany('Items'),
    }),
    Items: Mapper.table('items').relations({ shop: (m) => m.belongsTo('Shops') }),
  });
  await atlas('Shops').with('items', 'stock').find(1);
  return atlas;
}

const names = (records) => records.map(({ name }) => name).sort();
const inTransaction = (call) => (atlas) => atlas.transaction(call, { retries: 1 });

/** Each is a call, its result, and what a query of the tables then gives. `a`, `b`, `c` are new keys. */
function casesFor([a, b, c]) {
  const shop = { id: a, name: 'far' };
  const links = `select item_id as v from items_shops where shop_id = '${b}'`;
  const shopNamed = (id) => `select name as v from shops where id = '${id}'`;
  return {
    find: [(t) => t('Shops').find(a), shop],
    'find of a list': [(t) => t('Shops').find([1, a]).then(names), ['far', 'near']],
    'finds in one tick': [
      (t) => Promise.all([t('Shops').find(1), t('Shops').find(a)]).then(names),
      ['far', 'near'],
    ],
    'a lock in a transaction': [
      (atlas) => atlas.transaction((t) => t('Shops').forUpdate().find(a)),
      shop,
    ],
    whereNotIn: [(t) => t('Items').whereNotIn('shop_id', [a]).pluck('name'), ['nail']],
    whereHas: [(t) => t('Shops').whereHas('items', { id: a }).pluck('name'), ['far']],
    'eager loads': [
      async (t) => {
        const Far = t('Shops').where('name', 'far');
        const { items, stock } = await Far.with(related('items').with('shop'), 'stock').first();
        return [items[0].shop, names(stock)];
      },
      [shop, ['bolt']],
    ],
    'load into a record': [
      async (t) => (await t('Items').load('shop').into({ shop_id: a })).shop,
      shop,
    ],
    related: [(t) => t('Shops').related(a, 'stock').pluck('name'), ['bolt']],
    iterate: [async (t) => (await walk(t('Shops'), 1)).map(String), ['1', `${a}`, `${b}`]],
    cursorPage: [
      async (t) => {
        const { next } = await t('Shops').cursorPage({ size: 2 });
        return names((await t('Shops').cursorPage({ after: next })).records);
      },
      ['new'],
    ],
    'insert in a transaction': [
      (atlas) => atlas.transaction((t) => t('Shops').insert({ id: c, name: 'x' })),
      { id: c, name: 'x' },
      [shopNamed(c), 'x'],
    ],
    'update of a batch': [
      (t) =>
        t('Shops')
          .update([
            { id: 1, name: 'x' },
            { id: a, name: 'y' },
          ])
          .then(names),
      ['x', 'y'],
      [shopNamed(a), 'y'],
    ],
    'updateAll by another column': [
      (t) => t('Shops').where('name', 'far').updateAll({ name: 'x' }),
      [{ id: a, name: 'x' }],
      [shopNamed(a), 'x'],
    ],
    'updateAll with hooks, in a transaction': [
      inTransaction((t) =>
        t('Shops')
          .extend(Hooks({ beforeUpdate: (rows) => rows.forEach((row) => (row.name += '!')) }))
          .where('name', 'far')
          .updateAll({ name: 'x' }),
      ),
      [{ id: a, name: 'x!' }],
      [shopNamed(a), 'x!'],
    ],
    'destroyAll with hooks': [
      (t) =>
        t('Shops')
          .extend(Hooks({ beforeDestroy() {} }))
          .where('name', 'far')
          .destroyAll(),
      1,
      [shopNamed(a)],
    ],
    destroy: [(t) => t('Shops').destroy([a, c]), 1, [shopNamed(a)]],
    upsert: [
      (t) =>
        t('Shops')
          .upsert([
            { id: a, name: 'x' },
            { id: c, name: 'y' },
          ])
          .then(names),
      ['x', 'y'],
      [shopNamed(c), 'y'],
    ],
    attach: [(t) => t('Shops').related(b, 'stock').attach(a), 1, [links, a]],
    'sync in a transaction': [
      inTransaction((t) => t('Shops').related(1, 'stock').sync([1])),
      { attached: 1, detached: 1 },
      ["select item_id as v from items_shops where shop_id = '1'", 1],
    ],
    'saveGraph that prunes': [
      async (t) => {
        const graph = { id: a, items: [{ id: c, name: 'screw' }] };
        return names((await t('Shops').with(related('items').prune()).saveGraph(graph)).items);
      },
      ['screw'],
      [`select id as v from items where shop_id = '${a}'`, c],
    ],
  };
}

describeEngines(
  'after another process',
  (db) => {
    const sql = useMigrations(db);

    describe.each([
      ['widens keys to bigint', 'bigint', [3e9, 3e9 + 1, 3e9 + 2], /./],
      [
        'turns keys into text',
        'varchar(20)',
        ['7up', 'b', 'c'],
        // MySQL compares text with a number instead of failing, so its walk cannot notice.
        db.family === 'mysql'
          ? /^find$|eager|another|upsert|sync/
          : /^find$|eager|iterate|another|upsert|sync/,
      ],
    ])('%s', (_, type, keys, pattern) => {
      const [a, b] = keys;
      beforeAll(() =>
        sql(
          'drop table if exists shops, items, items_shops',
          'create table shops (id int primary key, name varchar(20))',
          'create table items (id int primary key, shop_id int, name varchar(20))',
          'create table items_shops (item_id int, shop_id int, primary key (item_id, shop_id))',
          "insert into shops values (1, 'near')",
        ),
      );
      beforeEach(() =>
        sql(
          ...['shops', 'items', 'items_shops'].map((table) => `delete from ${table}`),
          `insert into shops values ('1', 'near'), ('${a}', 'far'), ('${b}', 'new')`,
          `insert into items values ('1', '1', 'nail'), ('${a}', '${a}', 'bolt')`,
          `insert into items_shops values ('${a}', '${a}'), ('${a}', '1')`,
        ),
      );

      // Without RETURNING only the writes differ.
      const cases = Object.entries(casesFor(keys)).filter(
        ([name, [, , stored]]) => (stored || !db.engine.isMySql8) && pattern.test(name),
      );

      testAfterMigration(db, Object.fromEntries(cases), {
        open,
        async migrate() {
          for (const [table, column] of KEYS) await sql.retype(table, column, type);
        },
        async check(atlas, [call, result, [query, ...stored] = []]) {
          expect(await call(atlas)).toEqual(result);
          if (query) expect((await sql(query)).map(({ v }) => `${v}`)).toEqual(stored.map(String));
        },
      });
    });
  },
  { only: ['postgres', 'mysql'] },
);
