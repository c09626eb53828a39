// A small forum, whose rows plain SQL writes.
const { SoftDelete } = require('atlas-mapper/plugins');

const TITLES = [
  'Hello World',
  'hello',
  '100% sure',
  'a_b',
  'back\\slash',
  'Éclair',
  'eclair ',
  null,
  'null',
  '[a*b?]!',
  'ΟΔΟΣ\n',
];
const UUID = '0b5e7c1e-7c0a-4d0e-9d58-3f1f0c2a9b11';

async function createForum({ knex, family }) {
  await knex.schema.createTable('users', (table) => {
    table.integer('id').primary();
    table.string('name');
    table.string('country');
    table.string('password');
    table.integer('boss_id');
    table.integer('deleted_at');
  });
  await knex.schema.createTable('posts', (table) => {
    table.integer('id').primary();
    table.string('title').index();
    table.integer('views');
    table.decimal('price', 8, 2);
    table.boolean('pinned');
    table.enu('status', ['draft', 'open', 'closed'], { useNative: true, enumName: 'status' });
    table.uuid('token');
    table.datetime('created_at');
    table.date('day');
    table.json('meta');
    table.integer('author_id');
  });
  await knex.schema.createTable('comments', (table) => {
    table.integer('id').primary();
    table.integer('post_id');
    table.integer('user_id');
    table.string('body');
    table.boolean('spam');
    table.integer('deleted_at');
  });
  await knex.schema.createTable('likes', (table) => {
    table.integer('id').primary();
    table.string('subject_type');
    table.integer('subject_id');
  });

  await knex('users').insert([
    { id: 1, name: 'Ann', country: 'NZ', password: 'a', boss_id: 2, deleted_at: null },
    { id: 2, name: 'Bob', country: null, password: 'b', boss_id: null, deleted_at: null },
    { id: 3, name: 'Gone', country: 'NZ', password: 'c', boss_id: null, deleted_at: 1 },
  ]);
  const time = (day) => {
    const date = new Date(Date.UTC(2024, 0, day, 12));
    return family === 'sqlite' ? date.getTime() : date;
  };
  await knex('posts').insert(
    TITLES.map((title, index) => ({
      id: index + 1,
      title,
      views: index % 4 === 3 ? null : index * 10,
      price: index < 2 ? index + 0.5 : null,
      pinned: [true, false, null][index % 3],
      status: ['draft', 'open', 'closed', null][index % 4],
      token: index === 0 ? UUID : null,
      created_at: index < 4 ? time(index * 7 + 1) : null,
      day: index < 2 ? `2024-03-0${index + 1}` : null,
      meta: ['{"a": 1}', '[1, 2]'][index] ?? null,
      author_id: [1, 2, 3, 99][index] ?? null,
    })),
  );
  await knex('comments').insert([
    { id: 1, post_id: 1, user_id: 1, body: 'good', spam: false, deleted_at: null },
    { id: 2, post_id: 1, user_id: 2, body: 'buy', spam: true, deleted_at: null },
    { id: 3, post_id: 2, user_id: 2, body: 'fine', spam: false, deleted_at: null },
    { id: 4, post_id: 2, user_id: 1, body: 'removed', spam: true, deleted_at: 1 },
    { id: 5, post_id: 3, user_id: null, body: null, spam: null, deleted_at: null },
  ]);
  await knex('likes').insert([
    { id: 1, subject_type: 'posts', subject_id: 2 },
    { id: 2, subject_type: 'comments', subject_id: 1 },
    { id: 3, subject_type: null, subject_id: null },
    { id: 4, subject_type: 'posts', subject_id: 1 },
  ]);
}

function forumMappers(atlas) {
  const Mapper = atlas('Mapper');
  atlas.register({
    Users: Mapper.table('users')
      .extend(SoftDelete())
      .hide('password')
      .relations({
        posts: (m) => m.hasMany('Posts', { otherRef: 'author_id' }),
        boss: (m) => m.belongsTo('Users', { selfRef: 'boss_id' }),
      }),
    Posts: Mapper.table('posts').relations({
      author: (m) => m.belongsTo('Users', { selfRef: 'author_id' }),
      comments: (m) => m.hasMany('Comments'),
      commenters: (m) => m.through('comments', 'user'),
    }),
    Comments: Mapper.table('comments')
      .extend(SoftDelete())
      .relations({ user: (m) => m.belongsTo('Users'), post: (m) => m.belongsTo('Posts') }),
    Likes: Mapper.table('likes').relations({
      subject: (m) => m.morphTo({ posts: 'Posts', comments: 'Comments' }, { as: 'subject' }),
    }),
  });
  return Object.fromEntries(
    ['Users', 'Posts', 'Comments', 'Likes'].map((name) => [name, atlas(name)]),
  );
}

/** Declares the forum for a suite. The object that it gives has the mappers once the tests run. */
function useForum(db) {
  const forum = {};
  beforeAll(async () => {
    await createForum(db);
    forum.atlas = db.atlas();
    Object.assign(forum, forumMappers(forum.atlas));
  });
  return forum;
}

const idsOf = async (mapper) => (await mapper.fetch()).map(({ id }) => id).sort((a, b) => a - b);

/** The error of a call, whether it throws or rejects. */
const failureOf = (call) =>
  (async () => call())().then(
    () => undefined,
    (error) => error,
  );

module.exports = { failureOf, forumMappers, idsOf, TITLES, useForum, UUID };
