const { InvalidInputError } = require('atlas-mapper');
const { describeEngines } = require('../support/database');
const { useBlog } = require('./support/blog');
const { ids } = require('./support/results');

describeEngines('page', (db) => {
  const blog = useBlog(db, { readOnly: true });
  async function pageOf(mapper, options) {
    const { records, ...numbers } = await mapper.page(options);
    return { ids: ids(records), ...numbers };
  }

  test.each([
    [undefined, { ids: [1, 2, 3, 4, 5], page: 1, size: 20, pageCount: 1 }],
    [{ size: 2 }, { ids: [1, 2], page: 1, size: 2, pageCount: 3 }],
    [
      { page: '3', size: '2' },
      { ids: [5], page: 3, size: 2, pageCount: 3 },
    ],
    [
      { page: 4, size: 2 },
      { ids: [], page: 4, size: 2, pageCount: 3 },
    ],
    [
      { page: 1, size: 5 },
      { ids: [1, 2, 3, 4, 5], page: 1, size: 5, pageCount: 1 },
    ],
  ])('%j', async (options, expected) => {
    expect(await pageOf(blog.Posts, options)).toEqual({ ...expected, total: 5 });
  });

  test('of no rows has no pages', async () => {
    expect(await blog.Posts.where('views', 99).page()).toEqual({
      records: [],
      page: 1,
      size: 20,
      total: 0,
      pageCount: 0,
    });
  });

  test('breaks ties by id, so no row is on two pages', async () => {
    const Posts = blog.Posts.orderBy('published', 'desc');
    const pages = await Promise.all([1, 2, 3].map((page) => pageOf(Posts, { page, size: 2 })));
    expect(pages.map((page) => page.ids)).toEqual([[1, 3], [4, 2], [5]]);
  });

  test.each([
    ['its own calls', (m) => m.offset(1).limit(3)],
    ['query', (m) => m.query((q) => q.offset(1).limit(3))],
  ])('stays within a limit and offset set by %s', async (_, bound) => {
    const Posts = bound(blog.Posts);
    expect(await pageOf(Posts, { page: 2, size: 2 })).toMatchObject({ ids: [4], total: 3 });
    expect(await pageOf(Posts, { page: 3, size: 2 })).toMatchObject({ ids: [], total: 3 });
  });

  test('loads relations, and counts what fetch gives', async () => {
    const { records, total } = await blog.Users.with('posts').page({ size: 1 });
    expect([records[0].posts.length, total]).toEqual([3, 4]);
    expect(await pageOf(blog.Users.joinRelation('posts'), { size: 3 })).toMatchObject({
      ids: [1, 1, 1],
      total: 4,
    });
  });

  test('pages a many-to-many relation and a composite key', async () => {
    const Tags = blog.Posts.related({ id: 1 }, 'tags');
    expect(await pageOf(Tags, { page: 2, size: 1 })).toMatchObject({ ids: [2], total: 2 });
    const { records } = await blog.Orders.page({ page: 2, size: 2 });
    expect(records).toEqual([{ region: 'us', number: 1, customer: 'Cy' }]);
  });

  const BAD = [0, -1, 1.5, NaN, Infinity, 'abc', '1; --', '1e3', ['1'], {}, true, '9'.repeat(30)];

  test('takes an empty parameter for an absent one', async () => {
    for (const query of [{ page: '', size: '' }, new URLSearchParams('page=&size=')])
      expect(await blog.Posts.page(query)).toMatchObject({ page: 1, size: 20 });
  });

  test.each(BAD.map((value) => [value]))('rejects %p before any statement', async (value) => {
    const calls = [
      ['page', () => blog.Posts.page({ page: value })],
      ['size', () => blog.Posts.page({ size: value })],
      ['size', () => blog.Posts.cursorPage({ size: value })],
      ['batchSize', async () => blog.Posts.iterate({ batchSize: value }).next()],
    ];
    const statements = await db.statements(async () => {
      for (const [attribute, call] of calls) {
        const error = await call().catch((reason) => reason);
        expect(error).toBeInstanceOf(InvalidInputError);
        expect(error.attribute).toBe(attribute);
      }
    });
    expect(statements).toEqual([]);
  });

  test('rejects a page whose offset is no exact number', async () => {
    const huge = Number.MAX_SAFE_INTEGER;
    await expect(blog.Posts.page({ page: huge, size: huge })).rejects.toThrow(InvalidInputError);
  });
});
