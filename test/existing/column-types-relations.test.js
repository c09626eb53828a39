const { CamelCase, related } = require('atlas-mapper');
const { describeEngines } = require('../support/database');
const { usePlainSql } = require('./support/plain-sql');

const digitsOf = (n) => `${n}b9e2f3c5a1d4c7e9f601234567890ab`;
const uuidOf = (n) => `${n}b9e2f3c-5a1d-4c7e-9f60-1234567890ab`;
const prefixed = { read: (id) => `id_${id}`, write: (id) => Number(id.slice(3)) };
const wrapped = { read: (id) => new URL(`id:${id}`), write: (url) => Number(url.pathname) };

/** A name, the declared type, its column, and the nth key in a record and in SQL. */
const keysOf = (family) => [
  [
    'UUID in bytes',
    'uuid',
    { postgres: 'bytea', mysql: 'binary(16)', sqlite: 'blob' }[family],
    uuidOf,
    (n) => (family === 'postgres' ? `'\\x${digitsOf(n)}'` : `x'${digitsOf(n)}'`),
  ],
  ['UUID in digits', 'uuid', 'char(32)', uuidOf, (n) => `'${digitsOf(n)}'`],
  ['time', 'epoch-seconds', 'int', (n) => new Date(n * 1000), String],
  ['number in text', 'integer', 'varchar(9)', Number, (n) => `'${n}'`],
  [
    'text in bytes',
    'text',
    { postgres: 'bytea', mysql: 'varbinary(9)', sqlite: 'blob' }[family],
    (n) => `k${n}`,
    (n) => (family === 'sqlite' ? `cast('k${n}' as blob)` : `'k${n}'`),
  ],
  ['codec of text', prefixed, 'int', (n) => `id_${n}`, String],
  ['codec of objects', wrapped, 'int', (n) => new URL(`id:${n}`), String],
];

