const { SoftDelete } = require('atlas-mapper');
const { describeEngines } = require('../support/database');
const { usePlainSql } = require('./support/plain-sql');

describeEngines('values in a less usual shape', (db) => {
  const sql = usePlainSql(db);

  test.each([[[]], [[{ id: 2 }]]])(
    'a record that iterates over its children %j is one record',
    async (children) => {
      const [Rows, name] = await sql.table('id int primary key');
      class Tree {
        id = 1;
        [Symbol.iterator]() {
          return children.values();
        }
      }

      expect(await Rows.insert(new Tree())).toEqual({ id: 1 });
      expect(await sql.column(name, 'id')).toEqual([1]);
    },
  );

  test('times that end in UTC are read, found and followed', async () => {
    const [Table, name] = await sql.table(
      'id int primary key, at varchar(40)',
      "1, '2020-01-01 10:00:00 UTC'",
    );
    const Rows = Table.columnTypes({ at: 'datetime-text' });
    await Rows.insert({ id: 2, at: new Date('2021-02-03T04:05:06Z') });

    expect(await Rows.where('at', '<', new Date('2020-01-01T10:00:01Z')).pluck('at')).toEqual([
      new Date('2020-01-01T10:00Z'),
    ]);
    expect((await sql.column(name, 'at'))[1]).toBe('2021-02-03 04:05:06 UTC');
  });

  test('zero in a decimal column is live for SoftDelete', async () => {
    const [Table, name] = await sql.table(
      'id int primary key, deleted_at decimal(20, 0) not null default 0',
      '1, 0',
      '2, 5',
    );
    const Rows = Table.extend(SoftDelete());

    expect(await Rows.pluck('id')).toEqual([1]);
    expect([await Rows.restore(2), await Rows.destroy(1)]).toEqual([1, 1]);
    expect((await sql.column(name, 'deleted_at')).map((value) => Number(value) > 0)).toEqual([
      true,
      false,
    ]);
  });

  if (db.family === 'sqlite') {
    test.each([
      ['epoch-milliseconds', 5000],
      ['epoch-seconds', 5],
    ])('%s over a column that holds text leaves the text alone', async (at, stored) => {
      const [Table, name] = await sql.table(
        'id int primary key, at datetime',
        "1, '2020-01-01 10:00:00'",
      );
      const Rows = Table.columnTypes({ at });
      await Rows.insert({ id: 2, at: new Date(5000) });
      await Rows.update(await Rows.fetch());

      expect(await sql.column(name, 'at')).toEqual(['2020-01-01 10:00:00', stored]);
    });
  }

  if (db.family !== 'postgres') return;

  test('an array takes a text of millions of escapes', async () => {
    const [Rows] = await sql.table('id int primary key, texts text[]');
    const text = 'a"\\'.repeat(3e6);

    const { texts } = await Rows.insert({ id: 1, texts: [text, 'b'] });

    expect([texts[0] === text, texts[1]]).toEqual([true, 'b']);
  });
});
