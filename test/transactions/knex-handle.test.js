// `t.knex` is made on first use, and must not show when that was.
const { Atlas, TransactionClosedError } = require('atlas-mapper');
const { describeEngines } = require('../support/database');
const { gate, ignore, useAccounts } = require('./accounts');

describeEngines('t.knex', (db) => {
  const fixture = useAccounts(db);
  const { open, stored } = fixture;
  const transaction = (callback) => fixture.atlas.transaction(callback);

  test('is one Knex transaction for each level', async () => {
    await transaction(async (t) => {
      await t.transaction((inner) => {
        expect(inner.knex.isTransaction).toBe(true);
        expect(inner.knex.parentTransaction === t.knex).toBe(true);
        expect(inner.knex === inner.using({ schema: 'other' }).knex).toBe(true);
      });
      expect(t.knex.isCompleted()).toBe(false);
    });
  });

  test('keeps the id that events have for the transaction', async () => {
    const ids = new Set();
    const note = ({ __knexTxId }) => ids.add(__knexTxId);
    db.knex.on('query', note);
    await transaction(async (t) => {
      await open(t, 1);
      await t.knex('accounts').insert({ id: 2 });
    }).finally(() => db.knex.off('query', note));
    expect([...ids]).toEqual([expect.any(String)]);
  });

  test('tells its listeners of the statements of a savepoint that was open already', async () => {
    const methods = [];
    await transaction((t) =>
      t.transaction(async (inner) => {
        await open(inner, 1);
        t.knex.on('query', ({ method }) => methods.push(method));
        await inner('Accounts').destroy(1);
      }),
    );
    expect(methods).toContain('del');
  });

  test('is undone with the savepoint that first used it', async () => {
    await transaction(async (t) => {
      await t
        .transaction(async (inner) => {
          await inner.knex('accounts').insert({ id: 1 });
          await Atlas(t.knex, t.registry)('Accounts').insert({ id: 2 });
          throw new Error('Undone');
        })
        .catch(ignore);
      await t.knex('accounts').insert({ id: 3 });
    });
    expect(await stored()).toEqual([3]);
  });

  test('opens a savepoint without a callback only after the nested transaction', async () => {
    const [ready, done] = [gate(), gate()];
    await transaction(async (t) => {
      const undone = t.transaction(() => (ready.open(), done.opened)).catch(ignore);
      await ready.opened;
      const opening = t.knex.transaction();
      setImmediate(() => done.open(Promise.reject(new Error('Undone'))));
      const own = await opening;
      await own('accounts').insert({ id: 1 });
      await Promise.all([own.commit(), undone]);
    });
    expect(await stored()).toEqual([1]);
  });

  test.each([true, false])(
    'has ended if it is first used later (committed: %s)',
    async (commits) => {
      let kept;
      await transaction(async (t) => {
        await t.transaction((inner) => {
          kept = inner;
          if (!commits) throw new Error('Undone');
        });
      }).catch(ignore);

      expect(kept.knex.isCompleted()).toBe(true);
      const [{ status }] = await Promise.allSettled([kept.knex.executionPromise]);
      expect(status).toBe(commits ? 'fulfilled' : 'rejected');
      await expect(kept.knex('accounts').insert({ id: 1 })).rejects.toThrow(TransactionClosedError);
      expect(await stored()).toEqual([]);
    },
  );
});
