const { InvalidInputError, NotFoundError } = require('atlas-mapper/errors');
const { Tenant } = require('atlas-mapper/plugins');
const { describeEngines } = require('../support/database');
const { idsOf, useForum } = require('./forum');

const LAX = {
  'no argument': (m) => m.filter(),
  'an empty filter': (m) => m.filter({}),
  'a skipped value': (m) => m.filter({ id: { gt: 0 }, body: undefined }),
  'a skipped operand': (m) => m.filter({ id: { gt: 0, lt: undefined } }),
  'no operator': (m) => m.filter({ id: { gt: 0 }, body: { ignoreCase: true } }),
  'an empty group': (m) => m.filter({ id: { gt: 0 }, $and: [] }),
  'an empty alternative': (m) => m.filter({ $or: [{ id: 1 }, {}] }),
  'a skipped member': (m) => m.filter({ $or: [{ id: 1 }, undefined] }),
  'one under $not': (m) => m.filter({ $not: { id: 0, body: undefined } }),
  'one in a relation': (m) => m.filter({ post: { comments: { some: { spam: undefined } } } }),
  'a skipped relation': (m) => m.filter({ id: { gt: 0 }, post: { title: undefined } }),
  'one in a scope': (m) => m.scope('own', (own) => own.filter({ user_id: undefined })),
  'one in whereAny': (m) => m.whereAny({ id: 1 }, (own) => own.filter({ id: 2, spam: undefined })),
  'one in whereHas': (m) => m.whereHas('post', (posts) => posts.filter({ id: undefined })),
  'a request with no filter': (m) => m.fromRequest({}, { filter: ['id'] }),
  'an empty parameter': (m) =>
    m.fromRequest({ filter: { id: { gt: '0', lt: '' } } }, { filter: ['id'] }),
  'a list of commas': (m) =>
    m.fromRequest({ filter: { id: { gt: '0', in: ',' } } }, { filter: ['id'] }),
  'a parameter with no operator': (m) =>
    m.fromRequest({ filter: { id: '1', body: { ignoreCase: '1' } } }, { filter: ['id', 'body'] }),
};

describeEngines('filter in writes', (db) => {
  const forum = useForum(db);
  const stored = (table, id) => db.knex(table).where({ id }).first();

  test.each(Object.entries(LAX))('a bulk write refuses %s', async (_, narrow) => {
    const before = await db.knex('comments').orderBy('id');
    const Narrowed = narrow(forum.Comments);
    expect(await Narrowed.count()).toBeGreaterThan(0);
    const writes = [
      () => Narrowed.updateAll({ body: 'x' }),
      () => Narrowed.increment({ user_id: 1 }),
      () => Narrowed.destroyAll(),
      () => Narrowed.restore(4),
      () => Narrowed.forceDestroy(1),
    ];
    for (const write of writes) await expect(write()).rejects.toThrow(InvalidInputError);
    expect(await db.knex('comments').orderBy('id')).toEqual(before);
  });

  test('guards an update', async () => {
    const Open = forum.Posts.filter({ status: 'open' });
    await Open.update({ id: 2, status: 'closed' });
    expect(await stored('posts', 2)).toMatchObject({ status: 'closed' });
    await expect(Open.update({ id: 2, status: 'draft' })).rejects.toThrow(NotFoundError);
    expect(await stored('posts', 2)).toMatchObject({ status: 'closed' });
  });

  test('forces no value, in a scope either', async () => {
    const Open = forum.Posts.filter({ status: 'open' }).scope('few', (m) => m.filter({ views: 1 }));
    expect(Open.forge({ id: 20 })).toEqual({ id: 20 });
    await Open.insert({ id: 20, status: 'draft' });
    await Open.upsert({ id: 21, title: 'new' });
    expect(await stored('posts', 20)).toMatchObject({ status: 'draft', views: null });
    expect(await stored('posts', 21)).toMatchObject({ status: null, views: null });
  });

  test('narrows a bulk write by relations, paths and text', async () => {
    const Posts = forum.Posts.countOnly();
    await Posts.filter({ comments: { some: {} }, 'author.name': { ne: 'Ann' } }).updateAll({
      views: 7,
    });
    expect(await db.knex('posts').where('views', 7).orderBy('id').pluck('id')).toEqual([2, 3]);
    await Posts.filter({
      comments: { none: {} },
      title: { endsWith: 'CLAIR', ignoreCase: true },
    }).destroyAll();
    expect(await db.knex('posts').whereIn('id', [5, 6, 7]).orderBy('id').pluck('id')).toEqual([
      5, 7,
    ]);
  });

  test('a path that null fails lets a bulk write start from the other table', async () => {
    const Comments = forum.Comments.countOnly();
    const change = (Some) => Some.updateAll({ body: 'seen' });
    const narrowed = [
      Comments.filter({ 'user.name': 'Bob' }),
      Comments.where('user.name', 'like', 'B%'),
      Comments.whereIn('user.name', ['Bob', 'Gone']),
    ];
    for (const Some of narrowed) {
      const sent = await db.statements(async () => expect(await change(Some)).toBe(2));
      expect(sent.join()).toContain('exists (');
    }
    expect(await db.knex('comments').where('body', 'seen').orderBy('id').pluck('id')).toEqual([
      2, 3,
    ]);
    expect(await change(Comments.filter({ 'user.name': ['Bob', null] }))).toBe(3);
    expect(await change(Comments.filter({ 'user.boss.name': 'Bob' }))).toBe(1);
    const query = { 'filter[user.id]': 'null' };
    expect(await change(Comments.fromRequest(query, { filter: ['user.id'] }))).toBe(1);
  });

  test("a request cannot tell of another tenant's rows", async () => {
    const Ours = forum.Users.extend(Tenant({ attribute: 'country', current: () => 'NZ' }));
    const Posts = forum.Posts.relations({
      author: (m) => m.belongsTo(Ours, { selfRef: 'author_id' }),
    });
    const ids = (text) =>
      idsOf(
        Posts.where('id', '<', 5).fromRequest(new URLSearchParams(text), {
          filter: ['id', 'author.name'],
        }),
      );
    for (const key of ['[author][name]', '[author.name]']) {
      expect(await ids(`filter${key}[in]=Ann,Bob,Gone`)).toEqual([1]);
      expect(await ids(`filter[$not]${key}=Bob`)).toEqual([1, 2, 3, 4]);
    }
    const wide = { filter: { $or: [{ id: '2' }, { id: { gt: '0' } }] } };
    expect(await idsOf(Ours.fromRequest(wide, { filter: ['id'] }))).toEqual([1]);
  });
});
