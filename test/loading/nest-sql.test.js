const {
  CamelCase,
  InvalidInputError,
  NoRowsFoundError,
  NotFoundError,
  QueryTimeoutError,
  Tenant,
  UnidentifiableRecordError,
  related,
} = require('atlas-mapper');
const { describeEngines } = require('../support/database');
const { AUTHORS, ROWS, openPress, tenant, usePress } = require('./press');

const byId = (m) => m.orderBy('id');
const idsOf = (records) => records.map(({ id }) => id);

/** A Knex `raw` in which names are in double quotes on every engine. */
const rawOn =
  (db, knex = db.knex) =>
  (text, values = []) =>
    knex.raw(db.family === 'mysql' ? text.replaceAll('"', '`') : text, values);

/** Columns of a table under a prefix. */
const under = (prefix, table, columns) =>
  columns
    .split(' ')
    .map((name) => `${table}.${name} as "${prefix}.${name}"`)
    .join(', ');

const POST = 'id tenant_id author_id topic_id views meta is_deleted';
const AUTHORS_POSTS = `select a.*, ${under('posts', 'p', POST)}
  from authors a left join posts p on p.author_id = a.id order by a.id, p.id`;

describeEngines('nestSql', (db) => {
  usePress(db);
  let atlas, owned, raw, Authors, Posts;
  beforeAll(async () => {
    atlas = await openPress(db);
    owned = await openPress(db, { tenants: true });
    [Authors, Posts, raw] = [atlas('Authors'), atlas('Posts'), rawOn(db)];
  });

  test('gives what an eager load does, with sibling relations not multiplied', async () => {
    const Tree = Authors.with('posts', (posts) =>
      byId(posts).with('topic', related('comments', 'tags').mapper(byId)),
    );
    const sql =
      raw(`select a.*, ${under('posts', 'p', POST)}, ${under('posts.topic', 'o', 'id name')},
        ${under('posts.comments', 'c', 'id post_id body')}, ${under('posts.tags', 't', 'id name')},
        l.post_id as "posts.tags._pivot_post_id"
      from authors a left join posts p on p.author_id = a.id left join topics o on o.id = p.topic_id
        left join comments c on c.post_id = p.id
        left join posts_tags l on l.post_id = p.id left join tags t on t.id = l.tag_id
      order by a.id, p.id, c.id, t.id`);
    const trees = await Tree.nestSql(sql);
    expect(trees).toEqual(await byId(Tree).fetch());
    expect(trees[3].posts).toEqual([]);
    expect(await db.statements(() => Tree.nestSql(sql))).toHaveLength(1);
  });

  test('keeps the order of first appearance, from a builder too', async () => {
    const builder = db
      .knex('posts as p')
      .join('authors as a', 'a.id', 'p.author_id')
      .select('a.id', 'p.id as posts.id')
      .whereIn('p.id', [1, 2, 7, 8, 13])
      .orderBy('p.id', 'desc');
    for (const sql of [builder, builder.clone().limit(5)]) {
      expect(await Authors.with('posts').nestSql(sql)).toEqual([
        { id: 2, posts: [{ id: 13 }, { id: 7 }, { id: 1 }] },
        { id: 3, posts: [{ id: 8 }, { id: 2 }] },
      ]);
    }
  });

  test('keeps extra columns, takes aliases, and binds the values of each call', async () => {
    const Tree = Authors.with(
      related('posts')
        .as('best')
        .mapper((m) => m.one()),
    );
    const sql = (id) =>
      raw(
        `select a.id, 'x' as note, p.id as "best.id", p.views + 1 as "best.score", 1 as "best.constructor"
        from authors a left join posts p on p.author_id = a.id where a.id = ? order by p.id desc;`,
        [id],
      );
    expect(await Tree.nestSql(sql(2))).toEqual([
      { id: 2, note: 'x', best: { id: 19, score: 2, constructor: 1 } },
    ]);
    expect(await Tree.nestSql(sql(4))).toEqual([{ id: 4, note: 'x', best: null }]);
    expect(await Tree.nestSql(sql(99))).toEqual([]);
  });

  test('leaves out hidden attributes, even the id, and keeps to attributes()', async () => {
    const sql = raw(`select a.id, a.NAME, 1 as extra, ${under('posts', 'p', 'id views meta')}
      from authors a join posts p on p.author_id = a.id where p.id in (1, 7) order by p.id`);
    const Tree = Authors.hide('id', 'name').with('posts', (m) => m.attributes('views'));
    expect(await Tree.nestSql(sql)).toEqual([{ extra: 1, posts: [{ views: 3 }, { views: 1 }] }]);
  });

  test("makes records with each mapper's hooks", async () => {
    class Post {
      constructor(attributes) {
        Object.assign(this, attributes);
      }
    }
    const Tree = Authors.extend({
      setRelated: (record, loaded) => ({ ...record, loaded }),
    }).with('posts', (m) => m.extend({ createRecord: (attributes) => new Post(attributes) }));
    const [first] = await Tree.nestSql(raw(AUTHORS_POSTS));
    expect(first.loaded.posts.map((post) => post instanceof Post)).toEqual([
      true,
      true,
      true,
      true,
    ]);
  });

  test('loads a relation that has no columns, and works out what is computed', async () => {
    const Tree = Authors.compute({ n: related('posts').count() }).with('posts', (m) =>
      byId(m).with('topic').compute({ by: 'author.name' }),
    );
    expect(await Tree.nestSql(raw(AUTHORS_POSTS))).toEqual(await byId(Tree).fetch());
    const given = raw('select id, 7 as n from authors where id = 4');
    expect(await Tree.nestSql(given)).toEqual([{ id: 4, n: 7, posts: [] }]);
  });

  test('follows a polymorphic reference, and a relation onto its own table', async () => {
    const images = await atlas('Images')
      .with('subject')
      .nestSql(
        raw(
          `select id, subject_type, subject_id as "subject.id" from images where id < 3 order by id`,
        ),
      );
    expect(images.map(({ subject }) => subject)).toEqual([{ id: 2 }, { id: 3 }]);

    const Chain = atlas('Mapper')
      .table('tags')
      .relations({ next: (m) => m.belongsTo(Chain, { selfRef: 'id' }) });
    const sql = raw(
      'select id, id + 1 as "next.id", id + 2 as "next.next.id" from tags where id = 1',
    );
    expect(await Chain.with(related('next').recursions(2)).nestSql(sql)).toEqual([
      { id: 1, next: { id: 2, next: { id: 3 } } },
    ]);
  });

  test('takes the rows of a large relation from the SQL, and no other way', async () => {
    const Tree = Authors.relations({ posts: (m) => m.hasMany('Posts', { large: true }) }).with(
      'posts',
    );
    expect((await Tree.nestSql(raw(AUTHORS_POSTS)))[0].posts).toHaveLength(4);
    await expect(Tree.nestSql(db.knex('authors'))).rejects.toThrow('needs a limit');
  });

  test('refuses two columns of one name', async () => {
    const sql = raw('select a.*, p.* from authors a join posts p on p.author_id = a.id');
    await expect(Authors.nestSql(sql)).rejects.toThrow(/two columns|ambiguous|Duplicate column/);
  });

  test('tells records apart by a composite id', async () => {
    const Links = atlas('Mapper').table('posts_tags').idAttribute('post_id', 'tag_id');
    const Tree = Posts.relations({ links: (m) => m.hasMany(Links) }).with('links');
    const sql = raw(`select p.id, p.id as "links.post_id", l.tag_id as "links.tag_id"
      from posts p left join posts_tags l on l.post_id = p.id cross join topics
      where p.id in (2, 4) order by p.id, l.tag_id`);
    expect(await Tree.nestSql(sql)).toEqual([
      { id: 2, links: [1, 2].map((id) => ({ post_id: 2, tag_id: id })) },
      { id: 4, links: [] },
    ]);
  });

  test('applies filters, limits and require() to records', async () => {
    const sql = raw(AUTHORS_POSTS);
    const Tree = Authors.where('id', '>', 1)
      .limit(3)
      .with('posts', (m) => byId(m).where('views', '>', 0).offset(1).limit(1));
    expect(await Tree.nestSql(sql)).toEqual(await byId(Tree).fetch());
    await expect(
      Authors.where('id', 0).require().nestSql(raw('select id from authors')),
    ).rejects.toThrow(NoRowsFoundError);
    const Required = Posts.with(related('topic').require());
    await expect(
      Required.nestSql(raw('select id, topic_id as "topic.id" from posts')),
    ).rejects.toThrow(NotFoundError);
  });

  test("keeps to a pivot's conditions and hidden attributes", async () => {
    const Pivot = atlas('Mapper').table('posts_tags').where('weight', '<', 33).hide('tag_id');
    const Tree = Posts.relations({ light: (m) => m.belongsToMany('Tags', { Pivot }) }).with(
      'light',
    );
    const sql = raw(`select post_id as id, tag_id as "light.id", tag_id as "light._pivot_tag_id",
      weight as "light._pivot_weight" from posts_tags where post_id = 3 order by tag_id`);
    expect(await Tree.nestSql(sql)).toEqual([
      { id: 3, light: [1, 2].map((id) => ({ id, _pivot_weight: 30 + id })) },
    ]);
  });

  describe('under Tenant', () => {
    test("leaves out another tenant's and deleted rows at every level", async () => {
      const sql = raw(
        'select a.id, p.id as "posts.id" from authors a cross join posts p order by 1, 2',
      );
      const [one, two] = await Promise.all(
        [1, 2].map((id) => tenant.run(id, () => owned('Authors').with('posts').nestSql(sql))),
      );
      expect([idsOf(one), idsOf(two)]).toEqual([
        [1, 2, 3, 4],
        [5, 6, 7, 8],
      ]);
      const live = ROWS.posts.filter((post) => post.tenant_id === 2 && !post.is_deleted);
      expect(idsOf(two[0].posts)).toEqual(idsOf(live));
    });

    test('needs a tenant, unless the scope is lifted', async () => {
      const sql = raw('select * from authors order by id');
      await expect(owned('Authors').nestSql(sql)).rejects.toThrow('no current tenant');
      expect(await owned('Authors').unscope('tenant').nestSql(sql)).toEqual(AUTHORS);
    });

    test("does not take another tenant's row for ours with the same id", async () => {
      await db.knex.raw(
        'create table pages (tenant_id int, id int, title text, primary key (tenant_id, id))',
      );
      const rows = [2, 1].map((id) => ({ tenant_id: id, id: 1, title: `of ${id}` }));
      await db.knex('pages').insert(rows);
      const Pages = atlas('Mapper').table('pages');
      const Own = Pages.extend(Tenant({ attribute: 'tenant_id', current: () => 1 }));
      const sql = raw('select * from pages order by tenant_id desc');
      expect(await Own.nestSql(sql)).toEqual([rows[1]]);
      expect(await Pages.nestSql(sql)).toEqual(rows);
      await expect(Own.nestSql(raw('select id, title from pages'))).rejects.toThrow("'tenant_id'");
      expect(await tenant.run(1, () => owned('Authors').nestSql(sql))).toEqual([rows[1]]);
    });
  });

  test.each([
    ['select name from authors', TypeError, "no column 'id'"],
    ['select id, name as "posts.meta" from authors', TypeError, "no column 'posts.id'"],
    ['select id, id as "post.id" from authors', InvalidInputError, "Did you mean 'posts'"],
    [
      'select id, id as "posts.id", id as "posts.tags.id" from authors',
      InvalidInputError,
      "'posts.tags'",
    ],
    ['select id, id as "posts.id" from authors', TypeError, "no column 'posts.topic_id'"],
    ['select topic_id as id from posts', UnidentifiableRecordError, "null for 'id'"],
  ])('refuses %s', async (text, type, message) => {
    const nesting = Authors.with(related('posts').with('topic')).nestSql(raw(text));
    await expect(nesting).rejects.toThrow(type);
    await expect(nesting).rejects.toThrow(message);
  });

  test('never shows a hidden attribute under a name that was cut', async () => {
    const alias = 'a'.repeat(57);
    const Tree = Authors.with(
      related('posts')
        .as(alias)
        .mapper((m) => m.hide('topic_id')),
    );
    const nesting = Tree.nestSql(
      raw(
        `select author_id as id, id as "${alias}.id", topic_id as "${alias}.topic_id" from posts where id = 1`,
      ),
    );
    if (db.family === 'postgres') await expect(nesting).rejects.toThrow('cut the name');
    else expect(await nesting).toEqual([{ id: 2, [alias]: [{ id: 1 }] }]);
  });

  if (db.family !== 'sqlite') {
    test('locks what its SQL locks, and heeds a timeout', async () => {
      await atlas.transaction(async (t) => {
        const locking = db.knex('topics').where('id', 1).orderBy('id').forUpdate();
        expect(await t('Topics').nestSql(locking)).toEqual([ROWS.topics[0]]);
        await expect(atlas('Topics').timeout(50).nestSql(locking)).rejects.toThrow(
          QueryTimeoutError,
        );
      });
    });
  }

  test('refuses text and locks', async () => {
    await expect(Authors.nestSql('select 1')).rejects.toThrow('takes a Knex raw or builder');
    await expect(Authors.forUpdate().nestSql(db.knex('authors'))).rejects.toThrow('cannot lock');
  });

  test('runs in a transaction, on a replica or the primary, and heeds a signal', async () => {
    const sql = db.knex('topics').where('id', 9);
    const undone = atlas.transaction(async (t) => {
      await t('Topics').insert({ id: 9, name: 'new' });
      throw await t('Topics').nestSql(sql);
    });
    await expect(undone).rejects.toEqual([{ id: 9, name: 'new' }]);

    const replica = db.connect();
    const Topics = (await openPress(db, { replicas: [replica] }))('Topics');
    await Topics.nestSql(sql);
    expect(await db.statements(() => Topics.nestSql(sql), replica)).toHaveLength(1);
    expect(await db.statements(() => Topics.primary().nestSql(sql), replica)).toEqual([]);
    await expect(Topics.signal(AbortSignal.abort('stop')).nestSql(sql)).rejects.toBe('stop');
  });

  test("leaves a user's own method of its name alone", async () => {
    const Own = Authors.extend({ nestSql: (value) => value + 1 });
    expect([Own.nestSql(1), (await Own.with('posts').find(4)).posts]).toEqual([2, []]);
  });
});

