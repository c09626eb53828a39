const fc = require('fast-check');
const { describeEngines, describeOn } = require('../support/database');
const { engines } = require('../support/engines');
const { ROWS, createEvents, openEvents } = require('./events');

const ids = (records) => records.map(({ id }) => id);
const idsIn = (parents, name) => parents.map((parent) => ids(parent[name]));

const term = fc.record({
  name: fc.constantFrom('at', 'score', 'status', 'label', 'owner_id', 'loose'),
  direction: fc.constantFrom('asc', 'desc'),
  nulls: fc.constantFrom(undefined, undefined, 'first', 'last'),
});
const order = fc.uniqueArray(term, { minLength: 1, maxLength: 3, selector: ({ name }) => name });
const filter = fc.constantFrom(
  [],
  ['owner_id', '=', 3],
  ['status', '=', 1],
  ['loose', '<', 2],
  ['id', '>', ROWS - 30],
);
const check = (arbitraries, predicate, numRuns = 25) =>
  fc.assert(fc.asyncProperty(...arbitraries, predicate), { seed: 7, numRuns, endOnFailure: true });

const sorted = (mapper, terms, where = []) =>
  terms.reduce(
    (own, { name, direction, nulls }) => own.orderBy(name, direction, { nulls }),
    where.length > 0 ? mapper.where(...where) : mapper,
  );

describeEngines('a large table', (db) => {
  let atlas;
  beforeAll(async () => {
    await createEvents(db);
    atlas = openEvents(db);
  });

  /** Every row, as the engine sorts the whole table. */
  function everyRow(table, terms, where = [], key = 'id') {
    const clauses = terms.map(({ name, direction, nulls }) => {
      const placed = nulls ? `${name} is null ${nulls === 'first' ? 'desc' : 'asc'}, ` : '';
      return `${placed}${name} ${direction}`;
    });
    const rows = db
      .knex(table)
      .select('id', 'owner_id')
      .orderByRaw([...clauses, key].join());
    return where.length > 0 ? rows.where(...where) : rows;
  }

  test('gives its first rows in any order', () =>
    check([order, filter, fc.constantFrom(1, 20, 700)], async (terms, where, limit) => {
      const all = await everyRow('events', terms, where);
      const first = await sorted(atlas('Events'), terms, where).limit(limit).fetch();
      expect(ids(first)).toEqual(ids(all.slice(0, limit)));
    }));

  test('gives the pages on both sides of any row', () =>
    check([order, filter, fc.nat()], async (terms, where, place) => {
      const all = ids(await everyRow('events', terms, where));
      const at = place % (all.length - 1);
      const Sorted = sorted(atlas('Events'), terms, where);
      const { next } = await Sorted.whereIn('id', all.slice(at, at + 2)).cursorPage({ size: 1 });
      const size = place % 2 ? 5 : 400;
      const later = await Sorted.cursorPage({ size, after: next });
      const earlier = await Sorted.cursorPage({ size, before: next });
      expect(ids(later.records)).toEqual(all.slice(at + 1, at + 1 + size));
      expect(ids(earlier.records)).toEqual(all.slice(Math.max(0, at - size), at));
    }));

  test.each([
    ['Events', 'score', 'asc', 'id'],
    ['Events', 'status', 'desc', 'id'],
    ['Pairs', 'score', 'desc', 'owner_id, id'],
  ])('is walked as %s by %s %s', async (mapper, name, direction, key) => {
    const seen = [];
    const Sorted = atlas(mapper).orderBy(name, direction).attributes('id');
    for await (const { id } of Sorted.iterate({ batchSize: 2500 })) seen.push(id);
    expect(seen).toEqual(ids(await everyRow(mapper.toLowerCase(), [{ name, direction }], [], key)));
  });

  test('gives each parent its first children', () =>
    check([order, filter, fc.nat(2), fc.boolean()], async (terms, where, offset, byTime) => {
      const own = byTime ? [{ ...terms[0], name: 'at' }] : terms;
      const all = await everyRow('events', own, where);
      const owners = await atlas('Owners')
        .with('events', (events) => sorted(events, own, where).offset(offset).limit(3))
        .fetch();
      const childrenOf = ({ id }) => all.filter((row) => row.owner_id === id);
      expect(idsIn(owners, 'events')).toEqual(
        owners.map((owner) => ids(childrenOf(owner).slice(offset, offset + 3))),
      );
    }));

  test('keeps relations, subqueries and window functions whole', async () => {
    const Latest = atlas('Events').orderBy('status', 'desc').limit(3);
    const expected = (await everyRow('events', [{ name: 'status', direction: 'desc' }])).slice(
      0,
      3,
    );
    const loaded = await Latest.with('owner').fetch();
    expect(loaded.map(({ id, owner }) => ({ id, owner_id: owner.id }))).toEqual(expected);
    expect(await atlas('Events').whereIn('id', Latest).orderBy('id').pluck('id')).toEqual(
      ids(expected),
    );
    const [{ total }] = await Latest.compute({ total: db.knex.raw('count(*) over ()') }).fetch();
    expect(Number(total)).toBe(ROWS);
  });
});

