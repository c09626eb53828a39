const { DatabaseError, NotFoundError } = require('atlas-mapper');
const { describeEngines } = require('../support/database');
const { usePlainSql } = require('./support/plain-sql');

describeEngines('a view', (db) => {
  const sql = usePlainSql(db);
  const mapper = (name) => db.atlas()('Mapper').table(name);
  const stored = async () => (await sql('select n from items order by n')).map(({ n }) => n);

  /** SQLite writes to a view only through triggers, and MySQL has none for views. */
  const TRIGGERS = {
    mysql: [],
    sqlite: [
      'create trigger i instead of insert on routed begin insert into items values (new.id, new.n, new.ok); end',
      'create trigger u instead of update on routed begin update items set n = new.n, ok = new.ok where id = old.id; end',
      'create trigger d instead of delete on routed begin delete from items where id = old.id; end',
    ],
    postgres: [
      `create function route() returns trigger language plpgsql as $$ begin
        if tg_op = 'INSERT' then insert into items values (coalesce(new.id, 50), new.n, new.ok) returning * into new;
        elsif tg_op = 'UPDATE' then update items set n = new.n, ok = new.ok where id = old.id;
        else delete from items where id = old.id; return old; end if;
        return new; end $$`,
      'create trigger r instead of insert or update or delete on routed for each row execute function route()',
    ],
  }[db.family];

  beforeAll(() =>
    sql(
      `create table items (${sql.serial}, n int, ok boolean)`,
      'create view routed as select id, n, ok from items',
      'create view small as select id, n, n * 2 as twice from items where n < 10',
      'create view totals as select min(id) as id, count(*) as n from items',
      ...TRIGGERS,
    ),
  );
  beforeEach(() =>
    sql('delete from items', 'insert into items values (101, 1, true), (102, 2, false)'),
  );

  test('is read with the types of its columns', async () => {
    expect(await mapper('routed').find(101)).toEqual({ id: 101, n: 1, ok: true });
    expect(await mapper('totals').fetch()).toEqual([{ id: 101, n: 2 }]);
  });

  test('takes updates and deletes, and counts them', async () => {
    const Routed = mapper('routed');

    expect(await Routed.update({ id: 101, n: 5 })).toEqual({ id: 101, n: 5, ok: true });
    expect(
      await Routed.update([
        { id: 101, n: 6 },
        { id: 102, n: 7 },
      ]),
    ).toMatchObject([{ n: 6 }, { n: 7 }]);
    expect(await Routed.countOnly().increment({ n: 1 })).toBe(2);
    expect(await Routed.destroy(102)).toBe(1);
    expect(await stored()).toEqual([7]);
  });

  test('a batch with a missing row stores nothing', async () => {
    await expect(
      mapper('routed').update([
        { id: 101, n: 5 },
        { id: 999, n: 6 },
      ]),
    ).rejects.toThrow(NotFoundError);
    expect(await stored()).toEqual([1, 2]);
  });

  test.each([
    ['insert with an id', (m) => m.insert({ id: 103, n: 3 }), [1, 2, 3]],
    ['insert with none', (m) => m.insert({ n: 3 }), [1, 2, 3]],
    ['updateAll', async (m) => (await m.where('n', 2).updateAll({ n: 3 }))[0], [1, 3]],
    ['upsert', (m) => m.upsert({ id: 102, n: 3 }), [1, 3]],
  ])(
    '%s gives the stored row, or stores nothing and names the way out',
    async (_, write, expected) => {
      const outcome = await write(mapper('routed')).catch((error) => error);

      const isRefused = outcome instanceof Error;
      const [row] = await sql('select id, n from items where n = 3');
      expect(await stored()).toEqual(isRefused ? [1, 2] : expected);
      expect(outcome).toMatchObject(
        isRefused ? { message: expect.stringMatching(/countOnly|unique key/) } : row,
      );
    },
  );

  test('countOnly inserts through it', async () => {
    expect(await mapper('routed').countOnly().insert({ n: 3 })).toBe(1);
    expect(await stored()).toEqual([1, 2, 3]);
  });

  test('one that takes no writes stores nothing', async () => {
    await expect(mapper('totals').update({ id: 101, n: 9 })).rejects.toThrow(DatabaseError);
    expect(await stored()).toEqual([1, 2]);
  });

  if (db.family === 'sqlite') return;

  test('a record is written back without the column that the view works out', async () => {
    const Small = mapper('small');

    expect(await Small.update({ ...(await Small.find(101)), n: 4 })).toEqual({
      id: 101,
      n: 4,
      twice: 8,
    });
    expect(await stored()).toEqual([2, 4]);
  });

  test('an update that takes a row out of the view is stored only if it resolves', async () => {
    const isStored = await mapper('small')
      .update({ id: 101, n: 50 })
      .then(
        () => true,
        () => false,
      );

    expect(await stored()).toEqual(isStored ? [2, 50] : [1, 2]);
  });
});
