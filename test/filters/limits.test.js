const { related, sql } = require('atlas-mapper');
const { InvalidInputError } = require('atlas-mapper/errors');
const { describeEngines } = require('../support/database');
const { failureOf, idsOf, useForum } = require('./forum');

const times = (count, make) => Array.from({ length: count }, (_, index) => make(index));
const nested = (levels, wrap, core) => times(levels, () => wrap).reduce((own) => wrap(own), core);
const early = (index) => ({ created_at: { lt: new Date(Date.UTC(2024, 0, 2, 0, index)) } });
const commented = (index) => ({ comments: { some: { spam: true, id: { ne: -index } } } });

/** For each limit, a filter of a given size that post 1 passes, and the greatest size. */
const SIZES = {
  'nested groups': [(n) => nested(n, (own) => ({ $or: [own, { id: 0 }] }), { id: 1 }), 15],
  'nested relations': [
    (n) => nested(n, (own) => ({ author: { posts: { some: own } } }), { id: 1 }),
    4,
  ],
  'relations onto one table': [
    (n) => ({ id: 1, $not: { author: nested(n, (boss) => ({ boss }), { id: 1 }) } }),
    7,
  ],
  'relations through others': [
    (n) => nested(n, (some) => ({ commenters: { some: { posts: { some } } } }), { id: 1 }),
    3,
  ],
  alternatives: [(n) => ({ $or: times(n, early) }), 1000],
  conditions: [(n) => ({ $and: times(n, early) }), 1000],
  'conditions in relations': [
    (n) => nested(4, (some) => ({ author: { posts: { some } } }), { $and: times(n, early) }),
    1000,
  ],
  'conditions at every level': [
    (n) => {
      const widen = (own) => ({ $or: [own, ...times(n - 1, (index) => early(-9000 - index))] });
      const core = nested(4, widen, early(0));
      const wrap = (boss) => ({ boss, $and: times(n, (index) => ({ id: { gt: -index } })) });
      const deep = nested(6, wrap, { posts: { some: core } });
      return { id: 1, $not: { author: deep }, title: { ne: '' }, views: 0 };
    },
    100,
  ],
  relations: [(n) => ({ $and: times(n, commented) }), 20],
  'relations of several tables': [
    (n) => ({
      $and: times(n, (index) => ({ commenters: { some: { name: 'Ann', id: { ne: -index } } } })),
    }),
    20,
  ],
  'listed values': [(n) => ({ id: times(n, (index) => 1 - index) }), 100_000],
  'listed texts that ignore case': [
    (n) => ({ title: { in: times(n, (index) => `hello world${index || ''}`), ignoreCase: true } }),
    1000,
  ],
  'characters of a search': [
    (n) => ({ id: 1, $not: { title: { contains: 'σ'.repeat(n), ignoreCase: true } } }),
    1000,
  ],
};

describeEngines('the limits of a filter', (db) => {
  const forum = useForum(db);

  test.each(Object.entries(SIZES))('takes %s up to the limit', async (_, [make, most]) => {
    expect(await idsOf(forum.Posts.filter(make(most)))).toEqual([1]);
    await expect(async () => forum.Posts.filter(make(most + 1)).fetch()).rejects.toThrow(
      InvalidInputError,
    );
  });

  test('bounds the subqueries that paths and computed attributes repeat', async () => {
    const Posts = forum.Posts.compute({ n: related('comments').count() }).relations({
      first: (m) => m.hasOne(forum.Comments.orderBy('body')),
    });
    for (const one of [{ n: 2 }, { 'first.body': 'buy' }]) {
      const Most = Posts.filter({ $or: times(100, () => one) });
      expect([await idsOf(Most), await idsOf(Most)]).toEqual([[1], [1]]);
      const More = Posts.filter({ $or: times(101, () => one) });
      for (const call of [() => More.fetch(), () => More.fetch()])
        await expect(call()).rejects.toThrow('limit of 100 subqueries');
    }
    const joined = { $or: times(1000, () => ({ 'author.name': 'Ann' })) };
    expect(await idsOf(Posts.filter(joined))).toEqual([1]);
  });

  test('a large filter still comes before the window function that it tests', async () => {
    const Ranked = forum.Posts.compute({
      place: (row) => sql`row_number() over (order by ${row.id})`.as('integer'),
    });
    const filter = { place: 1, id: { gt: 4 }, $or: times(50, (id) => ({ id })) };
    expect(await idsOf(Ranked.filter(filter))).toEqual([5]);
  });

  test('refuses input of any depth, and input that contains itself', async () => {
    const cyclic = { id: 1 };
    cyclic.$or = [cyclic, cyclic];
    const filters = [
      cyclic,
      nested(50_000, ($not) => ({ $not }), {}),
      { id: nested(50_000, (own) => [own], 1) },
      { author: { name: { eq: nested(50_000, (own) => [own], 1) } } },
      { meta: { eq: nested(50_000, (a) => ({ a }), 1) } },
      { [`author.${'boss.'.repeat(50_000)}name`]: 'a' },
    ];
    for (const filter of filters) {
      const calls = [
        () => forum.Posts.filter(filter).fetch(),
        () =>
          forum.Posts.fromRequest({ filter }, { filter: ['id', 'meta', 'author.name'] }).fetch(),
      ];
      for (const call of calls) expect(await failureOf(call)).toBeInstanceOf(InvalidInputError);
    }
  });

  test('a request has at most 1,000 values, however they are written', async () => {
    const ids = (count) => times(count, (index) => String(1 - index));
    const list = (query) => idsOf(forum.Posts.fromRequest(query, { filter: ['id'] }));
    for (const form of [(own) => own, (own) => own.join()]) {
      expect(await list({ 'filter[id][in]': form(ids(1000)) })).toEqual([1]);
      expect(() => list({ 'filter[id][in]': form(ids(1001)) })).toThrow('limit of 1000 values');
    }
  });
});
