const { Hooks, NotFoundError, Tenant, related } = require('atlas-mapper');
const { describeEngines } = require('../support/database');
const { withTrees } = require('../support/trees');
const { idsOf, loaded } = require('./support/forum');
const { useTwoDatabases } = require('./support/two-databases');

const RELATIONS = {
  Users: {
    posts: [[1, 2], [3], [4]],
    post: [1, 3, 4],
    teams: [[2, 3], [3], [1]],
    team: [[3], [3], [1]],
    listed: [[1, 3], [], [2]],
    notes: [[1, 3], [], [4]],
    replies: [[1, 2, 3], [], [4]],
    firstReply: [[1], [], [4]],
    mates: [[1, 2], [1, 2], [3]],
  },
  Posts: { user: [1, 1, 2, 3], team: [[3], [3], [3], [1]], listed: [[1, 3], [1, 3], [], [2]] },
  Teams: { users: [[3], [1], [1, 2]] },
}; // prettier-ignore

describeEngines('a mapper in another database', (db) => {
  const { other, here, there, open } = useTwoDatabases(db);

  test.each(
    [['users'], ['posts', 'teams'], ['teams_users', 'notes'], ['teams', 'teams_users']].map(
      (away) => [away],
    ),
  )('has every kind of relation, with %j there', async (away) => {
    const atlas = open(away);
    for (const [from, relations] of Object.entries(RELATIONS)) {
      const Parents = atlas(from);
      const records = await Parents.fetch();
      for (const [name, expected] of Object.entries(relations)) {
        const into = await Parents.load(name).into(records);
        const each = await Promise.all(records.map((one) => Parents.related(one, name).fetch()));
        expect({
          name,
          with: await withTrees('one', () => loaded(Parents, name)),
          into: into.map((record) => idsOf(record[name])),
          each: each.map(idsOf),
        }).toEqual({ name, with: expected, into: expected, each: expected });
      }
    }
    const Users = atlas('Users');
    expect(await loaded(atlas('Notes'), 'owner')).toEqual([1, 3, 1, 3]);
    expect(await Users.related(1, 'listed').pluck('id')).toEqual([1, 3]);
    expect(await Users.related([1, 2, 3], 'team').pluck('id')).toEqual([3, 3, 1]);
    expect(await Users.related([1, 3], 'firstReply').pluck('id')).toEqual([1, 4]);
    const user = await Users.with(related('teams').with('users')).find(2);
    const [team] = user.teams;
    expect([String(team._pivot_user_id), team._pivot_role, idsOf(team.users)]).toEqual([
      '2',
      'help',
      [1, 2],
    ]);
    expect(await Users.related(1, 'teams').page({ size: 1 })).toMatchObject({
      records: [{ id: 2, _pivot_role: 'help' }],
      total: 2,
    });
  });

  test.each([[[]], [['users']], [['posts', 'teams']], [['teams_users', 'notes']]])(
    'follows paths and pivots as one database does, with %j there',
    async (away) => {
      const atlas = open(away);
      const Users = atlas('Users').relations({
        firstMate: (m) => m.through('teams', 'users').mapper({ limit: 1 }),
        teamsOfMates: (m) => m.through('mates', 'teams').mapper({ offset: 1 }),
        listsOfMates: (m) => m.through('mates', 'listed').mapper({ offset: 1 }),
      });
      expect(await Users.related([1, 2, 3], 'mates').pluck('id')).toEqual([1, 2, 3]);
      expect(await Users.related([1, 2], 'mates').count()).toBe(2);
      expect(await Users.related([1, 2], 'firstMate').pluck('id')).toEqual([1]);
      // The offset is the path's, and not its last step's as well.
      expect(await loaded(Users, 'teamsOfMates')).toEqual([[3], [3], []]);
      expect(await loaded(Users, 'listsOfMates')).toEqual([[3], [3], []]);

      const orgs = (users) => users.attributes('org').query('clearOrder').distinct();
      const roles = (users) => orgs(users).pivotAttributes('role');
      const Teams = atlas('Teams');
      for (const [refine, count] of [
        [orgs, 1],
        [roles, 2],
      ]) {
        expect(await refine(Teams.related(3, 'users')).fetch()).toHaveLength(count);
        expect((await Teams.with('users', refine).find(3)).users).toHaveLength(count);
      }
    },
  );

  test("has a pivot with no mapper in the instance's database, unless neither side is", async () => {
    const Teams = open(['teams'])('Teams');
    const pivotIn = async (away, knex) => {
      const Users = open(away)('Users').relations({ all: (m) => m.belongsToMany(Teams) });
      const sent = await db.statements(() => Users.with('all').find(2), knex);
      return sent.some((text) => /(from|join) .teams_users/.test(text));
    };
    expect([await pivotIn([], db.knex), await pivotIn(['users'], other.knex)]).toEqual([
      true,
      true,
    ]);
  });

  test('reads and writes there, whatever the replicas and the schema', async () => {
    const events = [];
    const replica = db.connect();
    const atlas = open(['posts'], { replicas: [replica], onQuery: ({ sql }) => events.push(sql) });
    const Posts = atlas.using({ schema: 'nowhere' })('Posts');
    const work = async () => {
      await Posts.insert({ id: 9, user_id: 2, title: 'new' });
      expect(await Posts.find(9)).toEqual({ id: 9, user_id: '2', title: 'new' });
      expect(await Posts.where('id', 9).toQueryBuilder()).toHaveLength(1);
    };
    const onReplica = await db.statements(
      async () => expect(await db.statements(work)).toEqual([]),
      replica,
    );
    expect(onReplica).toEqual([]);
    expect(events.some((text) => text.startsWith('insert'))).toBe(true);
    await atlas('Users').related(2, 'posts').insert({ id: 10 });
    expect(await there.column('posts', 'user_id')).toEqual(['1', '1', '2', '3', '2', '2']);
    expect(await here.column('posts', 'id')).toEqual([1, 2, 3, 4]);
    await Posts.destroy(9, 10);
  });

  test('is in no statement with the first, even one whose plan is kept', async () => {
    const calls = [
      (Users) => Users.whereHas('posts').fetch(),
      (Users) => Users.whereHas('teams').count(),
      (Users) => Users.filter({ listed: { none: {} } }).fetch(),
      (Users) => Users.joinRelation('posts').fetch(),
      (Users) => Users.joinMapper('Posts', 'id', 'id').fetch(),
      (Users) => Users.compute({ n: related('replies').count() }).fetch(),
      (Users, Posts) => Users.whereIn('id', Posts.attributes('id')).fetch(),
      (Users, Posts) => Posts.orderBy('user.name').fetch(),
      (Users, Posts) => Posts.whereHas('user').updateAll({ title: 'x' }),
    ];
    for (const call of calls.slice(0, -1)) await call(open([])('Users'), open([])('Posts'));
    const atlas = open(['posts', 'teams']);
    for (const call of calls) {
      const error = await call(atlas('Users'), atlas('Posts')).catch((thrown) => thrown);
      expect([error.name, error.message]).toEqual([
        'TypeError',
        expect.stringContaining('another database'),
      ]);
    }
    expect(await open(['users', 'posts'])('Users').whereHas('posts').count()).toBe(3);
  });

  test('is in no transaction with the first', async () => {
    const atlas = open(['posts', 'teams'], { ambientTransactions: true });
    const [Users, Posts] = [atlas('Users'), atlas('Posts')];
    for (const call of [
      () => Users.with('posts').saveGraph({ id: 1, name: 'x', posts: [] }),
      () => Users.related(1, 'teams').attach(1),
      () => Users.related(1, 'teams').insert({ id: 9 }),
      () => Users.related(1, 'listed').sync([]),
      () => Posts.related({ id: 1, user_id: 1 }, 'user').detach(1),
      () => atlas.transaction(() => Posts.insert({ id: 9 })),
      () => open(['posts']).transaction((t) => t('Posts').destroy(1)),
      () => atlas.transaction(() => Posts.forUpdate().find(1)),
      () => atlas.transaction(() => Users.with('posts', (posts) => posts.forUpdate()).find(1)),
    ]) {
      const error = await call().catch((thrown) => thrown);
      expect([error.name, error.message]).toEqual([
        'TypeError',
        expect.stringContaining('one transaction'),
      ]);
    }
    expect([await here.column('users', 'name'), await there.column('teams', 'id')]).toEqual([
      ['Ada', 'Bo', 'Cy'],
      [1, 2, 3],
    ]);

    // A read comes back to the transaction that it left.
    let afterwards;
    await atlas.transaction(async () => {
      await Users.update({ id: 2, name: 'Di' });
      const user = await Users.forUpdate().with(related('posts').with('user')).find(2);
      expect(user.posts[0].user.name).toBe('Di');
      await Users.update({ id: 2, name: 'Bo' });
      atlas.afterCommit(() => (afterwards = Posts.update({ id: 1, title: 'a' })));
    });
    expect(await afterwards).toMatchObject({ id: 1 });
  });

  test('has transactions of its own', async () => {
    const Posts = open(['posts', 'notes'])('Posts');
    const undone = other.knex.transaction(async (trx) => {
      const Own = Posts.database(trx);
      await Own.with('notes').saveGraph({ id: 3, title: 'x', notes: [{ id: 9 }] });
      await Own.related(3, 'notes').insert({ id: 10 });
      const post = await Own.forUpdate().with('notes', related('user').with('posts')).find(3);
      expect([idsOf(post.notes), post.user.posts[0].title]).toEqual([[9, 10], 'x']);
      throw new Error('undo');
    });
    await expect(undone).rejects.toThrow('undo');
    await expect(
      Posts.with('notes').saveGraph({ id: 3, title: 'x', notes: [{ id: 1 }] }),
    ).rejects.toThrow(NotFoundError);
    expect([await there.column('posts', 'title'), await there.column('notes', 'id')]).toEqual([
      ['a', 'b', 'c', 'd'],
      [1, 2, 3, 4],
    ]);
  });

  test.each([[['users']], [['posts', 'teams']]])(
    'keeps tenants apart, with %j there',
    async (away) => {
      const plugin = Tenant({ attribute: 'org', current: () => 1 });
      const atlas = open(away, { plugin });
      const Users = atlas('Users');
      const foreign = { id: 3, team_ids: [2] };
      for (const name of ['posts', 'teams', 'listed', 'replies']) {
        const [own] = RELATIONS.Users[name];
        expect(await Users.related(foreign, name).fetch()).toEqual([]);
        expect(await Users.related([1, 3], name).pluck('id')).toEqual(own);
        expect((await Users.load(name).into(foreign))[name]).toEqual([]);
      }
      expect(await Users.related(3, 'posts').unscope('tenant').pluck('id')).toEqual([4]);
      expect(await Users.related(3, 'posts').destroyAll()).toBe(0);
      await expect(Users.related(3, 'posts').insert({ id: 9 })).rejects.toThrow(NotFoundError);
      const Posts = atlas('Posts').extend(
        Tenant({ attribute: 'title', current: () => 'a', references: true }),
      );
      await expect(Posts.update({ id: 1, user_id: 3 })).rejects.toThrow(NotFoundError);
      expect(await Posts.countOnly().update({ id: 1, user_id: 1 })).toBe(1);
    },
  );

  test("merges concurrent loads, and gives another tenant's owner nothing", async () => {
    const plugin = Tenant({ attribute: 'org', current: () => 1 });
    const Users = open(['posts'], { plugin, batchFinds: true })('Users');
    const owners = [1, 2, 3].map((id) => ({ id }));
    const posts = (user) => Users.related(user, 'posts').fetch();
    const replies = async (user) => (await Users.load('replies').into(user)).replies;
    for (const [read, expected] of [
      [posts, [[1, 2], [3], []]],
      [replies, [[1, 2, 3], [], []]],
    ]) {
      const all = async () =>
        expect((await Promise.all(owners.map(read))).map(idsOf)).toEqual(expected);
      await all();
      expect(await db.statements(all, other.knex)).toHaveLength(1);
    }
  });

  test("runs hooks in a transaction there, from which they read the instance's database", async () => {
    const seen = [];
    const Posts = open(['posts'])('Posts').extend(
      Hooks({
        async afterInsert(_, t) {
          t.afterCommit(() => seen.push('committed'));
          seen.push(idsOf((await t('Users').with('posts').find(2)).posts));
          await t('Users').update({ id: 2, name: 'x' });
        },
      }),
    );
    await expect(Posts.insert({ id: 9, user_id: 2 })).rejects.toThrow('one transaction');
    expect([seen, await there.column('posts', 'id')]).toEqual([[[3, 9]], [1, 2, 3, 4]]);
  });

  test('matches a padded key with plain text', async () => {
    const [Codes] = await here.table('id char(5) primary key', "'ab'");
    const [Uses] = await there.table('id int primary key, code varchar(5)', "1, 'ab'");
    const Used = Codes.relations({
      uses: (m) => m.hasMany(Uses.database(other.knex), { otherRef: 'code' }),
    });
    expect(await loaded(Used, 'uses')).toEqual([[1]]);
    expect(await Used.related(await Used.first(), 'uses').pluck('id')).toEqual([1]);
  });

  test('follows a change of its table', async () => {
    const atlas = open(['notes']);
    const read = async () => Object.keys((await atlas('Users').with('notes').find(3)).notes[0]);
    await there('alter table notes add column spare int');
    atlas.refreshSchema();
    expect(await read()).toContain('spare');
    await there('alter table notes drop column spare');
    expect(await read()).not.toContain('spare');
  });

  test("is none if it is the instance's own", async () => {
    const atlas = open([]);
    atlas.override({ Posts: atlas('Posts').database(db.knex) });
    expect(await atlas('Users').whereHas('posts').count()).toBe(3);
    expect(
      await atlas.transaction((t) => t('Posts').countOnly().update({ id: 1, title: 'a' })),
    ).toBe(1);
    expect(() => atlas('Posts').database('archive')).toThrow('must be a Knex instance');
  });

  test("leaves a user's own methods of these names to the user", async () => {
    const Users = open([])('Users').extend({ database: () => 'mine', belongsToList: () => 'too' });
    expect([Users.database(), Users.belongsToList()]).toEqual(['mine', 'too']);
    expect(await loaded(Users, 'posts')).toEqual(RELATIONS.Users.posts);
  });
});
