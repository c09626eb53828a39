const { TransactionClosedError } = require('atlas-mapper');
const { describeEngines } = require('../support/database');
const { withTrees } = require('../support/trees');
const { useBlog } = require('./support/blog');
const { collect, ids, times } = require('./support/results');

describeEngines('iterate', (db) => {
  const blog = useBlog(db);

  test.each([1, 2, 5, 6, undefined])(
    'gives the rows of fetch in batches of %p',
    async (batchSize) => {
      const Posts = blog.Posts.orderBy('published', 'desc')
        .with('author', 'tags')
        .with('comments', (m) => m.orderBy('id', 'desc').limit(2));
      expect(await collect(Posts.iterate({ batchSize }))).toEqual(await Posts.fetch());
    },
  );

  test('gives nothing for no rows, and one record for one()', async () => {
    expect(await collect(blog.Posts.where('views', 99).iterate())).toEqual([]);
    expect(await collect(blog.Posts.limit(0).iterate())).toEqual([]);
    expect(ids(await collect(blog.Posts.target(2).iterate()))).toEqual([2]);
  });

  test('orders by a hidden attribute without showing it', async () => {
    const Users = blog.Users.hide('password').orderBy('password', 'desc');
    expect(await collect(Users.iterate({ batchSize: 3 }))).toEqual(await Users.fetch());
  });

  test('does not take an empty last batch for a failed require', async () => {
    expect(await collect(blog.Users.require().iterate({ batchSize: 2 }))).toHaveLength(4);
  });

  test('reads a batch and its relations only when they are needed', async () => {
    const Posts = blog.Posts.with('comments');
    await Posts.fetch();
    const walk = async () => {
      for await (const post of Posts.iterate({ batchSize: 2 })) if (post.id === 3) break;
    };
    const statements = await db.statements(() => withTrees('levels', walk));
    expect(statements).toHaveLength(4);
  });

  test('reads 1,000 rows a statement by default', async () => {
    await blog.Tags.countOnly().insert(times(1498, (n) => ({ name: `tag ${n}` })));
    expect(await db.statements(() => collect(blog.Tags.iterate()))).toHaveLength(2);
  });

  test('holds no connection, so the loop can write on a pool of 1', async () => {
    const knex = db.connect({ pool: { max: 1 } });
    const Drafts = db.atlas({ knex })(blog.Posts).where('published', false);
    const seen = [];
    for await (const post of Drafts.iterate({ batchSize: 1 })) {
      seen.push([post.id, knex.client.pool.numUsed()]);
      await Drafts.target(post).updateAll({ published: true });
    }
    expect(seen).toEqual([
      [2, 0],
      [5, 0],
    ]);
  });

  test('keeps its place when the loop changes the records', async () => {
    const seen = [];
    for await (const post of blog.Posts.orderBy('views').iterate({ batchSize: 2 })) {
      seen.push(post.id);
      Object.assign(post, { id: 99, views: 99 });
    }
    expect(seen).toEqual([5, 4, 1, 3, 2]);
  });

  test('sees the rows of its transaction, and ends with it', async () => {
    const leftOver = await blog.atlas.transaction(async (t) => {
      await t('Tags').insert({ name: 'new' });
      expect(await collect(t('Tags').iterate({ batchSize: 3 }))).toHaveLength(4);
      return t('Tags').iterate();
    });
    await expect(collect(leftOver)).rejects.toThrow(TransactionClosedError);
  });
});
