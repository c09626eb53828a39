const { InvalidInputError } = require('atlas-mapper');
const { describeEngines } = require('../support/database');
const { throughJson, usePlainSql } = require('./support/plain-sql');

const WRITES = ['update', 'save', 'upsert', 'saveGraph'];
const COPIES = [
  ['as read', (record) => record],
  ['through JSON', throughJson],
];
const only = ['mysql'];

describeEngines(
  'zero dates',
  (db) => {
    const sql = usePlainSql(db);
    const posts = (nullness = 'not null') =>
      sql.table(
        `id int primary key, day date ${nullness}, at datetime ${nullness}, n int`,
        "1, '0000-00-00', '0000-00-00', 0",
        "2, '2020-05-06', '2020-05-06 07:08:09', 0",
        "3, '0000-00-00', '0000-00-00', 0",
        "4, '2020-00-00', '2020-00-00', 0",
      );
    const stored = (name) => sql.column(name, "concat_ws('|', day, at)");

    test('a day reads as its text, and a time as an invalid Date', async () => {
      const [Posts] = await posts();
      const { day, at } = await Posts.find(1);

      expect([day, at.getTime()]).toEqual(['0000-00-00', NaN]);
    });

    describe.each(['not null', 'null'])('in a %s column', (nullness) => {
      test.each(COPIES)('a record %s is written back', async (_, copy) => {
        const [Posts, name] = await posts(nullness);
        const before = await stored(name);
        for (const [n, write] of WRITES.entries()) {
          const [first, ...rest] = (await Posts.fetch()).map((own) => ({ ...copy(own), n }));
          await Posts[write](first);
          await Posts[write](rest);

          expect([write, await stored(name)]).toEqual([write, before]);
          expect(await sql.column(name, 'n')).toEqual([n, n, n, n]);
        }
      });

      test.each(['day', 'at'])("%s is found by '0000-00-00'", async (column) => {
        const Posts = (await posts(nullness))[0].orderBy('id');

        expect(await Posts.where(column, '0000-00-00').pluck('id')).toEqual([1, 3]);
        expect(await Posts.whereIn(column, ['0000-00-00', '1999-01-01']).pluck('id')).toEqual([
          1, 3,
        ]);
        expect(await Posts.whereNot(column, '0000-00-00').pluck('id')).toEqual([2, 4]);
        expect(await Posts.where(column, '>', '0000-00-00').pluck('id')).toEqual([2, 4]);
      });

      test.each(['day', 'at'])('a walk by %s passes over them', async (column) => {
        const [Posts] = await posts(nullness);
        const walk = async (direction) => {
          const ids = [];
          for await (const { id } of Posts.orderBy(column, direction).iterate({ batchSize: 1 }))
            ids.push(id);
          return ids;
        };

        expect(await walk('asc')).toEqual([1, 3, 4, 2]);
        expect(await walk('desc')).toEqual([2, 4, 1, 3]);
      });
    });

    test('null and a real time replace one', async () => {
      const [Posts, name] = await posts('null');
      await Posts.update({ id: 1, day: null, at: null });
      await Posts.update({ ...(await Posts.find(3)), at: new Date(2021, 0, 2), day: '2021-01-02' });

      expect(await stored(name)).toEqual([
        '',
        '2020-05-06|2020-05-06 07:08:09',
        '2021-01-02|2021-01-02 00:00:00',
        '2020-00-00|2020-00-00 00:00:00',
      ]);
    });

    test('an invalid Date of the caller is no zero date', async () => {
      const [Posts, name] = await posts();
      const before = await stored(name);
      const at = new Date('soon');

      await expect(Posts.update({ id: 2, at })).rejects.toThrow(InvalidInputError);
      await expect(Posts.where('at', at).fetch()).rejects.toThrow(InvalidInputError);
      expect(await stored(name)).toEqual(before);
    });

    test('a server that forbids them still lets their rows be edited', async () => {
      const [, name] = await posts();
      const before = await stored(name);
      const afterCreate = (connection, done) =>
        connection.query("set sql_mode = 'TRADITIONAL'", done);
      const Posts = db
        .atlas({ knex: db.connect({ pool: { afterCreate } }) })('Mapper')
        .table(name);
      for (const [n, write] of WRITES.entries()) {
        await Posts[write]({ ...(await Posts.find(1)), n });
        await Posts[write]((await Posts.find([2, 3, 4])).map((own) => ({ ...own, n })));
      }

      expect(await stored(name)).toEqual(before);
      expect(await sql.column(name, 'n')).toEqual([3, 3, 3, 3]);
      expect(await Posts.where('at', '0000-00-00').count()).toBe(2);
    });
  },
  { only },
);

describeEngines(
  'a column with ON UPDATE CURRENT_TIMESTAMP',
  (db) => {
    const sql = usePlainSql(db);
    const now = (type) => `now${/\(\d\)/.exec(type) ?? '()'}`;
    const pages = (type) =>
      sql.table(
        `id int primary key, n int, seen ${type} not null default ${now(type)} on update ${now(type)}`,
        ...[1, 2, 3].map((id) => `${id}, 0, '2001-02-03 04:05:06.123456'`),
      );
    const haveAdvanced = (name) => sql.column(name, 'year(seen) > 2001');

    describe.each(['timestamp', 'datetime(6)'])('of type %s', (type) => {
      test.each(WRITES)('advances when %s writes the record back', async (write) => {
        const [Pages, name] = await pages(type);
        const [first, second, third] = await Pages.orderBy('id').fetch();
        const written = await Pages[write]({ ...first, n: 1 });

        expect(written.seen.getFullYear()).toBeGreaterThan(2001);
        expect(await haveAdvanced(name)).toEqual([1, 0, 0]);
        await Pages[write]([{ ...second, n: 1 }, throughJson({ ...third, n: 2 })]);
        expect(await haveAdvanced(name)).toEqual([1, 1, 1]);
      });
    });

    test.each(WRITES)('%s stores a time that the caller changed', async (write) => {
      const [Pages, name] = await pages('datetime(6)');
      const [first, second] = await Pages.orderBy('id').fetch();
      await Pages[write]([
        { ...first, n: 1, seen: new Date(1999, 5, 6) },
        { ...second, n: 1 },
      ]);

      expect((await sql.column(name, 'year(seen)'))[0]).toBe(1999);
      expect(await haveAdvanced(name)).toEqual([0, 1, 0]);
    });

    test.each(WRITES)('is not set back when %s writes one record twice', async (write) => {
      const [Pages, name] = await pages('datetime(6)');
      const page = await Pages.find(1);
      await Pages[write]({ ...page, n: 1 });
      await Pages[write]({ ...page, n: 2 });

      expect(await haveAdvanced(name)).toEqual([1, 0, 0]);
    });

    test.each(WRITES)('stays when %s changes nothing', async (write) => {
      const [Pages, name] = await pages('datetime(6)');
      const before = await sql.exact(name, 'seen');
      await Pages[write](await Pages.fetch());

      expect(await sql.exact(name, 'seen')).toEqual(before);
    });
  },
  { only },
);
