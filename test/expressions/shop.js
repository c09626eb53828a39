const TIME = { postgres: 'timestamptz', mysql: 'datetime(3)', sqlite: 'datetime' };

/** Two tables that plain SQL fills before the tests of a file. `sql` runs more of it. */
function useShop(db) {
  const shop = {
    sql: async (text) => {
      const result = await db.knex.raw(text);
      return db.family === 'postgres' ? result.rows : db.family === 'mysql' ? result[0] : result;
    },
  };
  shop.fill = async () => {
    await shop.sql('delete from order_lines');
    await shop.sql(`insert into order_lines (id, order_id, name, unit_price, quantity, gift) values
      (1, 1, 'ink', 19.99, 3, true), (2, 1, 'pen', 0.10, 3, false), (3, 2, 'ink', 100.10, 1, false),
      (4, 2, 'nib', 5, 2, null), (5, 2, null, null, 7, true)`);
  };
  beforeAll(async () => {
    await shop.sql('create table orders (id int primary key, buyer varchar(20))');
    await shop.sql(`create table order_lines (id int primary key, order_id int, name varchar(20),
      unit_price decimal(10, 2), quantity int, gift boolean, sent_at ${TIME[db.family]})`);
    await shop.sql("insert into orders values (1, 'Ann'), (2, 'Bo'), (3, 'Ann')");
    await shop.fill();
    const blank = db.atlas()('Mapper');
    shop.atlas = db.atlas().register({
      Orders: blank
        .table('orders')
        .relations({ lines: (m) => m.hasMany('Lines', { otherRef: 'order_id' }) }),
      Lines: blank
        .table('order_lines')
        .relations({ order: (m) => m.belongsTo('Orders', { selfRef: 'order_id' }) }),
    });
    shop.Orders = shop.atlas('Orders');
    shop.Lines = shop.atlas('Lines');
  });
  return shop;
}

const ids = (records) => records.map(({ id }) => id);

/** The ids of all pages of a cursor walk, whose cursors go through JSON. */
async function walk(mapper, size = 2, of = ({ id }) => id) {
  const all = [];
  for (let after; after !== null;) {
    const page = await mapper.cursorPage({ size, after });
    all.push(...page.records.map(of));
    after = page.next;
  }
  return all;
}

module.exports = { useShop, ids, walk, TIME };
