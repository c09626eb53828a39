const { describeEngines } = require('../support/database');
const { usePlainSql } = require('./support/plain-sql');

describeEngines(
  'a table that routes new rows to its children',
  (db) => {
    const sql = usePlainSql(db);

    test.each([
      [
        'trigger',
        'visits',
        [
          'create function file() returns trigger language plpgsql as $$ begin insert into visits_old select new.*; return null; end $$',
          'create trigger file before insert on visits for each row when (new.n < 0) execute function file()',
        ],
      ],
      [
        'rule',
        'calls',
        [
          'create rule file as on insert to calls where new.n < 0 do instead insert into calls_old values (new.id, new.n)',
        ],
      ],
    ])(
      'by a %s takes them under countOnly, and they can then be changed',
      async (_, name, routing) => {
        await sql(
          `create table ${name} (id int primary key, n int)`,
          `create table ${name}_old () inherits (${name})`,
          ...routing,
        );
        const Rows = db.atlas()('Mapper').table(name);

        await Rows.countOnly().insert([
          { id: 1, n: 1 },
          { id: 2, n: -2 },
        ]);
        await Rows.countOnly().upsert([
          { id: 2, n: -3 },
          { id: 3, n: -4 },
        ]);

        expect(await Rows.update({ id: 3, n: -5 })).toEqual({ id: 3, n: -5 });
        expect(await sql.column(`only ${name}`, 'n')).toEqual([1]);
        expect(await sql.column(`${name}_old`, 'n')).toEqual([-3, -5]);
      },
    );

    test('a trigger that skips a redundant update does not make the row missing', async () => {
      const [Rows, name] = await sql.table('id int primary key, n int', '1, 1', '2, 2');
      await sql(
        `create trigger skip before update on ${name} for each row execute function suppress_redundant_updates_trigger()`,
      );
      const records = [
        { id: 1, n: 1 },
        { id: 2, n: 5 },
      ];

      expect(await Rows.update(records)).toEqual(records);
      expect(await Rows.where('n', '>', 0).upsert(records)).toEqual(records);
      expect(await sql.column(name, 'n')).toEqual([1, 5]);
    });
  },
  { only: ['postgres'] },
);

describeEngines(
  'a table with its own conflict clause',
  (db) => {
    const sql = usePlainSql(db);

    test.each(['ignore', 'fail'])(
      'on conflict %s: a batch that rejects has stored nothing',
      async (action) => {
        const [Rows, name] = await sql.table(
          `id integer primary key, n int unique on conflict ${action}`,
          '1, 1',
          '2, 2',
          '3, 3',
        );

        await expect(Rows.insert([{ n: 4 }, { n: 1 }])).rejects.toThrow(/countOnly|unique/i);
        await expect(
          Rows.update([
            { id: 1, n: 5 },
            { id: 2, n: 3 },
          ]),
        ).rejects.toThrow(/countOnly|unique/i);
        expect(await sql.column(name, 'n')).toEqual([1, 2, 3]);
      },
    );
  },
  { only: ['sqlite'] },
);
