const { Atlas, CamelCase, Hooks, OptimisticLock, Registry, related } = require('atlas-mapper');
const { period, SoftDelete, Tenant, Timestamp, Validate } = require('atlas-mapper');
const { z } = require('zod');
const { describeEngines } = require('../support/database');

const IGNORED = /would ignore the rest/;

let warn;
beforeEach(() => (warn = jest.spyOn(process, 'emitWarning').mockImplementation(() => {})));
afterEach(() => warn.mockRestore());
const warnings = () => warn.mock.calls.map(([message]) => message);

describe('an argument that would be dropped', () => {
  const atlas = Atlas();
  const Users = atlas('Mapper').table('users');

  test.each([
    ['fetch', { withRelated: ['posts'] }],
    ['fetchAll', { where: { id: 1 } }],
    ['exists', 7],
    ['count', 'a', 'b'],
    ['count', ['a', 'b']],
    ['pluck', 'a', 'b'],
    ['updateAll', { name: 'a' }, 7],
    ['increment', { n: 1 }, 5],
    ['setJson', 'a', ['b'], 1, 2],
  ])('makes %s reject', (name, ...args) => expect(Users[name](...args)).rejects.toThrow(IGNORED));

  test.each([
    ['limit', 10, 20],
    ['one', 7],
    ['require', false],
    ['distinct', 'a'],
    ['whereIn', 'a', [1], [2]],
    ['unscope', 'a', 'b'],
    ['joinRelation', 'a', 'b'],
  ])('makes %s throw', (name, ...args) => expect(() => Users[name](...args)).toThrow(IGNORED));

  test('is refused by related, period and plugins', () => {
    for (const call of [
      () => related('posts').prune(false),
      () => Users.compute({ day: (row) => period(row.at, 'day', 'Pacific/Auckland') }),
      () => Users.extend(SoftDelete()).withDeleted(false),
    ]) {
      expect(call).toThrow(IGNORED);
    }
    expect(() => Users.orderBy({ a: 'asc' }, 'b')).toThrow(/direction/);
    expect(() => Validate(z.object({}))).toThrow(/would check nothing/);
  });

  test.each([
    [/^table\(\) takes one argument/, () => Users.table('users', 'u')],
    [/^timeout/, () => Users.timeout(100, { cancel: true })],
    [/^limit/, () => Users.limit(10, { skipBinding: true })],
    [/^where/, () => Users.where('a', '=', 1, 'and')],
    [/^sum/, () => related('posts').sum('a', 'b')],
    [/^atlas/, () => atlas(Users, atlas)],
    [/^override/, () => new Registry().override('Users', Users, Users)],
    [/^Atlas/, () => Atlas(null, new Registry(), { prepare: false })],
    [/^createdAfter/, () => Users.extend(Timestamp()).createdAfter(new Date(), new Date())],
    [/Did you mean 'updatedAt'/, () => Timestamp({ updatedat: 'a' })],
    [/^SoftDelete.. takes an object/, () => SoftDelete('deleted_at')],
    [/the option 'audit'/, () => OptimisticLock({ attribute: 'a', audit: true })],
    [/'references'/, () => Tenant({ attribute: 'a', current() {}, reference: true })],
    [/the option 'deep'/, () => CamelCase({ deep: true })],
    [/^SoftDelete.. takes one/, () => SoftDelete({}, { attribute: 'a' })],
    [/^Hooks/, () => Hooks({}, { afterInsert() {} })],
    [
      /the pivotTable 'links'/,
      () =>
        Users.relations({
          friends: (m) => m.belongsToMany(m, { Pivot: m.table('pairs'), pivotTable: 'links' }),
        }).related(1, 'friends'),
    ],
  ])('gets one warning where it may be harmless: %s', (message, call) => {
    call();
    call();
    expect(warnings()).toEqual([expect.stringMatching(message)]);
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
    expect(await Passing.fetch({ body: false })).toEqual([note]);
    expect(await Promise.resolve([note]).then(Notes.count.bind(Notes))).toBe(1);
    for (const rows of [null, {}, 'notes.*', '* as n', 'id as n'])
      expect(await Notes.count(rows)).toBe(1);
    expect(Notes.extend(Timestamp, CamelCase).columnToAttribute('a_b')).toBe('aB');
    expect(warnings()).toEqual([]);
  });

  test("an object is refused if it names attributes, and passes as a wrapper's options", async () => {
    await expect(Notes.first({ body: 'other' })).rejects.toThrow(IGNORED);
    await expect(Notes.extend(CamelCase()).count({ teamId: 1 })).rejects.toThrow(IGNORED);
    await expect(Notes.updateAll({ id: 1 }, { body: 'a' })).rejects.toThrow(IGNORED);
    const note = await Notes.first({ cache: 60 });
    expect(note.body).toBe('first');
    expect(await Notes.first('id', 'body')).toEqual(note);
    expect(await Notes.fetch(note, { body: 'of a request' }, () => {})).toEqual([note]);
    expect(await Notes.count(1)).toBe(1);
    expect(await Notes.updateAll({ body: 'first' }, '*')).toEqual([note]);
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