describeEngines('the values of nestSql', (db) => {
  const TYPES = {
    postgres: 'at_time timestamptz, doc jsonb, raw_bytes bytea, ratio real',
    mysql: 'at_time datetime(6), doc json, raw_bytes varbinary(9), ratio float',
    sqlite: 'at_time datetime, doc json, raw_bytes blob, ratio real',
  };
  const NAMES = 'id parent_id unit_price on_day is_open seen_at at_time doc raw_bytes ratio';
  const BIG = '900719925474099';

  beforeAll(async () => {
    await db.knex.raw(`create table items (id bigint primary key, parent_id bigint,
      unit_price decimal(10, 2), on_day date, is_open boolean, seen_at int, ${TYPES[db.family]})`);
    for (const [id, parent] of [
      [3, 'null'],
      [4, `${BIG}3`],
      [5, `${BIG}3`],
    ]) {
      await db.knex.raw(
        `insert into items values (${BIG}${id}, ${parent}, 12.5, '2020-02-29', true, 86400,
          '2021-03-04 05:06:07.123456', '{"snake_key": [1]}', ?, 0.1234567)`,
        [Buffer.from([0, id])],
      );
    }
  });

  const camel = (name) => name.replace(/[._]([a-z])/g, (_, letter) => letter.toUpperCase());
  const hooks = {
    wrapIdentifier: (name, wrap) => wrap(name.replace(/[A-Z]/g, (c) => `_${c.toLowerCase()}`)),
    postProcessResponse: (rows) =>
      Array.isArray(rows)
        ? rows.map((row) => Object.fromEntries(Object.entries(row).map(([k, v]) => [camel(k), v])))
        : rows,
  };
  const asIs = (name) => name;

  test.each([
    ['as they are', {}, [], asIs],
    ['under CamelCase, by column', {}, [CamelCase()], asIs],
    ['under CamelCase, by attribute', {}, [CamelCase()], camel],
    ["under Knex's hooks, by column", hooks, [], asIs],
    ["under Knex's hooks, by attribute", hooks, [], camel],
  ])('are those of a fetch, with names %s', async (_, config, plugins, spell) => {
    const knex = db.connect(config);
    const isPlain = config !== hooks && plugins.length === 0;
    const alias = isPlain ? 'sub_items' : 'subItems';
    const Items = db
      .atlas({ knex })('Mapper')
      .extend(...plugins)
      .table('items')
      .columnTypes({ [isPlain ? 'seen_at' : 'seenAt']: 'epoch-seconds', doc: 'json' });
    const Tree = Items.relations({
      [alias]: (m) => m.hasMany(Items, { otherRef: 'parent_id' }),
    }).with(alias, byId);
    const list = (table, prefix) =>
      NAMES.split(' ').map((name) => `${table}.${name} as "${prefix}${spell(name)}"`);
    const trees = await Tree.nestSql(
      rawOn(
        db,
        knex,
      )(`select ${list('a', '')}, ${list('b', `${spell('sub_items')}.`)}
        from items a left join items b on b.parent_id = a.id order by a.id, b.id`),
    );
    expect(trees).toEqual(await byId(Tree).fetch());
    expect(trees[0][alias]).toMatchObject(
      [4, 5].map((id) => ({
        id: `${BIG}${id}`,
        doc: { snake_key: [1] },
        [isPlain ? 'is_open' : 'isOpen']: true,
        [isPlain ? 'seen_at' : 'seenAt']: new Date(86_400_000),
      })),
    );
  });
});
