const { InvalidInputError, related, sql } = require('atlas-mapper');
const { describeEngines } = require('../support/database');
const { ids, TIME, useShop, walk } = require('./shop');

describeEngines('distinct()', (db) => {
  const shop = useShop(db);
  const buyers = async () =>
    (await shop.sql('select buyer from orders order by id')).map(({ buyer }) => buyer);
  const Names = () =>
    shop.Lines.attributes('name').distinct().orderBy('name', 'asc', { nulls: 'last' });
  const Sold = () => shop.Orders.joinRelation('lines').distinct();
  const NAMES = ['ink', 'nib', 'pen', null];

  test('gives equal records once, before any limit or count', async () => {
    expect(await Names().fetch()).toEqual(NAMES.map((name) => ({ name })));
    expect(await Names().offset(1).limit(2).pluck('name')).toEqual(['nib', 'pen']);
    expect([
      await Names().count(),
      await Names().count('name'),
      await Names().limit(9).count(),
    ]).toEqual([4, 3, 4]);
    expect(await Names().page({ size: 1, page: 2 })).toMatchObject({
      total: 4,
      records: [{ name: 'nib' }],
    });
    expect(await Names().aggregate({ n: { count: '*' } })).toEqual({ n: 4 });
    expect(await Names().offset(4).exists()).toBe(false);
    expect(await walk(Names(), 1, ({ name }) => name)).toEqual(NAMES);
    expect(await walk(Names().offset(1).limit(3), 2, ({ name }) => name)).toEqual(NAMES.slice(1));
    const seen = [];
    for await (const { name } of Names().iterate({ batchSize: 1 })) seen.push(name);
    expect(seen).toEqual(NAMES);
    expect(await Names().toQueryBuilder()).toHaveLength(4);
    expect(await shop.Orders.hide('id').distinct().orderBy('buyer').fetch()).toEqual([
      { buyer: 'Ann' },
      { buyer: 'Bo' },
    ]);
  });

  test('gives each value of one attribute once', async () => {
    const Lines = shop.Lines.distinct();
    expect(await Lines.count()).toBe(5);
    expect(await Lines.count('quantity')).toBe(4);
    expect(await Lines.whereNot('gift', null).orderBy('gift').pluck('gift')).toEqual([false, true]);
    expect(await Lines.orderBy('order.buyer', 'desc').pluck('order.buyer')).toEqual(['Bo', 'Ann']);
    for (const n of [2, 3]) {
      const Scaled = Lines.compute({ v: (row) => sql`${row.order_id} * ${n}` });
      expect(await Scaled.orderBy('v', 'desc').pluck('v')).toEqual([2 * n, n]);
    }
    await expect(Lines.hide('name').pluck('name')).rejects.toThrow('hidden');
    expect(await Lines.attributes('id', 'quantity').pluck('quantity')).toHaveLength(4);
  });

  test('undoes what a join repeats', async () => {
    expect(await Sold().orderBy('buyer', 'desc').fetch()).toEqual([
      { id: 2, buyer: 'Bo' },
      { id: 1, buyer: 'Ann' },
    ]);
    expect(await Sold().count()).toBe(2);
    expect(await Sold().aggregate({ n: { sum: 'id' } })).toEqual({ n: 3 });
    expect(await walk(Sold(), 1)).toEqual([1, 2]);
    expect((await Sold().with('lines').find(2)).lines).toHaveLength(3);
    expect(
      await Sold()
        .compute({ n: related('lines').count() })
        .orderBy('n', 'desc')
        .limit(1)
        .fetch(),
    ).toMatchObject([{ n: 3 }]);
    expect(
      await Sold().where('lines.gift', false).orderBy('lines.name').pluck('lines.name'),
    ).toEqual(['ink', 'pen']);
    expect(await Sold().pivotAttributes('quantity').count()).toBe(4);
    expect(await Sold().toQueryBuilder()).toHaveLength(2);
  });

  test('holds for each parent of a relation', async () => {
    const amounts = (lines) => lines.attributes('quantity').distinct().orderBy('quantity');
    const load = async (refine) =>
      (await shop.Orders.with('lines', refine).orderBy('id').fetch()).map(({ lines }) => lines);
    const of = (...lists) => lists.map((list) => list.map((quantity) => ({ quantity })));
    expect(await load(amounts)).toEqual(of([3], [1, 2, 7], []));
    expect(await load((lines) => amounts(lines).limit(2))).toEqual(of([3], [1, 2], []));
    expect(
      await Promise.all([1, 2].map((id) => amounts(shop.Orders.related(id, 'lines')).fetch())),
    ).toEqual(of([3], [1, 2, 7]));
    const Counted = shop.Orders.compute({ n: related('lines').mapper(amounts).count() });
    expect(await Counted.orderBy('id').pluck('n')).toEqual([1, 3, 0]);
    const Refs = shop.Lines.attributes('order_id').distinct().with('order').orderBy('order_id');
    expect((await Refs.fetch()).map(({ order }) => order.buyer)).toEqual(['Ann', 'Bo']);
  });

  test('takes JSON, times in any form, and repeated links', async () => {
    await shop.sql(
      `create table marks (order_id int, line_id int, doc json, at ${TIME[db.family]})`,
    );
    const other = db.family === 'sqlite' ? Date.UTC(2024, 0, 2) : "'2024-01-02 00:00:00'";
    await shop.sql(
      `insert into marks values (1, 4, '{"a": 1}', '2024-01-02 00:00:00'), (1, 4, '{"a": 1}', ${other})`,
    );
    const Marks = shop.atlas('Mapper').table('marks');
    expect(await Marks.distinct().fetch()).toEqual([await Marks.first()]);
    expect(
      await Marks.aggregate({ a: { countDistinct: 'doc' }, b: { countDistinct: 'at' } }),
    ).toEqual({ a: 1, b: 1 });
    const Marked = shop.Orders.relations({
      marked: (m) =>
        m.belongsToMany('Lines', {
          Pivot: Marks,
          pivotSelfRef: 'order_id',
          pivotOtherRef: 'line_id',
        }),
    });
    const orders = await Marked.with('marked', (lines) => lines.distinct())
      .orderBy('id')
      .fetch();
    expect(orders.map(({ marked }) => ids(marked))).toEqual([[4], [], []]);
    expect(await Marked.related(1, 'marked').distinct().fetch()).toMatchObject([
      { id: 4, _pivot_order_id: 1 },
    ]);
  });

  test('keeps the first place of a record that a list has twice', async () => {
    await shop.sql('create table baskets (id int primary key, line_ids json)');
    await shop.sql("insert into baskets values (1, '[3, 2, 3, 1]'), (2, '[1]')");
    const Baskets = shop
      .atlas('Mapper')
      .table('baskets')
      .orderBy('id')
      .relations({
        lines: (m) => m.belongsToList('Lines', { selfRef: 'line_ids' }),
      });
    const load = async (refine) =>
      (await Baskets.with('lines', refine).fetch()).map(({ lines }) => lines);
    expect((await load((lines) => lines.distinct())).map(ids)).toEqual([[3, 2, 1], [1]]);
    expect((await load((lines) => lines.attributes('name').distinct()))[0]).toEqual([
      { name: 'ink' },
      { name: 'pen' },
    ]);
    const least = (lines) =>
      lines.compute({ n: (row) => sql`rank() over (order by ${row.id})` }).where('n', '<', 3);
    expect((await load(least)).map(ids)).toEqual([[2, 1], [1]]);
    expect(ids(await Baskets.related(1, 'lines').distinct().fetch())).toEqual([3, 2, 1]);
  });

  test('refuses what merged rows do not have', async () => {
    for (const read of [
      Names().orderBy('quantity').fetch(),
      Names().with('order').fetch(),
      Names().aggregate({ n: { sum: 'quantity' } }),
      Sold().orderBy('lines.name').fetch(),
    ].map((promise) => promise.catch((error) => error))) {
      expect(await read).toBeInstanceOf(InvalidInputError);
      expect((await read).message).toMatch('distinct()');
    }
    await expect(Names().forUpdate().fetch()).rejects.toThrow('distinct()');
    expect(() => shop.Lines.distinct('name')).toThrow('no arguments');
  });

  test('writes the rows that it reads, or none', async () => {
    await expect(Names().limit(1).destroyAll()).rejects.toThrow('distinct()');
    await expect(Names().updateAll({ name: 'x' })).rejects.toThrow('distinct()');
    expect(
      await shop.sql("select id from order_lines where coalesce(name, '') <> 'x'"),
    ).toHaveLength(5);
    await Sold().orderBy('id').offset(1).limit(1).updateAll({ buyer: 'Cy' });
    expect(await buyers()).toEqual(['Ann', 'Cy', 'Ann']);
  });

  test("leaves a user's own method of that name alone", async () => {
    const Own = shop.Lines.extend({
      distinct(name) {
        return this.where({ name }).setState({ distinct: true });
      },
    });
    expect(await Own.distinct('ink').pluck('name')).toEqual(['ink', 'ink']);
  });
});
