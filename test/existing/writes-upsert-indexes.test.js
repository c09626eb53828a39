const {
  CamelCase,
  Hooks,
  NotFoundError,
  SoftDelete,
  UniqueViolationError,
} = require('atlas-mapper');
const { describeEngines } = require('../support/database');
const { usePlainSql } = require('./support/plain-sql');

/** Makes a table with unique indexes, each given as the SQL after the table's name. */
const indexing =
  (sql) =>
  async (columns, ...indexes) => {
    const [Rows, name] = await sql.table(`${sql.serial}, n int, ${columns}`);
    await sql(
      ...indexes.map((index, at) => `create unique index ${name}_${at} on ${name} ${index}`),
    );
    return [Rows, name];
  };

describeEngines(
  'upsert on a partial or expression index',
  (db) => {
    const sql = usePlainSql(db);
    const indexed = indexing(sql);
    const on = { on: 'email' };

    async function accounts(index = '(email) where gone is null') {
      const [Accounts, name] = await indexed(`email varchar(20), gone ${sql.timestamp}`, index);
      await sql(
        `insert into ${name} (email, n, gone) values ('a', 1, '2020-01-01 00:00:00'), ('a', 2, null), ('b', 3, '2020-01-01 00:00:00')`,
      );
      return [Accounts, name];
    }

    test.each([
      ['alone', (m) => m],
      ['under SoftDelete', (m) => m.extend(SoftDelete({ attribute: 'gone' }))],
      ['under hooks', (m) => m.extend(Hooks({ beforeInsert() {}, beforeUpdate() {} }))],
    ])('a record meets only the rows that the index covers, %s', async (_, refine) => {
      const [Accounts, name] = await accounts();

      const written = await refine(Accounts).upsert(
        [
          { email: 'b', n: 30 },
          { email: 'a', n: 20 },
        ],
        on,
      );

      expect(written).toMatchObject([
        { email: 'b', n: 30, gone: null },
        { id: 2, n: 20 },
      ]);
      expect(await sql.column(name, 'n')).toEqual([1, 20, 3, 30]);
    });

    test('a record that the index does not cover is always inserted', async () => {
      const [Accounts, name] = await accounts();
      const gone = new Date('2021-01-01');

      await Accounts.upsert(
        [
          { email: 'a', n: 8, gone },
          { email: 'a', n: 9, gone },
        ],
        on,
      );

      expect(await sql.column(name, 'n')).toEqual([1, 2, 3, 8, 9]);
    });

    test('a condition may hold a default, a question mark and a colon', async () => {
      const [Rows, name] = await indexed(
        "email varchar(20), state varchar(9) not null default 'a?:b'",
        "(email) where state = 'a?:b'",
      );
      await sql(`insert into ${name} (email, n, state) values ('a', 1, 'old'), ('a', 2, 'a?:b')`);

      await Rows.upsert(
        [
          { email: 'a', n: 5 },
          { email: 'c', n: 6 },
        ],
        on,
      );

      expect(await sql.column(name, 'n')).toEqual([1, 5, 6]);
    });

    test('of two indexes on the same column, each record meets its own', async () => {
      const [Rows, name] = await indexed(
        'email varchar(20), staff boolean not null',
        '(email) where staff',
        '(email) where not staff',
      );
      await sql(`insert into ${name} (email, n, staff) values ('a', 1, true), ('a', 2, false)`);

      const written = await Rows.upsert(
        [
          { email: 'a', staff: false, n: 20 },
          { email: 'a', staff: true, n: 10 },
        ],
        on,
      );

      expect(written.map(({ id }) => id)).toEqual([2, 1]);
      expect(await sql.column(name, 'n')).toEqual([10, 20]);
    });

    test('lower(email) finds the row in any case, which keeps its spelling', async () => {
      const [Rows, name] = await indexed('email varchar(20)', '(lower(email))');
      await sql(`insert into ${name} (email, n) values ('Ann@x', 1)`);

      const written = await Rows.upsert(
        [
          { email: 'ANN@X', n: 2 },
          { email: 'Bo@x', n: 3 },
          { email: 'bo@X', n: 4 },
        ],
        on,
      );

      expect(written.map(({ n }) => n)).toEqual([2, 4, 4]);
      expect(await sql(`select email, n from ${name} order by id`)).toEqual([
        { email: 'Ann@x', n: 2 },
        { email: 'Bo@x', n: 4 },
      ]);
    });

    test('an index may mix columns, expressions, directions and a condition', async () => {
      const [Rows, name] = await indexed(
        'team_id int, user_name varchar(20), left_on date',
        "(team_id desc, lower(coalesce(user_name, ''))) where left_on is null",
      );
      await sql(
        `insert into ${name} (team_id, user_name, n) values (1, 'Ann', 1), (2, 'Ann', 2), (2, null, 3)`,
      );

      await Rows.extend(CamelCase()).upsert(
        [
          { teamId: 2, userName: 'ann', n: 20 },
          { teamId: 2, n: 30 },
        ],
        { on: ['userName', 'teamId'] },
      );

      expect(await sql.column(name, 'n')).toEqual([1, 20, 30]);
    });

    test('a row that the expression finds outside the scope is left alone', async () => {
      const [Rows, name] = await indexed('team int, email varchar(20)', '(lower(email))');
      await sql(`insert into ${name} (team, email, n) values (1, 'Ann', 1)`);

      const upsert = Rows.where('team', 2).upsert(
        [
          { email: 'new', n: 5 },
          { email: 'ann', n: 6 },
        ],
        on,
      );

      await expect(upsert).rejects.toThrow(NotFoundError);
      expect(await sql.column(name, 'n')).toEqual([1]);
    });

    test('a conflict on another index stores nothing', async () => {
      const [Rows, name] = await indexed('email varchar(20)', '(lower(email))', '(n) where n > 0');
      await sql(`insert into ${name} (email, n) values ('Ann', 1), ('Bo', 2)`);

      const upsert = Rows.upsert(
        [
          { email: 'ann', n: 7 },
          { email: 'Cy', n: 2 },
        ],
        on,
      );

      await expect(upsert).rejects.toThrow(UniqueViolationError);
      expect(await sql.column(name, 'n')).toEqual([1, 2]);
    });

    test('a table with no primary key takes it too', async () => {
      const [Rows, name] = await sql.table('email varchar(20), n int', "'Ann', 1");
      await sql(`create unique index ${name}_0 on ${name} (lower(email))`);

      expect(
        await Rows.upsert(
          [
            { email: 'ann', n: 2 },
            { email: 'Bo', n: 3 },
          ],
          on,
        ),
      ).toEqual([
        { email: 'Ann', n: 2 },
        { email: 'Bo', n: 3 },
      ]);
      expect(await sql(`select n from ${name} order by n`)).toEqual([{ n: 2 }, { n: 3 }]);
    });
  },
  { only: ['postgres', 'sqlite'] },
);

