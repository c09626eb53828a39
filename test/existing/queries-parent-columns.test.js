const { related, SoftDelete } = require('atlas-mapper');
const { describeEngines } = require('../support/database');
const { usePlainSql } = require('./support/plain-sql');

describeEngines("a related mapper's conditions on its parent's columns", (db) => {
  const sql = usePlainSql(db);
  let Shops, Sales;
  const above =
    (attribute, column = 'shops.goal') =>
    (m) =>
      m.where(attribute, '>', db.knex.ref(column));

  beforeAll(async () => {
    await sql(
      'create table shops (id int primary key, goal int, flagged int)',
      'create table sales (id int primary key, shop_id int, total int, deleted_at int)',
      'create table lines_sold (id int primary key, sale_id int, price int)',
      'create table brands (id int primary key, minimum int)',
      'create table brands_shops (brand_id int, shop_id int)',
      'insert into shops values (1, 10, 0), (2, 50, 0), (3, null, 0)',
      'insert into sales values (1, 1, 20, null), (2, 1, 5, null), (3, 2, 20, null), (4, 2, 90, 1), (5, 3, 20, null)',
      'insert into lines_sold values (1, 1, 15), (2, 3, 15)',
      'insert into brands values (1, 30)',
      'insert into brands_shops values (1, 1), (1, 2)',
    );
    const Mapper = db.atlas()('Mapper');
    Sales = Mapper.table('sales')
      .extend(SoftDelete())
      .relations({
        shop: (m) => m.belongsTo(Shops),
        lines: (m) => m.hasMany(Mapper.table('lines_sold')),
      });
    Shops = Mapper.table('shops').relations({
      sales: (m) => m.hasMany(Sales),
      best: (m) => m.hasOne(Sales.orderBy('total', 'desc')),
      brands: (m) => m.belongsToMany(Mapper.table('brands')),
      lines: (m) => m.through('sales', 'lines'),
    });
  });
  const ids = (mapper) => mapper.orderBy('id').pluck('id');

  test.each([
    ['sales', 'total'],
    ['best', 'total'],
    ['brands', 'minimum'],
    ['lines', 'price'],
  ])('hold in whereHas and whereMissing of %s', async (name, attribute) => {
    expect(await ids(Shops.whereHas(name, above(attribute)))).toEqual([1]);
    expect(await ids(Shops.whereMissing(name, above(attribute)))).toEqual([2, 3]);
  });

  test('hold over a belongsTo', async () => {
    expect(await ids(Sales.whereHas('shop', above('goal', 'sales.total')))).toEqual([2, 3]);
  });

  test('hold two levels down, in alternatives and in raw SQL', async () => {
    const raw = 'total > shops.goal';
    const filters = [
      (m) => m.whereHas('lines', above('price')),
      (m) => m.whereAny({ total: 0 }, above('total')),
      (m) => m.where(db.knex.raw(raw)),
      (m) => m.query((query) => query.whereRaw(raw)),
      (m) => m.joinRelation('lines').where('lines.price', '>', db.knex.ref('shops.goal')),
    ];

    for (const filter of filters) expect(await ids(Shops.whereHas('sales', filter))).toEqual([1]);
  });

  test('hold beside a limit', async () => {
    const first = (m) => above('total')(m).orderBy('total').limit(1);

    expect(await ids(Shops.whereHas('sales', first))).toEqual([1]);
  });

  test('hold in a computed count', async () => {
    const Counted = Shops.compute({ wins: related('sales').mapper(above('total')).count() });

    expect(await Counted.orderBy('id').pluck('wins')).toEqual([1, 0, 0]);
  });

  test('hold in a write', async () => {
    await Shops.whereHas('sales', above('total')).updateAll({ flagged: 1 });

    expect(await sql.column('shops', 'flagged')).toEqual([1, 0, 0]);
  });
});
