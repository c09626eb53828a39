// The usual schema has another tenant's rows under our own ids, so a name that strays there shows.
const { DatabaseError, Hooks, InvalidInputError } = require('atlas-mapper');
const { describeEngines } = require('../support/database');
const { usePlaces } = require('./support/places');
const { OWN, World, register, rowsOf } = require('./support/world');

describeEngines('using', (db) => {
  const sql = usePlaces(db);
  let atlas, acme, schema, usual, own;
  beforeAll(async () => {
    schema = await sql.schema();
    usual = await new World(sql, (table) => rowsOf(table, OWN, 2)).create();
    own = await new World(sql, (table) => rowsOf(table, OWN), schema).create();
    atlas = register(db.atlas());
    acme = atlas.using({ schema });
  });

  test('does not merge the finds of two schemas', async () => {
    const instances = [atlas, acme, atlas, atlas.using({ schema }), acme];
    const find = () => Promise.all(instances.map((one) => one('boards').find(11)));
    await find();
    expect((await find()).map(({ tenant_id }) => tenant_id)).toEqual([2, 1, 2, 1, 1]);
  });

  test('holds in transactions, savepoints and hooks, and can be taken inside one', async () => {
    const afterInsert = (_, t) => t('labels').insert({ name: 'hooked' });
    await acme.transaction(async (t) => {
      await t.transaction((inner) => inner('cards').insert({ name: 'nested' }));
      await t(atlas('steps')).extend(Hooks({ afterInsert })).insert({ name: 'step' });
    });
    const undone = atlas.transaction(async (t) => {
      await t.using({ schema })('cards').insert({ name: 'undone' });
      expect(await t.using({ schema })('cards').count()).toBe(5);
      throw new Error('undo');
    });
    await expect(undone).rejects.toThrow('undo');
    expect((await own.reset()).come.map(({ name }) => name)).toEqual(['nested', 'hooked', 'step']);
    expect(await usual.reset()).toEqual({ come: [], gone: [] });
  });

  test('shares an ambient transaction, in which each mapper keeps its own schema', async () => {
    const ambient = db.atlas({ registry: atlas.registry, ambientTransactions: true });
    const inSchema = ambient.using({ schema });
    for (const opener of [ambient, inSchema]) {
      const undone = opener.transaction(async () => {
        await inSchema('cards').destroy(11);
        expect([await inSchema('cards').count(), await ambient('cards').count()]).toEqual([2, 3]);
        throw new Error('undo');
      });
      await expect(undone).rejects.toThrow('undo');
    }
    expect(await own.reset()).toEqual({ come: [], gone: [] });
  });

  test("holds in Knex's transaction", async () => {
    const found = await db.knex.transaction((trx) =>
      db.atlas({ knex: trx, registry: atlas.registry }).using({ schema })('cards').find(11),
    );
    expect(found).toMatchObject({ name: 'own cards 1' });
  });

  // An attached database belongs to one connection.
  if (db.family !== 'sqlite') {
    test('holds on a replica', async () => {
      const replica = db.connect();
      const spread = db.atlas({ registry: atlas.registry, replicas: [replica] }).using({ schema });
      let board;
      const sent = await db.statements(async () => {
        board = await spread('boards').with('cards').find(11);
      }, replica);
      expect(board).toMatchObject({ name: 'own boards 1', cards: [{ name: 'own cards 1' }] });
      expect(sent.join()).toMatch(/boards.*cards|cards.*boards/);
    });
  }

  test('sends nothing, shares the registry, and gives way to a later schema', async () => {
    expect(await db.statements(() => atlas.using({ schema: 'nowhere' })('cards'))).toEqual([]);
    expect(acme.registry).toBe(atlas.registry);
    const back = atlas.using({ schema: 'nowhere' }).using({ schema });
    expect(await back('cards').find(11)).toMatchObject({ name: 'own cards 1' });
  });

  test('never falls back on the usual schema', async () => {
    for (const name of ['nowhere', await sql.schema()]) {
      await expect(atlas.using({ schema: name })('cards').fetch()).rejects.toThrow(DatabaseError);
    }
  });

  test('refuses what names no schema', () => {
    for (const name of [undefined, null, '', 7, ['a']])
      expect(() => atlas.using({ schema: name })).toThrow(TypeError);
    for (const name of ['a\0b', 'é'.repeat(32)])
      expect(() => atlas.using({ schema: name })).toThrow(InvalidInputError);
    expect(() => atlas.using('acme')).toThrow(TypeError);
    expect(() => atlas.using({ schema, role: 'x' })).toThrow(TypeError);
  });
});
