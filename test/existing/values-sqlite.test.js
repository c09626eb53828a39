const { Timestamp } = require('atlas-mapper');
const { describeEngines } = require('../support/database');
const { throughJson, usePlainSql } = require('./support/plain-sql');

const NOON = new Date('2021-03-05T12:00:00.250Z');
/** Who writes it, an earlier and a later time in that form, and `NOON` in it. */
const STYLES = [
  ['SQLite', '2021-03-05 01:00:00', '2021-03-05 23:00:00', '2021-03-05 12:00:00.250'],
  [
    'Rails',
    '2021-03-05 01:00:00.000000',
    '2021-03-05 23:00:00.123456',
    '2021-03-05 12:00:00.250000',
  ],
  ['Django', '2021-03-05 01:00:00', '2021-03-05 23:00:00.123456', '2021-03-05 12:00:00.250000'],
  [
    'JavaScript',
    '2021-03-05T01:00:00.000Z',
    '2021-03-05T23:00:00.123Z',
    '2021-03-05T12:00:00.250Z',
  ],
  [
    'Sequelize',
    '2021-03-05 01:00:00.000 +00:00',
    '2021-03-05 23:00:00.123 +00:00',
    '2021-03-05 12:00:00.250 +00:00',
  ],
  [
    'Python',
    '2021-03-05T03:00:00+02:00',
    '2021-03-06T01:00:00.123456+02:00',
    '2021-03-05T14:00:00.250000+02:00',
  ],
];

