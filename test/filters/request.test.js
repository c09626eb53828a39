const querystring = require('node:querystring');
const qs = require('qs');
const { related } = require('atlas-mapper');
const { InvalidInputError } = require('atlas-mapper/errors');
const { describeEngines } = require('../support/database');
const { failureOf, useForum } = require('./forum');

const LISTS = {
  filter: [
    ...['id', 'title', 'views', 'pinned', 'status', 'created_at', 'day', 'meta', 'author'],
    ...['author.name', 'author.boss.name', 'comments', 'comments.body', 'comments.user.name'],
  ],
  sort: ['id', 'pinned', 'views', 'author.name'],
  include: ['author', 'comments.user'],
  maxSize: 15,
};

/** Runs a check with the query as each parser gives it. */
async function eachForm(text, check) {
  for (const query of [new URLSearchParams(text), querystring.parse(text), qs.parse(text)])
    await check(query);
}

const numbered = (count, part) => Array.from({ length: count }, (_, at) => part(at)).join('&');

const ANSWERS = [
  ['filter[title]=hello', [2]],
  ['filter[title][contains]=ELLO&filter[title][ignoreCase]=true', [1, 2]],
  ['filter[title][contains]=%25', [3]],
  ['filter[views][gte]=10&filter[views][lt]=40', [2, 3]],
  ['filter[pinned]=false&filter[id][lt]=6', [2, 5]],
  ['filter[created_at][gt]=2024-01-10&filter[day]=null', [3, 4]],
  ['filter[views]=null', [4, 8]],
  ['filter[title]=null', [9]],
  ['filter[title][null]=true', [8]],
  ['filter[views][null]=false&filter[id][lt]=5', [1, 2, 3]],
  ['filter[meta][eq]={"a":1}', [1]],
  ['filter[status]=unheard', []],
  ['filter[id]=1&filter[id]=3', [1, 3]],
  ['filter[id][]=1&filter[id][]=3', [1, 3]],
  ['filter[id][in]=1,3', [1, 3]],
  ['filter[id][in]=1&filter[id][in]=3', [1, 3]],
  ['filter[title][in][]=hello,a_b', []],
  ['filter[views][notIn]=0,null&filter[id][lt]=5', [2, 3]],
  [numbered(30, (at) => `filter[id][in][${at}]=${at + 10}`), [10, 11]],
  [numbered(30, (at) => `filter[id]=${at + 10}`), [10, 11]],
  [numbered(30, (at) => `filter[$or][${at}][id]=${at + 10}`), [10, 11]],
  ['filter[$not][id][gt]=2', [1, 2]],
  ['filter[$or][0][title]=&filter[$or][1][id]=2', [2]],
  ['filter[$or][0][title][ignoreCase]=true&filter[$or][1][id]=2', [2]],
  ['filter[id]=2&filter[title][contains]=&filter[$not][views]=&sort=&include=&size=&page=', [2]],
  ['filter[author][name]=Ann', [1]],
  ['filter[author][name]=Gone', []],
  ['filter[author]=null&filter[id][lt]=5', [3, 4]],
  ['filter[comments][null]=false', [1, 2, 3]],
  ['filter[comments][some][body]=fine', [2]],
  ['filter[comments][some][body]=removed', []],
  ['filter[comments.body]=good&filter[comments.user.name]=Ann', [1]],
  ['filter[$or][0][comments][some][user][name][startsWith]=B', [1, 2]],
  ['filter[id][in]=1,2,3&sort=-views', [3, 2, 1]],
  ['filter[id][in]=1,2,7&sort=-pinned,-id', [7, 1, 2]],
  ['filter[id][in]=1,2,7&sort=+pinned&sort=-id&sort=id', [2, 7, 1]],
];

const REFUSED = [
  ['filter[price]=1', 'filter[price]'],
  ['filter[author][password]=a', 'filter[author][password]'],
  ['filter[author.password][startsWith]=a', 'filter[author.password]'],
  ['filter[$or][0][$not][author_id]=1', 'filter[$or][0][$not][author_id]'],
  ['filter[author][posts][some][id]=1', 'filter[author][posts]'],
  ['filter[author][boss]=null', 'filter[author][boss]'],
  ['filter[comments][some][spam]=true', 'filter[comments][some][spam]'],
  ['filter[comments][body]=x', 'filter[comments][body]'],
  ['filter[posts.price]=1', 'filter[posts.price]'],
  ['filter[title][like]=x', 'filter[title][like]'],
  ['filter[views]=many', 'filter[views]'],
  ['filter[views][gt]=many', 'filter[views][gt]'],
  ['filter[views][gt]=1&filter[views][gt]=2', 'filter[views][gt]'],
  ['filter[views][contains]=1', 'filter[views][contains]'],
  ['filter[pinned]=maybe', 'filter[pinned]'],
  ['filter[created_at][lt]=2024-02-30', 'filter[created_at][lt]'],
  ['filter[$or][title]=x', 'filter[$or]'],
  ['filter=x', 'filter'],
  ['filter.title=x', 'filter.title'],
  ['sort=title', 'sort'],
  ['sort[id]=desc', 'sort'],
  ['include=comments.post', 'include'],
  ['size=16', 'size'],
  ['size=1&size=2', 'size'],
];

