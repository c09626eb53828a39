const { describeEngines } = require('../support/database');
const { usePlainSql } = require('./support/plain-sql');

// In each batch, the trigger or rule acts on the row with 13.
const WRITES = {
  insert: (m) => m.insert({ id: 5, n: 13 }),
  'insert of a batch': (m) =>
    m.insert([
      { id: 4, n: 4 },
      { id: 5, n: 13 },
    ]),
  'insert that only counts': (m) =>
    m.countOnly().insert([
      { id: 4, n: 4 },
      { id: 5, n: 13 },
    ]),
  update: (m) => m.update({ id: 2, n: 13 }),
  'update of a batch': (m) =>
    m.update([
      { id: 1, n: 4 },
      { id: 2, n: 13 },
    ]),
  'update that only counts': (m) => m.countOnly().update({ id: 2, n: 13 }),
  upsert: (m) =>
    m.upsert([
      { id: 1, n: 4 },
      { id: 5, n: 13 },
    ]),
  'upsert of a row that exists': (m) =>
    m.upsert([
      { id: 4, n: 4 },
      { id: 2, n: 13 },
    ]),
  increment: (m) => m.increment({ n: 11 }),
  'increment with a limit': (m) => m.orderBy('n').limit(2).increment({ n: 11 }),
  destroy: (m) => m.destroy(1, 3),
};

const onEach = (build) => (name) =>
  [
    ['insert', 'new'],
    ['update', 'new'],
    ['delete', 'old'],
  ].flatMap(([event, row]) => build({ name, event, row, id: `${name}_${event}` }));
const logged = (name) => `insert into ${name}_log values (1)`;

const plpgsql = (timing, action) =>
  onEach(({ name, event, row, id }) => [
    `create function ${id}() returns trigger language plpgsql as $$ begin ${logged(name)}; if ${row}.n = 13 then ${action}; end if; return ${row}; end $$`,
    `create trigger ${id} ${timing} ${event} on ${name} for each row execute function ${id}()`,
  ]);
const mysql = (timing, action) =>
  onEach(
    ({ name, event, row, id }) =>
      `create trigger ${id} ${timing} ${event} on ${name} for each row begin ${logged(name)}; if ${row}.n = 13 then ${action(row)}; end if; end`,
  );
const sqlite = (timing, action) =>
  onEach(
    ({ name, event, row, id }) =>
      `create trigger ${id} ${timing} ${event} on ${name} when ${row}.n = 13 begin ${logged(name)}; ${action(name, row)}; end`,
  );

const MEDDLERS = {
  postgres: {
    'a trigger that drops a row': plpgsql('before', 'return null'),
    'a trigger that changes a key': plpgsql('before', 'new.id = new.id + 100'),
    'a trigger that fails': plpgsql('after', "raise 'vetoed'"),
    'a rule that reroutes some rows': onEach(
      ({ name, event, row, id }) =>
        `create rule ${id} as on ${event} to ${name} where ${row}.n = 13 do instead ${logged(name)}`,
    ),
    'a rule that reroutes every row': onEach(
      ({ name, event, id }) =>
        `create rule ${id} as on ${event} to ${name} do instead ${logged(name)}`,
    ),
    'a rule that does more': onEach(
      ({ name, event, id }) =>
        `create rule ${id} as on ${event} to ${name} do also ${logged(name)}`,
    ),
  },
  mysql: {
    'a trigger that changes a key': mysql('before', (row) =>
      row === 'new' ? 'set new.id = new.id + 100' : 'do 0',
    ),
    'a trigger that fails': mysql(
      'after',
      () => "signal sqlstate '45000' set message_text = 'vetoed'",
    ),
  },
  sqlite: {
    'a trigger that drops a row': sqlite('before', () => 'select raise(ignore)'),
    'a trigger that removes a written row': sqlite(
      'after',
      (name, row) => `delete from ${name} where id = ${row}.id`,
    ),
    'a trigger that fails and keeps earlier rows': sqlite(
      'after',
      () => "select raise(fail, 'vetoed')",
    ),
  },
};

describeEngines('a write that the table meddles with', (db) => {
  const sql = usePlainSql(db);

  describe.each(Object.entries(MEDDLERS[db.family]))('%s', (_, meddle) => {
    async function table() {
      const [Rows, name] = await sql.table('id int primary key, n int', '1, 1', '2, 2', '3, 13');
      await sql(`create table ${name}_log (n int)`, ...meddle(name));
      const stored = async () => [
        await sql(`select * from ${name} order by id`),
        await sql(`select * from ${name}_log`),
      ];
      return { Rows, stored, before: await stored() };
    }

    /** A write is stored if it resolves. If not, the error is the trigger's or names the way out. */
    function expectAllOrNothing(error, before, after) {
      expect(error?.message ?? 'vetoed').toMatch(/vetoed|countOnly/);
      if (error) expect(after).toEqual(before);
      else expect(after).not.toEqual(before);
    }
    const errorOf = (promise) =>
      promise.then(
        () => undefined,
        (error) => error,
      );

    test.each(Object.entries(WRITES))('%s is all or nothing', async (_, write) => {
      const { Rows, stored, before } = await table();

      const error = await errorOf(write(Rows));

      expectAllOrNothing(error, before, await stored());
    });

    test.each(['insert', 'update of a batch', 'upsert of a row that exists'])(
      '%s is so too if its transaction catches the error',
      async (kind) => {
        const { Rows, stored, before } = await table();
        let error;

        await errorOf(
          db.atlas().transaction(async (t) => {
            error = await errorOf(WRITES[kind](t(Rows)));
          }),
        );

        expectAllOrNothing(error, before, await stored());
      },
    );
  });
});
