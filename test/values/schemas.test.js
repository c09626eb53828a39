const { related } = require('atlas-mapper');
const { describeEngines } = require('../support/database');

describeEngines('tables in another schema', (db) => {
  let crm;
  let atlas;
  let Users;

  beforeAll(async () => {
    // A MySQL schema is a database, which the whole server shares.
    crm = db.family === 'mysql' ? `${db.name}_crm` : 'crm';
    const create = db.family === 'sqlite' ? "attach ':memory:' as ??" : 'create schema ??';
    await db.knex.raw(create, [crm]);
    await db.knex.schema.createTable('users', (table) => {
      table.increments();
      table.string('active');
    });
    for (const name of ['users', 'groups']) {
      await db.knex.schema.withSchema(crm).createTable(name, (table) => {
        table.increments();
        table.boolean('active');
      });
    }
    await db.knex.schema.withSchema(crm).createTable('groups_users', (table) => {
      table.integer('user_id');
      table.integer('group_id');
    });

    atlas = db.atlas();
    const Mapper = atlas('Mapper');
    Users = Mapper.table(`${crm}.users`).relations({
      groups: (m) => m.belongsToMany(Mapper.table(`${crm}.groups`)),
      namesake: (m) => m.hasOne(Mapper.table('users'), { otherRef: 'id' }),
    });
    await Mapper.table('users').insert({ active: '1' });
    const [first] = await Users.insert({ active: true }, { active: false });
    await Users.related(first, 'groups').insert({ active: true }, { active: false });
  });

  if (db.family === 'mysql') afterAll(() => db.knex.raw('drop schema ??', [crm]));

  test('two tables of one name each keep their own types', async () => {
    expect(await Users.with('namesake').find(1)).toEqual({
      id: 1,
      active: true,
      namesake: { id: 1, active: '1' },
    });
    expect(await Users.joinRelation('namesake').fetch()).toEqual([{ id: 1, active: true }]);
    expect(await Users.whereHas('namesake').pluck('id')).toEqual([1]);
  });

  test('a many-to-many takes its default names from the bare table names', async () => {
    const newest = related('groups').mapper((m) => m.orderBy('id', 'desc').limit(1));

    expect(await Users.with(newest).orderBy('id').fetch()).toMatchObject([
      { id: 1, groups: [{ id: 2, active: false, _pivot_user_id: 1 }] },
      { id: 2, groups: [] },
    ]);
    expect(await Users.joinRelation('groups').where('groups.active', true).count()).toBe(1);
  });

  test('every write reaches the right table', async () => {
    const rows = [3, 4].map((id) => ({ id, active: true }));
    const Added = Users.where('id', '>', 2).orderBy('id', 'desc');

    expect(await Users.upsert(rows)).toEqual(rows);
    expect(await Users.update(rows)).toEqual(rows);
    expect(await Added.limit(1).updateAll({ active: false })).toEqual([{ id: 4, active: false }]);
    expect(await Added.limit(5).destroyAll()).toBe(2);
    expect(await atlas('Mapper').table('users').fetch()).toEqual([{ id: 1, active: '1' }]);
  });

  if (db.family !== 'postgres') return;

  db.sessionTest("a bare name follows the connection's search path", async () => {
    const knex = db.connect({ searchPath: [crm, 'public'] });
    expect(await db.atlas({ knex })('Mapper').table('users').find(1)).toEqual({
      id: 1,
      active: true,
    });
  });
});
