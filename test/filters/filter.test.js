const { inspect } = require('node:util');
const { related, sql } = require('atlas-mapper');
const { InvalidInputError } = require('atlas-mapper/errors');
const { describeEngines } = require('../support/database');
const { failureOf, idsOf, TITLES, useForum, UUID } = require('./forum');

const ALL = TITLES.map((_, index) => index + 1);
const except = (...ids) => ALL.filter((id) => !ids.includes(id));
const named = (cases) =>
  cases.map((own) => [inspect(own[0], { depth: 9, breakLength: Infinity, compact: true }), ...own]);

const MATCHES = [
  [{ views: 10 }, [2]],
  [{ views: null }, [4, 8]],
  [{ views: { ne: null } }, except(4, 8)],
  [{ views: { ne: 10 } }, except(2)],
  [{ views: { gte: 10, lt: 40 } }, [2, 3]],
  [{ views: { gt: 80, lte: undefined } }, [10, 11]],
  [{ views: { lt: 1e30 } }, except(4, 8)],
  [{ views: [0, null, 1e30, 1.5] }, [1, 4, 8]],
  [{ views: { notIn: [0, 10] } }, except(1, 2)],
  [{ views: { notIn: [0, null] } }, except(1, 4, 8)],
  [{ views: { notIn: [] } }, ALL],
  [{ views: [] }, []],
  [{ views: { ne: 2n ** 70n } }, ALL],
  [{ price: { gt: '0.75' } }, [2]],
  [{ pinned: { ne: true } }, except(1, 4, 7, 10)],
  [{ status: { ne: 'unheard of' } }, ALL],
  [{ status: { notIn: ['open', 'unheard of'] } }, except(2, 6, 10)],
  [{ token: UUID }, [1]],
  [{ token: { ne: 'no uuid' } }, ALL],
  [{ title: { ne: 'a\0b' } }, ALL],
  [{ created_at: { gte: new Date('2024-01-05'), lt: '2024-01-20T00:00:00Z' } }, [2, 3]],
  [{ day: { ne: '2024-03-01' } }, except(1)],
  [{ meta: { eq: { a: 1 } } }, [1]],
  [{ meta: { ne: [1, 2] } }, except(2)],
  [{ meta: { in: [[1, 2], { b: 1 }] } }, [2]],
  [{ meta: null }, except(1, 2)],

  [{ title: { contains: 'ello' } }, [1, 2]],
  [{ title: { startsWith: 'hello' } }, [2]],
  [{ title: { startsWith: 'HELLO', ignoreCase: true } }, [1, 2]],
  [{ title: { endsWith: 'clair' } }, [6]],
  [{ title: { startsWith: 'ecl' } }, [7]],
  [{ title: { contains: 'éCL', ignoreCase: true } }, [6]],
  [{ title: { contains: 'ECL', ignoreCase: true } }, [7]],
  [{ title: { contains: 'οδος', ignoreCase: true } }, [11]],
  [{ title: { endsWith: 'οδος', ignoreCase: true } }, []],
  [{ title: { eq: 'HELLO', ignoreCase: true } }, [2]],
  [{ title: { ne: 'HELLO', ignoreCase: true } }, except(2)],
  [{ title: { in: ['A_B', 'éclair', null], ignoreCase: true } }, [4, 6, 8]],
  [{ title: { contains: '' } }, except(8)],
  [{ title: { contains: '\0' } }, []],
  [{ title: { contains: '\ud800' } }, []],
  [{ status: { startsWith: 'dr' } }, [1, 5, 9]],
  [{ token: { startsWith: '0b5e' } }, [1]],
  ...[false, true].flatMap((ignoreCase) => [
    [{ title: { contains: '%', ignoreCase } }, [3]],
    [{ title: { contains: '_', ignoreCase } }, [4]],
    [{ title: { startsWith: 'back\\', ignoreCase } }, [5]],
    [{ title: { startsWith: '[a*b?]!', ignoreCase } }, [10]],
    [{ title: { contains: 'é.*', ignoreCase } }, []],
  ]),

  [{}, ALL],
  [{ title: undefined, views: {} }, ALL],
  [{ $and: [] }, ALL],
  [{ $or: [] }, []],
  [{ $or: [{}, { id: 1 }] }, ALL],
  [{ $or: [undefined, { id: 1 }] }, [1]],
  [{ $or: [{ id: 1 }, { views: 20, pinned: null }], $not: { status: 'draft' } }, [3]],
  [{ $and: [{ views: { gt: 0 } }, { views: { lt: 20 } }] }, [2]],

  [{ author: { country: 'NZ' } }, [1]],
  [{ author: { country: { ne: 'NZ' } } }, [2]],
  [{ author: null }, except(1, 2)],
  [{ author: {} }, [1, 2]],
  [{ author: { country: undefined } }, ALL],
  [{ author: { boss: { name: 'Bob', boss: null } } }, [1]],
  [{ comments: { some: {} } }, [1, 2, 3]],
  [{ comments: { some: { spam: true } } }, [1]],
  [{ comments: { none: { spam: true } } }, except(1)],
  [{ comments: { every: { spam: false } } }, except(1, 3)],
  [{ comments: { some: {}, every: { user: { name: 'Bob' } } } }, [2]],
  [{ commenters: { some: { name: 'Ann' } } }, [1]],

  [{ 'author.name': { startsWith: 'A' } }, [1]],
  [{ 'author.country': { ne: 'NZ' } }, except(1)],
  [{ 'author.name': null }, except(1, 2)],
  [{ 'author.boss.name': { eq: 'BOB', ignoreCase: true } }, [1]],
  [{ comments: { every: { 'user.name': ['Bob'] } } }, except(1, 3)],

  [(row) => sql`${row.views} > ${80}`, [10, 11]],
  [(row) => sql`${row.views} > ${90}`, [11]],
  [{ $or: [{ id: 1 }, (row) => sql`${row.views} = ${row.id} * ${5} or 1 = 0`] }, [1, 2]],
  [{ views: { lt: (row) => sql`${row.id} * ${8}` } }, [1, 2, 3]],
  [{ author_id: { ne: (row) => row.id } }, except(1, 2, 3)],
  [{ created_at: { lt: () => sql`${new Date('2024-01-05')}` } }, [1]],
  [{ comments: { some: (row) => sql`${row.user_id} = ${row.id}` } }, [1]],
];