// `sqlite3` cannot define the function that counts.
const counting = engines.filter(({ name }) => name !== 'sqlite3' && name !== 'mysql8');

describeOn(
  counting,
  'the rows that are examined in a large table',
  (db) => {
    let atlas;
    let tested = 0;
    beforeAll(async () => {
      await createEvents(db);
      const afterCreate = (connection, done) => {
        connection.function?.('counted', (id) => ++tested && id);
        done();
      };
      atlas = openEvents(db, db.connect({ pool: { max: 1, afterCreate } }));
    });

    const COUNTERS = {
      postgres: async (knex) => {
        const [row] = await knex('pg_stat_xact_user_tables').where('relname', 'events');
        return Number(row.seq_tup_read) + Number(row.idx_tup_fetch);
      },
      mysql: async (knex) => {
        const [rows] = await knex.raw("show session status like 'Handler_read%'");
        return rows.reduce((sum, { Value }) => sum + Number(Value), 0);
      },
      sqlite: () => tested,
    };
    const counted = (Events) =>
      db.family === 'sqlite' ? Events.where(db.knex.raw('counted(id)')) : Events;

    async function expectFew(read) {
      await read(atlas);
      const examined = await atlas.transaction(async (t) => {
        const before = await COUNTERS[db.family](t.knex);
        await read(t);
        return (await COUNTERS[db.family](t.knex)) - before;
      });
      expect(examined).toBeLessThan(ROWS / 10);
    }

    test.each([
      ['the latest', (Events) => Events.orderBy('at', 'desc')],
      ['the latest of one owner', (Events) => Events.where('owner_id', 3).orderBy('at', 'desc')],
      ['few values', (Events) => Events.orderBy('status', 'desc')],
      ['nulls last', (Events) => Events.orderBy('score', 'desc', { nulls: 'last' })],
      ['nulls first', (Events) => Events.orderBy('score', 'asc', { nulls: 'first' })],
    ])('are few for %s', (_, sort) =>
      expectFew((t) =>
        sort(counted(t('Events')))
          .limit(10)
          .fetch(),
      ),
    );

    test.each([
      ['at', 'desc'],
      ['score', 'asc'],
      ['score', 'desc'],
      ['status', 'asc'],
      ['status', 'desc'],
    ])('are few for a deep cursor by %s %s', async (name, direction) => {
      const Sorted = (t) => counted(t('Events')).orderBy(name, direction);
      const { next } = await Sorted(atlas).whereIn('id', [6001, 6002]).cursorPage({ size: 1 });
      await expectFew((t) => Sorted(t).cursorPage({ size: 10, after: next }));
    });

    test('are few for the latest children, where most parents have none', () =>
      expectFew((t) =>
        t('Owners')
          .with('events', (events) => counted(events).orderBy('at', 'desc').limit(2))
          .fetch(),
      ));
  },
  ['postgres', 'mysql', 'better-sqlite3'],
);

describeEngines(
  'a large table in a migration',
  (db) => {
    test('has its first rows right once another program allows nulls', async () => {
      await createEvents(db);
      const direction = db.family === 'postgres' ? 'desc' : 'asc';
      const Events = openEvents(db)('Events').orderBy('status', direction).orderBy('loose', 'desc');
      await Events.first();
      const other = db.connect();
      await other.schema.alterTable('events', (table) => table.setNullable('status'));
      await other('events')
        .where('id', '>', ROWS - 500)
        .update({ status: null });
      const expected = other('events').whereNull('status').orderBy('loose', 'desc').orderBy('id');
      expect(await Events.limit(5).pluck('id')).toEqual(await expected.limit(5).pluck('id'));
    });
  },
  { only: ['postgres', 'mysql'] },
);
