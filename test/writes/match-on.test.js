const { z } = require('zod');
const { CamelCase, Hooks, NotFoundError, OptimisticLock, related } = require('atlas-mapper');
const { SoftDelete, Tenant, Validate } = require('atlas-mapper');
const { describeEngines } = require('../support/database');

const SERIAL = {
  postgres: 'serial primary key',
  mysql: 'int auto_increment primary key',
  sqlite: 'integer primary key',
};
const TEXT = 'varchar(40)';

describeEngines('matchOn', (db) => {
  const isMysql = db.family === 'mysql';
  const TABLES = {
    posts: `title ${TEXT}, tag_id int, team_id int`,
    tags: `name ${TEXT}, note ${TEXT}, deleted_at timestamp null, unique (name)`,
    posts_tags: 'post_id int, tag_id int, weight int, unique (post_id, tag_id)',
    items: `post_id int, sku ${TEXT}, code ${TEXT}, tag_id int, amount int, version int,
      unique (post_id, sku), unique (code), unique (post_id, tag_id)`,
    labels: `team_id int, name ${TEXT}, unique (team_id, name)`,
    words: `name ${TEXT}${db.family === 'sqlite' ? ' collate nocase' : ''}, deleted_at timestamp null`,
  };
  const rows = async (table, ...columns) =>
    (await db.knex(table).orderBy('id').select(columns)).map(Object.values);
  const add = async (table, row) => {
    await db.knex(table).insert(row);
    return (await db.knex(table).max('id as id'))[0].id;
  };
  let atlas, Mapper;
  /** Posts with other mappers for their relations. */
  const postsWith = ({ Tags = Mapper.table('tags'), Items = Mapper.table('items') } = {}) =>
    Mapper.table('posts').relations({
      tags: (m) =>
        m.belongsToMany(Tags, {
          pivotTable: 'posts_tags',
          pivotSelfRef: 'post_id',
          pivotOtherRef: 'tag_id',
        }),
      tag: (m) => m.belongsTo(Tags, { selfRef: 'tag_id' }),
      item: (m) => m.hasOne(Items),
      items: (m) => m.hasMany(Items.relations({ tag: (own) => own.belongsTo(Tags) })),
    });
  const byName = related('tags').matchOn('name');
  const named = (...names) => names.map((name) => ({ name }));

  beforeAll(async () => {
    for (const [table, columns] of Object.entries(TABLES))
      await db.knex.raw(`create table ${table} (id ${SERIAL[db.family]}, ${columns})`);
    const key = db.family === 'postgres' ? 'lower(name)' : 'name';
    await db.knex.raw(
      `create unique index live on words (${key})${isMysql ? '' : ' where deleted_at is null'}`,
    );
    atlas = db.atlas();
    Mapper = atlas('Mapper');
  });
  beforeEach(async () => {
    for (const table of Object.keys(TABLES)) await db.knex(table).del();
  });

  test('links the rows that exist, unchanged, and inserts each other key once', async () => {
    const id = await add('tags', { name: 'sql', note: 'old' });
    const saved = await postsWith()
      .with(byName)
      .saveGraph([
        { tags: [{ name: 'sql', note: 'new', _pivot_weight: 2 }, ...named('node', 'go', 'node')] },
        { tags: [...named('node'), { id }, { note: 'no key' }] },
      ]);
    expect(saved[0].tags.map(({ name }) => name)).toEqual(['sql', 'node', 'go', 'node']);
    expect(saved[0].tags[0]).toMatchObject({ id, note: 'old' });
    expect(saved[1].tags[0].id).toBe(saved[0].tags[1].id);
    expect(await rows('tags', 'name', 'note')).toEqual(
      expect.arrayContaining([
        ['sql', 'old'],
        [null, 'no key'],
      ]),
    );
    expect(await rows('tags', 'id')).toHaveLength(4);
    expect((await rows('posts_tags', 'weight')).flat()).toEqual([2, null, null, null, null, null]);
  });

  test('prunes the links that are left out, and keeps the others as they are', async () => {
    const Posts = postsWith().with(byName.prune());
    const { id } = await Posts.saveGraph({ tags: named('a', 'b') });
    const [, kept] = await rows('posts_tags', 'id');
    await Posts.saveGraph({ id, tags: named('b', 'c') });
    expect((await Posts.find(id)).tags.map(({ name }) => name).sort()).toEqual(['b', 'c']);
    expect(await rows('posts_tags', 'id')).toContainEqual(kept);
    expect(await rows('tags', 'name')).toEqual([['a'], ['b'], ['c']]);
  });

  test('points to one row for a belongsTo', async () => {
    const id = await add('tags', { name: 'sql' });
    const posts = named('sql', 'new', 'new').map((tag) => ({ tag }));
    const saved = await postsWith().with(related('tag').matchOn('name')).saveGraph(posts);
    const fresh = saved[1].tag.id;
    expect(await rows('posts', 'tag_id')).toEqual([[id], [fresh], [fresh]]);
    expect(await rows('tags', 'name')).toEqual([['sql'], ['new']]);
  });

  test.each([[['sku']], [['sku', 'post_id']]])(
    'updates the children that %j names',
    async (key) => {
      const Items = Mapper.table('items').extend(OptimisticLock());
      const Posts = postsWith({ Items }).with(related('items').matchOn(key).prune());
      const items = [
        { sku: 'z', amount: 1 },
        { sku: 'a', amount: 1 },
      ];
      const [post] = await Posts.saveGraph([{ items }, { items }]);
      const saved = await Posts.saveGraph({
        id: post.id,
        items: [
          { sku: 'a', amount: 2 },
          { sku: 'n', amount: 3 },
          { sku: 'n', amount: 4 },
        ],
      });
      expect(saved.items[0].id).toBe(post.items[1].id);
      expect(await rows('items', 'sku', 'amount', 'version')).toEqual([
        ['a', 2, 2],
        ['z', 1, 1],
        ['a', 1, 1],
        ['n', 4, 2],
      ]);
      const stale = Posts.saveGraph({ id: post.id, items: [{ sku: 'a', version: 1 }] });
      await expect(stale).rejects.toThrow(/has changed/);
    },
  );

  test('gives a new row the key that another record gives up', async () => {
    const Posts = postsWith().with(related('items').matchOn('sku'));
    const { id, items } = await Posts.saveGraph({ items: [{ sku: 'a' }] });
    await Posts.saveGraph({ id, items: [{ sku: 'a' }, { id: items[0].id, sku: 'b' }] });
    expect(await rows('items', 'sku')).toEqual([['b'], ['a']]);
  });

  test('finds the row of a hasOne by its reference', async () => {
    await db.knex.raw('create unique index one_item on items (post_id)');
    const Posts = postsWith().with(related('item').matchOn('post_id'));
    atlas.refreshSchema();
    const { id, item } = await Posts.saveGraph({ item: { amount: 1 } });
    await Posts.saveGraph({ id, item: { amount: 2 } });
    await db.knex.raw(`drop index one_item${isMysql ? ' on items' : ''}`);
    atlas.refreshSchema();
    expect(await rows('items', 'id', 'amount')).toEqual([[item.id, 2]]);
  });

  test("never takes another parent's child", async () => {
    const Posts = postsWith().with(related('items').matchOn('code'));
    const graph = () => ({ items: [{ code: 'x', amount: 1 }] });
    await expect(Posts.saveGraph(graph(), graph())).rejects.toThrow(NotFoundError);
    const { id } = await Posts.saveGraph(graph());
    await expect(Posts.saveGraph(graph())).rejects.toThrow(NotFoundError);
    expect(await rows('items', 'post_id')).toEqual([[id]]);
    expect(await rows('posts', 'id')).toEqual([[id]]);
  });

  test('matches by a reference that a nested match gives', async () => {
    const load = related('items').matchOn('tag_id').prune().with(related('tag').matchOn('name'));
    const Posts = postsWith().with(load);
    const item = (name, amount) => ({ tag: { name }, amount });
    const post = await Posts.saveGraph({ items: [item('a', 1), item('b', 1)] });
    const saved = await Posts.saveGraph({ id: post.id, items: [item('b', 5)] });
    expect(saved.items).toMatchObject([{ amount: 5, tag: { name: 'b' } }]);
    expect(await rows('items', 'id', 'amount')).toEqual([[post.items[1].id, 5]]);
  });

  test('compares as the index does, and calls the insert hooks for new rows only', async () => {
    await add('words', { name: 'SQL' });
    const seen = [];
    const Tags = Mapper.table('words').extend(Hooks({ afterInsert: (own) => seen.push(...own) }));
    const { tags } = await postsWith({ Tags })
      .with(byName)
      .saveGraph({ tags: named('sql', 'Go', 'GO') });
    expect(tags.map(({ name }) => name)).toEqual(['SQL', 'Go', 'Go']);
    expect(seen).toMatchObject(named('Go'));
    expect(await rows('posts_tags', 'id')).toHaveLength(2);
  });

  test('matches by what a validator makes of the key', async () => {
    const id = await add('tags', { name: 'sql' });
    const Tags = Mapper.table('tags').extend(
      Validate({ insert: z.object({ name: z.string().trim() }) }),
    );
    await postsWith({ Tags })
      .with(byName)
      .saveGraph({ tags: named('  sql') });
    expect(await rows('posts_tags', 'tag_id')).toEqual([[id]]);
  });

  test('never matches a deleted row', async () => {
    const save = (table) =>
      postsWith({ Tags: Mapper.table(table).extend(SoftDelete()) })
        .with(byName)
        .saveGraph({ tags: named('old') });
    const deleted = { name: 'old', deleted_at: '2020-01-01 00:00:00' };
    await add('tags', deleted);
    await expect(save('tags')).rejects.toThrow(NotFoundError);
    if (isMysql) return;
    const id = await add('words', deleted);
    expect((await save('words')).tags[0].id).toBeGreaterThan(id);
  });

  const ofTeam = () => {
    const tenant = Tenant({ attribute: 'teamId', current: () => 1, references: true });
    const Tags = Mapper.table('labels').extend(CamelCase(), tenant);
    return postsWith({ Tags }).extend(CamelCase(), tenant);
  };

  test("never matches another tenant's row", async () => {
    const foreign = await add('labels', { team_id: 2, name: 'sql' });
    const save = (key) =>
      ofTeam()
        .with(related('tags').matchOn(key))
        .saveGraph({ tags: [{ name: 'sql', teamId: 2 }] });
    const [first, second] = [await save('name'), await save(['teamId', 'name'])];
    expect(first.tags[0].id).not.toBe(foreign);
    expect(second.tags[0].id).toBe(first.tags[0].id);
    expect(await rows('labels', 'team_id')).toEqual([[2], [1]]);
  });

  test('lets concurrent graphs add the same keys, in any order', async () => {
    const Posts = postsWith().with(byName);
    const names = ['a', 'b', 'c', 'd'];
    const graphs = Array.from({ length: 8 }, (_, index) => ({
      tags: named(...(index % 2 ? names.toReversed() : names)),
    }));
    // In transactions, since a deadlock would otherwise be retried unseen.
    await Promise.all(graphs.map((graph) => atlas.transaction((t) => t(Posts).saveGraph(graph))));
    expect((await rows('tags', 'name')).flat().sort()).toEqual(names);
    expect(await rows('posts_tags', 'id')).toHaveLength(32);

    const Pointing = ofTeam().with(related('tag').matchOn('name'));
    await Promise.all(
      graphs.map(() => atlas.transaction((t) => t(Pointing).saveGraph({ tag: { name: 'x' } }))),
    );
    expect(await rows('labels', 'name')).toEqual([['x']]);
  });

  (isMysql ? test : test.skip)('goes on after its index has been renamed', async () => {
    const Posts = postsWith().with(byName);
    await Posts.saveGraph({ tags: named('a', 'b') });
    await db.knex.raw('alter table tags rename index name to renamed');
    await Posts.saveGraph({ tags: named('c', 'd') });
    expect(await rows('tags', 'id')).toHaveLength(4);
  });

  test('refuses a key that is not unique', async () => {
    const save = (...key) =>
      postsWith()
        .with(related('tags').matchOn(...key))
        .saveGraph({ tags: named('a') });
    await expect(save('note')).rejects.toThrow(
      "matchOn() needs a unique key, and 'tags' has none on 'note'.",
    );
    await expect(save('nmae')).rejects.toThrow(/Did you mean 'name'/);
    expect(() => save()).toThrow(/at least one/);
    expect(await rows('posts', 'id')).toEqual([]);
  });
});
