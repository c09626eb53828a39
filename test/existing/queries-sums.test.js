const { related } = require('atlas-mapper');
const { describeEngines } = require('../support/database');
const { usePlainSql } = require('./support/plain-sql');

const MAX = 2n ** 63n - 1n;

/** An integer as a record has it. */
const shown = (total) => (Number.isSafeInteger(Number(total)) ? Number(total) : String(total));
const sumOf = (values) => shown(values.reduce((total, value) => total + value, 0n));

describeEngines('a sum of big integers', (db) => {
  const sql = usePlainSql(db);
  const ledger = (...groups) =>
    sql.table(
      'owner int, amount bigint',
      ...groups.flatMap((values, at) => values.map((value) => `${at + 1}, ${value}`)),
    );
  const total = { total: { sum: 'amount' } };

  test.each([
    ['just past 2^63', [MAX, 1n]],
    ['past 2^64', [MAX, MAX, MAX]],
    ['below -2^63', [-MAX, -MAX, -3n]],
    ['small, though a part of it overflows', [MAX, MAX, -MAX, -MAX, -7n]],
    ['past 2^53', [2n ** 53n, 1n]],
    ['zero', [MAX, -MAX]],
  ])('is exact when it is %s', async (_, values) => {
    const [Entries] = await ledger(values);

    expect(await Entries.aggregate(total)).toEqual({ total: sumOf(values) });
    expect(await Entries.limit(10).aggregate(total)).toEqual({ total: sumOf(values) });
  });

  test('is exact in a decimal column too', async () => {
    const [Entries] = await sql.table('amount decimal(20, 0)', MAX, MAX);

    // SQLite has no exact decimals, so there a number is enough.
    const sum = db.family === 'sqlite' ? Number(2n * MAX) : String(2n * MAX);
    expect(await Entries.aggregate(total)).toEqual({ total: sum });
  });

  test('is null over no values', async () => {
    const [Entries] = await ledger(['null']);

    expect(await Entries.aggregate(total)).toEqual({ total: null });
  });

  describe('for each group', () => {
    const GROUPS = [[MAX, MAX], [5n], [MAX, MAX, MAX], [-MAX, -MAX]];
    const sums = (...places) => places.map((place) => sumOf(GROUPS[place]));
    let Entries, Owners;
    beforeAll(async () => {
      [Entries] = await ledger(...GROUPS);
      const [Rows] = await sql.table('id int primary key', 1, 2, 3, 4);
      Owners = Rows.relations({
        entries: (m) => m.hasMany(Entries, { otherRef: 'owner' }),
      }).compute({ total: related('entries').sum('amount') });
    });
    const totals = async (mapper) => (await mapper.aggregate(total)).map((group) => group.total);

    test('sorts and compares as a number', async () => {
      const Groups = Entries.groupBy('owner').orderBy('total');

      expect(await totals(Groups)).toEqual(sums(3, 1, 0, 2));
      expect(await totals(Groups.having('total', '>', String(MAX)))).toEqual(sums(0, 2));
    });

    test('does so as a computed attribute', async () => {
      expect(await Owners.orderBy('total').pluck('total')).toEqual(sums(3, 1, 0, 2));
      expect(await Owners.where('total', '<', 6).orderBy('id').pluck('id')).toEqual([2, 4]);
    });

    test('finds its row once read', async () => {
      const [sum] = sums(0);

      expect(await Owners.where('total', sum).pluck('id')).toEqual([1]);
      expect(await totals(Entries.groupBy('owner').having('total', '=', sum))).toEqual([sum]);
    });

    test('serves in a cursor', async () => {
      const ids = [];
      for await (const { id } of Owners.orderBy('total').iterate({ batchSize: 1 })) ids.push(id);

      expect(ids).toEqual([4, 2, 1, 3]);
    });
  });
});