describeEngines(
  "SQLite's forms",
  (db) => {
    const sql = usePlainSql(db);
    const holding = async (type, ...values) => {
      const literal = (value) => (typeof value === 'string' ? `'${value}'` : value);
      const rows = values.map((value, index) => `${index + 1}, ${literal(value)}, 0`);
      return sql.table(`id integer primary key, v ${type}, n int`, ...rows);
    };
    const ids = (Rows) => Rows.orderBy('id').pluck('id');

    describe('booleans as words', () => {
      const MIXED = ['t', 'f', 'true', 'false', 1, 0, null];

      test('read as booleans, and are found by them', async () => {
        const [Rows] = await holding('boolean', ...MIXED);

        expect(await Rows.orderBy('id').pluck('v')).toEqual([
          true,
          false,
          true,
          false,
          true,
          false,
          null,
        ]);
        expect(await ids(Rows.where('v', true))).toEqual([1, 3, 5]);
        expect(await ids(Rows.whereNot('v', true))).toEqual([2, 4, 6]);
        expect(await ids(Rows.whereIn('v', [false, null]))).toEqual([2, 4, 6, 7]);
        expect(await ids(Rows.where('v', '>', false))).toEqual([1, 3, 5]);
      });

      test('sort, group and page as booleans', async () => {
        const [Rows] = await holding('boolean', ...MIXED.slice(0, -1));
        const walked = [];
        for await (const { id } of Rows.orderBy('v').iterate({ batchSize: 1 })) walked.push(id);

        expect(walked).toEqual([2, 4, 6, 1, 3, 5]);
        expect(
          await Rows.groupBy('v')
            .orderBy('v')
            .aggregate({ rows: { count: '*' } }),
        ).toEqual([
          { v: false, rows: 3 },
          { v: true, rows: 3 },
        ]);
      });

      test.each(['update', 'upsert', 'saveGraph'])('%s keeps each spelling', async (write) => {
        const [Rows, name] = await holding('boolean', ...MIXED);
        await Rows[write](throughJson(await Rows.fetch()));
        await Rows[write]({ ...(await Rows.find(2)), n: 1 });

        expect(await sql.column(name, 'v')).toEqual(MIXED);
      });

      test('a filter that forces a boolean does not respell it', async () => {
        const [Rows, name] = await holding('boolean', ...MIXED);
        await Rows.where('v', true).updateAll({ n: 1 });
        await Rows.where('v', false).update({ id: 2, n: 1 });
        await Rows.where('v', false).upsert({ id: 4, n: 1 });

        expect(await sql.column(name, 'v')).toEqual(MIXED);
        expect(await sql.column(name, 'n')).toEqual([1, 1, 1, 1, 1, 0, 0]);
      });

      test('a word that arrives after the first query is found too', async () => {
        const [Rows, name] = await holding('boolean', 1, 0);
        await Rows.where('v', false).fetch();
        await db.connect().raw(`insert into ${name} values (3, 'f', 0)`);

        expect(await Rows.where('v', false).orderBy('id').pluck('v')).toEqual([false, false]);
        expect(await ids(Rows.whereNot('v', false))).toEqual([1]);
      });

      test('a changed value is one that their owner can read', async () => {
        const [Rows, name] = await holding('boolean', 't', 'f');
        await Rows.update({ id: 1, v: false });
        await Rows.insert({ id: 3, v: true });

        expect(await sql.column(name, 'v')).toEqual(['f', 'f', 't']);
      });
    });

    describe.each(STYLES)('timestamps as %s writes them', (_, earlier, later, noon) => {
      test('read as Dates, and stay as they are', async () => {
        const [Rows, name] = await holding('datetime', earlier, later);
        const records = await Rows.orderBy('id').fetch();
        await Rows.update(records);
        await Rows.upsert(throughJson(records));
        await Rows.save(throughJson(records[1]));

        expect(records[0].v).toEqual(new Date('2021-03-05T01:00:00Z'));
        expect(await sql.column(name, 'v')).toEqual([earlier, later]);
      });

      test('give their form to a new value, in every write', async () => {
        const [Rows, name] = await holding('datetime', earlier, later, null, null, null);
        await Rows.update({ id: 3, v: NOON });
        await Rows.where('id', 4).updateAll({ v: NOON.toISOString() });
        await Rows.upsert([5, 6].map((id) => ({ id, v: NOON })));
        await Rows.extend(
          Timestamp({ createdAt: 'v', updatedAt: null, getNow: () => NOON }),
        ).insert({});

        expect(await sql.column(name, 'v')).toEqual([earlier, later, ...Array(5).fill(noon)]);
      });

      test('are filtered and ordered as times', async () => {
        const [Rows] = await holding('datetime', later, earlier);
        await Rows.insert({ v: NOON });

        expect(await Rows.orderBy('v').pluck('id')).toEqual([2, 3, 1]);
        expect(await ids(Rows.where('v', NOON))).toEqual([3]);
        expect(await ids(Rows.where('v', '<', NOON))).toEqual([2]);
        expect(await ids(Rows.whereIn('v', ['2021-03-05T01:00:00Z', NOON]))).toEqual([2, 3]);
        expect(await ids(Rows.where('v', (await Rows.find(1)).v))).toEqual([1]);
      });
    });

    test.each([
      ['empty', []],
      ['all null', [null]],
      ['numbers', [1]],
      ['mixed', ['2021-03-05 01:00:00', 1, '2021-03-05 02:00:00']],
    ])('a new time is epoch milliseconds where the column is %s', async (_, values) => {
      const [Rows, name] = await holding('datetime', ...values);
      await Rows.insert({ v: NOON });

      expect(await sql.column(name, 'v')).toEqual([...values, NOON.getTime()]);
    });

    test('text in several styles and zones is filtered by its time, and paged whole', async () => {
      const [Rows] = await holding(
        'datetime',
        '2021-03-05T01:00:00Z',
        '2021-03-05 02:00:00',
        '2021-03-05 01:30:00-05:00',
      );
      const walked = [];
      for await (const { id } of Rows.orderBy('v').iterate({ batchSize: 1 })) walked.push(id);

      expect(walked.toSorted()).toEqual([1, 2, 3]);
      expect(await ids(Rows.where('v', '>', new Date('2021-03-05T01:45:00Z')))).toEqual([2, 3]);
    });

    test('a whole second is written without a fraction among rows that have none', async () => {
      const [Rows, name] = await holding('timestamp', '2021-03-05 01:00:00');
      await Rows.insert({ v: new Date('2021-03-05T12:00:00Z') });

      expect((await sql.column(name, 'v'))[1]).toBe('2021-03-05 12:00:00');
    });

    test('a time from a column of numbers takes the form of the column that it goes to', async () => {
      const [Numbers, numbers] = await holding('datetime', NOON.getTime());
      const [Texts, texts] = await holding('datetime', '2021-03-05T01:00:00.000Z');
      await Texts.insert({ v: (await Numbers.find(1)).v });
      await Numbers.insert({ v: (await Texts.find(1)).v });

      expect((await sql.column(texts, 'v'))[1]).toBe(NOON.toISOString());
      expect((await sql.column(numbers, 'v'))[1]).toBe(Date.parse('2021-03-05T01:00:00Z'));
    });

    test('a column that was empty follows the rows that another program then adds', async () => {
      const [Rows, name] = await holding('datetime');
      await Rows.insert({ v: null });
      await db.connect().raw(`insert into ${name} values (2, '2021-03-05T01:00:00.000Z', 0)`);
      await Rows.insert({ v: NOON });

      expect((await sql.column(name, 'v'))[2]).toBe(NOON.toISOString());
    });

    test('an upsert by a new Date finds the row that has that time as text', async () => {
      const [Rows, name] = await holding(
        'datetime unique',
        '2021-03-05 12:00:00.25',
        '2021-03-06T00:00:00Z',
      );
      await Rows.upsert({ v: NOON, n: 1 }, { on: 'v' });

      expect(await sql.column(name, 'n')).toEqual([1, 0]);
    });
  },
  { only: ['sqlite'] },
);
