const { related } = require('atlas-mapper');
const { describeEngines } = require('../support/database');
const { usePlainSql } = require('./support/plain-sql');

/** A name, the key's column and value, the reference's column and value, and the key's declared type. */
const keysOf = (family, timestamp) => [
  ['a padded key', 'char(5)', "'US'", 'varchar(5)', "'US'"],
  ['a padded reference', 'char(5)', "'US'", 'char(5)', "'US'"],
  ['a time', timestamp, "'2020-01-01 10:00:00'", timestamp, "'2020-01-01 10:00:00'"],
  ...(family === 'postgres'
    ? []
    : [family === 'sqlite' ? 'text collate nocase' : 'varchar(5)'].map((text) => [
        'a key in another case',
        text,
        "'US'",
        text,
        "'us'",
      ])),
];

describeEngines('links that are written back', (db) => {
  const sql = usePlainSql(db);

  async function linked(keyColumn, key, refColumn, ref, types = {}) {
    const [Table] = await sql.table(`id ${keyColumn} primary key`, key);
    const [Rows, name] = await sql.table(`id int primary key, k ${refColumn}`, `1, ${ref}`);
    const [, pivotTable] = await sql.table(`id int, k ${refColumn}, place int`, `1, ${ref}, 7`);
    const Keys = Table.columnTypes(types).relations({
      rows: (m) => m.hasMany(Holders, { otherRef: 'k' }),
    });
    const Holders = Rows.relations({
      key: (m) => m.belongsTo(Keys, { selfRef: 'k' }),
      keys: (m) => m.belongsToMany(Keys, { pivotTable, pivotSelfRef: 'id', pivotOtherRef: 'k' }),
    });
    const stored = async () => [
      await sql.exact(name, 'k'),
      await sql.exact(pivotTable, 'k'),
      await sql.column(pivotTable, 'place'),
    ];
    return { Keys, Holders, stored };
  }

  test.each(keysOf(db.family, sql.timestamp))('stay as they are over %s', async (_, ...columns) => {
    const { Keys, Holders, stored } = await linked(...columns);
    const before = await stored();
    const { keys } = await Holders.with('keys').find(1);

    expect(await Holders.related(1, 'keys').sync(keys)).toEqual({ attached: 0, detached: 0 });
    for (const Graphs of [
      Holders.with('key', related('keys').prune()),
      Keys.with(related('rows').prune().with('key')),
    ]) {
      await Graphs.saveGraph(await Graphs.fetch());
      expect(await stored()).toEqual(before);
    }
  });

  test.each([
    ['boolean', "'Y'"],
    ['integer', "'007'"],
  ])('are found in a pivot table by a key that is declared %s', async (id, value) => {
    const { Holders, stored } = await linked('varchar(5)', value, 'varchar(5)', value, { id });
    const before = await stored();
    const { keys } = await Holders.with('keys').find(1);

    expect(await Holders.related(1, 'keys').sync(keys)).toEqual({ attached: 0, detached: 0 });
    expect([keys.length, await stored()]).toEqual([1, before]);
  });

  test('keep a polymorphic type that has no id, and the digits of one that has', async () => {
    const [Users] = await sql.table('id int primary key', '1');
    const [Table, name] = await sql.table(
      'id int primary key, o_type varchar(9), o_id varchar(9)',
      "1, 'User', null",
      "2, 'User', '01'",
    );
    const Notes = Table.relations({ o: (m) => m.morphTo({ User: Users }) }).with('o');
    const before = await sql(`select * from ${name} order by id`);

    await Notes.saveGraph(await Notes.fetch());

    expect(await sql(`select * from ${name} order by id`)).toEqual(before);
  });

  test('take a time that differs only in its microseconds', async () => {
    const [Rows] = await sql.table(
      `id int primary key, at ${sql.timestamp}`,
      "1, '2020-01-01 10:00:00.123999'",
    );
    const [, pivotTable] = await sql.table(
      `id int, k int, at ${sql.timestamp}`,
      "1, 1, '2020-01-01 10:00:00.123456'",
    );
    const Near = Rows.relations({
      near: (m) => m.belongsToMany(Rows, { pivotTable, pivotSelfRef: 'id', pivotOtherRef: 'k' }),
    });

    await Near.related(1, 'near').attach({ id: 1, _pivot_at: (await Rows.find(1)).at });

    expect(await sql.exact(pivotTable, 'at')).toEqual(await sql.exact(Rows.state.table, 'at'));
  });
});
