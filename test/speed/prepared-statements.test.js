const { DatabaseError } = require('atlas-mapper');
const { describeEngines } = require('../support/database');
const { note, openNotes, useNotes } = require('./notes');

const MAX_NAMED = 256;

/** A new Knex instance with one connection, so that each statement meets the one before it. */
async function openAlone(db, options) {
  const knex = db.connect({ pool: { max: 1, idleTimeoutMillis: 60_000 } });
  return openNotes(db, { knex, ...options });
}

/** Reads note 1 by `count` different statements, twice each. */
async function readByManyShapes(atlas, count) {
  const bodies = new Set();
  for (let shape = 0; shape < count; shape++) {
    const Shaped = atlas('Notes').where(atlas.knex.raw(`id <> ${1000 + shape}`));
    bodies.add((await Shaped.find(1)).body).add((await Shaped.find(1)).body);
  }
  return [...bodies];
}

describeEngines('a reused statement', (db) => {
  let atlas;
  const read = (id = 1) => atlas('Notes').find(id);
  useNotes(db);
  beforeEach(async () => {
    atlas = await openAlone(db);
    await read();
    await read();
  });
  afterEach(() => atlas.knex.destroy());

  test('takes new values and sees new data', async () => {
    await db.knex('notes').where('id', 1).update({ body: 'edited' });
    expect([await read(2), await read(1)]).toEqual([note(2), { ...note(1), body: 'edited' }]);
  });

  test('survives a column added by another connection', async () => {
    await db.knex.schema.alterTable('notes', (table) => table.integer('stars').defaultTo(5));
    expect([await read(), await read()]).toMatchObject([note(1), note(1)]);
    await atlas.refreshSchema();
    expect(await read()).toEqual({ ...note(1), stars: 5 });
  });

  test('survives a column retyped by another connection', async () => {
    await db.knex.schema.alterTable('notes', (table) => table.text('body').alter());
    expect([await read(), await read()]).toEqual([note(1), note(1)]);
  });

  test('survives a retyped column when the next read is in a transaction', async () => {
    await db.knex.schema.alterTable('notes', (table) => table.text('body').alter());
    expect(await atlas.transaction((t) => t('Notes').find(1))).toEqual(note(1));
  });

  test('survives a key widened by another connection', async () => {
    const Team = atlas('Notes').where('team_id', 1);
    await Team.find(1);
    await db.knex.schema.alterTable('notes', (table) => table.bigInteger('team_id').alter());
    await db
      .knex('notes')
      .where('id', 1)
      .update({ team_id: 2 ** 40 });
    await atlas.refreshSchema();
    expect(
      await atlas('Notes')
        .where('team_id', 2 ** 40)
        .find(1),
    ).toEqual({ ...note(1), team_id: 2 ** 40 });
  });

  test('fails while its table is away, and works when it is back', async () => {
    await db.knex.schema.renameTable('notes', 'away');
    const failure = await read().catch((error) => error);
    await db.knex.schema.renameTable('away', 'notes');
    expect(failure).toBeInstanceOf(DatabaseError);
    expect(await read()).toEqual(note(1));
  });

  test('still answers after more shapes than any cache holds', async () => {
    expect(await readByManyShapes(atlas, MAX_NAMED + 50)).toEqual(['note 1']);
    expect(await read()).toEqual(note(1));
  });
});

describeEngines(
  'named statements',
  (db) => {
    const named = ({ knex }) => knex('pg_prepared_statements').orderBy('name').pluck('statement');
    useNotes(db);

    test('are one a shape, whatever the values and the length of a list', async () => {
      const atlas = await openAlone(db);
      const readTeams = (ids) =>
        atlas('Notes').where('body', '<>', `${ids}`).whereIn('id', ids).with('team').fetch();
      await readTeams([1, 2]);
      const before = await named(atlas);
      expect(before).toContainEqual(expect.stringContaining('"body"'));
      for (const ids of [
        [3, 4, 5],
        [6, 7, 8, 9],
      ])
        expect(await readTeams(ids)).toHaveLength(ids.length);
      expect(await named(atlas)).toEqual(before);
    });

    test('are not made with prepare off', async () => {
      const atlas = await openAlone(db, { prepare: false });
      await readByManyShapes(atlas, 2);
      expect(await named(atlas)).toEqual([]);
    });

    test('are bounded, over every Atlas on a Knex instance', async () => {
      const atlas = await openAlone(db);
      await readByManyShapes(atlas, MAX_NAMED + 50);
      const second = await openNotes(db, { knex: atlas.knex });
      await readByManyShapes(second, MAX_NAMED + 100);
      const { length } = await named(atlas);
      expect(length).toBeGreaterThan(1);
      expect(length).toBeLessThanOrEqual(MAX_NAMED);
    });

    test.each(['deallocate all', 'discard all'])('survive %s', async (command) => {
      const atlas = await openAlone(db);
      await readByManyShapes(atlas, 2);
      await atlas.knex.raw(command);
      expect(await readByManyShapes(atlas, 2)).toEqual(['note 1']);
    });

    test('are not sent again after an error of the query itself', async () => {
      const atlas = await openAlone(db);
      const Failing = atlas('Notes').where(atlas.knex.raw('1 / (id - 1) = 0'));
      const fail = () => expect(Failing.fetch()).rejects.toThrow(DatabaseError);
      expect(await db.statements(fail, atlas.knex)).toHaveLength(1);
    });
  },
  { only: ['postgres'], needsSession: true },
);
