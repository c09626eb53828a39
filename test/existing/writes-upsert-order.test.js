const { InvalidInputError } = require('atlas-mapper');
const { describeEngines } = require('../support/database');
const { usePlainSql } = require('./support/plain-sql');

const STORED = '2020-01-02 03:04:05.678901';
const LATER = new Date('2024-05-06T07:08:09Z');

describeEngines('an upsert of records with times', (db) => {
  const sql = usePlainSql(db);

  test.each(['a new time', 'the stored time'])('keeps their order, with %s', async (which) => {
    const name = which.replaceAll(' ', '_');
    const Rows = db.atlas()('Mapper').table(name);
    await sql(
      `create table ${name} (id int primary key, up int, at ${sql.timestamp}, foreign key (up) references ${name} (id))`,
      `insert into ${name} values (2, null, '${STORED}')`,
    );
    const at = which === 'a new time' ? LATER : (await Rows.find(2)).at;

    await Rows.upsert([
      { id: 1, up: null, at },
      { id: 2, up: 1, at },
      { id: 3, up: 2, at },
    ]);

    expect(await sql.column(name, 'up')).toEqual([null, 1, 2]);
  });

  test('refuses a bad value that it would not merge', async () => {
    const [Rows, name] = await sql.table(
      `id int primary key, n int, at ${sql.timestamp}`,
      '1, 1, null',
    );

    await expect(Rows.upsert({ id: 1, n: 2, at: 'soon' }, { merge: ['n'] })).rejects.toThrow(
      InvalidInputError,
    );
    expect(await sql.column(name, 'n')).toEqual([1]);
  });

  test('finds a row whose generated id is zero', async () => {
    const [Rows, name] = await sql.table(`${sql.serial}, n int`, '1, 1');
    await sql(`update ${name} set id = 0`);

    await Rows.upsert({ ...(await Rows.first()), n: 2 });

    expect(await sql(`select * from ${name}`)).toEqual([{ id: 0, n: 2 }]);
  });

  if (db.family === 'sqlite') return;

  test('goes through the triggers of an insert', async () => {
    const [Rows, name] = await sql.table(
      `id int primary key, email varchar(9), at ${sql.timestamp}`,
      `1, 'a', '${STORED}'`,
    );
    await sql(
      db.family === 'mysql'
        ? `create trigger folds before insert on ${name} for each row set new.email = lower(new.email)`
        : `create function folds() returns trigger language plpgsql as 'begin new.email = lower(new.email); return new; end';
           create trigger folds before insert on ${name} for each row execute function folds()`,
    );
    const before = await sql.exact(name, 'at');

    await Rows.upsert({ ...(await Rows.find(1)), email: 'B' });

    expect(await sql.column(name, 'email')).toEqual(['b']);
    expect(await sql.exact(name, 'at')).toEqual(before);
  });

  test('does not deadlock with another of the same keys in the same order', async () => {
    const [Rows, name] = await sql.table(`id int primary key, at ${sql.timestamp}`, '2, null');
    await Rows.fetch();
    let other;

    await db.atlas().transaction(async (t) => {
      await t(Rows).upsert({ id: 1, at: LATER });
      const isWaiting = new Promise((resolve) => {
        const listen = ({ method }) => {
          if (method !== 'insert') return;
          db.knex.off('query', listen);
          resolve();
        };
        db.knex.on('query', listen);
      });
      other = Rows.upsert([1, 2].map((id) => ({ id, at: LATER })));
      await isWaiting;
      await t(Rows).upsert({ id: 2, at: LATER });
    });
    await other;

    expect(await sql.column(name, 'id')).toEqual([1, 2]);
  });
});

describeEngines(
  'a write that must read first',
  (db) => {
    const sql = usePlainSql(db);

    test.each([
      ['update', { id: 1, data: { a: 2 } }],
      ['upsert', { id: 1, data: { a: 2 } }],
      ['insert', { id: 2, at: LATER }],
    ])(
      '%s takes the lock before it, when SQLite would still wait for it',
      async (method, record) => {
        const [Rows] = await sql.table(
          'id int primary key, data json, at datetime',
          `1, '{"a":1}', null`,
        );
        await Rows.fetch();

        const sent = await db.statements(() =>
          db.atlas().transaction((t) => t(Rows)[method](record)),
        );

        expect(sent.find((text) => !/^begin/i.test(text))).toMatch(/^(insert|update|delete)/);
      },
    );

    test.each(['update', 'upsert'])('%s takes over a thousand values in doubt', async (method) => {
      const names = Array.from({ length: 1100 }, (_, index) => `c${index}`);
      const [Rows, name] = await sql.table(
        `id int primary key, ${names.join(' boolean, ')} boolean`,
      );
      await sql(`insert into ${name} (id) values (1)`);

      await Rows.countOnly()[method]({
        id: 1,
        ...Object.fromEntries(names.map((own) => [own, true])),
      });

      expect(await sql.column(name, 'c0 + c1099')).toEqual([2]);
    });
  },
  { only: ['sqlite'] },
);
