const fc = require('fast-check');
const { NotFoundError, related } = require('atlas-mapper');
const { describeEngines } = require('../support/database');
const { withTrees } = require('../support/trees');
const { createLibrary, range, registerLibrary } = require('./library');

const TARGETS = {
  Authors: { mentor: 'Authors', pupils: 'Authors', bio: 'Bios', books: 'Books', book: 'Books' },
  Bios: { author: 'Authors' },
  Books: { author: 'Authors', tags: 'Tags' },
  Tags: { books: 'Books' },
};
const ATTRIBUTES = { Authors: 'name', Bios: 'text', Books: 'pages', Tags: 'name' };
const TO_MANY = ['pupils', 'books', 'tags'];

const refinement = fc.record(
  {
    direction: fc.constantFrom('asc', 'desc'),
    limit: fc.nat(3),
    offset: fc.nat(2),
    isNarrow: fc.boolean(),
    isFiltered: fc.boolean(),
  },
  { requiredKeys: [] },
);

function refine(mapper, name, { direction, limit, offset, isNarrow, isFiltered }, needsOrder) {
  const attribute = ATTRIBUTES[name];
  let own = mapper;
  if (direction || needsOrder) own = own.orderBy(attribute, direction);
  if (limit !== undefined) own = own.limit(limit);
  if (offset !== undefined) own = own.offset(offset);
  if (isNarrow) own = own.attributes(attribute);
  return isFiltered ? own.whereNot(attribute, name === 'Books' ? 100 : 'a"2') : own;
}

const treeOf = (name, depth) =>
  depth === 0
    ? fc.constant([])
    : fc
        .subarray(Object.keys(TARGETS[name]), { maxLength: name === 'Authors' ? 3 : undefined })
        .chain((relations) =>
          fc.tuple(
            ...relations.map((relation) =>
              fc.record({
                relation: fc.constant(relation),
                how: fc.oneof(fc.constant({}), refinement),
                below: treeOf(TARGETS[name][relation], depth - 1),
              }),
            ),
          ),
        );

const loadsOf = (name, tree) =>
  tree.map(({ relation, how, below }) => {
    const target = TARGETS[name][relation];
    return related(relation)
      .mapper((m) => refine(m, target, how, TO_MANY.includes(relation)))
      .with(loadsOf(target, below));
  });

