const { related, sql } = require('atlas-mapper');
const { describeEngines } = require('../support/database');
const { useShop, walk } = require('./shop');

describeEngines('counts and sums', (db) => {
  const shop = useShop(db);

  test('count(attribute) leaves out nulls', async () => {
    const { Lines } = shop;
    expect(
      await Promise.all(
        [undefined, '*', 'name', 'sent_at', 'order.buyer'].map((name) => Lines.count(name)),
      ),
    ).toEqual([5, 5, 4, 0, 5]);
    expect(await Lines.orderBy('id', 'desc').limit(2).count('name')).toBe(1);
    await expect(Lines.count('nmae')).rejects.toThrow("Did you mean 'name'");
    await expect(Lines.count({ name: 'ink' })).rejects.toThrow('would ignore');
    const Named = shop.Orders.compute({
      named: related('lines').count('name'),
      all: related('lines').count('*'),
    });
    expect(await Named.find(2)).toMatchObject({ named: 2, all: 3 });
  });

  test('countDistinct keeps the null group of an expression apart, and each group its name', async () => {
    const half = (row) => sql`case when ${row.id} > 3 then 0.5 end`.as('float');
    const Halved = shop.Lines.compute({
      half,
      tenth: (row) => sql`${row.half} * 10`.as('integer'),
    });
    const n = { countDistinct: 'id' };
    expect(
      await Halved.groupBy('tenth').orderBy('tenth', 'desc', { nulls: 'last' }).aggregate({ n }),
    ).toEqual([
      { tenth: 5, n: 2 },
      { tenth: null, n: 3 },
    ]);
    const Sized = shop.Orders.compute({ size: related('lines').count() }).where('id', 2);
    expect(await Sized.groupBy('size').aggregate({ n })).toEqual([{ size: 3, n: 1 }]);
  });

  test('countDistinct counts each value once', async () => {
    const n = { countDistinct: 'quantity' };
    expect(await shop.Lines.aggregate({ n, names: { countDistinct: 'name' } })).toEqual({
      n: 4,
      names: 3,
    });
    expect(await shop.Lines.groupBy('order_id').having('n', 3).aggregate({ n })).toEqual([
      { order_id: 2, n: 3 },
    ]);
  });

  test('exists() is a boolean that filters, sorts and groups', async () => {
    const Sold = shop.Orders.compute({
      sold: related('lines').exists(),
      nib: related('lines')
        .mapper((lines) => lines.where('name', 'nib'))
        .exists(),
      third: related('lines')
        .mapper((lines) => lines.offset(2))
        .exists(),
    });
    expect(
      (await Sold.orderBy('id').fetch()).map(({ sold, nib, third }) => [sold, nib, third]),
    ).toEqual([
      [true, false, false],
      [true, true, true],
      [false, false, false],
    ]);
    expect(await Sold.filter({ sold: false }).pluck('id')).toEqual([3]);
    expect(await walk(Sold.orderBy('sold'), 1)).toEqual([3, 1, 2]);
    expect(await Sold.groupBy('sold').aggregate({ n: { count: '*' } })).toEqual([
      { sold: false, n: 1 },
      { sold: true, n: 2 },
    ]);
  });

  describe('sums past 2^63 that differ by one', () => {
    const MAX = 2n ** 63n - 1n;
    const SUMS = [2n * MAX + 2n, 2n * MAX + 1n, -2n * MAX - 1n].map(String);
    const total = { total: { sum: 'amount' } };
    let Entries, Owners;
    beforeAll(async () => {
      await shop.sql('create table entries (order_id int, amount bigint)');
      await shop.sql(`insert into entries values (1, ${MAX}), (1, ${MAX}), (1, 2), (2, ${MAX}), (2, ${MAX}), (2, 1),
        (3, -${MAX}), (3, -${MAX}), (3, -1)`);
      Entries = shop.atlas('Mapper').table('entries');
      Owners = shop.Orders.relations({
        entries: (m) => m.hasMany(Entries, { otherRef: 'order_id' }),
      }).compute({
        total: related('entries').sum('amount'),
      });
    });

    test('sort and compare exactly', async () => {
      const Groups = Entries.groupBy('order_id').orderBy('total');
      const totals = async (mapper) => (await mapper.aggregate(total)).map((group) => group.total);
      expect(await totals(Groups)).toEqual(SUMS.toReversed());
      expect(await totals(Groups.having('total', '>', SUMS[1]))).toEqual([SUMS[0]]);
      expect(await Owners.where('total', SUMS[1]).pluck('id')).toEqual([2]);
      expect(await Owners.whereIn('total', [SUMS[0], 5]).pluck('id')).toEqual([1]);
      expect(await walk(Owners.orderBy('total'), 1)).toEqual([3, 2, 1]);
    });

    test('stay exact in further aggregates', async () => {
      expect(
        await Owners.aggregate({
          sum: { sum: 'total' },
          min: { min: 'total' },
          max: { max: 'total' },
        }),
      ).toEqual({
        sum: SUMS[0],
        min: SUMS[2],
        max: SUMS[0],
      });
      expect(await Owners.groupBy('total').aggregate({})).toEqual(
        SUMS.toReversed().map((own) => ({ total: own })),
      );
      expect(await Owners.distinct().orderBy('total', 'desc').pluck('total')).toEqual(SUMS);
    });

    test('are exact over an expression', async () => {
      for (const source of [(row) => sql`${row.amount} + 0`, (row) => row.amount.as('integer')]) {
        expect(
          await Entries.where('order_id', 2)
            .compute({ v: source })
            .aggregate({ n: { sum: 'v' } }),
        ).toEqual({ n: SUMS[1] });
      }
    });
  });
});
