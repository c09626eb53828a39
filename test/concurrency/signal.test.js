const { getEventListeners } = require('node:events');
const { Hooks, TransactionAbortedError } = require('atlas-mapper');
const { describeEngines } = require('../support/database');
const { withTrees } = require('../support/trees');
const { gate } = require('../transactions/accounts');
const { IDS, PLUGINS, SERVERS, failureOf, pause, useLeague } = require('./support/league');

const GONE = new RangeError('The client has gone');

const READS = {
  fetch: (Teams) => Teams.fetch(),
  find: (Teams) => Teams.find(1),
  count: (Teams) => Teams.count(),
  page: (Teams) => Teams.page(),
  iterate: (Teams) => Teams.iterate()[Symbol.asyncIterator]().next(),
  load: (Teams) => Teams.load('players').into({ id: 1 }),
  related: (Teams) => Teams.related(1, 'players').fetch(),
};

const WRITES = {
  update: (Teams) => Teams.update({ id: 1, score: 1 }, { id: 2, score: 1, name: 'Two' }),
  upsert: (Teams) => Teams.upsert([{ id: 9 }, { id: 1, score: 1 }]),
  increment: (Teams) => Teams.increment({ score: 1 }),
  destroy: (Teams) => Teams.destroy(1, 2),
  attach: (Teams) => Teams.related(1, 'sponsors').attach(1),
  saveGraph: (Teams) => Teams.with('players').saveGraph({ id: 1, score: 1, players: [{ id: 9 }] }),
};

const CALLS = Object.values({ ...READS, ...WRITES });

async function expectUntouched(league) {
  expect(await league.stored('teams', 'score')).toEqual([0, 0, 0, 0, 0]);
  expect(await league.stored('players')).toEqual(IDS);
  expect(await league.sponsorsOf(1)).toEqual([]);
}

async function expectAllGone(calls) {
  for (const error of await Promise.all(calls.map(failureOf))) expect(error).toBe(GONE);
}

