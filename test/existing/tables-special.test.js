const { NotFoundError } = require('atlas-mapper');
const { describeEngines } = require('../support/database');
const { usePlainSql } = require('./support/plain-sql');

describeEngines('a temporary table', (db) => {
  const sql = usePlainSql(db);

  /** Runs `body` on one connection, which has the table meanwhile. */
  const withTemporary = (name, columns, body) =>
    db.atlas().transaction(async (t) => {
      await t.knex.raw(`create temporary table ${name} (${columns})`);
      try {
        await body(t('Mapper').table(name), () => t.knex(name).orderBy('id'));
      } finally {
        await t.knex
          .raw(`drop ${db.family === 'mysql' ? 'temporary' : ''} table ${name}`)
          .catch(() => {});
      }
    });

  test('takes every kind of write, with its types and keys', () =>
    withTemporary(
      'staged',
      `${sql.serial}, code varchar(5) unique, n int default 4, ok boolean`,
      async (Staged, stored) => {
        const [a, b] = await Staged.insert([{ code: 'a', ok: true }, { code: 'b' }]);
        expect(a).toEqual({ id: 1, code: 'a', n: 4, ok: true });

        await Staged.update([
          { ...a, n: 5 },
          { ...b, n: 6 },
        ]);
        await Staged.upsert([{ code: 'b', n: 7 }, { code: 'c' }], { on: 'code' });
        await Staged.orderBy('code').limit(1).increment({ n: 10 });
        await Staged.orderBy('code', 'desc').limit(1).destroyAll();

        expect(await stored()).toMatchObject([
          { code: 'a', n: 15 },
          { code: 'b', n: 7 },
        ]);
      },
    ));

  test('hides a lasting table of its name only while it exists', async () => {
    const [Lasting, name] = await sql.table('id int primary key, title varchar(5)', "1, 'kept'");
    await Lasting.fetch();

    await withTemporary(name, 'id int primary key, ok boolean', async (Rows) => {
      expect(await Rows.insert({ id: 2, ok: true })).toEqual({ id: 2, ok: true });
    });

    expect(await Lasting.fetch()).toEqual([{ id: 1, title: 'kept' }]);
  });

  test('may come back with other columns', async () => {
    await withTemporary('again', 'id int primary key, v boolean', (Rows) =>
      Rows.insert({ id: 1, v: true }),
    );

    await withTemporary('again', 'id int primary key, v varchar(5)', async (Rows, stored) => {
      await Rows.insert({ id: 1, v: 'true' });
      expect(await stored()).toMatchObject([{ v: 'true' }]);
    });
  });
});

describeEngines(
  'a system-versioned table',
  (db) => {
    const sql = usePlainSql(db);
    const PERIOD =
      ', since timestamp(6) generated always as row start, till timestamp(6) generated always as row end, period for system_time (since, till)';

    test.each([
      ['implicit', 'prices', ''],
      ['visible', 'fees', PERIOD],
    ])('with %s period columns, each write leaves one row of history', async (_, name, period) => {
      // The clause is MariaDB's own.
      if (!/mariadb/i.test((await sql('select version() as v'))[0].v)) return;
      await sql(
        `create table ${name} (${sql.serial}, code varchar(5) unique, n int ${period}) with system versioning`,
      );
      const Rows = db.atlas()('Mapper').table(name);

      const first = await Rows.insert({ code: 'a', n: 1 });
      const second = await Rows.update({ ...first, n: 2 });
      await Rows.upsert({ ...second, n: 3 });
      expect(await Rows.upsert({ code: 'a', n: 4 }, { on: 'code' })).toMatchObject({ id: 1, n: 4 });
      expect(await Rows.orderBy('n').limit(1).updateAll({ n: 5 })).toMatchObject([{ id: 1, n: 5 }]);
      expect((await Rows.cursorPage()).records).toHaveLength(1);
      expect(await Rows.destroy(first)).toBe(1);

      await expect(Rows.update({ ...first, n: 6 })).rejects.toThrow(NotFoundError);
      const history = await sql(`select n from ${name} for system_time all order by n`);
      expect(history.map(({ n }) => n)).toEqual([1, 2, 3, 4, 5]);
    });
  },
  { only: ['mysql'] },
);

describeEngines(
  'an FTS5 table',
  (db) => {
    const sql = usePlainSql(db);
    let Docs;
    const stored = async () =>
      (await sql('select rowid, title from docs order by rowid')).map(Object.values);
    beforeAll(async () => {
      await sql('create virtual table docs using fts5(title, body)');
      Docs = db.atlas()('Mapper').table('docs').idAttribute('rowid');
    });
    beforeEach(() =>
      sql(
        'delete from docs',
        "insert into docs (rowid, title, body) values (3, 'owls', 'an owl and a hare'), (8, 'hares', 'hare hare hare')",
      ),
    );

    test('is searched by a column or as a whole, in order of rank', async () => {
      expect(await Docs.where('body', 'match', 'hare').orderBy('rank').pluck('title')).toEqual([
        'hares',
        'owls',
      ]);
      expect(await Docs.where('docs', 'match', 'owl').fetch()).toEqual([
        { rowid: 3, title: 'owls', body: 'an owl and a hare' },
      ]);
    });

    test('gives a new row its rowid', async () => {
      expect(
        await Docs.insert([{ title: 'a' }, { rowid: 20, title: 'b' }, { title: 'c' }]),
      ).toMatchObject([
        { rowid: 9, title: 'a' },
        { rowid: 20, title: 'b' },
        { rowid: 21, title: 'c' },
      ]);
    });

    test.each(['update', 'save', 'upsert'])(
      '%s writes records back, and the index follows',
      async (method) => {
        const records = (await Docs.fetch()).map((doc) => ({ ...doc, title: `new ${doc.title}` }));

        expect(await Docs[method](records)).toEqual(records);
        expect(await stored()).toEqual([
          [3, 'new owls'],
          [8, 'new hares'],
        ]);
        expect(await sql("select count(*) as n from docs where docs match 'new'")).toEqual([
          { n: 2 },
        ]);
      },
    );

    test('changes and destroys the rows that match', async () => {
      expect(await Docs.where('body', 'match', 'owl').updateAll({ title: 'x' })).toMatchObject([
        { rowid: 3, title: 'x' },
      ]);
      expect(await Docs.where('body', 'match', 'hare').orderBy('rank').limit(1).destroyAll()).toBe(
        1,
      );
      expect(await stored()).toEqual([[3, 'x']]);
    });

    test('a batch with a rowid that is taken or missing stores nothing', async () => {
      await expect(
        Docs.insert([
          { rowid: 5, title: 'a' },
          { rowid: 8, title: 'b' },
        ]),
      ).rejects.toThrow(/constraint|unique/i);
      await expect(
        Docs.update([
          { rowid: 3, title: 'a' },
          { rowid: 4, title: 'b' },
        ]),
      ).rejects.toThrow(NotFoundError);
      expect(await stored()).toEqual([
        [3, 'owls'],
        [8, 'hares'],
      ]);
    });

    test('is paged by cursor', async () => {
      const { next } = await Docs.cursorPage({ size: 1 });

      expect((await Docs.cursorPage({ after: next })).records).toMatchObject([{ rowid: 8 }]);
    });
  },
  { only: ['sqlite'] },
);
