const { InvalidInputError, related } = require('atlas-mapper');
const { describeEngines } = require('../support/database');
const { loaded, useForum } = require('./support/forum');

describeEngines('a large relation', (db) => {
  const { sql, open } = useForum(db);
  const users = () =>
    open({
      posts: (m) => m.hasMany('Posts', { large: true }),
      liked: (m) => m.belongsToMany('Posts', { large: true }),
      notes: (m) => m.morphMany('Notes', { as: 'owner', large: true }),
      replies: (m) => m.through('posts', 'notes'),
      recent: (m) => m.hasMany('Posts', { large: true }).mapper({ limit: 1 }),
      self: (m) => m.belongsTo('Users', { selfRef: 'id' }),
    })('Users');

  test.each(['posts', 'liked', 'notes', 'replies'])('refuses to load all %s', async (name) => {
    const Users = users();
    let deep = related(name);
    for (let level = 0; level < 20; level++) deep = related('self').with(deep);
    for (const call of [
      () => Users.with(name).fetch(),
      () => Users.with(name).find(99),
      () => Users.with(name, (all) => all.offset(1)).page(),
      () => Users.with(name).cursorPage(),
      () => Users.load(name).into([]),
      () => Users.with(related('self').with(name)).find(1),
      () => Users.with(deep).find(99),
    ]) {
      const error = await call().catch((thrown) => thrown);
      expect(error).toBeInstanceOf(InvalidInputError);
      expect(error.message).toMatch(`'${name}' is large`);
    }
  });

  test('is among related.ALL', async () => {
    await expect(users().with(related.ALL).fetch()).rejects.toThrow('is large');
  });

  test('loads with a limit or one()', async () => {
    const Users = users();
    expect(await loaded(Users, 'posts', (all) => all.limit(2))).toEqual([[1, 2], [4], []]);
    expect(await loaded(Users, 'posts', (all) => all.one())).toEqual([1, 4, null]);
    expect(await loaded(Users, 'recent')).toEqual([[1], [4], []]);
    const byKnex = (all) => all.query((builder) => builder.limit(1));
    expect(await loaded(Users, 'liked', byKnex)).toEqual([[], [1], []]);
    const cleared = (all) => all.query((builder) => builder.clear('limit'));
    await expect(loaded(Users, 'recent', cleared)).rejects.toThrow('is large');
  });

  test('is like any other where it is not loaded', async () => {
    const Users = users().orderBy('id');
    expect(await Users.related(1, 'posts').fetch()).toHaveLength(3);
    expect(await Users.whereHas('posts').pluck('id')).toEqual([1, 2]);
    expect(await Users.compute({ n: related('posts').count() }).pluck('n')).toEqual([3, 1, 0]);
    await Users.with(related('posts').prune()).saveGraph({ id: 2, posts: [{ title: 'new' }] });
    expect(await sql('select title from posts where user_id = 2')).toEqual([{ title: 'new' }]);
  });

  test('takes only a boolean, and only if it is to-many', () => {
    expect(() => users().hasMany('Posts', { large: 'yes' })).toThrow('true or false');
    expect(() => users().hasOne('Posts', { large: true })).toThrow("no option 'large'");
  });
});