describeEngines('signal()', (db) => {
  const league = useLeague(db);

  test('that has aborted lets nothing be sent', async () => {
    const Teams = (await league.open())('Teams').signal(AbortSignal.abort(GONE));
    expect(await db.statements(() => expectAllGone(CALLS.map((call) => call(Teams))))).toEqual([]);
  });

  test('adds to an earlier one', async () => {
    const Teams = (await league.open())('Teams').signal(AbortSignal.abort(GONE));
    await expectAllGone([Teams.signal(new AbortController().signal).count()]);
  });

  test('ends a wait for the pool, and loses no connection', async () => {
    const knex = db.connect({ pool: { max: 1 } });
    const atlas = await league.open({ knex });
    const holder = await knex.transaction();
    const request = new AbortController();
    const ended = expectAllGone(CALLS.map((call) => call(atlas('Teams').signal(request.signal))));
    await pause();
    request.abort(GONE);
    await ended.finally(() => holder.commit());
    expect(await atlas('Teams').count()).toBe(5);
    await expectUntouched(league);
  });

  test('ends a wait for a savepoint, and aborts nothing', async () => {
    const atlas = await league.open();
    await atlas.transaction(async (t) => {
      const [ready, done] = [gate(), gate()];
      const savepoint = t.transaction(() => (ready.open(), done.opened));
      await ready.opened;
      const request = new AbortController();
      const Teams = t('Teams').signal(request.signal);
      const writes = Object.values(WRITES).map((write) => write(Teams));
      const ended = expectAllGone([...writes, Teams.forUpdate().find(1)]);
      await pause();
      request.abort(GONE);
      await ended.finally(done.open);
      await savepoint;
      await t('Sponsors').insert({ id: 9 });
    });
    expect(await league.added('sponsors')).toEqual([9]);
    await expectUntouched(league);
  });

  test('stops an eager load between its statements', async () => {
    const request = new AbortController();
    let isArmed = false;
    const atlas = await league.open({ onQuery: () => isArmed && request.abort(GONE) });
    isArmed = true;
    const Teams = atlas('Teams').signal(request.signal).with('players', 'sponsors');
    expect(
      await db.statements(() => expectAllGone([withTrees('levels', () => Teams.fetch())])),
    ).toHaveLength(1);
  });

  test('stops iterate before its next batch', async () => {
    const request = new AbortController();
    const Teams = (await league.open())('Teams').signal(request.signal);
    const seen = [];
    const walk = async () => {
      for await (const { id } of Teams.iterate({ batchSize: 1 })) {
        if (seen.push(id) === 2) request.abort(GONE);
      }
    };
    await expectAllGone([walk()]);
    expect(seen).toEqual([1, 2]);
  });

  test.each([['text'], [0], [null], [Symbol('gone')], [Object.freeze({ code: 1 })]])(
    'undoes a write that is under way, and rejects with %p',
    async (reason) => {
      let request;
      const own = { Players: Hooks({ afterInsert: () => request.abort(reason) }) };
      const atlas = await league.open({ own });
      const write = (t) => {
        request = new AbortController();
        return WRITES.saveGraph(t('Teams').signal(request.signal));
      };
      expect(await failureOf(write(atlas))).toBe(reason);
      const Aborted = atlas('Teams').signal(request.signal);
      expect(await failureOf(Aborted.find(1))).toBe(reason);
      const inTransaction = atlas.transaction((t) => write(t).then(() => Aborted.count()));
      expect(await failureOf(inTransaction)).toBe(reason);
      await expectUntouched(league);
    },
  );

  test('of one find spares those that start with it, and the original mapper', async () => {
    const Teams = (await league.open())('Teams');
    const request = new AbortController();
    const [first, second] = [Teams.signal(request.signal).find(1), Teams.find(2)];
    request.abort(GONE);
    await expectAllGone([first]);
    expect(await second).toMatchObject({ id: 2 });
  });

  test('serves many calls with one listener', async () => {
    const { signal } = new AbortController();
    const Teams = (await league.open())('Teams').signal(signal);
    const ids = Array.from({ length: 24 }, (_, n) => 10 + n);
    await Promise.all(ids.map((id) => Teams.insert({ id }).then(() => Teams.find(id))));
    expect(getEventListeners(signal, 'abort').length).toBeLessThanOrEqual(1);
    expect(await league.added('teams')).toEqual(ids);
  });
});

describeEngines(
  'signal() during a statement',
  (db) => {
    const league = useLeague(db);

    /** Aborts once `call` has sent a statement that needs team 1, which another has locked. */
    async function abortBlocked(options, call) {
      const knex = db.connect({ pool: { max: 1 } });
      const atlas = await league.open({ knex, ...options });
      const request = new AbortController();
      const release = await league.hold('teams', 1);
      knex.on('query', ({ sql }) => {
        if (/\b(update|delete)\b/i.test(sql)) setImmediate(() => request.abort(GONE));
      });
      const error = await failureOf(call(atlas, request.signal)).finally(release);
      expect(await atlas('Teams').forUpdate().fetch()).toHaveLength(5);
      await knex.destroy();
      return error;
    }

    test.each(
      Object.entries({
        ...WRITES,
        forUpdate: (Teams) => Teams.forUpdate().find(1),
      }),
    )('cancels %s, which then never happens', async (name, call) => {
      const plugin = name === 'destroy' ? PLUGINS.Hooks : undefined;
      const error = await abortBlocked({ plugin }, (atlas, s) => call(atlas('Teams').signal(s)));
      expect(error).toBe(GONE);
      await expectUntouched(league);
    });

    test('aborts the transaction, even if it is caught', async () => {
      const error = await abortBlocked({}, (atlas, signal) =>
        atlas.transaction(async (t) => {
          await t('Players').insert({ id: 9 });
          await expectAllGone([WRITES.increment(t('Teams').signal(signal))]);
        }),
      );
      expect(error).toBeInstanceOf(TransactionAbortedError);
      await expectUntouched(league);
    });
  },
  SERVERS,
);