describeEngines(
  'upsert on an index that counts nulls as equal',
  (db) => {
    const sql = usePlainSql(db);

    test.each([['(shop, size)'], ['(shop, size) include (n)']])(
      '%s meets a null, given or left out',
      async (columns) => {
        const [Stock, name] = await indexing(sql)(
          'shop int, size text',
          `${columns} nulls not distinct`,
        );
        await sql(
          `insert into ${name} (shop, size, n) values (1, null, 1), (1, 'S', 2), (null, null, 3)`,
        );

        const written = await Stock.upsert(
          [
            { shop: 1, size: null, n: 10 },
            { n: 30 },
            { shop: 2, n: 4 },
            { shop: 2, size: null, n: 40 },
          ],
          { on: ['shop', 'size'] },
        );

        expect(written.map(({ n }) => n)).toEqual([10, 30, 40, 40]);
        expect(await sql.column(name, 'n')).toEqual([10, 2, 30, 40]);
      },
    );

    test('a deferrable constraint, which the engine cannot upsert on, works too', async () => {
      const [Seats, name] = await sql.table(
        `${sql.serial}, seat int unique deferrable, n int`,
        'default, 1, 1',
      );

      await Seats.upsert(
        [
          { seat: 1, n: 2 },
          { seat: 2, n: 3 },
        ],
        { on: 'seat' },
      );

      expect(await sql.column(name, 'n')).toEqual([2, 3]);
    });
  },
  { only: ['postgres'] },
);
