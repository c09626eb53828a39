const { DatabaseError, QueryTimeoutError } = require('atlas-mapper');
const { describeEngines } = require('../support/database');
const { withTrees } = require('../support/trees');
const { ann, bob, openLibrary, useLibrary, withEverything } = require('./support/library');
const { createRelay } = require('./support/relay');
const { PRIMARY_CALLS, READS, serversUsed } = require('./support/routing');

// Here a replica is another pool on the same database. standby.test.js has a real one.
describeEngines('replicas', (db) => {
  useLibrary(db);
  let servers;
  let atlas;
  const open = (options) =>
    openLibrary(db, { replicas: [servers.first, servers.second], ...options });
  const used = (body) => serversUsed(servers, body);
  const replica = expect.stringMatching(/first|second/);

  beforeAll(() => {
    servers = { primary: db.knex, first: db.connect(), second: db.connect() };
  });
  beforeEach(async () => {
    atlas = await open();
  });

  test.each(READS)('%s goes to a replica, or with primary() to the primary', async (_, read) => {
    const Authors = (await open({ replicas: [servers.first] }))('Authors');
    expect(await used(() => read(Authors))).toEqual(['first']);
    expect(await used(() => read(Authors.primary()))).toEqual(['primary']);
    expect(await read(Authors)).toEqual(await read(Authors.primary()));
  });

  test.each(PRIMARY_CALLS)('%s stays on the primary', async (_, call) => {
    expect(await used(() => call(atlas))).toEqual(['primary']);
  });

  test('replicas take turns, each serving a whole eager load or page', async () => {
    const Authors = withEverything(atlas('Authors'));
    for (const read of [() => Authors.fetch(), () => Authors.page()]) {
      const turns = [await used(read), await used(read)];
      expect(turns.sort()).toEqual([['first'], ['second']]);
    }
  });

  test('concurrent finds are not merged across servers', async () => {
    const Authors = atlas('Authors');
    const both = () => Promise.all([Authors.find(ann.id), Authors.primary().find(bob.id)]);
    const names = await used(both);
    expect(names).toHaveLength(2);
    expect(names).toEqual(expect.arrayContaining([replica, 'primary']));
  });

  test('a lock taken through Knex goes to the primary', async () => {
    const Locked = atlas('Authors').query((query) => query.forUpdate());
    expect(await used(() => Locked.fetch())).toEqual(['primary']);
  });

  test.each(['primary', 'forUpdate'])('%s() on a relation is read on the primary', async (name) => {
    const Authors = atlas('Authors').with('books', (books) => books[name]());
    const sent = await db.statements(() => Authors.fetch());
    expect(sent).toContainEqual(expect.stringContaining('books'));
  });

  test('an ambient transaction keeps reads on the primary', async () => {
    const ambient = await open({ ambientTransactions: true });
    const count = () => ambient('Authors').count();
    expect(await used(() => ambient.transaction(count))).toEqual(['primary']);
    expect(await used(count)).toEqual([replica]);
  });

  test('an error in the statement is not retried on the primary', async () => {
    const Broken = atlas('Authors').where(db.knex.raw('not valid sql'));
    const sent = await db.statements(() => expect(Broken.fetch()).rejects.toThrow(DatabaseError));
    expect(sent).not.toContainEqual(expect.stringContaining('not valid sql'));
  });

  test('with none, everything goes to the primary', async () => {
    const alone = await open({ replicas: [] });
    expect(await used(() => alone('Authors').fetch())).toEqual(['primary']);
  });

  test('they must be an array of Knex instances', () => {
    for (const replicas of [servers.first, ['postgres://replica'], [undefined]]) {
      expect(() => db.atlas({ replicas })).toThrow(TypeError);
    }
  });
});

describeEngines(
  'a replica that becomes unreachable',
  (db) => {
    useLibrary(db);
    let relay;
    let replica;
    const log = { warn() {} };

    beforeEach(async () => {
      relay = await createRelay(db.url);
      replica = db.connect({ connection: relay.url, log });
    });
    afterEach(async () => {
      relay.close();
      await replica.destroy();
    });

    const openAuthors = async (...others) =>
      (await openLibrary(db, { replicas: [replica, ...others] }))('Authors');

    test.each(READS)('%s falls back to the primary', async (_, read) => {
      const Authors = await openAuthors();
      relay.cut();
      expect(await read(Authors)).toEqual(await read(Authors.primary()));
      expect(relay.attempts).toBeGreaterThan(0);
    });

    test.each([1, 2, 4])('an eager load cut at statement %i is answered whole', async (nth) => {
      const Authors = withEverything(await openAuthors()).orderBy('id');
      const expected = await Authors.fetch();
      let sent = 0;
      replica.on('query', () => ++sent === nth && relay.cut());
      expect(await withTrees('levels', () => Authors.fetch())).toEqual(expected);
      expect(sent).toBeGreaterThanOrEqual(nth);
    });

    test('is left alone while the others carry on', async () => {
      const healthy = db.connect();
      const Authors = await openAuthors(healthy);
      const readTwice = async () => [await Authors.count(), await Authors.count()];
      relay.cut();
      expect(await readTwice()).toEqual([2, 2]);

      const { attempts } = relay;
      expect(await serversUsed({ primary: db.knex, healthy }, readTwice)).toEqual(['healthy']);
      expect(relay.attempts).toBe(attempts);
    });

    test('one that goes silent holds a read only until a limit ends the wait', async () => {
      const impatient = db.connect({ connection: relay.url, log, acquireConnectionTimeout: 2000 });
      const Authors = (await openLibrary(db, { replicas: [impatient] }))('Authors');
      await Authors.count();
      relay.silence();
      await expect(Authors.timeout(100).count()).rejects.toThrow(QueryTimeoutError);
      expect(await Authors.count()).toBe(2);
    });

    test('onQuery hears of the failed attempt', async () => {
      const onQuery = jest.fn();
      const atlas = await openLibrary(db, { replicas: [replica], onQuery });
      onQuery.mockClear();
      relay.cut();
      await atlas('Authors').fetch();
      expect(onQuery.mock.calls.map(([{ error, rowCount }]) => [error, rowCount])).toEqual([
        [expect.any(DatabaseError), 0],
        [undefined, 2],
      ]);
    });

    test('a read rejects when the primary is unreachable too', async () => {
      const knex = db.connect({ connection: relay.url, log });
      const atlas = await openLibrary(db, { knex, replicas: [replica] });
      relay.cut();
      await expect(atlas('Authors').fetch()).rejects.toThrow(DatabaseError);
    });
  },
  { only: ['postgres', 'mysql'] },
);
