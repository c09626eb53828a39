const { describeEngines } = require('../support/database');
const { usePlainSql } = require('./support/plain-sql');

/** The ids that a walk gives. It gives up on one that would not end. */
async function walk(mapper, batchSize, visit) {
  const ids = [];
  for await (const record of mapper.iterate({ batchSize })) {
    if (ids.push(record.id) > 20) break;
    await visit(record);
  }
  return ids;
}

describeEngines('iterate while the loop writes', (db) => {
  const sql = usePlainSql(db);
  const jobs = (type, values) =>
    sql.table(
      `id int primary key, turn ${type}`,
      ...values.map((value, at) => `${at + 1}, ${value}`),
    );

  test.each([1, 2, 4, 5, 9])(
    'rows moved past the end do not come again, in batches of %i',
    async (size) => {
      const [Jobs, name] = await jobs('int', [50, 40, 30, 20, 10]);
      const requeue = ({ id }) => sql(`update ${name} set turn = turn + 100 where id = ${id}`);

      expect(await walk(Jobs.orderBy('turn'), size, requeue)).toEqual([5, 4, 3, 2, 1]);
    },
  );

  test('a descending order ends at what was its least', async () => {
    const [Jobs, name] = await jobs('int', [1, 2, 2, 1]);
    const lower = ({ id }) => sql(`update ${name} set turn = turn - 10 where id = ${id}`);

    expect(await walk(Jobs.orderBy('turn', 'desc'), 1, lower)).toEqual([2, 3, 1, 4]);
  });

  test.each([
    ['first', [2, 4, 1, 3]],
    ['last', [1, 3, 2, 4]],
  ])('with nulls %s, every row is reached', async (nulls, expected) => {
    const [Jobs] = await jobs('int', [1, 'null', 2, 'null']);

    expect(await walk(Jobs.orderBy('turn', 'asc', { nulls }), 1, () => {})).toEqual(expected);
  });

  test('rows that are all null at first come once, though each is given a value', async () => {
    const [Jobs, name] = await jobs('int', ['null', 'null', 'null']);
    const stamp = ({ id }) => sql(`update ${name} set turn = 1 where id = ${id}`);

    expect(await walk(Jobs.orderBy('turn', 'asc', { nulls: 'first' }), 1, stamp)).toEqual([
      1, 2, 3,
    ]);
  });

  test('the last position keeps its microseconds', async () => {
    const times = [3, 2, 1].map((digit) => `'2020-01-02 03:04:05.00000${digit}'`);
    const [Jobs, name] = await jobs(sql.timestamp, times);
    const touch = ({ id }) =>
      sql(`update ${name} set turn = '2030-01-01 00:00:00' where id = ${id}`);

    expect(await walk(Jobs.orderBy('turn'), 1, touch)).toEqual([3, 2, 1]);
  });

  test('a new row comes if it is before the end, even once the last row has gone', async () => {
    const [Jobs, name] = await jobs('int', [10, 20, 30]);
    const change = ({ id }) =>
      id === 1 &&
      sql(`delete from ${name} where id = 3`, `insert into ${name} values (4, 25), (5, 35)`);

    expect(await walk(Jobs.orderBy('turn'), 1, change)).toEqual([1, 2, 4]);
  });

  test('it ends with an offset, a limit and a hidden order too', async () => {
    const [Jobs, name] = await jobs('int', [1, 2, 3, 4, 5]);
    const requeue = ({ id }) => sql(`update ${name} set turn = turn + 100 where id = ${id}`);

    expect(await walk(Jobs.hide('turn').orderBy('turn').offset(1).limit(10), 2, requeue)).toEqual([
      2, 3, 4, 5,
    ]);
  });

  test('in the order of the id, rows added meanwhile come too', async () => {
    const [Jobs, name] = await jobs('int', [0, 0]);
    const add = ({ id }) => id === 1 && sql(`insert into ${name} values (3, 0)`);

    expect(await walk(Jobs, 1, add)).toEqual([1, 2, 3]);
  });
});
