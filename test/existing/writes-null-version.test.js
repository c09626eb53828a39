const { InvalidInputError, OptimisticLock, StaleRecordError } = require('atlas-mapper');
const { describeEngines } = require('../support/database');
const { throughJson, usePlainSql } = require('./support/plain-sql');

describeEngines('OptimisticLock on rows that have no version yet', (db) => {
  const sql = usePlainSql(db);
  let Pages, name;
  beforeEach(async () => {
    [Pages, name] = await sql.table(
      'id int primary key, n int, version int',
      '1, 0, null',
      '2, 0, 0',
      '3, 0, null',
    );
    Pages = Pages.extend(OptimisticLock()).orderBy('id');
  });

  describe.each(['update', 'save', 'upsert', 'saveGraph'])('%s', (method) => {
    test('takes null once, and then finds it stale', async () => {
      const page = throughJson(await Pages.find(1));

      expect(await Pages[method]({ ...page, n: 1 })).toEqual({ id: 1, n: 1, version: 1 });
      await expect(Pages[method]({ ...page, n: 2 })).rejects.toThrow(StaleRecordError);
      expect(await sql.column(name, 'n')).toEqual([1, 0, 0]);
    });

    test('tells null from 0', async () => {
      await expect(Pages[method]({ id: 1, n: 1, version: 0 })).rejects.toThrow(StaleRecordError);
      await expect(Pages[method]({ id: 2, n: 1, version: null })).rejects.toThrow(StaleRecordError);
      expect(await sql.column(name, 'version')).toEqual([null, 0, null]);
    });

    test('takes a batch of both kinds, all or nothing', async () => {
      const pages = (await Pages.fetch()).map((page) => ({ ...page, n: 1 }));
      await sql(`update ${name} set version = 4 where id = 3`);

      await expect(Pages[method](pages)).rejects.toThrow(StaleRecordError);
      expect(await sql.column(name, 'n')).toEqual([0, 0, 0]);
      await Pages[method](pages.slice(0, 2));
      expect(await sql.column(name, 'version')).toEqual([1, 1, 4]);
    });
  });

  test.each([
    ['updateAll', () => Pages.updateAll({ n: 1 })],
    ['increment', () => Pages.increment({ n: 1 })],
    ['an upsert that names no version', () => Pages.upsert([1, 2, 3].map((id) => ({ id, n: 1 })))],
  ])('%s gives them one', async (_, write) => {
    await write();

    expect(await sql.column(name, 'version')).toEqual([1, 1, 1]);
  });

  test('a missing version is not taken for null', async () => {
    await expect(Pages.update({ id: 1, n: 1 })).rejects.toThrow(InvalidInputError);
    expect(await sql.column(name, 'n')).toEqual([0, 0, 0]);
  });

  test('of two writers that read null, one wins', async () => {
    const outcomes = await Promise.allSettled(
      [1, 2].map((n) => Pages.update({ id: 1, n, version: null })),
    );

    expect(outcomes.filter(({ reason }) => reason instanceof StaleRecordError)).toHaveLength(1);
    expect(await sql.column(name, 'version')).toEqual([1, 0, null]);
  });
});
