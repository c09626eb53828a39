const { CamelCase, CycleError, related } = require('atlas-mapper');
const { usePlainSql } = require('../existing/support/plain-sql');
const { describeEngines } = require('../support/database');
const { withTrees } = require('../support/trees');
const { idsOf, loaded } = require('./support/forum');

const UUIDS = ['0b0e6f0e-7d1c-4c0a-9a51-00000000000a', '0b0e6f0e-7d1c-4c0a-9a51-00000000000b'];

describeEngines('belongsToList', (db) => {
  const sql = usePlainSql(db);
  const json = db.family === 'postgres' ? 'jsonb' : 'json';
  const LISTS = [
    ['[3, 1, 2]', [3, 1, 2]],
    [null, []],
    ['[]', []],
    ['[2, 99, 4, 2]', [2, 2]],
    ['["3", null, "x", "2x", true, [2], {"id": 2}, 1.5, "", 99999999999999999999999, 1.0]', [3, 1]],
    ['{"a": 1}', []],
    ['1', []],
    ['null', []],
    ['[3, 1, 2]', [3, 1, 2]],
  ];
  const expected = LISTS.map(([, ids]) => ids);
  let Tags, Posts;

  const withLists = async (type, lists) => {
    const rows = lists.map((list, at) => `${at + 1}, ${list === null ? null : `'${list}'`}`);
    return (await sql.table(`id int primary key, tag_ids ${type}`, ...rows))[0];
  };
  const listing = (Holder, Target, refine) =>
    Holder.orderBy('id').relations({
      tags: (m) => m.belongsToList(Target, { selfRef: 'tag_ids' }).mapper(refine),
    });

  /** Checks each way of following `tags` against the ids that each record should have. */
  async function expectEverywhere(Holder, lists) {
    const records = await Holder.fetch();
    const tagsOf = (all) => all.map(({ tags }) => idsOf(tags));
    expect(await loaded(Holder, 'tags')).toEqual(lists);
    expect(tagsOf(await Holder.load('tags').into(records))).toEqual(lists);
    expect(tagsOf(await Promise.all(records.map((one) => Holder.load('tags').into(one))))).toEqual(
      lists,
    );
    for (const owners of [records, records.map(({ id }) => id)]) {
      const each = owners.map((owner) => Holder.related(owner, 'tags'));
      expect((await Promise.all(each.map((own) => own.fetch()))).map(idsOf)).toEqual(lists);
      expect(await Promise.all(each.map((own) => own.pluck('id')))).toEqual(lists);
      expect((await Holder.related(owners, 'tags').pluck('id')).sort()).toEqual(
        lists.flat().sort(),
      );
    }
    const counts = await Holder.compute({ n: related('tags').count() }).pluck('n');
    expect(counts).toEqual(lists.map(({ length }) => length));
    const joined = lists.flatMap((ids, at) => ids.map(() => at + 1));
    expect(await Holder.joinRelation('tags').pluck('id')).toEqual(joined);
    expect(await Holder.whereHas('tags').pluck('id')).toEqual([...new Set(joined)]);
  }

  beforeAll(async () => {
    const rows = ["1, 'b', 2", "2, 'c', 2", "3, 'a', 1", "4, 'gone', 1"];
    const [Table] = await sql.table('id int primary key, name varchar(9), up int', ...rows);
    Tags = Table.whereNot('name', 'gone').relations({
      parent: (m) => m.belongsTo(Table, { selfRef: 'up' }),
    });
    Posts = await withLists(
      json,
      LISTS.map(([text]) => text),
    );
  });

  test("gives a record for each id in scope, in the array's order", () =>
    expectEverywhere(listing(Posts, Tags), expected));

  test.each([
    [
      'an order',
      (tags) => tags.orderBy('name', 'desc'),
      [
        [2, 1, 3],
        [2, 2],
        [1, 3],
      ],
    ],
    ['a limit', (tags) => tags.limit(1), [[3], [2], [3]]],
    ['an offset', (tags) => tags.offset(1), [[1, 2], [2], [1]]],
    [
      'both',
      (tags) => tags.orderBy('id').limit(2),
      [
        [1, 2],
        [2, 2],
        [1, 3],
      ],
    ],
  ])('takes %s for each parent', (_, refine, [a, b, c]) =>
    expectEverywhere(listing(Posts, Tags, refine), [a, [], [], b, c, [], [], [], a]),
  );

  test.each(['one', 'levels'])('loads below it, with trees in %s', async (force) => {
    const Listing = listing(Posts, Tags).with(related('tags').with('parent'));
    const post = await withTrees(force, () => Listing.find(1));
    expect(post.tags.map(({ id, parent }) => [id, parent.id])).toEqual([
      [3, 1],
      [1, 2],
      [2, 2],
    ]);
  });

  test('takes one statement for a level, and for concurrent loads', async () => {
    const Listing = db.atlas({ batchFinds: true })(listing(Posts, Tags));
    const records = await Listing.with('tags').fetch();
    expect(await db.statements(() => Listing.with('tags').fetch())).toHaveLength(2);
    for (const load of [
      (record) => Listing.load('tags').into(record),
      (record) => Listing.related(record, 'tags').fetch(),
    ]) {
      expect(await db.statements(() => Promise.all(records.map(load)))).toHaveLength(1);
    }
  });

  test('follows the list that a record has', async () => {
    const Listing = listing(Posts, Tags);
    const record = { tag_ids: [2, 3n, undefined, NaN] };
    expect(idsOf((await Listing.load('tags').into(record)).tags)).toEqual([2, 3]);
    expect(await Listing.related(record, 'tags').pluck('id')).toEqual([2, 3]);
    const post = await Listing.attributes('id')
      .with('tags', (tags) => tags.one())
      .find(1);
    expect(post).toEqual({ id: 1, tags: { id: 3, name: 'a', up: 1 } });
  });

  test('filters, sums up and pages', async () => {
    const Listing = listing(Posts, Tags);
    expect(await Listing.whereHas('tags', { name: 'b' }).pluck('id')).toEqual([1, 5, 9]);
    expect(await Listing.filter({ tags: { every: { name: 'c' }, some: {} } }).pluck('id')).toEqual([
      4,
    ]);
    expect(
      await Listing.compute({ n: related('tags').sum('up') })
        .where('n', 4)
        .pluck('id'),
    ).toEqual([4]);
    const First = listing(Posts, Tags, 'one');
    expect(await First.where('tags.name', 'a').pluck('id')).toEqual([1, 5, 9]);

    const Own = Listing.related({ tag_ids: [3, 1, 3, 2, 3] }, 'tags');
    const first = await Own.cursorPage({ size: 2 });
    const second = await Own.cursorPage({ size: 9, after: first.next });
    expect([first, second].map(({ records }) => idsOf(records))).toEqual([
      [3, 1],
      [3, 2, 3],
    ]);
    expect(await Own.page({ size: 2, page: 2 })).toMatchObject({
      records: [{ id: 3 }, { id: 2 }],
      total: 5,
    });
    const walked = [];
    for await (const { id } of Own.orderBy('id').iterate({ batchSize: 1 })) walked.push(id);
    expect(walked).toEqual([1, 2, 3, 3, 3]);
    expect(await Own.aggregate({ n: { count: '*' } })).toEqual({ n: 5 });
  });

  test('narrows a write, whatever junk the lists have', async () => {
    const Holder = await withLists('text', [...LISTS.map(([text]) => text), 'junk']);
    expect(await listing(Holder, Tags).whereHas('tags', { name: 'c' }).destroyAll()).toBe(3);
  });

  test('is a step of through()', async () => {
    const byId = { orderBy: 'id' };
    const Listing = listing(Posts, Tags).relations({
      two: (m) => m.belongsToList(Tags.limit(2), { selfRef: 'tag_ids' }),
      self: (m) => m.belongsTo(() => Listing, { selfRef: 'id' }),
      parents: (m) => m.through('tags', 'parent').mapper(byId),
      again: (m) => m.through('self', 'tags').mapper(byId),
      twoAgain: (m) => m.through('self', 'two').mapper(byId),
    });
    const Some = Listing.whereIn('id', [1, 2, 4]);
    expect(await loaded(Some, 'parents')).toEqual([[1, 2], [], [2]]);
    expect(await loaded(Some, 'again')).toEqual([[1, 2, 3], [], [2]]);
    expect(await loaded(Some, 'twoAgain')).toEqual([[1, 3], [], [2]]);
    expect(await Listing.related(4, 'parents').pluck('id')).toEqual([2]);
  });

  test('leads into its own table, to any depth', async () => {
    const Table = await withLists(json, ['[3, 2]', '[3]', '[]', '[4]']);
    const Nodes = listing(Table, Table);
    await expectEverywhere(Nodes, [[3, 2], [3], [], [4]]);
    const Self = Table.relations({
      tags: (m) => m.belongsToList(() => Self, { selfRef: 'tag_ids' }),
    });
    const Tree = Self.attributes('id').with(
      related('tags').mapper({ attributes: 'id' }).recursions(Infinity),
    );
    const leaf = { id: 3, tags: [] };
    expect(await Tree.find(1)).toEqual({ id: 1, tags: [leaf, { id: 2, tags: [leaf] }] });
    await expect(Tree.find(4)).rejects.toThrow(CycleError);
  });

  const uuid = db.family === 'sqlite' || db.engine.isMySql8 ? 'char(36)' : 'uuid';
  test.each([
    ['bigint', ['9007199254740992', '9007199254740993'], '[9007199254740993, "9007199254740992"]'],
    [uuid, UUIDS, `["${UUIDS[1]}", "junk", 7, "${UUIDS[0]}"]`],
    ['varchar(9)', ['7', 'é"x'], '["é\\u0022x", "😀", "07", 7]'],
  ])('names keys of %s', async (type, ids, list) => {
    const [Target] = await sql.table(`id ${type} primary key`, ...ids.map((id) => `'${id}'`));
    const text = db.family === 'mysql' ? list.replace('\\', '\\\\') : list;
    await expectEverywhere(listing(await withLists(json, [text]), Target), [ids.toReversed()]);
  });

  test('reads JSON in a text column', async () => {
    const Holder = await withLists('text', ['[3, 1]', '', 'junk']);
    await expectEverywhere(listing(Holder, Tags), [[3, 1], [], []]);
    await expectEverywhere(listing(Holder.columnTypes({ tag_ids: 'json' }), Tags), [
      [3, 1],
      [],
      [],
    ]);
  });

  test('finds no records in text that only starts like JSON', async () => {
    const broken = [
      '[1, 2',
      '[1,, 2]',
      '[1, 2,]',
      '[one]',
      '[01]',
      '[1] 2',
      '[{"a":}, 1]',
      '[1[]]',
    ];
    const sound = ' [[2], {"a": [{"b": "]"}], "c": {}}, "3", -1.5e3, null, 1] ';
    const Holder = await withLists('text', [...broken, sound]);
    for (const own of [Holder, Holder.columnTypes({ tag_ids: 'json' })])
      await expectEverywhere(listing(own, Tags), [...broken.map(() => []), [3, 1]]);
  });

  if (db.family === 'postgres') {
    test.each(['int[]', 'bigint[]', 'text[]'])('reads %s', async (type) => {
      const Holder = await withLists(type, ['{3,NULL,1,99,3}', '{}', null]);
      await expectEverywhere(listing(Holder, Tags), [[3, 1, 3], [], []]);
    });
  }

  test("names its attribute after the target's table, in the mapper's spelling", async () => {
    await sql('create table big_tags (id int primary key)', 'insert into big_tags values (1), (2)');
    const [Table] = await sql.table(`id int primary key, big_tag_ids ${json}`, "1, '[2, 1]'");
    const Holder = Table.extend(CamelCase())
      .orderBy('id')
      .relations({ tags: (m) => m.belongsToList(Table.table('big_tags')) });
    await expectEverywhere(Holder, [[2, 1]]);
  });

  test('refuses what cannot be a list of ids', async () => {
    const Composite = listing(Posts, Tags.idAttribute('id', 'up'));
    await expect(Composite.with('tags').fetch()).rejects.toThrow('composite key');
    const Numbers = listing(await withLists('int', ['1']), Tags);
    await expect(Numbers.whereHas('tags').fetch()).rejects.toThrow('must be JSON or an array');
  });
});
