const { AsyncLocalStorage } = require('node:async_hooks');
const {
  CamelCase,
  DatabaseError,
  NoRowsFoundError,
  NotFoundError,
  related,
} = require('atlas-mapper');
const { describeEngines } = require('../support/database');
const { withTrees } = require('../support/trees');
const { AUTHORS, POSTS, ROWS, openPress, tenant, usePress } = require('./press');

const OWNERS = {
  Authors: AUTHORS.slice(2, 6),
  Posts: POSTS.slice(0, 7),
  Comments: ROWS.comments.slice(8, 14),
  Images: ROWS.images.slice(0, 6),
};
const byId = (m) => m.orderBy('id');
const outcomeOf = (call) => call().catch((error) => error);

/** Each gives the value of a relation for one record. */
const STYLES = {
  load: (Mapper, record, name, refine = (m) => m) =>
    Mapper.load(name, refine)
      .into(record)
      .then((loaded) => loaded[name]),
  related: (Mapper, record, name, refine = (m) => m) =>
    refine(Mapper.related(record, name)).fetch(),
};

describeEngines('concurrent loads of a relation', (db) => {
  usePress(db);
  let atlas;
  let owned;
  beforeAll(async () => {
    atlas = await openPress(db);
    owned = await openPress(db, { tenants: true });
  });

  /** Makes the calls one by one and then all at once, and expects the same of both. */
  async function together(calls, knex) {
    const alone = [];
    for (const call of calls) alone.push(await outcomeOf(call));
    let results;
    const all = async () => (results = await Promise.all(calls.map(outcomeOf)));
    const { length: statements } = await db.statements(all, knex);
    expect(results).toEqual(alone);
    return { results, statements };
  }

  describe.each(Object.entries(STYLES))('by %s', (style, read) => {
    const CASES = [
      ['hasMany', 'Authors', 'posts', byId],
      ['belongsTo', 'Comments', 'post'],
      ['a reference that may be null', 'Posts', 'topic'],
      ['hasOne with an order', 'Authors', 'latest'],
      ['belongsToMany', 'Posts', 'tags', (m) => m.pivotAttributes('weight').orderBy('id', 'desc')],
      ['through', 'Authors', 'comments', byId],
      ['through with a limit', 'Authors', 'comments', (m) => m.orderBy('id', 'desc').limit(2)],
      ['morphMany', 'Authors', 'images', byId],
      ['morphTo', 'Images', 'subject', undefined, 2],
      ['a filter', 'Authors', 'posts', (m) => m.where('views', '>', 0).orderBy('id')],
      ['a window', 'Authors', 'posts', (m) => m.orderBy('views', 'desc').limit(2).offset(1)],
      ['one()', 'Posts', 'tags', (m) => m.orderBy('name', 'desc').one()],
      ['no key selected', 'Authors', 'posts', (m) => m.attributes('views').orderBy('id')],
      ['whereHas', 'Authors', 'posts', (m) => m.whereHas('tags').orderBy('id')],
      ['a count', 'Authors', 'posts', (m) => byId(m).compute({ n: related('tags').count() })],
      ['a callback', 'Authors', 'posts', (m) => byId(m).query((q) => q.where('views', '<', 3))],
      [
        'distinct',
        'Authors',
        'posts',
        (m) => m.attributes('views').distinct().orderBy('views').limit(1),
      ],
      ['a path', 'Authors', 'posts', (m) => m.orderBy('topic.name').filter({ views: { lt: 3 } })],
      ['require()', 'Authors', 'posts', (m) => byId(m).require()],
    ];

    test.each(CASES)('%s is one statement', async (_, from, name, refine = (m) => m, count = 1) => {
      const calls = OWNERS[from].map((owner) => () => read(atlas(from), owner, name, refine));
      const { results, statements } = await together(calls);
      expect(results.some((value) => value?.id ?? value?.length > 0)).toBe(true);
      expect(statements).toBe(count);
    });

    test.each(CASES)(
      '%s keeps two tenants apart',
      async (_, from, name, refine = (m) => m, count = 1) => {
        const calls = OWNERS[from].flatMap((owner) =>
          [1, 2].map(
            (id) => () => tenant.run(id, () => read(owned(from), { ...owner }, name, refine)),
          ),
        );
        const { statements } = await together(calls);
        // A load first asks whose its owners are, and whether the others exist.
        expect(statements).toBeLessThanOrEqual(2 * count * (style === 'load' ? 3 : 2));
      },
    );

    test("give another tenant's owner nothing, though it has the reference of one of ours", async () => {
      const [ours, theirs] = [POSTS[5], POSTS[3]];
      const posts = [theirs, ours, { ...ours, id: 999 }, { topic_id: 1 }, { ...ours, id: 'abc' }];
      const calls = posts.map((post) => () => read(owned('Posts'), post, 'topic'));
      const { results } = await tenant.run(1, () => together(calls));
      expect([ours.topic_id, theirs.topic_id]).toEqual([1, 1]);
      expect(results.map((topic) => topic?.id)).toEqual([undefined, 1, 1, 1, 1]);
    });

    test('excuse a destroyed owner only for the caller whose record is ours', async () => {
      await db.knex('comments').insert({ id: 99, post_id: 99, body: 'orphan' });
      const posts = [{ id: 99 }, { id: 99, tenant_id: 1 }, { id: 99, tenant_id: 2 }];
      const calls = [...posts, ...posts].map(
        (post) => () => read(owned('Posts'), post, 'comments'),
      );
      const { results } = await tenant.run(1, () => together(calls));
      await db.knex('comments').where('id', 99).del();
      expect(results.map(({ length }) => length)).toEqual([0, 1, 0, 0, 1, 0]);
    });

    test.each(['levels', 'one', undefined])('merge the levels below, as %s', async (force) => {
      const refine = (m) =>
        byId(m).with('topic', related('comments').mapper(byId), related('tags').mapper(byId));
      const calls = AUTHORS.map((author) => () => read(atlas('Authors'), author, 'posts', refine));
      const { statements } = await withTrees(force, () => together(calls));
      expect(statements).toBeLessThanOrEqual(4);
    });

    test('keep to the values of a relation below', async () => {
      const calls = AUTHORS.flatMap((author) =>
        ['news', 'sport'].map(
          (name) => () =>
            read(atlas('Authors'), author, 'posts', (posts) =>
              byId(posts).with('topic', (topics) => topics.where({ name })),
            ),
        ),
      );
      expect((await together(calls)).statements).toBeLessThanOrEqual(3);
    });

    test('are a statement for each value, limit and type', async () => {
      const refiners = [
        (m) => m.where('views', 1),
        (m) => m.where('views', 3),
        (m) => m.limit(1),
        (m) => m.limit(2),
        (m) => m.limit(2).offset(1),
        (m) => m,
        (m) => m.columnTypes({ views: 'text' }),
        (m) => m.withDeleted(),
        (m) => m.extend(CamelCase()),
      ];
      const calls = AUTHORS.flatMap((author) =>
        refiners.map((own) => () => read(atlas('Authors'), author, 'posts', (m) => own(byId(m)))),
      );
      expect((await together(calls)).statements).toBe(refiners.length);
    });

    test('keep to what a callback read at the call', async () => {
      const request = new AsyncLocalStorage();
      let current;
      const postsOf = (author, views) =>
        read(atlas('Authors'), author, 'posts', (m) =>
          byId(m).query((query) => query.where('views', views())),
        );
      const calls = AUTHORS.flatMap((author) =>
        [1, 3].flatMap((views) => [
          () => request.run(views, () => postsOf(author, () => request.getStore())),
          () => ((current = views), postsOf(author, () => current)),
        ]),
      );
      await together(calls.filter((_, index) => index % 2 === 1));
      expect((await together(calls.filter((_, index) => index % 2 === 0))).statements).toBe(2);
    });

    test("leave a user's SQL with its own rows", async () => {
      const refiners = [
        (m) => byId(m).compute({ peers: db.knex.raw('count(*) over ()') }),
        (m) => byId(m).query((query) => query.select(db.knex.raw('count(*) over () as peers'))),
      ];
      const calls = refiners.flatMap((refine) =>
        AUTHORS.slice(0, 2).map((author) => () => read(atlas('Authors'), author, 'posts', refine)),
      );
      const { results } = await together(calls);
      expect(results.map(([{ peers }]) => Number(peers))).toEqual([4, 4, 4, 4]);
    });

    test('match keys as the engine does, and odd ones as a lone call does', async () => {
      const calls = ['abc', 1, '2', 3n, 2 ** 40, null, 999, 1].map(
        (id) => () => read(atlas('Authors'), { id }, 'posts', byId),
      );
      const { results } = await together(calls);
      expect(results.map(({ length }) => length)).toEqual([0, 4, 4, 4, 0, 0, 0, 4]);

      const Named = atlas('Tags').relations({
        twins: (m) => m.hasMany('Tags', { selfKey: ['name', 'id'], otherRef: ['name', 'id'] }),
      });
      const tags = ['tag 1', 'TAG 1', 'tag 1 ', 'tag 2'].map((name) => ({ id: 1, name }));
      const byName = await together(tags.map((tag) => () => read(Named, tag, 'twins')));
      expect(byName.statements).toBe(1);
    });

    test('give each caller records of its own, down to their values', async () => {
      const [first, second] = await Promise.all(
        [0, 0].map(() => read(atlas('Comments'), { post_id: 1 }, 'post', (m) => m.with('topic'))),
      );
      first.meta.list.push('changed');
      first.topic.name = 'changed';
      expect(second).toMatchObject({ meta: { list: [1] }, topic: { name: 'sport' } });
    });

    test("make records with each caller's hooks, in its context", async () => {
      const request = new AsyncLocalStorage();
      const stamping = (by) => (m) =>
        m.extend({
          createRecord({ id }) {
            if (by === 'c') throw new RangeError('no record');
            return { id, by, context: request.getStore() };
          },
        });
      const calls = ['a', 'b', 'c'].map(
        (by) => () =>
          request.run(by, () => read(atlas('Comments'), { post_id: 1 }, 'post', stamping(by))),
      );
      expect(await together(calls)).toEqual({
        results: [...['a', 'b'].map((by) => ({ id: 1, by, context: by })), expect.any(RangeError)],
        statements: 1,
      });
    });

    test('reject only the callers that required what is missing', async () => {
      const required = (m) => byId(m).require();
      const { results } = await together([
        () => read(atlas('Authors'), { id: 4 }, 'posts', required),
        () => read(atlas('Authors'), { id: 4 }, 'posts', byId),
        () => read(atlas('Posts'), { topic_id: null }, 'topic', required),
      ]);
      expect(results).toEqual([expect.any(NoRowsFoundError), [], expect.any(NotFoundError)]);
    });

    test('give each caller an error of its own when the statement fails', async () => {
      const broken = (m) => m.where(db.knex.raw('no_such_function(id) = 1'));
      const errors = await Promise.all(
        [1, 2].map((id) => outcomeOf(() => read(atlas('Authors'), { id }, 'posts', broken))),
      );
      expect(errors).toEqual([expect.any(DatabaseError), expect.any(DatabaseError)]);
      expect(errors[0]).not.toBe(errors[1]);
    });

    test('leave an abort to its caller', async () => {
      const controller = new AbortController();
      const mappers = [atlas('Authors').signal(controller.signal), atlas('Authors')];
      const calls = mappers.map((Authors) => outcomeOf(() => read(Authors, { id: 1 }, 'posts')));
      controller.abort('stop');
      const [aborted, posts] = await Promise.all(calls);
      expect([aborted, posts.length]).toEqual(['stop', 4]);
    });

    test('stay apart in a transaction, with a timeout or a lock, and with batchFinds off', async () => {
      const two = (Authors, refine = byId) =>
        together([1, 2].map((id) => () => read(Authors, { id }, 'posts', refine)));
      const plain = await openPress(db, { batchFinds: false });
      expect((await two(plain('Authors'))).statements).toBe(2);
      expect((await two(atlas('Authors').timeout(9000))).statements).toBe(2);
      expect((await two(atlas('Authors'), (m) => m.forUpdate())).statements).toBe(2);
      expect((await atlas.transaction((t) => two(t('Authors')))).statements).toBe(2);
    });

    test('keep the primary and a replica apart', async () => {
      const replica = db.connect();
      const Authors = (await openPress(db, { replicas: [replica] }))('Authors');
      const calls = [Authors, Authors.primary()].flatMap((mapper) =>
        [1, 2].map((id) => () => read(mapper, { id }, 'posts', byId)),
      );
      expect((await together(calls, replica)).statements).toBe(1);
      expect((await together(calls)).statements).toBe(1);
    });

    test("merge under Knex's naming hooks", async () => {
      const camel = (name) => name.replace(/_(\w)/g, (_, letter) => letter.toUpperCase());
      const knex = db.connect({
        wrapIdentifier: (name, wrap) => wrap(name.replace(/[A-Z]/g, (c) => `_${c.toLowerCase()}`)),
        postProcessResponse: (rows) =>
          Array.isArray(rows)
            ? rows.map((row) =>
                Object.fromEntries(Object.entries(row).map(([k, v]) => [camel(k), v])),
              )
            : rows,
      });
      const Posts = (await openPress(db, { knex }))('Posts');
      const calls = POSTS.map(
        ({ id }) =>
          () =>
            read(Posts, { id }, 'tags', (m) => m.limit(2)),
      );
      expect((await together(calls, knex)).statements).toBe(1);
    });

    test('are answered before a write that was called after them', async () => {
      const knex = db.connect({ pool: { max: 1 } });
      const own = await openPress(db, { knex });
      const reads = [1, 2].map((id) => read(own('Posts'), { topic_id: id }, 'topic'));
      const write = own('Topics').where('id', '>', 0).updateAll({ name: 'changed' });
      reads.push(read(own('Posts'), { topic_id: 1 }, 'topic'));
      const [topics] = await Promise.all([Promise.all(reads), write]);
      for (const topic of ROWS.topics) await db.knex('topics').where('id', topic.id).update(topic);
      expect(topics.slice(0, 2)).toEqual(ROWS.topics);
    });
  });

  if (db.family === 'postgres') {
    test('keep apart bound objects that differ only in private', async () => {
      class Views {
        #count;
        constructor(count) {
          this.#count = count;
        }
        toPostgres() {
          return this.#count;
        }
      }
      const postsWith = (count) =>
        atlas('Authors')
          .related(2, 'posts')
          .where(db.knex.raw('views = ?', [new Views(count)]));
      const { results } = await together(
        [1, 3].map((count) => () => byId(postsWith(count)).fetch()),
      );
      expect(results.map(([{ views }]) => views)).toEqual([1, 3]);
    });
  }

  test('merge first(), fetchAll() and owners given by id', async () => {
    for (const call of [
      (id) => atlas('Authors').related(id, 'posts').first(),
      (id) => atlas('Authors').related(id, 'posts').orderBy('views').offset(1).first(),
      (id) => atlas('Posts').related(POSTS[id], 'author').fetchAll(),
      (id) => tenant.run(1, () => owned('Authors').related(id, 'comments').first()),
      (id) => tenant.run(1, () => owned('Posts').related(POSTS[id], 'topic').first()),
    ]) {
      expect(
        (
          await together(
            AUTHORS.map(
              ({ id }) =>
                () =>
                  call(id),
            ),
          )
        ).statements,
      ).toBe(1);
    }
  });

  test('merge loads into any number of records, of several relations', async () => {
    const Loading = () => atlas('Posts').load('topic', related('comments').mapper(byId));
    const given = [[POSTS[4], POSTS[0]], POSTS[0], POSTS, [], [POSTS[1], POSTS[1]]];
    expect((await together(given.map((posts) => () => Loading().into(posts)))).statements).toBe(2);
  });

  test('merge the relations of merged finds', async () => {
    const calls = AUTHORS.map(
      ({ id }) =>
        () =>
          atlas('Authors').with('comments', byId).find(id),
    );
    expect((await together(calls)).statements).toBe(2);
  });

  test('check the owners down a chain', async () => {
    const calls = ROWS.comments.map(
      (comment) => () => owned('Posts').related(6, 'comments').related(comment, 'post').fetch(),
    );
    const { results } = await tenant.run(1, () => together(calls));
    expect(results.filter(Boolean).length).toBeGreaterThan(0);
  });

  test('keep to the tenant of the call when a variable holds it', async () => {
    let current;
    const Posts = (await openPress(db, { tenants: true, current: () => current }))('Posts');
    const calls = [1, 2].flatMap((id) =>
      POSTS.map((post) => () => ((current = id), byId(Posts.related(post.id, 'comments')).fetch())),
    );
    await together(calls);
  });
});
