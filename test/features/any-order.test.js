const { describeEngines } = require('../support/database');

describeEngines('anyOrder', (db) => {
  let atlas;
  let Jobs;
  const ids = (records) => records.map(({ id }) => id);
  const lastSql = async (read) => (await db.statements(read)).at(-1);

  beforeAll(async () => {
    await db.knex.schema.createTable('queues', (table) => table.integer('id').primary());
    await db.knex.schema.createTable('jobs', (table) => {
      table.integer('id').primary();
      table.integer('queue_id').index();
      table.integer('weight');
    });
    await db.knex('queues').insert([{ id: 1 }, { id: 2 }]);
    await db
      .knex('jobs')
      .insert([5, 3, 1, 6, 4, 2].map((id) => ({ id, queue_id: (id % 2) + 1, weight: id % 3 })));
    atlas = db.atlas();
    atlas.register({
      Queues: atlas('Mapper')
        .table('queues')
        .relations({ jobs: (m) => m.hasMany('Jobs') }),
      Jobs: atlas('Mapper').table('jobs'),
    });
    Jobs = atlas('Jobs').anyOrder();
  });

  test('leaves a first row or a limit unsorted', async () => {
    expect(await Jobs.where('queue_id', 1).first()).toMatchObject({ queue_id: 1 });
    expect(await Jobs.offset(4).pluck('id')).toHaveLength(2);
    expect(await lastSql(() => atlas('Jobs').first())).toMatch(/order by/);
    expect(await lastSql(() => Jobs.first())).not.toMatch(/order by/);
    expect(await lastSql(() => Jobs.limit(2).fetch())).not.toMatch(/order by/);
  });

  test('keeps the order that was asked for, and adds nothing', async () => {
    const Heaviest = Jobs.orderBy('weight', 'desc').limit(3);
    expect(await Heaviest.pluck('weight')).toEqual([2, 2, 1]);
    expect(await lastSql(() => Heaviest.fetch())).toMatch(/weight. desc limit/);
  });

  test('takes any rows for each parent', async () => {
    const queues = await atlas('Queues')
      .with('jobs', (jobs) => jobs.anyOrder().limit(2))
      .fetch();
    expect(queues.map(({ id, jobs }) => jobs.filter((job) => job.queue_id === id).length)).toEqual([
      2, 2,
    ]);
  });

  test('limits a write', async () => {
    const undone = atlas.transaction(async (t) => {
      await t('Jobs').anyOrder().limit(2).destroyAll();
      throw new Error(`${await t('Jobs').count()} left`);
    });
    await expect(undone).rejects.toThrow('4 left');
  });

  test('is ignored by cursors', async () => {
    const { next } = await atlas('Jobs').orderBy('weight').cursorPage({ size: 1 });
    const { records } = await Jobs.orderBy('weight').limit(3).cursorPage({ after: next });
    expect(ids(records)).toEqual([6, 1]);
    const seen = [];
    for await (const job of Jobs.iterate({ batchSize: 2 })) seen.push(job);
    expect(ids(seen)).toEqual([1, 2, 3, 4, 5, 6]);
  });
});
