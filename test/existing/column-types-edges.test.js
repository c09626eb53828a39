const { CamelCase, InvalidInputError, SoftDelete, Timestamp, related } = require('atlas-mapper');
const { describeEngines } = require('../support/database');
const { throughJson, usePlainSql } = require('./support/plain-sql');

describeEngines('columnTypes', (db) => {
  const sql = usePlainSql(db);
  const holding = async (type, column, ...values) => {
    const rows = values.map((value, index) => `${index + 1}, ${value}, 0`);
    const [Table, name] = await sql.table(`id int primary key, v ${column}, n int`, ...rows);
    return [Table.columnTypes({ v: type }), name];
  };

  test.each(['seen_at', 'seenAt'])("holds for %s under Knex's naming hooks", async (attribute) => {
    const [, name] = await sql.table('id int primary key, seen_at int', '1, 60');
    const rowOf = ({ seen_at: seenAt, ...rest }) =>
      seenAt === undefined ? rest : { ...rest, seenAt };
    const knex = db.connect({
      wrapIdentifier: (own, wrap) => wrap(own === 'seenAt' ? 'seen_at' : own),
      postProcessResponse: (rows) => (Array.isArray(rows) ? rows.map(rowOf) : rows),
    });
    const Table = db.atlas({ knex })('Mapper').table(name);
    const Seen = Table.columnTypes({ [attribute]: 'epoch-seconds' });
    const seenAt = new Date(60_000);
    expect(await Seen.where({ seenAt }).fetch()).toEqual([{ id: 1, seenAt }]);
  });

  test.each([
    ['integer', 'varchar(9)', "'n/a'", 'n/a'],
    ['integer', 'varchar(9)', "'007'", 7],
    ['float', 'varchar(9)', "'1.50'", 1.5],
    ['float', 'decimal(30, 20)', '0.12345678901234567891', 0.12345678901234568],
    ['boolean', 'smallint', '2', 2],
    ['boolean', 'varchar(9)', "'maybe'", 'maybe'],
    ['json', 'text', "'{broken'", '{broken'],
    ['json', 'text', "''", ''],
    ['date', 'varchar(20)', "'unknown'", 'unknown'],
    ['date', 'varchar(20)', "'2021-03-04 05:06:07'", '2021-03-04'],
    ['datetime-text', 'varchar(40)', "'never'", 'never'],
    ['datetime-text', 'varchar(40)', "'2021-02-30 01:02:03'", '2021-02-30 01:02:03'],
    ['datetime-text', 'varchar(40)', "'2021-03-04T07:00:00.123456+02:00'", new Date(1614834000123)],
    ['datetime-text', 'varchar(40)', "'2021-03-04 07:00:00 +0200'", new Date(1614834000000)],
    ['epoch-seconds', 'double precision', '1614834000.123456', new Date(1614834000123)],
    ['datetime', 'date', "'2021-03-04'", new Date('2021-03-04')],
    ['uuid', 'varchar(36)', "'legacy-7'", 'legacy-7'],
    [
      'uuid',
      'varchar(36)',
      "'0B9E2F3C5A1D4C7E9F601234567890AB'",
      '0b9e2f3c-5a1d-4c7e-9f60-1234567890ab',
    ],
  ])('%s over %s leaves %s as it is, and finds it', async (type, column, literal, v) => {
    const [Rows, name] = await holding(type, column, literal, 'null');
    const before = await sql.exact(name, 'v', column);
    const record = await Rows.find(1);
    await Rows.update({ ...record, n: 1 });
    await Rows.upsert(throughJson({ ...record, n: 2 }));

    expect(record.v).toEqual(v);
    expect(await sql.exact(name, 'v', column)).toEqual(before);
    expect(await sql.column(name, 'n')).toEqual([2, 0]);
    expect(await Rows.where('v', record.v).pluck('id')).toEqual([1]);
  });

  test.each([
    ['integer', 'varchar(9)', 1.5],
    ['integer', 'decimal(6, 2)', 1.5],
    // An integer column of SQLite can hold a fraction.
    ...(db.family === 'sqlite' ? [] : [['float', 'int', 1.5]]),
    ['decimal', 'varchar(9)', 'abc'],
    ['text', 'int', '007'],
    ['date', 'varchar(10)', '2021-02-30'],
    ['uuid', 'varchar(36)', 'abc'],
    ['datetime-text', 'varchar(40)', 'soon'],
    ['epoch-seconds', 'int', new Date(NaN)],
    ['epoch-seconds', 'int', {}],
  ])('%s over %s refuses %p', async (type, column, v) => {
    const [Rows, name] = await holding(type, column, 'null');

    await expect(Rows.update({ id: 1, v })).rejects.toThrow(InvalidInputError);
    await expect(Rows.insert({ id: 2, v })).rejects.toThrow(InvalidInputError);
    expect(await sql.column(name, 'v')).toEqual([null]);
  });

  test('a walk passes over values that are not of the type', async () => {
    const [Rows] = await holding('integer', 'varchar(9)', "'10'", "'n/a'", "'9'", "''", 'null');
    const walked = [];
    for await (const { id } of Rows.orderBy('v').iterate({ batchSize: 1 })) walked.push(id);

    expect(walked).toEqual(await Rows.orderBy('v').pluck('id'));
  });

  test('numbers in text are summed and raised as numbers', async () => {
    const [Rows, name] = await holding('integer', 'varchar(9)', "'9'", "'10'");

    expect(await Rows.aggregate({ sum: { sum: 'v' }, avg: { avg: 'v' } })).toEqual({
      sum: 19,
      avg: 9.5,
    });
    await Rows.increment({ v: 1 });
    expect(await sql.column(name, 'v')).toEqual(['10', '11']);
  });

  test('a time between two seconds lies between their rows', async () => {
    const [Rows] = await holding('epoch-seconds', 'int', 10, 11);
    const between = new Date(10_500);

    expect(await Rows.where('v', '<', between).pluck('id')).toEqual([1]);
    expect(await Rows.where('v', '>=', between.toISOString()).pluck('id')).toEqual([2]);
    expect(await Rows.where('v', between).pluck('id')).toEqual([]);
  });

  test('having, computed attributes and subqueries follow the type', async () => {
    const [Table, name] = await holding('epoch-seconds', 'int', 10, 20);
    const Rows = Table.relations({ same: (m) => m.hasMany(Table, { otherRef: 'id' }) });
    const Computed = Rows.compute({ last: related('same').max('v'), next: db.knex.raw('v + 1') })
      .columnTypes({ next: 'epoch-seconds' })
      .where('last', '>', new Date(15_000));
    const Late = Rows.groupBy('id').having('last', '>', new Date(15_000));

    expect(await Computed.first()).toMatchObject({
      last: new Date(20_000),
      next: new Date(21_000),
    });
    expect(await Late.aggregate({ last: { max: 'v' } })).toEqual([
      { id: 2, last: new Date(20_000) },
    ]);
    expect(await Rows.whereIn('v', Rows.where('id', 1).attributes('v')).pluck('id')).toEqual([1]);
    expect(await Rows.fromSql(db.knex(name)).orderBy('id').pluck('v')).toEqual([
      new Date(10_000),
      new Date(20_000),
    ]);
  });

  test('plugins stamp in the declared form', async () => {
    const [Table, name] = await sql.table(
      'id int primary key, created_at int, updated_at bigint, deleted_at varchar(40)',
    );
    const now = new Date('2024-01-02T03:04:05.678Z');
    const Rows = Table.extend(
      CamelCase(),
      Timestamp({ getNow: () => now }),
      SoftDelete(),
    ).columnTypes({
      createdAt: 'epoch-seconds',
      updatedAt: 'epoch-milliseconds',
      deletedAt: 'datetime-text',
    });
    await Rows.destroy(await Rows.insert({ id: 1 }));
    const [row] = await sql(`select * from ${name}`);

    expect([row.created_at, Number(row.updated_at)]).toEqual([1704164645, now.getTime()]);
    expect(row.deleted_at).toMatch(/^\d{4}-\d\d-\d\d \d\d:\d\d:\d\d/);
    expect((await Rows.onlyDeleted().first()).deletedAt).toBeInstanceOf(Date);
    expect(await Rows.count()).toBe(0);
  });

  test('calls add up, the last one wins, and other mappers of the table are not affected', async () => {
    const [Plain] = await sql.table('id int primary key, a int, b int', '1, 1, 1');
    const Flags = Plain.columnTypes({ a: 'boolean' }).columnTypes({ b: 'boolean' });
    const mappers = [Plain, Flags, Flags.columnTypes({ b: 'text' })];

    expect(await Promise.all(mappers.map((Rows) => Rows.find(1)))).toEqual([
      { id: 1, a: 1, b: 1 },
      { id: 1, a: true, b: true },
      { id: 1, a: true, b: '1' },
    ]);
  });

  test('a method of the user with this name replaces it', async () => {
    const [Table] = await sql.table('id int primary key, n int');
    const Rows = Table.extend({ columnTypes: () => ['mine'] });

    expect(Rows.columnTypes()).toEqual(['mine']);
    expect(await Rows.insert({ id: 1, n: 2 })).toEqual({ id: 1, n: 2 });
  });

  describe('with a bad declaration', () => {
    test.each([
      [{ v: 'boolaen' }, /'v'.*boolaen.*'boolean'/],
      [{ v: Number }, /'v'.*epoch-seconds/],
      [{ v: { read: String } }, /'v'.*read, write/],
      [{ v: null }, /'v'/],
      ['v', /columnTypes/],
      [undefined, /columnTypes/],
    ])('%p is a TypeError at once', (types, message) => {
      const declare = () => db.atlas()('Mapper').table('rows').columnTypes(types);

      expect(declare).toThrow(TypeError);
      expect(declare).toThrow(message);
    });

    test('a misspelt attribute is named', async () => {
      const [Table] = await sql.table('id int primary key, state int');

      await expect(Table.columnTypes({ staet: 'boolean' }).fetch()).rejects.toThrow(/staet/);
    });

    test('a type that the column cannot act as points to a codec', async () => {
      const [Rows] = await holding('uuid', 'int', 1);

      await expect(Rows.fetch()).rejects.toThrow(/'v'.*uuid.*read, write/);
    });
  });
});
