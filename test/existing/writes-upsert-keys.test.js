const { describeEngines } = require('../support/database');
const { usePlainSql } = require('./support/plain-sql');

describeEngines('upsert on a key that the record does not spell out', (db) => {
  const sql = usePlainSql(db);

  test('a part left to its default meets the row that has the default', async () => {
    const [Labels, name] = await sql.table(
      `${sql.serial}, code int, locale varchar(5) not null default 'it''s', edition int default 3, n int, unique (code, locale, edition)`,
    );
    await sql(`insert into ${name} (code, locale, n) values (1, 'fr', 1), (1, 'it''s', 2)`);

    const written = await Labels.upsert(
      [
        { code: 1, n: 20 },
        { code: 2, n: 3 },
        { code: 2, locale: "it's", edition: 3, n: 30 },
      ],
      { on: ['code', 'locale', 'edition'] },
    );

    expect(written[0]).toEqual({ id: 2, code: 1, locale: "it's", edition: 3, n: 20 });
    expect(await sql.column(name, 'n')).toEqual([1, 20, 30]);
  });

  test.each([
    ['boolean', 'false'],
    ['decimal(5, 2)', '1.5'],
    ['date', "'2020-02-03'"],
    ['varchar(9)', "''"],
    ['int', '-1'],
    ['int', '(2 + 3)'],
  ])('the default may be a %s of %s', async (type, value) => {
    const [Rows, name] = await sql.table(
      `${sql.serial}, code int, part ${type} not null default ${value}, n int, unique (code, part)`,
    );
    await sql(`insert into ${name} (code, n) values (1, 1)`);

    await Rows.upsert(
      [
        { code: 1, n: 2 },
        { code: 2, n: 3 },
      ],
      { on: ['code', 'part'] },
    );

    expect(await sql.column(name, 'n')).toEqual([2, 3]);
  });

  test('a null part conflicts with nothing', async () => {
    const [Rows, name] = await sql.table(
      `${sql.serial}, code int, part int default 1, n int, unique (code, part)`,
    );
    await sql(`insert into ${name} (code, part, n) values (1, 1, 1), (1, null, 2)`);

    await Rows.upsert({ code: 1, part: null, n: 3 }, { on: ['code', 'part'] });

    expect(await sql.column(name, 'n')).toEqual([1, 2, 3]);
  });

  async function folded() {
    const [Rows, name] = await sql.table(
      `${sql.serial}, email varchar(20), n int, folded varchar(20) generated always as (lower(email)) stored unique`,
    );
    await sql(`insert into ${name} (email, n) values ('Ann', 1), ('Bo', 2)`);
    return [Rows, name];
  }

  test('a generated column is worked out from the record', async () => {
    const [Rows, name] = await folded();

    const written = await Rows.upsert(
      [
        { email: 'Cy', n: 3 },
        { email: 'ANN', n: 10 },
        { email: 'cY', n: 30 },
      ],
      { on: 'folded' },
    );

    expect(written).toMatchObject([
      { folded: 'cy', n: 30 },
      { id: 1, n: 10 },
      { folded: 'cy', n: 30 },
    ]);
    expect(await sql.column(name, 'n')).toEqual([10, 2, 30]);
  });

  test("a generated value in the record does not choose another's row", async () => {
    const [Rows, name] = await folded();

    await Rows.upsert({ email: 'bo', folded: 'ann', n: 20 }, { on: 'folded' });

    expect(await sql.column(name, 'n')).toEqual([1, 20]);
  });

  test('concurrent upserts of one generated key all succeed', async () => {
    const [Rows, name] = await folded();
    const upsert = (email) => Rows.upsert({ email, n: 3 }, { on: 'folded' });

    await Promise.all(['cy', 'Cy', 'CY', 'ann', 'ANN', 'aNN'].map(upsert));

    expect(await sql.column(name, 'n')).toEqual([3, 2, 3]);
  });

  test('a generated column that is null for deleted rows stands for a partial index', async () => {
    const [Rows, name] = await sql.table(
      `${sql.serial}, email varchar(20), gone int, n int, live int generated always as (case when gone is null then 1 end) stored, unique (email, live)`,
    );
    await sql(`insert into ${name} (email, gone, n) values ('a', 5, 1), ('a', null, 2)`);

    await Rows.upsert(
      [
        { email: 'a', n: 20 },
        { email: 'a', gone: 6, n: 3 },
      ],
      { on: ['email', 'live'] },
    );

    expect((await sql.column(name, 'n')).toSorted((a, b) => a - b)).toEqual([1, 3, 20]);
  });

  test('columns with no unique index are refused', async () => {
    const [Rows, name] = await sql.table(`${sql.serial}, code int, part int, unique (code, part)`);

    await expect(Rows.upsert({ code: 1, part: 1 }, { on: 'code' })).rejects.toThrow(/unique key/);
    expect(await sql.column(name, 'id')).toEqual([]);
  });
});

describeEngines(
  'upsert on an index of a prefix',
  (db) => {
    const sql = usePlainSql(db);

    test('text that starts alike meets the row', async () => {
      const [Rows, name] = await sql.table(
        `${sql.serial}, url text, n int, unique (url(4))`,
        "1, 'abcd-1', 1",
      );

      expect(await Rows.upsert({ url: 'abcd-2', n: 2 }, { on: 'url' })).toMatchObject({
        id: 1,
        n: 2,
      });
      expect(await sql.column(name, 'n')).toEqual([2]);
    });
  },
  { only: ['mysql'] },
);
