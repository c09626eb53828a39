const { AtlasError, Hooks } = require('atlas-mapper');
const { describeEngines } = require('../support/database');
const { usePlainSql } = require('./support/plain-sql');

describeEngines(
  'a partitioned table',
  (db) => {
    const sql = usePlainSql(db);
    let Events;
    const stored = async (part) => {
      const from = db.family === 'postgres' ? `events_${part}` : `events partition (${part})`;
      return (await sql(`select id, n from ${from} order by id`)).map(Object.values);
    };

    beforeAll(async () => {
      const table =
        'create table events (id int, yr int, n int, primary key (id, yr)) partition by range (yr)';
      await (db.family === 'postgres'
        ? sql(
            table,
            'create table events_early partition of events for values from (0) to (2000)',
            'create table events_late partition of events for values from (2000) to (3000)',
          )
        : sql(
            `${table} (partition early values less than (2000), partition late values less than (3000))`,
          ));
      Events = db.atlas()('Mapper').table('events');
    });
    // Both rows are first in their partitions, so their physical addresses are alike.
    beforeEach(() =>
      sql('truncate events', 'insert into events values (1, 1990, 0), (2, 2010, 0)'),
    );

    test('writes reach the partition of each row', async () => {
      const ByKey = Events.idAttribute(['id', 'yr']);

      await ByKey.insert([
        { id: 3, yr: 1991, n: 3 },
        { id: 4, yr: 2011, n: 4 },
      ]);
      await ByKey.upsert([
        { id: 2, yr: 2010, n: 20 },
        { id: 2, yr: 1992, n: 21 },
      ]);
      await ByKey.update({ id: 3, yr: 1991, n: 30 });
      await ByKey.destroy([1, 1990]);

      expect([await stored('early'), await stored('late')]).toEqual([
        [
          [2, 21],
          [3, 30],
        ],
        [
          [2, 20],
          [4, 4],
        ],
      ]);
    });

    test.each([
      ['update', async () => Events.update({ ...(await Events.find(1)), yr: 2020 })],
      [
        'a batch',
        async () =>
          (
            await Events.update([
              { id: 1, yr: 2020 },
              { id: 2, yr: 2021 },
            ])
          )[0],
      ],
      ['updateAll', async () => (await Events.where('id', 1).updateAll({ yr: 2020 }))[0]],
      [
        'updateAll with a limit',
        async () => (await Events.orderBy('yr').limit(1).updateAll({ yr: 2020 }))[0],
      ],
      [
        'updateAll under hooks',
        async () =>
          (
            await Events.extend(Hooks({ beforeUpdate() {} }))
              .target(1)
              .updateAll({ yr: 2020 })
          )[0],
      ],
    ])('%s moves a row to another partition', async (_, move) => {
      expect(await move()).toEqual({ id: 1, yr: 2020, n: 0 });
      expect([await stored('early'), await stored('late')]).toEqual([
        [],
        [
          [1, 0],
          [2, 0],
        ],
      ]);
    });

    test('a row that no partition takes undoes its batch', async () => {
      await expect(
        Events.insert([
          { id: 3, yr: 1991 },
          { id: 4, yr: 5000 },
        ]),
      ).rejects.toThrow(AtlasError);
      await expect(
        Events.update([
          { id: 1, n: 1 },
          { id: 2, yr: 5000 },
        ]),
      ).rejects.toThrow(AtlasError);
      expect(await sql.column('events', 'n')).toEqual([0, 0]);
    });
  },
  { only: ['postgres', 'mysql'] },
);