const REFUSED = [
  [{ views: { greater: 1 } }, 'views.greater'],
  [{ views: 'many' }, "'views'"],
  [{ views: { ne: 'many' } }, 'views.ne'],
  [{ views: [1, {}] }, "'views'"],
  [{ views: [1, () => 1] }, "'views'"],
  [{ views: [1, undefined] }, "'views'"],
  [{ views: NaN }, "'views'"],
  [{ views: { lt: null } }, 'views.lt'],
  [{ views: { in: 1 } }, 'views.in'],
  [{ views: { contains: '1' } }, 'views.contains'],
  [{ pinned: 'maybe' }, "'pinned'"],
  [{ created_at: { gt: 'yesterday' } }, 'created_at.gt'],
  [{ title: { contains: 1 } }, 'title.contains'],
  [{ title: { lt: 'a', ignoreCase: true } }, 'title.lt'],
  [{ title: { eq: 'a', ignoreCase: 'yes' } }, 'title.ignoreCase'],
  [{ title: { toSQL: 'x' } }, 'title.toSQL'],
  [{ meta: { a: 1 } }, 'meta.a'],
  [{ meta: [1, 2] }, "under 'eq'"],
  [{ meta: { gt: 1 } }, 'meta.gt'],
  [{ titel: 'a' }, "Did you mean 'title'"],
  [JSON.parse('{"__proto__": 1}'), '__proto__'],
  [{ $or: { id: 1 } }, "'$or'"],
  [{ $or: [{ id: 1 }, 2] }, '$or[1]'],
  [{ $nor: [{ id: 1 }] }, '$nor'],
  [{ author: { none: {} } }, "'none'"],
  [{ author: 1 }, "'author'"],
  [{ author: { name: { like: 'A%' } } }, 'author.name.like'],
  [{ comments: { spam: true } }, 'comments.spam'],
  [{ comments: null }, "'comments'"],
  ['id = 1', "'filter'"],
  [[{ id: 1 }], "'filter'"],
  [null, "'filter'"],
];

