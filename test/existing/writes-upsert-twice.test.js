const { Hooks, OptimisticLock, UniqueViolationError } = require('atlas-mapper');
const { describeEngines } = require('../support/database');
const { usePlainSql } = require('./support/plain-sql');

describeEngines('a batch that upserts a key twice', (db) => {
  const sql = usePlainSql(db);
  if (db.family === 'postgres') beforeAll(() => sql('create extension citext'));
  const caseless = { postgres: 'citext', mysql: 'varchar(9)', sqlite: 'text collate nocase' }[
    db.family
  ];
  const keyed = (type = 'varchar(9)') =>
    sql.table(`${sql.serial}, k ${type} unique, a int, b int unique, version int`);
  const on = 'k';

  test('applies the records in turn, and gives each the final row', async () => {
    const [Rows, name] = await keyed();

    const written = await Rows.upsert(
      [
        { k: 'x', a: 1, b: 1 },
        { k: 'y', a: 5 },
        { k: 'x', a: 2 },
        { k: 'x', b: 3 },
      ],
      { on },
    );

    expect(written.map(({ k, a, b }) => [k, a, b])).toEqual([
      ['x', 2, 3],
      ['y', 5, null],
      ['x', 2, 3],
      ['x', 2, 3],
    ]);
    expect(await sql(`select k, a, b from ${name} order by k`)).toEqual([
      { k: 'x', a: 2, b: 3 },
      { k: 'y', a: 5, b: null },
    ]);
  });

  test.each([
    ['case', caseless, 'x', 'X'],
    ['type', 'int', 7, '7'],
    ['digits', 'decimal(5, 2)', '1.5', '1.50'],
    ['form', 'date', '2020-02-03', new Date(2020, 1, 3)],
  ])('takes keys that differ only in %s as one', async (_, type, first, second) => {
    const [Rows, name] = await keyed(type);

    const written = await Rows.upsert(
      [
        { k: first, a: 1 },
        { k: second, a: 2 },
      ],
      { on },
    );

    expect(written[0]).toEqual(written[1]);
    expect(await sql.column(name, 'a')).toEqual([2]);
  });

  test('with nothing to merge, the first stays', async () => {
    const [Rows, name] = await keyed(caseless);

    const written = await Rows.upsert(
      [
        { k: 'x', a: 1 },
        { k: 'X', a: 2 },
      ],
      { on, merge: [] },
    );

    expect(written.map(({ a }) => a)).toEqual([1, 1]);
    expect(await sql(`select k, a from ${name}`)).toEqual([{ k: 'x', a: 1 }]);
  });

  test('counts every record, and raises the version for each', async () => {
    const [Rows, name] = await keyed(caseless);
    const records = ['x', 'X', 'x'].map((k, a) => ({ k, a }));

    expect(await Rows.extend(OptimisticLock()).countOnly().upsert(records, { on })).toBe(3);
    expect(await sql(`select a, version from ${name}`)).toEqual([{ a: 2, version: 3 }]);
  });

  test('stores one row under hooks too', async () => {
    const [Rows, name] = await keyed(caseless);
    const Hooked = Rows.extend(Hooks({ beforeInsert() {}, afterUpdate() {} }));

    await Hooked.upsert(
      [
        { k: 'x', a: 1 },
        { k: 'X', a: 2 },
      ],
      { on },
    );

    expect(await sql(`select k, a from ${name}`)).toEqual([{ k: 'x', a: 2 }]);
  });

  test('stores nothing if the second breaks another key', async () => {
    const [Rows, name] = await keyed();
    await sql(`insert into ${name} (k, b) values ('taken', 9)`);

    const upsert = Rows.upsert(
      [
        { k: 'x', b: 1 },
        { k: 'x', b: 9 },
      ],
      { on },
    );

    await expect(upsert).rejects.toThrow(UniqueViolationError);
    expect(await sql.column(name, 'k')).toEqual(['taken']);
  });
});
