const { Atlas, CamelCase, Hooks, OptimisticLock, Registry, related } = require('atlas-mapper');
const { period, SoftDelete, Tenant, Timestamp, Validate } = require('atlas-mapper');
const { z } = require('zod');
const { describeEngines } = require('../support/database');

const IGNORED = /would ignore the rest/;

describe('an argument that would be dropped', () => {
  const atlas = Atlas();
  const Users = atlas('Mapper').table('users');

  test.each([
    ['fetch', { withRelated: ['posts'] }],
    ['fetchAll', { where: { id: 1 } }],
    ['first', { email: 'a' }],
    ['first', 'email'],
    ['exists', 7],
    ['count', 'a', 'b'],
    ['pluck', 'a', 'b'],
    ['page', { size: 1 }, { page: 2 }],
    ['aggregate', { n: { count: '*' } }, 'team_id'],
    ['updateAll', { id: 1 }, { name: 'a' }],
    ['increment', { n: 1 }, 5],
    ['upsert', {}, { on: 'a' }, { merge: [] }],
    ['setJson', 'a', ['b'], 1, 2],
  ])('makes %s reject', (name, ...args) => expect(Users[name](...args)).rejects.toThrow(IGNORED));

  test.each([
    ['limit', 10, 20],
    ['one', 7],
    ['require', false],
    ['where', 'a', 'between', 1, 2],
    ['having', 'a', 'between', 1, 2],
    ['whereIn', 'a', [1], [2]],
    ['whereHas', 'posts', '>', 3],
    ['unscope', 'a', 'b'],
    ['table', 'users', 'u'],
    ['forge', {}, { a: 1 }],
    ['joinRelation', 'a', 'b'],
    ['related', 1, 'posts', () => {}],
    ['hasMany', 'Posts', {}, 'user_id'],
  ])('makes %s throw', (name, ...args) => expect(() => Users[name](...args)).toThrow(IGNORED));

  test('is refused by related, instances, registries and the methods of plugins', async () => {
    for (const call of [
      () => related('posts').sum('a', 'b'),
      () => related('posts').prune(false),
      () => Users.compute({ day: (row) => period(row.at, 'day', 'Pacific/Auckland') }),
      () => atlas(Users, atlas),
      () => atlas.register({ Users }, { Others: Users }),
      () => new Registry().override('Users', Users, Users),
      () => Atlas(null, new Registry(), { prepare: false }),
      () => Users.extend(SoftDelete()).withDeleted(false),
      () => Users.extend(Timestamp()).createdAfter(new Date(), new Date()),
    ]) {
      expect(call).toThrow(IGNORED);
    }
    await expect(atlas.transaction(() => {}, {}, { retries: 1 })).rejects.toThrow(IGNORED);
    expect(() => Users.orderBy({ a: 'asc' }, 'b')).toThrow(/direction/);
  });

  test('is refused among the options of a plugin', () => {
    expect(() => Timestamp({ updatedat: 'a' })).toThrow(/Did you mean 'updatedAt'/);
    expect(() => SoftDelete('removed_at')).toThrow(/takes an object/);
    expect(() => OptimisticLock({ column: 'a' })).toThrow(/no option 'column'/);
    expect(() => Tenant({ attribute: 'a', current() {}, reference: true })).toThrow(/'references'/);
    expect(() => Validate(z.object({}))).toThrow(/no option/);
    expect(() => CamelCase({ deep: true })).toThrow(/no option 'deep'/);
    expect(Users.extend(Timestamp, CamelCase).columnToAttribute('a_b')).toBe('aB');
  });
});

describeEngines('harmless arguments, and forge', (db) => {
  let Notes;
  beforeAll(async () => {
    await db.knex.schema.createTable('notes', (table) => {
      table.increments();
      for (const name of ['team_id', 'version']) table.integer(name);
      for (const name of ['created_at', 'updated_at']) table.datetime(name);
      table.string('body');
    });
    await db.knex('notes').insert({ body: 'first' });
    Notes = db.atlas()('Mapper').table('notes');
  });

  test('what a callback or an initializer is given passes', async () => {
    const note = await Notes.first({}, undefined);
    expect(await Promise.resolve(note).then(Notes.first.bind(Notes))).toEqual(note);
    expect(await Promise.all(['body'].map(Notes.pluck, Notes))).toEqual([['first']]);
    expect(await Notes.withMutations({ one: true, require: null }).fetch()).toEqual(note);
    const Narrowed = Notes.withMutations((m) => new Set([0]).forEach(m.limit, m));
    expect(await Narrowed.fetch()).toEqual([]);
    const Passing = Notes.extend((callSuper) => ({
      fetch(...args) {
        return callSuper(this, 'fetch', ...args);
      },
    }));
    expect(await Passing.fetch({ cache: false })).toEqual([note]);
  });

  test('forge adds what scopes force, and leaves the rest to the write', async () => {
    let now = new Date('2020-01-01');
    const Plugged = Notes.extend(
      CamelCase(),
      Tenant({ attribute: 'team_id', current: () => 4 }),
      Timestamp({ getNow: () => now }),
      OptimisticLock(),
      Hooks({ beforeInsert: ([note]) => (note.body += '!') }),
    );
    const forged = Plugged.forge({ body: 'later' });
    expect(forged).toEqual({ body: 'later', teamId: 4 });
    now = new Date('2030-01-01');
    expect(await Plugged.save(forged)).toMatchObject({
      body: 'later!',
      teamId: 4,
      version: 1,
      createdAt: now,
    });
  });
});