describeEngines('trees', (db) => {
  /** Each instance has its own plans, which are kept under one way of reading trees. */
  const ways = {};
  let atlas;
  const count = async (read) => {
    const run = () => withTrees(undefined, read);
    await run();
    return (await db.statements(run, atlas.knex)).length;
  };
  beforeAll(async () => {
    await createLibrary(db);
    for (const way of ['one', 'levels', 'usual'])
      ways[way] = registerLibrary(db.atlas({ knex: db.connect() }));
    atlas = ways.usual;
  });

  test('are the same in one statement as in one for each level', async () => {
    const reads = fc.constantFrom(...Object.keys(TARGETS)).chain((name) =>
      fc.record({
        name: fc.constant(name),
        tree: treeOf(name, 3),
        how: refinement,
        call: fc.constantFrom('fetch', 'first', 'page', 'find', 'cursorPage'),
      }),
    );
    const property = fc.asyncProperty(reads, async ({ name, tree, how, call }) => {
      const read = (t) => {
        const Tree = t(name).with(loadsOf(name, tree));
        const ids = [2, 4, 2, 77].map((id) => (name === 'Tags' ? `t${id}` : id));
        if (call === 'find') return Promise.all(ids.map((id) => Tree.find(id)));
        const Refined = refine(Tree, name, how, true);
        if (call === 'cursorPage') return Refined.cursorPage({ size: 3 });
        return call === 'page' ? Refined.page({ page: 2, size: 2 }) : Refined[call]();
      };
      const expected = await withTrees('levels', () => read(ways.levels));
      expect(await withTrees('one', () => read(ways.one))).toStrictEqual(expected);
      expect(await withTrees(undefined, () => read(atlas))).toStrictEqual(expected);
    });
    await fc.assert(property, { seed: 12, numRuns: 60 });
  });

  test('join a chain of to-one relations', async () => {
    const read = () => atlas('Books').with(related('author').with('mentor', 'bio')).find(1);
    expect(await count(read)).toBe(1);
    expect(await read()).toMatchObject({ author: { id: 2, mentor: { id: 2 }, bio: { id: 1 } } });
  });

  test('give a page its total in the same statement', async () => {
    const Books = atlas('Books').where('shelf_id', 1);
    expect(await count(() => Books.page({ page: 2, size: 3 }))).toBe(1);
    expect(await Books.page({ page: 2, size: 3 })).toMatchObject({ total: 10, pageCount: 4 });
    expect(await Books.page({ page: 9, size: 3 })).toMatchObject({ total: 10, records: [] });
    expect(await Books.limit(7).offset(5).page({ size: 3 })).toMatchObject({ total: 5 });
  });

  test('are packed under few parents on PostgreSQL, unless an index is missing', async () => {
    const isPacked = db.family === 'postgres';
    const Authors = atlas('Authors').with(related('books').with('tags'));
    expect(await count(() => Authors.find(2))).toBe(isPacked ? 1 : 3);
    expect(await count(() => Authors.limit(5).fetch())).toBe(isPacked ? 1 : 3);
    expect(await count(() => Authors.cursorPage({ size: 5 }))).toBe(isPacked ? 1 : 3);
    expect(await count(() => Authors.fetch())).toBe(3);
    const Shared = atlas('Books').with(related('author').with('books')).limit(5);
    expect(await count(() => Shared.fetch())).toBe(2);
    expect(await count(() => atlas('Shelves').with('books').limit(2).fetch())).toBe(2);
  });

  test('give parents with one key the same record, each in a list of its own', async () => {
    const Books = atlas('Books').with(related('author').with('books')).orderBy('id');
    const [first, second] = await withTrees(undefined, () => Books.find(1, 2));
    expect(first.author).toBe(second.author);
    expect(first.author.books).toHaveLength(10);
  });

  test("leave a user's unqualified names as they were", async () => {
    const Books = atlas('Books')
      .with('author')
      .where(db.knex.raw('id = ?', [1]))
      .orderBy('id');
    expect(await withTrees(undefined, () => Books.fetch())).toMatchObject([{ author: { id: 2 } }]);
  });

  test.each([
    ['attribute', (m) => m.where('nmae', 'x')],
    ['value', (m) => m.where('id', '>', 'x')],
    ['scope', (m) => m.scope('broken', () => JSON.parse('{'))],
  ])('refuse a bad %s in a relation only if a parent leads there', async (_, refiner) => {
    const Books = atlas('Books').with('author', refiner);
    expect(await Books.find(5)).toMatchObject({ id: 5, author: null });
    await expect(Books.find(1)).rejects.toThrow(/nmae|'id'|JSON/);
  });

  test.each([
    ['table', (m) => m.table('missing')],
    ['condition', (m) => m.where(db.knex.raw('shelf_id = 1'))],
  ])('fail on a bad %s in a relation only if a parent leads there', async (_, refiner) => {
    const Books = atlas('Books').with('author', refiner).orderBy('id').limit(1);
    expect(await Books.where('id', 5).fetch()).toMatchObject([{ author: null }]);
    await expect(Books.fetch()).rejects.toThrow(/missing|shelf_id/);
  });

  test('leave the total apart where a page has too many values to bind twice', async () => {
    const Books = atlas('Books').where((builder) =>
      builder.whereIn('id', range(db.family === 'sqlite' ? 20_000 : 40_000)),
    );
    expect(await Books.page({ size: 2 })).toMatchObject({ total: 30 });
  });

  test('require a nested relation', async () => {
    const Books = atlas('Books').with(related('author').require());
    await expect(Books.find(6)).rejects.toThrow(NotFoundError);
  });

  test('repeat no parent once another program has dropped a unique key', async () => {
    const read = () =>
      withTrees(undefined, () => atlas('Authors').with('bio').orderBy('id').fetch());
    await read();
    await db.knex.schema.alterTable('bios', (t) => t.dropUnique(['author_id'], 'one_bio'));
    await db.knex('bios').insert({ id: 9, author_id: 2 });
    const authors = await read();
    expect(authors.map(({ id }) => id)).toEqual(range(9));
    expect(authors[1].bio.id).toBe(1);
  });
});

const VALUES = {
  bigint: '9007199254740993',
  'numeric(30, 10)': '12345678901234567890.1000000000',
  float8: 'NaN',
  float4: '0.1',
  'char(5)': 'ab',
  'text collate "C"': 'a"\\\n😀',
  timestamptz: '2020-01-02 03:04:05.123456+05',
  timestamp: 'infinity',
  date: '0044-03-15 BC',
  timetz: '01:02:03+04',
  interval: '1 year 2 days 00:00:00.000001',
  inet: '10.0.0.1',
  money: '1.5',
  'bit(3)': '101',
  point: '(1,2)',
  json: '{"a":  12345678901234567890, "a": "\\u0000"}',
  jsonb: 'null',
  'text[]': '[0:1]={a,NULL}',
  'int[]': '{{1,2},{3,4}}',
  'numeric[]': '{1.10}',
  mood: 'glad',
  flag: 't',
  pair: '(,)',
};

