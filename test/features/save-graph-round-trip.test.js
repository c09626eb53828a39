const fc = require('fast-check');
const { related } = require('atlas-mapper');
const { describeEngines } = require('../support/database');
const { useBlog } = require('./support/blog');
const { times } = require('./support/results');

const text = fc.constantFrom('', 'a', 'A', "it's", '?', 'größe');
const list = (item) => fc.array(item, { maxLength: 3 });
const post = fc.record({
  title: text,
  published: fc.boolean(),
  comments: list(
    fc.record({ body: text, user: fc.option(fc.record({ name: text }), { freq: 2 }) }),
  ),
  images: list(fc.record({ url: text })),
  tags: fc.subarray([{ id: 1 }, { id: 2 }, { id: 3 }]),
});
const user = fc.record({
  name: text,
  profile: fc.option(fc.record({ bio: text }), { freq: 2 }),
  posts: list(post),
});

const inOrder = (name) =>
  related(name)
    .prune()
    .mapper((m) => m.orderBy('id'));
const TREE = [
  inOrder('profile'),
  inOrder('posts').with(inOrder('comments').with('user'), inOrder('images'), inOrder('tags')),
];

/** The new graph, in which records take the ids of the stored ones at the same place. */
function edit(stored, graph) {
  const keepIds = (olds, news, nested = (old, record) => record) =>
    news.map((record, i) => (olds[i] ? { ...nested(olds[i], record), id: olds[i].id } : record));
  const posts = keepIds(stored.posts, graph.posts, (old, record) => ({
    ...record,
    comments: keepIds(old.comments, record.comments),
  }));
  return { ...graph, id: stored.id, posts };
}

describeEngines('saveGraph then fetch', (db) => {
  const blog = useBlog(db);

  test('gives back a new graph, and again after it is edited', async () => {
    const Users = blog.Users.with(...TREE).orderBy('id');
    async function roundTrip(graphs) {
      const saved = await Users.saveGraph(graphs);
      const fetched = await Users.find(saved);
      expect(fetched).toMatchObject(graphs);
      expect(saved).toEqual(fetched);
      return fetched;
    }
    const property = fc.asyncProperty(list(fc.tuple(user, user)), async (pairs) => {
      const stored = await roundTrip(pairs.map(([first]) => first));
      const edited = await roundTrip(pairs.map(([, second], i) => edit(stored[i], second)));
      expect(await roundTrip(edited)).toEqual(edited);
    });
    await fc.assert(property, { seed: 5, numRuns: 20 });
  });

  test.each([
    ...['asc', 'desc'].map((direction) => [
      `two links to one record, in ${direction} order`,
      () =>
        blog.Users.with(
          related('friends')
            .prune()
            .mapper((m) => m.pivotAttributes('kind').orderBy('friendships.kind', direction)),
        ),
      'friendships',
      ['user_id', 'friend_id', 'kind'],
    ]),
    [
      'a morphTo of an unknown type',
      () => blog.Images.with('owner'),
      'images',
      ['id', 'owner_type', 'owner_id'],
    ],
    [
      'a belongs-to that a filter left out',
      () => blog.Posts.with('author', (m) => m.where('name', 'Ann')),
      'posts',
      ['id', 'user_id'],
    ],
  ])('saving what was fetched changes nothing, with %s', async (_, mapper, table, columns) => {
    await db.knex('friendships').insert({ user_id: 1, friend_id: 2, kind: 'club' });
    const before = await blog.stored(table, columns);
    await mapper().saveGraph(await mapper().fetch());
    expect(await blog.stored(table, columns)).toEqual(before);
  });

  // MySQL 8 has no RETURNING, so a row with a generated id costs a statement there.
  const returnsInsertedRows = !db.engine.isMySql8;

  test('takes as many statements for 500 parents as for 10', async () => {
    const Users = blog.Users.with('manager', ...TREE);
    async function statementsFor(count) {
      const graphs = times(count, (n) => ({
        name: `User ${n}`,
        manager: n % 2 ? { id: 1 } : { name: 'Boss' },
        profile: { bio: 'Hi' },
        posts: times(2, () => ({
          title: 'Post',
          comments: [{ body: 'Hi' }],
          tags: [{ id: 1 }, { id: 2 }],
        })),
      }));
      let saved;
      const inserting = await db.statements(async () => (saved = await Users.saveGraph(graphs)));
      const edits = saved.map(({ id, posts }) => ({
        id,
        name: `Edited ${id}`,
        posts: [{ id: posts[0].id, title: `Edited ${id}`, tags: [{ id: 3 }] }, { title: 'More' }],
      }));
      const editing = await db.statements(() => Users.saveGraph(edits));
      const grows = returnsInsertedRows ? () => false : (sql) => /^insert/i.test(sql);
      return [inserting, editing].map((all) => all.filter((sql) => !grows(sql)).length);
    }
    await statementsFor(2);
    expect(await statementsFor(500)).toEqual(await statementsFor(10));
  });
});