describeEngines('filter', (db) => {
  const forum = useForum(db);

  test.each(named(MATCHES))('%s and its $not split the rows', async (_, filter, ids) => {
    expect(await idsOf(forum.Posts.filter(filter))).toEqual(ids);
    expect(await idsOf(forum.Posts.filter({ $not: filter }))).toEqual(except(...ids));
  });

  test.each(named(REFUSED))('%s is refused by name', async (_, filter, name) => {
    const error = await failureOf(() => forum.Posts.filter(filter).fetch());
    expect(error).toBeInstanceOf(InvalidInputError);
    expect(error.message).toContain(name);
  });

  test('a type of a morphTo that lacks an attribute or a relation does not match', async () => {
    const likes = (filter) => idsOf(forum.Likes.filter(filter));
    expect(await likes({ subject: { title: 'hello' } })).toEqual([1]);
    expect(await likes({ $not: { subject: { title: 'hello' } } })).toEqual([2, 3, 4]);
    expect(await likes({ subject: { $not: { title: 'hello' } } })).toEqual([2, 4]);
    expect(await likes({ subject: { $or: [{ title: 'hello' }, { body: 'good' }] } })).toEqual([
      1, 2,
    ]);
    expect(await likes({ subject: { author: { name: 'Ann' } } })).toEqual([4]);
    expect(await likes({ subject: { title: { ne: 'hello' } } })).toEqual([4]);
    expect(await likes({ subject: null })).toEqual([3]);
    await expect(likes({ subject: { nothing: 1 } })).rejects.toThrow(InvalidInputError);
  });

  test('takes computed attributes, mappers and Knex raws', async () => {
    const { Posts, Comments } = forum;
    const Counted = Posts.compute({ n: related('comments').count() });
    expect(await idsOf(Counted.filter({ n: { gte: 1, ne: 2 } }))).toEqual([2, 3]);
    const writers = Comments.attributes('user_id');
    expect(await idsOf(Posts.filter({ author_id: { notIn: writers } }))).toEqual(except(1, 2));
    expect(await idsOf(Posts.filter({ views: db.knex.raw('5 + 5') }))).toEqual([2]);
  });

  test('bad input for a type that only the engine can parse is named too', async () => {
    const Doubled = forum.Posts.compute({ twice: (row) => sql`${row.views} * 2` });
    expect(await idsOf(Doubled.filter({ twice: '20' }))).toEqual([2]);
    const Bad = Doubled.filter({ title: { ne: 'x' }, twice: { gt: 'many' } });
    const errors = await Promise.all([failureOf(() => Bad.fetch()), failureOf(() => Bad.count())]);
    const expected = db.family === 'postgres' ? 'InvalidInputError' : undefined;
    expect(errors.map((error) => error?.name)).toEqual([expected, expected]);
  });

  test("leaves a user's own methods of these names to the user", async () => {
    const Own = forum.Posts.extend({ filter: () => 'own' });
    expect(Own.filter({})).toBe('own');
    expect(await idsOf(Own.fromRequest({ 'filter[id]': '1' }, { filter: ['id'] }))).toEqual([1]);
    const Other = forum.Posts.extend({ fromRequest: () => 'own' });
    expect([Other.fromRequest({}), await idsOf(Other.filter({ id: 2 }))]).toEqual(['own', [2]]);
  });

  test('is safe from later changes to its argument', async () => {
    const filter = { id: [1, 2], author: { name: { in: ['Ann'] } } };
    const Filtered = forum.Posts.filter(filter);
    filter.id.length = 0;
    filter.author.name.in[0] = 'Bob';
    expect(await idsOf(Filtered)).toEqual([1]);
  });

  test('sends what where sends for equalities', async () => {
    const { Posts } = forum;
    const sent = (mapper) => db.statements(() => mapper.with('author').first());
    await sent(Posts);
    expect(await sent(Posts.filter({ id: 1 }))).toEqual(await sent(Posts.where({ id: 1 })));
    expect(await sent(Posts.filter({ id: [1, 2] }))).toEqual(
      await sent(Posts.whereIn('id', [1, 2])),
    );
  });

  test('narrows an eager load and a scope', async () => {
    const Clean = forum.Posts.scope('low', (m) => m.filter({ id: { lt: 3 } }))
      .with('comments', (m) => m.filter({ spam: { ne: true } }))
      .orderBy('id');
    const posts = await Clean.fetch();
    expect(posts.map(({ comments }) => comments.map(({ id }) => id))).toEqual([[1], [3]]);
  });
});
