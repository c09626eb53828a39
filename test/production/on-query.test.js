const { AsyncLocalStorage } = require('node:async_hooks');
const { inspect } = require('node:util');
const { UniqueViolationError } = require('atlas-mapper');
const { describeEngines } = require('../support/database');
const { withTrees } = require('../support/trees');
const { ann, bob, openLibrary, useLibrary, withEverything } = require('./support/library');
const { PRIMARY_CALLS, READS } = require('./support/routing');

const TRANSACTION_CONTROL = /^(begin|start|commit|rollback|savepoint|release|set transaction)/i;

describeEngines('onQuery', (db) => {
  useLibrary(db);
  let atlas;
  let events;

  async function listen(options) {
    events = [];
    atlas = await openLibrary(db, { onQuery: (event) => events.push(event), ...options });
    events.length = 0;
  }
  beforeEach(() => listen());

  test('is told the SQL, duration and row count before the call resolves', async () => {
    await atlas('Books').where('author_id', ann.id).fetch();
    expect(events).toEqual([
      {
        sql: expect.stringMatching(/^select .*books/),
        durationMs: expect.any(Number),
        rowCount: 2,
      },
    ]);
    expect(events[0].durationMs).toBeGreaterThanOrEqual(0);
  });

  test('counts the rows that a write changed', async () => {
    const Books = atlas('Books').countOnly();
    await Books.insert([{ title: 'Eve' }, { title: 'Night' }]);
    await Books.where('author_id', ann.id).updateAll({ sales: 9 });
    await Books.destroy(2003);
    await Books.destroy(404);
    const writes = events.filter(({ sql }) => /^(insert|update|delete)/.test(sql));
    expect(writes.map(({ rowCount }) => rowCount)).toEqual([2, 2, 1, 0]);
  });

  test.each([
    ...READS.map(([name, read]) => [name, (instance) => read(instance('Authors'))]),
    ...PRIMARY_CALLS,
  ])('is called once for each statement of %s', async (_, call) => {
    const sent = await db.statements(() => call(atlas));
    const isWork = (sql) => !TRANSACTION_CONTROL.test(sql);
    const reported = events.map(({ sql }) => sql).filter(isWork);
    expect(reported).not.toEqual([]);
    expect(reported).toHaveLength(sent.filter(isWork).length);
  });

  test('is given the error that the caller gets', async () => {
    const error = await atlas('Authors')
      .insert({ name: 'Ann' })
      .catch((caught) => caught);
    expect(error).toBeInstanceOf(UniqueViolationError);
    const failed = events.filter((event) => event.error);
    expect(failed).toMatchObject([{ sql: error.sql, durationMs: expect.any(Number) }]);
    expect(failed[0].error).toBe(error);
  });

  test('never sees a bound value', async () => {
    const secret = 'hunter2';
    const Authors = atlas('Authors');
    const author = await Authors.insert({ name: secret });
    await expect(Authors.insert({ name: secret })).rejects.toThrow(UniqueViolationError);
    await Authors.update([
      { ...ann, name: `${secret}a` },
      { ...bob, name: `${secret}b` },
    ]);
    await Authors.upsert({ name: secret }, { on: 'name' });
    await Authors.whereIn('name', [secret, 'Ann']).with('books').fetch();
    await Authors.where(db.knex.raw('name = ?', [secret])).count();
    await Authors.related(author, 'books').insert([{ title: secret }, {}]);
    await Authors.where('name', 'like', `${secret}%`).destroyAll();

    expect(events.length).toBeGreaterThanOrEqual(9);
    expect(inspect(events, { depth: null, showHidden: true })).not.toContain(secret);
  });

  test('hears of statements on a replica', async () => {
    await listen({ replicas: [db.connect()] });
    await withTrees('levels', () => withEverything(atlas('Authors')).fetch());
    expect(events.map(({ rowCount }) => rowCount).sort()).toEqual([1, 1, 2, 3]);
  });

  test('does not hear of another instance on the same Knex, or of Knex itself', async () => {
    await (await openLibrary(db))('Authors').count();
    await db.knex('authors');
    expect(events).toEqual([]);
  });

  test("runs in the caller's async context", async () => {
    const request = new AsyncLocalStorage();
    const seen = [];
    await listen({ onQuery: ({ rowCount }) => seen.push([request.getStore(), rowCount]) });
    seen.length = 0;
    const limits = [1, 2, 3, 1, 2, 3];
    await Promise.all(limits.map((n) => request.run(n, () => atlas('Books').limit(n).fetch())));
    expect(seen.sort()).toEqual(limits.toSorted().map((n) => [n, n]));
  });

  test.each([
    [
      'throws',
      () => {
        throw new Error('Broken listener');
      },
    ],
    ['rejects', () => Promise.reject(new Error('Broken listener'))],
    ['never resolves', () => new Promise(() => {})],
  ])('breaks nothing when it %s', async (_, onQuery) => {
    const warn = jest.spyOn(process, 'emitWarning').mockImplementation(() => {});
    try {
      await listen({ onQuery });
      await atlas.transaction((t) => t('Authors').insert({ name: 'Cy' }));
      await expect(atlas('Authors').insert({ name: 'Cy' })).rejects.toThrow(UniqueViolationError);
      expect(await atlas('Authors').count()).toBe(3);
    } finally {
      warn.mockRestore();
    }
  });

  test('must be a function', () => {
    expect(() => db.atlas({ onQuery: 'console.log' })).toThrow(TypeError);
  });
});
