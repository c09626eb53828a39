const { NotFoundError, SoftDelete } = require('atlas-mapper');
const { describeEngines } = require('../support/database');
const { usePlainSql } = require('./support/plain-sql');

describeEngines('SoftDelete on a column that another program marks', (db) => {
  const sql = usePlainSql(db);
  const plugin = SoftDelete({ attribute: 'gone' });

  // The column, two live values and a deleted one.
  const COLUMNS = [
    [
      db.family === 'postgres' ? 'timestamptz' : 'datetime',
      'null',
      'null',
      "'2020-01-02 03:04:05'",
    ],
    ['boolean', 'null', 'false', 'true'],
    ['boolean not null default false', 'false', 'false', 'true'],
    ['bigint', 'null', '0', '1600000000000'],
    ['int not null default 0', '0', '0', '1600000000'],
    ['smallint', 'null', '0', '-1'],
    ...({
      mysql: [
        ['bit(1) not null default 0', '0', '0', '1'],
        ['tinyint(1) not null default 0', '0', '0', '2'],
      ],
      sqlite: [["boolean not null default 'f'", "'f'", "'false'", "'t'"]],
    }[db.family] ?? []),
  ];

  test.each(COLUMNS)('%s', async (type, first, second, deleted) => {
    const [Rows, name] = await sql.table(
      `id int primary key, n int, gone ${type}`,
      `1, 0, ${first}`,
      `2, 0, ${second}`,
      `3, 0, ${deleted}`,
    );
    const Kept = Rows.extend(plugin).orderBy('id');
    const liveBySql = async () => {
      const isLive = `gone is null ${first === 'null' && second === 'null' ? '' : `or gone in (${first}, ${second}, ${/bool/.test(type) ? 'false' : 0})`}`;
      return (await sql(`select id from ${name} where ${isLive} order by id`)).map(({ id }) => id);
    };
    const mark = (await sql.exact(name, 'gone'))[2];

    expect(await Kept.pluck('id')).toEqual([1, 2]);
    expect(await Kept.onlyDeleted().pluck('id')).toEqual([3]);
    await expect(Kept.update({ id: 3, n: 1 })).rejects.toThrow(NotFoundError);

    expect(await Kept.destroy(1, 2, 3)).toBe(2);
    expect(await liveBySql()).toEqual([]);
    await Kept.withDeleted().destroy(3);
    expect((await sql.exact(name, 'gone'))[2]).toBe(mark);

    expect(await Kept.restore(2, 3)).toBe(2);
    await Kept.insert({ id: 4 });
    expect(await liveBySql()).toEqual([2, 3, 4]);
    expect(await Kept.pluck('id')).toEqual([2, 3, 4]);
  });

  test('an integer gets the time, in the finest unit that fits', async () => {
    const [Rows, name] = await sql.table('id int primary key, gone bigint', '1, null');
    const before = Date.now();

    await Rows.extend(plugin).destroy(1);

    const stored = Number((await sql.column(name, 'gone'))[0]);
    expect(stored).toBeGreaterThanOrEqual(before);
    expect(stored).toBeLessThanOrEqual(Date.now());
  });

  test('a flag holds in eager loads, joins and whereHas', async () => {
    const [Notes] = await sql.table(
      'id int primary key, owner int, gone boolean',
      '1, 1, false',
      '2, 1, null',
      '3, 1, true',
      '4, 2, true',
    );
    const [Rows] = await sql.table('id int primary key', '1', '2');
    const Owners = Rows.orderBy('id').relations({
      notes: (m) => m.hasMany(Notes.extend(plugin), { otherRef: 'owner' }),
    });

    expect((await Owners.with('notes').fetch()).map(({ notes }) => notes.length)).toEqual([2, 0]);
    expect(await Owners.joinRelation('notes').pluck('id')).toEqual([1, 1]);
    expect(await Owners.whereHas('notes').pluck('id')).toEqual([1]);
  });

  describe('attaching over a soft-deleted pivot row', () => {
    async function tagging(columns, ...rows) {
      const [Tags] = await sql.table('id int primary key', '1', '2', '3');
      const [Links, name] = await sql.table(`post int, tag int, place int, ${columns}`, ...rows);
      const options = { Pivot: Links.extend(plugin), pivotSelfRef: 'post', pivotOtherRef: 'tag' };
      const [Rows] = await sql.table('id int primary key', '1', '2');
      const Posts = Rows.relations({ tags: (m) => m.belongsToMany(Tags, options) });
      const stored = async () =>
        (await sql(`select post, tag, place, gone from ${name} order by post, tag, gone`)).map(
          Object.values,
        );
      return { Posts, Tagged: Posts.related(1, 'tags'), stored };
    }
    const KEYED = [
      'gone int not null default 0, primary key (post, tag)',
      '1, 1, 5, 9',
      '2, 1, 6, 9',
    ];

    test.each([
      ['attach', ({ Tagged }) => Tagged.attach(1, 2)],
      ['sync', ({ Tagged }) => Tagged.sync([1, 2])],
      [
        'saveGraph',
        ({ Posts }) => Posts.with('tags').saveGraph({ id: 1, tags: [{ id: 1 }, { id: 2 }] }),
      ],
    ])('%s restores it, and no other', async (_, link) => {
      const fixture = await tagging(...KEYED);

      await link(fixture);

      expect(await fixture.stored()).toEqual([
        [1, 1, 5, 0],
        [1, 2, null, 0],
        [2, 1, 6, 9],
      ]);
    });

    test('it counts as added, and takes the pivot attributes', async () => {
      const { Tagged, stored } = await tagging(...KEYED);

      expect(await Tagged.attach({ id: 1, _pivot_place: 7 })).toBe(1);
      expect(await Tagged.attach(1)).toBe(0);
      expect((await stored())[0]).toEqual([1, 1, 7, 0]);
    });

    test('of several deleted rows of a pair, one comes back', async () => {
      const { Tagged, stored } = await tagging(
        'gone int not null, id int primary key, unique (post, tag, gone)',
        '1, 1, 5, 8, 1',
        '1, 1, 5, 9, 2',
      );

      await Tagged.attach(1);

      expect((await stored()).map((row) => row[3] === 0)).toEqual([true, false]);
    });

    test('a deleted row beside a live one stays deleted', async () => {
      const { Tagged, stored } = await tagging('gone int not null', '1, 1, 5, 0', '1, 1, 6, 9');

      expect(await Tagged.attach(1)).toBe(0);
      expect(await stored()).toEqual([
        [1, 1, 5, 0],
        [1, 1, 6, 9],
      ]);
    });
  });
});
