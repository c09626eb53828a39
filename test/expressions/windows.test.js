const { related, SoftDelete, sql, Tenant } = require('atlas-mapper');
const { describeEngines } = require('../support/database');
const { ids, useShop, walk } = require('./shop');

describeEngines('a computed window function', (db) => {
  const shop = useShop(db);
  const SOURCES = {
    sql: () => (row) =>
      sql`row_number() over (partition by ${row.order_id} order by ${row.quantity} * ${-1}, ${row.id})`,
    raw: () => db.knex.raw('row_number() over (partition by order_id order by quantity desc, id)'),
  };
  const overall = (row) => sql`rank() over (order by ${row.quantity} desc)`;
  const ranks = (records) => records.map(({ id, place }) => [id, place]);
  const left = async () => ids(await shop.sql('select id from order_lines order by id'));
  afterEach(() => shop.fill());

  describe.each(Object.keys(SOURCES))('from %s', (kind) => {
    const ranked = (mapper = shop.Lines) => mapper.compute({ place: SOURCES[kind]() });

    test('is filtered on after the other conditions', async () => {
      const Best = ranked().where('place', 1).orderBy('id');
      expect(ranks(await Best.fetch())).toEqual([
        [1, 1],
        [5, 1],
      ]);
      expect(ids(await Best.where('gift', false).fetch())).toEqual([2, 3]);
      expect(ids(await Best.scope('few', (m) => m.where('quantity', '<', 7)).fetch())).toEqual([
        1, 4,
      ]);
      expect(
        await ranked()
          .filter({ place: { gt: 1 }, name: 'ink' })
          .count(),
      ).toBe(0);
      expect(
        await ranked()
          .filter({ $or: [{ place: 3 }, { id: 1 }] })
          .orderBy('id')
          .pluck('id'),
      ).toEqual([1, 3]);
      for (const n of [2, 3]) expect(await ranked().where('place', '<', n).count()).toBe(2 * n - 2);
    });

    test('serves every kind of read', async () => {
      const Rest = ranked().where('place', '>', 1).orderBy('place', 'desc');
      expect(ids(await Rest.offset(1).limit(1).fetch())).toEqual([2]);
      expect(await Rest.page({ size: 2 })).toMatchObject({
        total: 3,
        records: [{ id: 3 }, { id: 2 }],
      });
      expect(await Rest.pluck('place')).toEqual([3, 2, 2]);
      expect(await Rest.aggregate({ n: { sum: 'quantity' }, last: { max: 'place' } })).toEqual({
        n: 6,
        last: 3,
      });
      expect(await Rest.find(4)).toMatchObject({ place: 2 });
      expect(await Rest.find(5)).toBeNull();
      expect(await Rest.with('order').first()).toMatchObject({ id: 3, order: { buyer: 'Bo' } });
      expect(await ranked().count('place')).toBe(5);
      expect(
        await shop.atlas.transaction((t) =>
          ranked(t('Lines')).where('place', 3).forUpdate().pluck('id'),
        ),
      ).toEqual([3]);
      expect(ids(await ranked().where('place', 3).toQueryBuilder())).toEqual([3]);
      expect(await shop.Lines.whereIn('id', Rest).count()).toBe(3);
    });

    test('picks the rows of a write', async () => {
      const Rest = ranked().where('place', '>', 1);
      await expect(Rest.update({ id: 1, name: 'x' })).rejects.toThrow();
      await Rest.update({ id: 4, name: 'x' });
      expect(ids(await shop.sql("select id from order_lines where name = 'x'"))).toEqual([4]);
      expect(await Rest.countOnly().updateAll({ name: 'y' })).toBe(3);
      await Rest.destroy(3);
      expect(await left()).toEqual([1, 2, 4, 5]);
      await Rest.destroyAll();
      expect(await left()).toEqual([1, 5]);
    });

    test('filters a relation', async () => {
      const best = (lines) => ranked(lines).where('place', 1);
      const orders = await shop.Orders.with('lines', best).orderBy('id').fetch();
      expect(orders.map(({ lines }) => ids(lines))).toEqual([[1], [5], []]);
      expect(
        await shop.Orders.whereHas('lines', (lines) => ranked(lines).where('place', 3)).pluck('id'),
      ).toEqual([2]);
      const Sums = shop.Orders.compute({ n: related('lines').mapper(best).sum('quantity') });
      expect(await Sums.orderBy('id').pluck('n')).toEqual([3, 7, null]);
    });
  });

  test('keeps its values from page to page', async () => {
    const Ranked = shop.Lines.compute({ place: overall });
    const pair = ({ id, place }) => [id, place];
    const all = [
      [5, 1],
      [1, 2],
      [2, 2],
      [4, 4],
      [3, 5],
    ];
    expect(await walk(Ranked.orderBy('place'), 2, pair)).toEqual(all);
    expect(await walk(Ranked.where('place', '>', 1).orderBy('place').limit(3), 2, pair)).toEqual(
      all.slice(1, 4),
    );
    const seen = [];
    for await (const line of Ranked.iterate({ batchSize: 2 })) seen.push(pair(line));
    expect(seen).toEqual(all.toSorted());
  });

  test("in a relation it sees one parent's rows, whichever others are loaded", async () => {
    const top = (lines) => lines.compute({ place: overall }).orderBy('place').limit(2);
    const expected = [
      [
        [1, 1],
        [2, 1],
      ],
      [
        [5, 1],
        [4, 2],
      ],
      [],
    ];
    const orders = await shop.Orders.with('lines', top).orderBy('id').fetch();
    expect(orders.map(({ lines }) => ranks(lines))).toEqual(expected);
    const each = await Promise.all(
      [1, 2, 3].map((id) => top(shop.Orders.related(id, 'lines')).fetch()),
    );
    expect(each.map(ranks)).toEqual(expected);
  });

  test('leaves out deleted rows, and follows paths and other computed attributes', async () => {
    const Live = shop.Lines.extend(SoftDelete({ attribute: 'sent_at' }));
    await Live.destroy(5);
    const Ranked = Live.compute({
      place: (row) =>
        sql`row_number() over (partition by ${row['order.buyer']} order by ${row.id} desc)`,
      next: (row) => sql`${row.place} + 1`,
    });
    expect(await Ranked.where('next', 2).orderBy('order.buyer').pluck('id')).toEqual([2, 4]);
  });

  test('tells apart the rows that a join repeats', async () => {
    const Joined = shop.Orders.joinRelation('lines').compute({
      place: (row) => sql`row_number() over (order by ${row['lines.id']})`,
    });
    expect(await Joined.whereIn('place', [2, 4]).orderBy('place').pluck('lines.name')).toEqual([
      'pen',
      'nib',
    ]);
  });

  test('gives a running total of integers as a number', async () => {
    const run = (row) => sql`sum(${row.quantity}) over (order by ${row.id}, ${row.name})`;
    expect(await shop.Lines.compute({ run }).orderBy('id').pluck('run')).toEqual([3, 6, 7, 9, 16]);
  });

  test('is refused in a filter or a write, which must name it', async () => {
    const advice = /can only stand in compute/;
    expect(() => shop.Lines.filter((row) => sql`${overall(row)} = 1`)).toThrow(advice);
    expect(() => shop.Lines.filter({ quantity: { gt: overall } })).toThrow(advice);
    await expect(shop.Lines.updateAll({ quantity: overall })).rejects.toThrow(advice);
  });

  test('can name another', async () => {
    const Runs = shop.Lines.compute({
      run: (row) => sql`count(${row.starts}) over (order by ${row.id})`,
      starts: (row) => sql`nullif(${row.quantity}, lag(${row.quantity}) over (order by ${row.id}))`,
    }).orderBy('id');
    expect(await Runs.pluck('run')).toEqual([1, 1, 2, 3, 4]);
    expect(await Runs.fromSql(db.knex('order_lines')).where('run', 1).pluck('id')).toEqual([1, 2]);
  });

  test('orders a write or a lock', async () => {
    const Last = shop.Lines.compute({ place: overall }).orderBy('place', 'desc').limit(1);
    expect(await Last.forUpdate().pluck('place')).toEqual([5]);
    await Last.destroyAll();
    expect(await left()).toEqual([1, 2, 4, 5]);
  });

  test('removes duplicates from a table with no key, or says that it cannot', async () => {
    await shop.sql('create table twins (name varchar(9))');
    await shop.sql("insert into twins values ('a'), ('a'), ('b'), ('a')");
    const Later = shop
      .atlas('Mapper')
      .table('twins')
      .countOnly()
      .compute({ n: (row) => sql`row_number() over (partition by ${row.name})` })
      .where('n', '>', 1);
    expect(await Later.count()).toBe(2);
    if (db.family === 'mysql') await expect(Later.destroyAll()).rejects.toThrow('no unique key');
    else expect(await Later.destroyAll()).toBe(2);
    expect(await shop.sql('select * from twins')).toHaveLength(db.family === 'mysql' ? 4 : 2);
  });

  test("counts only a tenant's rows, and keeps them apart when distinct", async () => {
    const Own = shop.Lines.extend(Tenant({ attribute: 'order_id', current: () => 2 }));
    expect(await Own.compute({ place: overall }).where('place', 2).pluck('id')).toEqual([4]);
    const Gifts = Own.attributes('order_id').distinct();
    expect(await Gifts.with('order').fetch()).toEqual([
      { order_id: 2, order: { id: 2, buyer: 'Bo' } },
    ]);
    expect(await Gifts.related({ id: 1, order_id: 1 }, 'order').fetch()).toBeNull();
  });

  test('needs no key', async () => {
    await shop.sql(
      'create view big_lines as select name, quantity from order_lines where quantity > 1',
    );
    const Big = shop.atlas('Mapper').table('big_lines').compute({ place: overall });
    expect(await Big.where('place', '>', 2).fetch()).toEqual([
      { name: 'nib', quantity: 2, place: 4 },
    ]);
  });

  test('is refused beside a join that Atlas cannot see', async () => {
    const Joined = shop.Lines.query('join', 'orders', 'orders.id', 'order_id').compute({
      place: overall,
    });
    await expect(Joined.where('place', 1).fetch()).rejects.toThrow('window function');
  });
});
