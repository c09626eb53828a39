const { related } = require('atlas-mapper');
const { describeEngines } = require('../support/database');
const { loaded, useForum } = require('./support/forum');

const isOpen = (posts) => posts.where('state', 'open').orderBy('id');

describeEngines("a relation's mapper()", (db) => {
  const { sql, open } = useForum(db);
  const forum = () =>
    open({
      posts: (m) => m.hasMany('Posts'),
      open: (m) => m.hasMany('Posts').mapper(isOpen),
      shut: (m) => m.hasMany('Posts').mapper({ where: { state: 'shut' } }),
      last: (m) =>
        m
          .hasMany('Posts')
          .mapper((posts) => posts.orderBy('id', 'desc'))
          .mapper('one'),
      firstShut: (m) => m.hasOne('Posts').mapper({ where: { state: 'shut' } }),
      liked: (m) => m.belongsToMany('Posts').mapper(isOpen),
      openNotes: (m) => m.through('open', 'notes').mapper({ orderBy: 'id' }),
      lastNote: (m) => m.through('posts', 'notes').mapper((n) => n.orderBy('id', 'desc').limit(1)),
      late: (m) => m.morphMany('Notes', { as: 'owner' }).mapper((n) => n.where('id', '>', 1)),
    });

  test.each([
    ['open', [[1, 3], [], []]],
    ['shut', [[2], [4], []]],
    ['last', [3, 4, null]],
    ['firstShut', [2, 4, null]],
    ['liked', [[], [1, 3], []]],
    ['openNotes', [[1, 3], [], []]],
    ['lastNote', [[3], [], []]],
    ['late', [[3], [], []]],
  ])('holds wherever %s is used', async (name, expected) => {
    const Users = forum()('Users').orderBy('id');
    const lists = expected.map((ids) => [ids ?? []].flat());
    expect(await loaded(Users, name)).toEqual(expected);
    for (const [index, ids] of lists.entries()) {
      expect(await Users.related(index + 1, name).pluck('id')).toEqual(ids);
    }
    const all = await Users.related([1, 2, 3], name).pluck('id');
    expect(all.sort()).toEqual(lists.flat().sort());
    expect(await Users.compute({ n: related(name).count() }).pluck('n')).toEqual(
      lists.map(({ length }) => length),
    );
    const joined = lists.flatMap((ids, index) => ids.map(() => index + 1));
    expect(await Users.joinRelation(name).pluck('id')).toEqual(joined);
    expect(await Users.whereHas(name).pluck('id')).toEqual([...new Set(joined)]);
  });

  test('refines a belongsTo, and each target of a morphTo', async () => {
    const Notes = forum()('Notes').relations({
      post: (m) => m.belongsTo('Posts').mapper(isOpen),
      owner: (m) => m.morphTo({ users: 'Users', posts: 'Posts' }).mapper({ attributes: 'id' }),
    });
    expect(await loaded(Notes, 'post')).toEqual([1, null, 3]);
    const notes = await Notes.orderBy('id').with('owner').fetch();
    expect(notes.map(({ owner }) => owner)).toEqual([{ id: 1 }, { id: 2 }, { id: 1 }]);
  });

  test('starts from what the registry has at each call, and leaves the relation alone', async () => {
    const atlas = forum();
    const Users = atlas('Users');
    const posts = Users.getRelation('posts');
    expect(await posts.mapper(isOpen).of(1).pluck('id')).toEqual([1, 3]);
    expect(await posts.of(1).count()).toBe(3);
    atlas.override({ Posts: atlas('Posts').whereNot('title', 'a') });
    expect(await loaded(Users, 'open')).toEqual([[3], [], []]);
  });

  test('holds in saveGraph', async () => {
    const Users = forum()('Users').with(related('open').prune());
    await sql("insert into posts values (8, 3, 'x', 'open'), (9, 3, 'y', 'shut')");
    await Users.saveGraph({ id: 3, name: 'Cy', open: [{ title: 'z' }] });
    expect(await sql('select title, state from posts where user_id = 3 order by title')).toEqual([
      { title: 'y', state: 'shut' },
      { title: 'z', state: 'open' },
    ]);
  });
});
