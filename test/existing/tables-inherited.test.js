const { describeEngines } = require('../support/database');
const { usePlainSql } = require('./support/plain-sql');

describeEngines(
  'a table whose rows are in other tables',
  (db) => {
    const sql = usePlainSql(db);
    const mapper = (name) => db.atlas()('Mapper').table(name);

    test('with no key, a limited write spares the row at the same address in another partition', async () => {
      await sql(
        'create table logs (yr int, n int) partition by list (yr)',
        'create table logs_1 partition of logs for values in (1)',
        'create table logs_2 partition of logs for values in (2)',
        'insert into logs values (1, 0), (2, 0)',
      );
      const Oldest = mapper('logs').orderBy('yr').limit(1);

      expect(await Oldest.updateAll({ n: 1 })).toEqual([{ yr: 1, n: 1 }]);
      expect(await Oldest.destroyAll()).toBe(1);
      expect(await sql('select * from logs')).toEqual([{ yr: 2, n: 0 }]);
    });

    describe('by inheritance', () => {
      beforeAll(() =>
        sql(
          'create table places (id int primary key, code text unique, n int)',
          'create table ports (depth int, primary key (id)) inherits (places)',
        ),
      );
      beforeEach(() =>
        sql(
          'truncate places',
          "insert into places values (1, 'a', 0), (3, 'c', 0)",
          "insert into ports values (2, 'b', 0, 9), (3, 'd', 0, 9)",
        ),
      );
      const stored = async () =>
        (await sql('select code, n from places order by code'))
          .map(({ code, n }) => code + n)
          .join(' ');

      test.each([
        ['update', (Places) => Places.update({ id: 2, n: 1 })],
        ['upsert by id', (Places) => Places.upsert({ id: 2, n: 1 })],
        [
          'upsert by another key',
          (Places) => Places.upsert({ id: 2, code: 'b', n: 1 }, { on: 'code' }),
        ],
        [
          'updateAll with a limit',
          async (Places) =>
            (await Places.orderBy('code').offset(1).limit(1).updateAll({ n: 1 }))[0],
        ],
      ])("%s of the parent changes a child's row in place", async (_, write) => {
        expect(await write(mapper('places'))).toEqual({ id: 2, code: 'b', n: 1 });
        expect(await stored()).toBe('a0 b1 c0 d0');
      });

      test.each([
        ['update', { id: 3, n: 1 }],
        [
          'update',
          [
            { id: 1, n: 1 },
            { id: 3, n: 1 },
          ],
        ],
        ['save', { id: 3, n: 1 }],
        ['upsert', { id: 3, n: 1 }],
        ['destroy', 3],
      ])('%s of %j, an id that two tables have, is refused', async (method, given) => {
        await expect(mapper('places')[method](given)).rejects.toThrow(
          /mapper of the row's own table/,
        );
        await expect(mapper('places').countOnly()[method](given)).rejects.toThrow(/own table/);
        expect(await stored()).toBe('a0 b0 c0 d0');
      });

      test('a limited write tells rows of one id apart', async () => {
        const Last = mapper('places').orderBy('code', 'desc').limit(1);

        await Last.updateAll({ n: 1 });
        expect(await stored()).toBe('a0 b0 c0 d1');
        await Last.destroyAll();
        expect(await stored()).toBe('a0 b0 c0');
      });

      test('a walk over rows of one id gives them all, or is refused', async () => {
        const codes = [];
        const walk = async () => {
          for await (const { code } of mapper('places').iterate({ batchSize: 1 })) codes.push(code);
          return codes.toSorted().join('');
        };

        expect(await walk().catch((error) => error.message)).toMatch(/^abcd$|unique key|own table/);
      });

      test("the child's own mapper has the inherited columns, and only its rows", async () => {
        expect(await mapper('ports').update({ id: 3, n: 1 })).toEqual({
          id: 3,
          code: 'd',
          n: 1,
          depth: 9,
        });
        expect(await stored()).toBe('a0 b0 c0 d1');
      });
    });
  },
  { only: ['postgres'] },
);