describeEngines('fromRequest', (db) => {
  const forum = useForum(db);
  const list = (query, Posts = forum.Posts) => Posts.fromRequest(query, LISTS);

  test.each(ANSWERS)('%s', (text, ids) =>
    eachForm(text, async (query) => {
      const { records } = await list(query, forum.Posts.orderBy('id')).page(query);
      expect(records.map(({ id }) => id)).toEqual(ids);
    }),
  );

  test.each(REFUSED)('%s is refused by name', (text, name) =>
    eachForm(text, async (query) => {
      const error = await failureOf(() => list(query).page(query));
      expect(error).toBeInstanceOf(InvalidInputError);
      expect(error.attribute).toBe(name);
      expect(error.message).toContain(`'${name}'`);
    }),
  );

  test('answers alike for an unlisted attribute and for none at all', async () => {
    const messageFor = async (name) => {
      const queries = [{ filter: { author: { [name]: 'a' } } }, { sort: `author.${name}` }];
      const errors = await Promise.all(queries.map((query) => failureOf(() => list(query))));
      return errors.map(({ message }) => message.replace(name, ''));
    };
    expect(await messageFor('password')).toEqual(await messageFor('passwort'));
  });

  test('includes on top of what the mapper has for a relation', async () => {
    const query = { include: 'author,comments.user', 'filter[id]': '1' };
    const clean = (comments) => comments.where('spam', false);
    const expected = [{ author: { name: 'Ann' }, comments: [{ id: 1, user: { name: 'Ann' } }] }];
    const posts = await list(query, forum.Posts.with('comments', clean)).fetch();
    expect(posts).toMatchObject(expected);
    expect(posts[0].author).not.toHaveProperty('password');

    const own = forum.Posts.hasMany(clean(forum.Comments));
    const Renamed = forum.Posts.with(related(own).as('comments'));
    expect(await list(query, Renamed).fetch()).toMatchObject(expected);
    const [post] = await list({ include: 'comments' }).orderBy('id').fetch();
    expect([post.author, post.comments[0].user]).toEqual([undefined, undefined]);
  });

  test('follows the types of a morphTo that have what is asked', async () => {
    const lists = { filter: ['subject.title'], include: ['subject.author'] };
    const likes = (query) => forum.Likes.orderBy('id').fromRequest(query, lists).fetch();
    expect(await likes({ 'filter[subject.title]': 'hello' })).toMatchObject([{ id: 1 }]);
    const all = await likes({ include: 'subject.author' });
    expect(all.map(({ subject }) => subject?.author?.name)).toEqual([
      'Bob',
      undefined,
      undefined,
      'Ann',
    ]);
  });

  test('takes a path over a morphTo as it takes any other', async () => {
    const lists = { filter: ['subject.title'], sort: ['subject.views'] };
    const likes = (query) => forum.Likes.orderBy('id').fromRequest(query, lists).pluck('id');
    expect(await likes({ 'filter[subject.title][ne]': 'hello' })).toEqual([2, 3, 4]);
    expect(await likes({ 'filter[subject.title][null]': '0', sort: 'subject.views' })).toEqual([
      4, 1,
    ]);
  });

  test('takes a dotted name that ends in a relation', async () => {
    const lists = { filter: ['author.boss', 'author.posts'] };
    const posts = (query) => forum.Posts.orderBy('id').fromRequest(query, lists).pluck('id');
    expect(await posts({ 'filter[author.boss][null]': 'false' })).toEqual([1]);
    expect(await posts({ 'filter[author.posts][null]': 'false' })).toEqual([1, 2]);
  });

  test('bounds the size of any later page', async () => {
    const Few = forum.Posts.fromRequest({}, { maxSize: 3 });
    expect((await Few.page()).size).toBe(3);
    expect((await Few.cursorPage()).records).toHaveLength(3);
    await expect(Few.page({ size: 4 })).rejects.toThrow("'size' must be at most 3");
    await expect(Few.cursorPage({ size: '4' })).rejects.toThrow(InvalidInputError);
    expect(() => forum.Posts.fromRequest({ size: '101' })).toThrow('at most 100');
  });

  test("walks by cursors in its own order, and then in the mapper's", async () => {
    const Posts = forum.Posts.where('id', '<', 9).whereNot('pinned', null).orderBy('id', 'desc');
    const query = new URLSearchParams('sort=-pinned&size=4&after=&before=');
    const first = await list(query, Posts).cursorPage(query);
    query.set('after', first.next);
    const second = await list(query, Posts).cursorPage(query);
    expect([...first.records, ...second.records].map(({ id }) => id)).toEqual([7, 4, 1, 8, 5, 2]);
  });

  test.each([
    [{ filter: ['titel'] }, 'filter[titel]=a'],
    [{ filter: ['author.pasword'] }, 'filter[author][pasword]=a'],
    [{ sort: ['titel'] }, 'sort=titel'],
    [{ sort: ['comments.body'] }, 'sort=comments.body'],
    [{ include: ['autor'] }, 'include=autor'],
    [{ include: ['author.bos'] }, 'include=author.bos'],
    [{ filter: 'title' }, ''],
    [{ filters: ['title'] }, ''],
    [{ maxSize: 0 }, ''],
  ])("takes %j for the programmer's mistake", async (lists, text) => {
    const query = new URLSearchParams(text);
    const error = await failureOf(() => forum.Posts.fromRequest(query, lists).page(query));
    expect(error).toBeInstanceOf(TypeError);
    expect(error).not.toBeInstanceOf(InvalidInputError);
  });
});