describeEngines(
  'packed rows',
  (db) => {
    const names = Object.keys(VALUES).map((_, index) => `c${index}`);
    const open = (config) => {
      const atlas = db.atlas({ knex: db.connect(config) });
      const Mapper = atlas('Mapper');
      return atlas.register({
        Owners: Mapper.table('owners').relations({
          things: (m) => m.hasMany(Mapper.table('things').orderBy('id')),
          codes: (m) => m.hasMany(Mapper.table('codes'), { selfKey: 'code', otherRef: 'code' }),
          counts: (m) => m.hasMany(Mapper.table('counts')),
          twin: (m) => m.belongsTo(Mapper.table('twins'), { selfRef: 'id' }),
          essays: (m) => m.hasMany(Mapper.table('essays')),
        }),
      });
    };
    const read = (atlas, force, name) => withTrees(force, () => atlas('Owners').with(name).find(1));

    beforeAll(async () => {
      const columns = Object.keys(VALUES).map((type, index) => `${names[index]} ${type}`);
      await db.knex.raw(`
        create type mood as enum ('glad'); create domain flag as bool; create type pair as (a int, b text);
        create table owners (id int primary key, code text collate "C");
        create table codes (code text collate "POSIX" primary key);
        create table things (id int primary key, owner_id int, ${columns});
        create table essays (owner_id int, body text);
        insert into owners values (1, 'x'); insert into codes values ('x');
        insert into things values (2, 1);
        insert into essays select 1, repeat('x', 1e7::int) from generate_series(1, 6)`);
      await db.knex.raw(
        `insert into things values (1, 1, ${names.map(() => '?')})`,
        Object.values(VALUES),
      );
    });

    test.each([
      ['the usual parsers', {}],
      [
        "a connection's own parsers",
        {
          pool: {
            afterCreate(connection, done) {
              for (const oid of [790, 1184, 1186]) connection.setTypeParser(oid, (text) => text);
              done();
            },
          },
        },
      ],
    ])('read every type as the driver does, with %s', async (_, config) => {
      const [packed, plain] = [open(config), open(config)];
      const owner = await read(packed, 'one', 'things');
      expect(owner).toStrictEqual(await read(plain, 'levels', 'things'));
      expect(await db.statements(() => read(packed, 'one', 'things'), packed.knex)).toHaveLength(1);
    });

    test('lose nothing when they are written back', async () => {
      const atlas = open();
      const stored = async () =>
        (await db.knex.raw('select things::text from things order by id')).rows;
      const before = await stored();
      await atlas('Mapper')
        .table('things')
        .update((await read(atlas, 'one', 'things')).things);
      expect(await stored()).toEqual(before);
    });

    test('follow a column that another program has widened', async () => {
      await db.knex.raw(
        'create table counts (owner_id int, n int); insert into counts values (1, 1)',
      );
      const atlas = open();
      expect((await read(atlas, 'one', 'counts')).counts[0].n).toBe(1);
      await db.knex.raw(
        'alter table counts alter n type bigint; update counts set n = 9007199254740993',
      );
      expect((await read(atlas, 'one', 'counts')).counts[0].n).toBe('9007199254740993');
    });

    test('repeat no parent while a primary key is deferred', async () => {
      await db.knex.raw(`create table twins (id int primary key deferrable initially deferred);
        insert into twins values (1)`);
      const owners = await open().transaction(async (t) => {
        await t.knex.raw('insert into twins values (1)');
        const found = await t('Owners').with('twin').orderBy('id').fetch();
        await t.knex.raw('delete from twins');
        return found;
      });
      expect(owners).toEqual([{ id: 1, code: 'x', twin: { id: 1 } }]);
    });

    test('match keys whose collations differ', async () => {
      expect((await read(open(), 'one', 'codes')).codes).toEqual([{ code: 'x' }]);
    });

    test('get a statement of their own if they are too long for one value', async () => {
      const { essays } = await read(open(), 'one', 'essays');
      expect(essays.map(({ body }) => body.length)).toEqual(Array(6).fill(1e7));
    });
  },
  { only: ['postgres'] },
);
