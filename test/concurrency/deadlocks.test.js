const { Hooks, OptimisticLock, SerializationError, Timestamp, Validate } = require('atlas-mapper');
const { eventually } = require('../production/support/eventually');
const { describeEngines } = require('../support/database');
const { ignore } = require('../transactions/accounts');
const { SERVERS, useLeague } = require('./support/league');

const increment = (t) => t('Players').target([1, 2, 3]).increment({ score: 1 });
const scores = [1, 2, 3].map((id) => ({ id, score: 1 }));
const saveGraph = (t) =>
  t('Teams')
    .with('players')
    .saveGraph({ id: 1, score: 1, players: [...scores, { id: 9 }] });

describeEngines(
  'a deadlock',
  (db) => {
    const league = useLeague(db);
    const isPostgres = db.family === 'postgres';
    let knex;

    beforeAll(() => {
      // PostgreSQL fails the side that looks for a deadlock first.
      const eager = { connectionString: db.url, options: '-c deadlock_timeout=10' };
      knex = db.connect(isPostgres ? { connection: eager } : {});
    });
    beforeEach(() => db.knex('players').update({ team_id: 1 }));

    const waiters = () =>
      db.knex('pg_stat_activity').where({ datname: db.name, wait_event_type: 'Lock' }).pluck('pid');

    /** Makes a write of players 1 to 3 lose one deadlock, to a rival that changes nothing. */
    async function losingOnce(write, options) {
      const atlas = await league.open({ knex, ...options });
      const rival = await db.knex.transaction();
      // MariaDB fails the side that has written less.
      if (isPostgres) await rival.raw("set local deadlock_timeout = '1h'");
      else await rival('sponsors').insert(Array.from({ length: 60 }, (_, n) => ({ id: 100 + n })));
      await rival('players').where('id', 3).forUpdate();
      const release = await league.hold('players', 2);

      const writing = Promise.resolve(write(atlas));
      writing.catch(ignore);
      try {
        await eventually(async () => expect(await league.unlocked('players')).not.toContain(1));
        const closing = rival('players').where('id', 1).forUpdate().then(ignore);
        if (isPostgres) await eventually(async () => expect(await waiters()).toHaveLength(2));
        await release();
        await closing;
      } finally {
        await release();
        await rival.rollback();
      }
      return writing;
    }

    test.each([
      ['a lone statement', increment, {}],
      ['a lone statement under Timestamp', increment, Timestamp()],
      ['update', (t) => t('Players').update([...scores, { id: 4, name: 'Four' }]), {}],
      ['upsert', (t) => t('Players').upsert(scores), OptimisticLock()],
    ])('is retried for %s, which is stored once', async (_, write, plugin) => {
      await losingOnce(write, { plugin });
      expect(await league.stored('players', 'score')).toEqual([1, 1, 1, 0, 0]);
    });

    test('is retried for saveGraph, with the rows that it had inserted', async () => {
      const graph = { id: 1, players: scores, sponsors: [{ id: 9 }] };
      const saved = await losingOnce(
        (t) => t('Teams').with('sponsors', 'players').saveGraph(graph),
        { plugin: Timestamp() },
      );
      expect(saved).toMatchObject(graph);
      expect(await league.added('sponsors')).toEqual([9]);
      expect(await league.sponsorsOf(1)).toEqual([9]);
      expect(await league.stored('players', 'score')).toEqual([1, 1, 1, 0, 0]);
    });

    test('is retried if it comes before the first hook, which then runs once', async () => {
      const afterUpdate = jest.fn();
      await losingOnce(increment, { plugin: Hooks({ afterUpdate }) });
      expect(afterUpdate).toHaveBeenCalledTimes(1);
      expect(await league.stored('players', 'score')).toEqual([1, 1, 1, 0, 0]);
    });

    const intercepting = (ran, options) => ({
      initialize: (m) => m.intercept((write, next) => (ran(), next(write)), options),
    });

    test('is retried below an interceptor that has no transaction, which runs once', async () => {
      const ran = jest.fn();
      await losingOnce(increment, { plugin: intercepting(ran) });
      expect(ran).toHaveBeenCalledTimes(1);
      expect(await league.stored('players', 'score')).toEqual([1, 1, 1, 0, 0]);
    });

    test.each(
      Object.entries({
        'a hook': (ran) => Hooks({ afterUpdate: ran }),
        'an interceptor': intercepting,
        'a validator': (ran) => {
          const validate = (value) => (ran(), { value });
          return Validate({ update: { '~standard': { version: 1, vendor: 'test', validate } } });
        },
        'an overridden method': (ran) => (callSuper) => ({
          update(...records) {
            ran();
            return callSuper(this, 'update', ...records);
          },
        }),
      }),
    )('is not retried once %s has run', async (_, pluginOf) => {
      const ran = jest.fn();
      const writing = losingOnce(saveGraph, { own: { Teams: pluginOf(ran) } });
      await expect(writing).rejects.toThrow(SerializationError);
      expect(ran).toHaveBeenCalledTimes(1);
      expect(await league.stored('teams', 'score')).toEqual([0, 0, 0, 0, 0]);
      expect(await league.added('players')).toEqual([]);
    });

    test("is not retried in the user's transaction", async () => {
      const callback = jest.fn(increment);
      await expect(losingOnce((t) => t.transaction(callback))).rejects.toThrow(SerializationError);
      expect(callback).toHaveBeenCalledTimes(1);
      expect(await league.stored('players', 'score')).toEqual([0, 0, 0, 0, 0]);
    });
  },
  { ...SERVERS, needsSession: true },
);
