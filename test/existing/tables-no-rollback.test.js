const { describeEngines } = require('../support/database');
const { usePlainSql } = require('./support/plain-sql');

describeEngines(
  'a MyISAM table, which cannot roll back',
  (db) => {
    const sql = usePlainSql(db);
    let Rows;
    beforeAll(async () => {
      await sql('create table counters (id int primary key, n int unique) engine = MyISAM');
      Rows = db.atlas()('Mapper').table('counters');
    });
    beforeEach(() => sql('delete from counters', 'insert into counters values (1, 1), (2, 2)'));

    test('takes single writes', async () => {
      await Rows.insert({ id: 3, n: 3 });
      await Rows.update({ id: 1, n: 10 });
      await Rows.upsert({ id: 2, n: 20 });

      expect(await sql.column('counters', 'n')).toEqual([10, 20, 3]);
    });

    test('a batch with a missing row stores nothing', async () => {
      await expect(
        Rows.update([
          { id: 1, n: 9 },
          { id: 7, n: 8 },
        ]),
      ).rejects.toThrow(/no row|InnoDB/);
      expect(await sql.column('counters', 'n')).toEqual([1, 2]);
    });
  },
  { only: ['mysql'] },
);

describeEngines(
  'a trigger that another process adds',
  (db) => {
    const sql = usePlainSql(db);

    test('is reported by the insert that meets it, and later ones are undone', async () => {
      const [Rows, name] = await sql.table('id int primary key, n int', '1, 1');
      await Rows.fetch();
      const body = 'begin if new.n = 13 then return null; end if; return new; end';
      await db.connect().raw(
        db.family === 'postgres'
          ? `create function drops() returns trigger language plpgsql as $$ ${body} $$;
           create trigger drops before insert on ${name} for each row execute function drops()`
          : `create trigger drops before insert on ${name} when new.n = 13 begin select raise(ignore); end`,
      );

      const insert = (id) =>
        Rows.insert([
          { id, n: id },
          { id: 99, n: 13 },
        ]);

      await expect(insert(2)).rejects.toThrow(/the rest of this insert is stored/);
      await expect(insert(3)).rejects.toThrow(/could not be read back/);
      expect(await sql.column(name, 'n')).toEqual([1, 2]);
    });
  },
  { only: ['postgres', 'sqlite'] },
);
