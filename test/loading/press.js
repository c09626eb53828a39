const { AsyncLocalStorage } = require('node:async_hooks');
const { SoftDelete, Tenant } = require('atlas-mapper');

const tenant = new AsyncLocalStorage();
const range = (count) => Array.from({ length: count }, (_, index) => index + 1);

/** Authors 1 to 4 are tenant 1's, and 5 to 8 tenant 2's. Authors 4 and 8 have no posts. */
const AUTHORS = range(8).map((id) => ({ id, tenant_id: id <= 4 ? 1 : 2, name: `author ${id}` }));
const WRITERS = [1, 2, 3, 5, 6, 7];
const POSTS = range(24).map((id) => {
  const author = AUTHORS[WRITERS[id % 6] - 1];
  return {
    id,
    tenant_id: author.tenant_id,
    author_id: author.id,
    topic_id: id % 5 === 0 ? null : (id % 2) + 1,
    views: (id * 7) % 4,
    meta: JSON.stringify({ list: [id] }),
    is_deleted: id % 11 === 0,
  };
});
const ROWS = {
  authors: AUTHORS,
  topics: [
    { id: 1, name: 'news' },
    { id: 2, name: 'sport' },
  ],
  posts: POSTS,
  comments: range(40).map((id) => ({ id, post_id: (id % 18) + 1, body: `comment ${id}` })),
  tags: range(4).map((id) => ({ id, name: `tag ${id}` })),
  posts_tags: POSTS.flatMap(({ id }) =>
    range(id % 4).map((tag) => ({ post_id: id, tag_id: tag, weight: id * 10 + tag })),
  ),
  images: range(12).map((id) => ({
    id,
    subject_type: id % 2 === 0 ? 'posts' : 'authors',
    subject_id: (id % 3) + 1,
  })),
};

const COLUMNS = {
  authors: 'id int primary key, tenant_id int, name varchar(20)',
  topics: 'id int primary key, name varchar(20)',
  posts: `id int primary key, tenant_id int, author_id int, topic_id int, views int, meta json,
    is_deleted boolean`,
  comments: 'id int primary key, post_id int, body varchar(20)',
  tags: 'id int primary key, name varchar(20)',
  posts_tags: 'post_id int, tag_id int, weight int, primary key (post_id, tag_id)',
  images: 'id int primary key, subject_type varchar(20), subject_id int',
};

/** Fills the tables once. A test that writes must put back what it changes. */
function usePress(db) {
  beforeAll(async () => {
    for (const [table, columns] of Object.entries(COLUMNS)) {
      await db.knex.raw(`create table ${table} (${columns})`);
      await db.knex(table).insert(ROWS[table]);
    }
    await db.knex.raw('create index posts_author on posts (author_id)');
    await db.knex.raw('create index comments_post on comments (post_id)');
  });
}

/** An Atlas that merges, with its catalog read. With `tenants`, authors and posts have the plugin. */
async function openPress(db, { tenants, current = () => tenant.getStore(), ...options } = {}) {
  const atlas = db.atlas({ batchFinds: true, ...options });
  const Mapper = atlas('Mapper');
  const Owned = tenants ? Mapper.extend(Tenant({ attribute: 'tenant_id', current })) : Mapper;
  atlas.register({
    Authors: Owned.table('authors').relations({
      posts: (m) => m.hasMany('Posts'),
      latest: (m) => m.hasOne(atlas('Posts').orderBy('id', 'desc')),
      comments: (m) => m.through('posts', 'comments'),
      images: (m) => m.morphMany('Images', { as: 'subject' }),
    }),
    Posts: Owned.table('posts')
      .columnTypes({ meta: 'json' })
      .extend(SoftDelete({ attribute: 'is_deleted' }))
      .relations({
        author: (m) => m.belongsTo('Authors'),
        topic: (m) => m.belongsTo('Topics'),
        comments: (m) => m.hasMany('Comments'),
        tags: (m) => m.belongsToMany('Tags'),
      }),
    Topics: Mapper.table('topics'),
    Comments: Mapper.table('comments').relations({ post: (m) => m.belongsTo('Posts') }),
    Tags: Mapper.table('tags'),
    Images: Mapper.table('images').relations({
      subject: (m) => m.morphTo({ posts: 'Posts', authors: 'Authors' }),
    }),
  });
  for (const table of Object.keys(COLUMNS)) await Mapper.table(table).count();
  return atlas;
}

module.exports = { AUTHORS, POSTS, ROWS, openPress, tenant, usePress };
