// Writes, and statements in transactions, which PostgreSQL prepares on a direct connection.
const {
  DatabaseError,
  InvalidInputError,
  TransactionAbortedError,
  UniqueViolationError,
} = require('atlas-mapper');
const { describeEngines } = require('../support/database');

const SCHEMA = `
  drop schema if exists front cascade; drop table if exists parts; drop type if exists grade;
  create type grade as enum ('new', 'used');
  create table parts (id serial primary key, name varchar(20), stock int, weight real,
    grade grade, seen_at timestamp, address inet);
  insert into parts (name, stock) values ('bolt', 5), ('nut', 7)`;

describeEngines(
  'on a direct connection',
  (db) => {
    let atlas;

    /** One connection, whose Knex instance does not see the DDL of `db.knex`. */
    async function open(options) {
      const knex = db.connect({ pool: { max: 1, idleTimeoutMillis: 60_000 } });
      const own = db.atlas({ knex, prepare: true, ...options });
      own.register({ Parts: own('Mapper').table('parts') });
      await own('Parts').count();
      return own;
    }
    beforeEach(async () => {
      await db.knex.raw(SCHEMA);
      atlas = await open();
    });
    afterEach(() => atlas.knex.destroy());

    const named = ({ knex }) => knex('pg_prepared_statements').pluck('statement');
    async function namedBy(work, own = atlas) {
      const before = await named(own);
      await work(own);
      return (await named(own)).filter((text) => !before.includes(text));
    }
    const PLACES = [
      ['alone', (work) => work(atlas)],
      ['in a transaction', (work) => atlas.transaction(work)],
      ['in a savepoint', (work) => atlas.transaction((t) => t.transaction(work))],
    ];

    test('a write goes to a new table that hides the old one', async () => {
      await db.knex.raw('create schema front');
      await atlas.knex.raw('set search_path = front, public');
      for (const name of ['a', 'b']) await atlas('Parts').insert({ name });
      await db.knex.raw('create table front.parts (like public.parts including all)');
      await atlas('Parts').insert({ name: 'c' });
      expect(await db.knex('front.parts').pluck('name')).toEqual(['c']);
    });

    test("a raw 'now' is the time of each write", async () => {
      for (const id of [1, 2])
        await atlas('Parts').update({ id, seen_at: atlas.knex.raw("'now'") });
      expect((await db.knex('parts').countDistinct('seen_at'))[0].count).toBe('2');
    });

    test('a default follows a setting, though its function is declared immutable', async () => {
      await db.knex.raw(`
        create or replace function shelf() returns int immutable language sql
          as $$ select current_setting('app.shelf')::int $$;
        set app.shelf = 0; alter table parts alter stock set default shelf()`);
      atlas.refreshSchema();
      const shelves = [1, 2, 3, 4, 5, 6, 7, 8];
      for (const shelf of shelves) {
        await atlas.transaction((t) => t('Parts').insert({ name: 'pin' }), {
          settings: { 'app.shelf': shelf },
        });
      }
      expect(await db.knex('parts').where('name', 'pin').orderBy('id').pluck('stock')).toEqual(
        shelves,
      );
    });

    test('an array loses no digits once its elements are widened', async () => {
      await db.knex.raw('alter table parts add sizes real[]');
      atlas.refreshSchema();
      for (const id of [1, 2]) await atlas('Parts').update({ id, sizes: [1] });
      await db.knex.raw('alter table parts alter sizes type float8[]');
      await atlas('Parts').update({ id: 1, sizes: [1.23456789012] });
      expect(await db.knex('parts').where('id', 1).pluck('sizes')).toEqual([[1.23456789012]]);
    });

    test("a wrapper of pg's query gets the usual options", async () => {
      const connection = await atlas.knex.client.acquireConnection();
      const { query } = connection;
      connection.query = (config, callback) =>
        query.call(connection, config).then((result) => callback(null, result), callback);
      await atlas.knex.client.releaseConnection(connection);
      expect(await atlas('Parts').insert({ name: 'pin' })).toMatchObject({ id: 3 });
      expect(await atlas('Parts').find(3)).toMatchObject({ name: 'pin' });
    });

    describe.each(PLACES)('%s', (_, run) => {
      test.each([
        ['a find', (t) => t('Parts').find(1)],
        ['a locking find', (t) => t.transaction((u) => u('Parts').forUpdate().find(1))],
        ['an insert', (t) => t('Parts').insert({ name: 'pin', weight: 1.5 })],
        ['an insert of a list', (t) => t('Parts').insert([{ name: 'pin' }, { name: 'peg' }])],
        ['an update', (t) => t('Parts').update({ id: 1, stock: 4 })],
        ['an update by a key', (t) => t('Parts').where('id', 1).updateAll({ stock: 4 })],
        ['a destroy', (t) => t('Parts').destroy(2)],
      ])('%s is named', async (_name, work) => {
        expect(await namedBy(() => run(work))).toHaveLength(1);
      });

      test.each([
        ['an update by a filter', (t) => t('Parts').where('stock', 5).updateAll({ name: 'x' })],
        ['a destroy by a range', (t) => t('Parts').where('id', '>', 1).destroyAll()],
        ['a read by a range', (t) => t('Parts').where('stock', '>', 1).fetch()],
      ])('%s is planned for its values', async (_name, work) => {
        expect(await namedBy(() => run(work))).toEqual([]);
      });

      test('statements survive a retyped column, run once each, and are prepared anew', async () => {
        const work = async (t) => {
          const { id } = await t('Parts').insert({ name: 'pin', stock: 1 });
          await t('Parts').update({ id, stock: 2 });
          return t('Parts').attributes('id', 'name', 'stock').find(id);
        };
        await run(work);
        await db.knex.raw('alter table parts alter name type text');
        expect(await run(work)).toEqual({ id: 4, name: 'pin', stock: 2 });
        await run(work);
        const again = await db.statements(() => run(work), atlas.knex);
        expect(again.filter((text) => text.includes('"parts"'))).toHaveLength(3);
        expect(await db.knex('parts').orderBy('id').pluck('id')).toEqual([1, 2, 3, 4, 5, 6]);
      });

      test('a write survives the replacement of an enum', async () => {
        const work = (t) => t('Parts').update({ id: 1, grade: 'used' });
        await run(work);
        await db.knex.raw(`
          alter type grade rename to old_grade; create type grade as enum ('new', 'used', 'worn');
          alter table parts alter grade type grade using grade::text::grade; drop type old_grade`);
        expect(await run(work)).toMatchObject({ grade: 'used' });
      });

      test.each([
        ['that returns its row', (Parts) => Parts],
        ['that only counts', (Parts) => Parts.countOnly()],
      ])('a write %s loses no digits of a widened float', async (_name, refine) => {
        const write = (weight) => run((t) => refine(t('Parts')).insert({ weight }));
        await write(1.5);
        await db.knex.raw('alter table parts alter weight type double precision');
        await write(0.123456789012);
        expect(await db.knex('parts').where('id', 4).pluck('weight')).toEqual([0.123456789012]);
      });

      test.each(['deallocate all', 'discard all'])('a write survives %s', async (command) => {
        const work = (t) => t('Parts').insert({ name: 'pin' });
        await run(work);
        await atlas.knex.raw(command);
        expect([await run(work), await run(work)]).toMatchObject([{ id: 4 }, { id: 5 }]);
      });

      test('a write that fails as it runs is not sent again', async () => {
        const insert = () => run((t) => t('Parts').insert({ id: 9 }));
        await insert();
        const fail = () => expect(insert()).rejects.toThrow(UniqueViolationError);
        const sent = await db.statements(fail, atlas.knex);
        expect(sent.filter((text) => text.startsWith('insert'))).toHaveLength(1);
      });

      test('a value that the server refuses fails as it does with no name', async () => {
        const write = (address) => run((t) => t('Parts').insert({ address }));
        await write('10.0.0.1');
        await expect(write('nowhere')).rejects.toThrow(InvalidInputError);
        expect(await write('10.0.0.2')).toMatchObject({ id: 4, address: '10.0.0.2' });
      });
    });

    test('earlier work and locks outlast a statement that has gone stale', async () => {
      const lock = (t) => t('Parts').forUpdate().find(1);
      await atlas.transaction(lock);
      await db.knex.raw('alter table parts alter name type text');
      await atlas.transaction(async (t) => {
        await t.knex('parts').where('id', 2).update({ stock: 0 });
        await lock(t);
        await lock(t);
        await lock(t);
        const other = db.knex('parts').where('id', 1).forUpdate().noWait();
        await expect(other).rejects.toMatchObject({ code: '55P03' });
      });
      expect(await atlas('Parts').find(2)).toMatchObject({ stock: 0 });
    });

    test('a statement that cannot be bound still aborts its transaction', async () => {
      await atlas.transaction((t) => t('Parts').find(1));
      await db.knex.raw('alter table parts drop column weight');
      const outcome = atlas.transaction(async (t) => {
        await t.knex('parts').delete();
        await expect(t('Parts').find(1)).rejects.toThrow(DatabaseError);
      });
      await expect(outcome).rejects.toThrow(TransactionAbortedError);
      expect(await atlas('Parts').count()).toBe(2);
    });

    test('rows are written by the transaction itself, not by a savepoint', async () => {
      await atlas.transaction(async (t) => {
        for (let i = 0; i < 3; i++) await t('Parts').insert({ name: 'pin' });
      });
      const writers = await db.knex('parts').where('name', 'pin').select('xmin');
      expect(new Set(writers.map(({ xmin }) => xmin)).size).toBe(1);
    });

    test('nothing is named in a transaction that Knex opened', async () => {
      const work = () =>
        atlas.knex.transaction(async (knex) => {
          const Parts = db.atlas({ knex, prepare: true })('Mapper').table('parts');
          await Parts.update(await Parts.find(1));
        });
      expect(await namedBy(work)).toEqual([]);
    });

    test('nothing is named with prepare off', async () => {
      const plain = await open({ prepare: false });
      await plain.transaction((t) => t('Parts').insert({ name: 'pin' }));
      expect(await named(plain)).toEqual([]);
      await plain.knex.destroy();
    });
  },
  { only: ['postgres'], needsSession: true },
);