describeEngines('a key with a declared type', (db) => {
  const sql = usePlainSql(db);

  describe.each(keysOf(db.family))('%s', (_, type, column, keyOf, literal) => {
    /** Users 1 and 2; user 1 has post 1 and follows user 2. */
    async function community({ declaresRef = true } = {}) {
      const Mapper = db.atlas()('Mapper').extend(CamelCase());
      const [, users] = await sql.table(
        `id ${column} primary key, n int`,
        ...[1, 2].map((n) => `${literal(n)}, ${n}`),
      );
      const [, posts] = await sql.table(
        `id int primary key, user_id ${column}`,
        `1, ${literal(1)}`,
      );
      const [, pivotTable] = await sql.table(
        `from_id ${column}, to_id ${column}, primary key (from_id, to_id)`,
        `${literal(1)}, ${literal(2)}`,
      );
      const refs = { pivotTable, pivotSelfRef: 'fromId', pivotOtherRef: 'toId' };
      const Users = Mapper.table(users)
        .columnTypes({ id: type })
        .relations({
          posts: (m) => m.hasMany(Posts, { otherRef: 'userId' }),
          follows: (m) => m.belongsToMany(Users, refs),
          feed: (m) => m.through('follows', 'posts'),
        });
      const Posts = Mapper.table(posts)
        .columnTypes(declaresRef ? { userId: type } : {})
        .relations({ user: (m) => m.belongsTo(Users, { selfRef: 'userId' }) });
      const authors = async () =>
        (
          await sql(
            `select n from ${posts} p left join ${users} u on u.id = p.user_id order by p.id`,
          )
        ).map(({ n }) => n);
      const links = async () =>
        (
          await sql(
            `select a.n * 10 + b.n as link from ${pivotTable} left join ${users} a on a.id = from_id left join ${users} b on b.id = to_id order by 1`,
          )
        ).map(({ link }) => link);
      return { Users, Posts, authors, links };
    }
    const ns = (records) => records.map(({ n }) => n);

    describe.each([
      ['both sides', true],
      ...(typeof type === 'string' ? [['the parent only', false]] : []),
    ])('declared on %s', (_, declaresRef) => {
      test('loads, joins and filters', async () => {
        const { Users, Posts } = await community({ declaresRef });
        const loaded = await Users.with('posts').orderBy('n').fetch();
        const Counted = Users.compute({ count: related('posts').count() }).orderBy('n');

        expect(loaded.map(({ posts }) => posts.length)).toEqual([1, 0]);
        expect((await Posts.with('user').find(1)).user).toEqual({ id: keyOf(1), n: 1 });
        expect((await Posts.related(await Posts.find(1), 'user').fetch()).n).toBe(1);
        expect(await Users.related({ id: keyOf(1) }, 'posts').pluck('id')).toEqual([1]);
        expect(await Users.whereHas('posts').pluck('n')).toEqual([1]);
        expect(await Counted.pluck('count')).toEqual([1, 0]);
        expect(await Posts.joinRelation('user').where('user.id', keyOf(1)).count()).toBe(1);
      });

      test('links in writes', async () => {
        const { Users, Posts, authors } = await community({ declaresRef });
        await Users.related({ id: keyOf(2) }, 'posts').attach(1);
        await Users.related({ id: keyOf(1) }, 'posts').insert({ id: 2 });
        await Users.with('posts').saveGraph({ id: keyOf(2), posts: [{ id: 3 }] });
        await Posts.with('user').saveGraph({ id: 2, user: { id: keyOf(3), n: 3 } });

        expect(await authors()).toEqual([2, 3, 2]);
      });
    });

    test('holds in a pivot table that has no mapper', async () => {
      const { Users, links } = await community();
      const Follows = Users.related({ id: keyOf(2) }, 'follows');

      expect(ns((await Users.with('follows').find({ id: keyOf(1) })).follows)).toEqual([2]);
      expect(await Follows.attach({ id: keyOf(1) })).toBe(1);
      expect(await Follows.attach({ id: keyOf(1) })).toBe(0);
      expect((await Users.with('feed').find({ id: keyOf(2) })).feed).toHaveLength(1);
      await Follows.insert({ id: keyOf(3), n: 3 });
      expect(await links()).toEqual([12, 21, 23]);
      expect(await Follows.sync([2, 3].map((n) => ({ id: keyOf(n) })))).toEqual({
        attached: 1,
        detached: 1,
      });
      await Users.with(related('follows').prune()).saveGraph({
        id: keyOf(1),
        follows: [{ id: keyOf(3) }],
      });
      expect(await links()).toEqual([13, 22, 23]);
    });
  });

  test('a reference to a key with a codec is told to have it too', async () => {
    const [Users] = await sql.table('id int primary key', '1');
    const [Table] = await sql.table('id int primary key, user_id int', '1, 1');
    const Posts = Table.relations({
      user: (m) => m.belongsTo(Users.columnTypes({ id: prefixed }), { selfRef: 'user_id' }),
    });

    await expect(Posts.with('user').fetch()).rejects.toThrow(/'user_id'.*columnTypes/);
  });

  test("a pivot's mapper gives types to its attributes", async () => {
    const [Tags] = await sql.table('id int primary key', '1', '2');
    const [Links, links] = await sql.table(
      'a int, b int, since int, primary key (a, b)',
      '1, 1, 60',
    );
    const Pivot = Links.idAttribute(['a', 'b']).columnTypes({ since: 'epoch-seconds' });
    const Near = Tags.relations({
      near: (m) => m.belongsToMany(Tags, { Pivot, pivotSelfRef: 'a', pivotOtherRef: 'b' }),
    }).related(1, 'near');
    await Near.attach({ id: 2, _pivot_since: new Date(120_000) });
    const records = await Near.pivotAttributes('since').orderBy('id').fetch();

    expect(records.map((own) => own._pivot_since)).toEqual([new Date(60_000), new Date(120_000)]);
    expect(await sql(`select since from ${links} order by b`)).toEqual([
      { since: 60 },
      { since: 120 },
    ]);
  });
});
