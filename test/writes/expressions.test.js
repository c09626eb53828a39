const { z } = require('zod');
const { CamelCase, Hooks, InvalidInputError, NotFoundError, sql } = require('atlas-mapper');
const { OptimisticLock, Tenant, Timestamp, Validate, ValidationError } = require('atlas-mapper');
const { describeEngines } = require('../support/database');

const plusOne = (row) => sql`${row.n} + 1`;
const added = (row, given) => sql`${row.n} + ${given.n}`;

describeEngines('expressions in updates', (db) => {
  const time = { postgres: 'timestamptz', mysql: 'datetime(3)', sqlite: 'datetime' }[db.family];
  const later = (a, b) =>
    db.family === 'sqlite' ? sql`max(${a}, ${b})` : sql`greatest(${a}, ${b})`;
  const stored = async (...columns) =>
    (await db.knex('things').orderBy('id').select(columns)).map(Object.values);
  let Things;

  beforeAll(async () => {
    await db.knex
      .raw(`create table things (id int primary key, n int, m int, k int, owner_id int, team_id int,
      a varchar(40), b varchar(40), x decimal(30, 2), y decimal(30, 2), at ${time}, until ${time}, doc json)`);
    Things = db.atlas()('Mapper').table('things');
  });
  beforeEach(async () => {
    await db.knex('things').del();
    await db.knex('things').insert([
      { id: 1, n: 1, m: 10, k: 100, a: 'é😀', b: 'b', x: '1.25', y: '2.5', team_id: 1 },
      { id: 2, n: 2, m: 20, k: null, a: null, b: '007', x: null, y: '3', team_id: 2 },
    ]);
  });

  test('work a value out for each row in scope, with bound values', async () => {
    const text = "'; --?";
    const changed = await Things.orderBy('id', 'desc')
      .limit(1)
      .updateAll({
        n: (row) => sql`${row.n} * ${1.8}`,
        a: sql`${text}`,
        doc: (row) => sql`case when ${row.n} > 0 then ${'{"a":1}'} else ${'[]'} end`,
      });
    expect(changed).toMatchObject([{ id: 2, n: 4, a: text, doc: { a: 1 } }]);
    expect(await stored('n')).toEqual([[1], [4]]);
  });

  test('all see the row as it was', async () => {
    await Things.updateAll({ n: 0, m: (row) => sql`${row.n} + ${row.m}`, k: () => sql`m` });
    expect(await stored('n', 'm', 'k')).toEqual([
      [0, 11, 10],
      [0, 22, 20],
    ]);
    await Things.updateAll({ n: (row) => row.m, m: (row) => row.k, k: (row) => row.n });
    expect(await stored('n', 'm', 'k')).toEqual([
      [11, 10, 0],
      [22, 20, 0],
    ]);
  });

  test('swap values of any type', async () => {
    const [at, until] = [new Date('2020-01-02T03:04:05.678Z'), new Date('2031-05-06T07:08:09Z')];
    await Things.updateAll({ at, until });
    const before = await Things.orderBy('id').fetch();
    for (const [one, other] of [
      ['n', 'k'],
      ['a', 'b'],
      ['x', 'y'],
      ['at', 'until'],
      ['k', 'm'],
    ]) {
      const swap = { [one]: (row) => row[other], [other]: (row) => row[one] };
      expect(await Things.orderBy('id').updateAll(swap)).toEqual(
        before.map((row) => ({ ...row, [one]: row[other], [other]: row[one] })),
      );
      await Things.update(before.map(({ id }) => ({ id, ...swap })));
    }
  });

  test('lose no concurrent change', async () => {
    const calls = Array.from({ length: 16 }, (_, index) =>
      index % 2 ? Things.target(1).updateAll({ n: plusOne }) : Things.update({ id: 1, n: plusOne }),
    );
    await Promise.all(calls);
    expect(await stored('n')).toEqual([[17], [2]]);
  });

  test('store a declared type in the form that its column has', async () => {
    const change = async (type, a, b, expression) => {
      await db.knex('things').update({ a, b });
      await db
        .atlas()('Mapper')
        .table('things')
        .columnTypes({ a: type, b: type })
        .updateAll({ a: expression });
      return (await stored('a'))[0][0];
    };
    expect(await change('integer', '9', '1', (row) => sql`${row.a} + ${row.b}`)).toBe('10');
    expect(Number(await change('float', '9.5', '0.5', (row) => sql`${row.a} + ${row.b}`))).toBe(10);
    await Things.columnTypes({ a: 'float' }).increment({ a: 10 });
    expect(Number((await stored('a'))[0][0])).toBe(20);
    expect(await change('boolean', 'N', 'N', (row) => sql`not ${row.a}`)).toBe('Y');
    const last = (row) => later(row.a, row.b);
    for (const [a, b] of [
      ['2020-01-01 00:00:00', '2021-02-03 04:05:06'],
      ['2020-01-01T00:00:00.000Z', '2021-02-03T04:05:06.789Z'],
      ['2020-01-01T00:00:00.000000+02:00', '2021-02-03T00:05:06.500000+02:00'],
    ]) {
      expect(await change('datetime-text', a, b, last)).toBe(b);
    }
    const Flagged = Things.columnTypes({ k: 'boolean', m: 'epoch-seconds' });
    await Flagged.updateAll({
      k: (row) => sql`${row.n} > 1`,
      m: (row) => later(row.m, new Date(15_000)),
    });
    expect(await stored('k', 'm')).toEqual([
      [0, 15],
      [1, 20],
    ]);
  });

  test('give a time the form of the column that stores it', async () => {
    await Things.columnTypes({ m: 'epoch-seconds' }).updateAll({
      m: (row) => sql`case when ${row.n} > 1 then ${new Date(5000)} end`,
    });
    expect(await stored('m')).toEqual([[null], [5]]);
  });

  test('store a time as a write of it would', async () => {
    const at = new Date('2031-05-06T07:08:09.123Z');
    await Things.updateAll({ at: new Date('2020-01-01'), until: at });
    await Things.target(1).updateAll({ at: (row) => later(row.at, at) });
    await Things.target(2).updateAll({ at: sql`${at}` });
    for (const [own, other] of await stored('at', 'until')) expect(own).toEqual(other);
  });

  test('give way to forced values, and cannot set a reference that is checked', async () => {
    const tenant = Tenant({ attribute: 'team_id', current: () => 1, references: true });
    const Own = Things.extend(tenant).relations({
      owner: (m) => m.belongsTo(m, { selfRef: 'owner_id' }),
    });
    const two = () => sql`2`;
    await Own.updateAll({ team_id: two, n: plusOne });
    await Own.update({ id: 1, team_id: two });
    await Own.upsert({ id: 1 }, { merge: { team_id: two } });
    for (const call of [
      () => Own.updateAll({ owner_id: two }),
      () => Own.update({ id: 1, owner_id: sql`2` }),
      () => Own.insert({ id: 3, owner_id: sql`2` }),
      () => Own.upsert({ id: 1, owner_id: 1 }, { merge: { owner_id: two } }),
    ]) {
      await expect(call()).rejects.toThrow(/must be given as values/);
    }
    expect(await stored('team_id', 'n', 'owner_id')).toEqual([
      [1, 2, null],
      [2, 2, null],
    ]);
  });

  test('pass by a validator, which checks the values beside them', async () => {
    const update = z.object({ n: z.number(), a: z.string().trim() }).partial();
    const Checked = Things.extend(Validate({ update })).target(1);
    await Checked.updateAll({ n: plusOne });
    await Checked.update({ id: 1, n: plusOne, a: ' x ' });
    expect((await stored('n', 'a'))[0]).toEqual([3, 'x']);
    await Checked.upsert({ id: 1 }, { merge: { n: plusOne, a: ' y ' } });
    await expect(Checked.updateAll({ n: plusOne, a: 5 })).rejects.toThrow(ValidationError);
    await expect(Checked.upsert({ id: 1 }, { merge: { a: 5 } })).rejects.toThrow(ValidationError);
    expect((await stored('n', 'a'))[0]).toEqual([4, 'y']);
  });

  test('store only the day of a time in a date', async () => {
    await db.knex.raw(`create table visits (id int primary key, at ${time}, day date)`);
    await db.knex.raw(
      "insert into visits values (1, '2024-01-31 12:30:00', null), (2, null, null)",
    );
    await db
      .atlas()('Mapper')
      .table('visits')
      .updateAll({ day: (row) => row.at });
    expect(await db.knex('visits').where('day', '2024-01-31').pluck('id')).toEqual([1]);
  });

  test('refuse what cannot be worked out', async () => {
    for (const [call, message] of [
      [() => Things.updateAll({ n: () => 5 }), /An expression looks like/],
      [() => Things.update({ id: 1, doc: () => ({}) }), /An expression looks like/],
      [() => Things.updateAll({ n: (row) => row.nn }), /Unknown attribute 'nn'/],
      [() => Things.insert({ id: 3, n: plusOne }), /cannot take a function/],
      [() => Things.upsert({ id: 1, n: plusOne }), /cannot take a function/],
      [() => Things.upsert({ id: 1 }, { merge: { n: () => 5 } }), /An expression looks like/],
      [() => Things.upsert({ id: 3 }, { merge: { a: true } }), /'a'.*cannot take/],
      [() => Things.upsert({ id: 3 }, { merge: { nn: plusOne } }), /Unknown attribute 'nn'/],
      [() => Things.upsert({ id: 1 }, { merge: { id: plusOne } }), /is a key/],
    ]) {
      const error = await call().catch((own) => own);
      expect(error).toBeInstanceOf(InvalidInputError);
      expect(error.message).toMatch(message);
    }
    expect(await stored('n')).toEqual([[1], [2]]);
  });
});

describeEngines(
  'a swap through variables',
  (db) => {
    test.each([
      ['float', '1.2345678', '-3e20'],
      ['double', '0.1e0 + 0.2e0', 'null'],
      ['bigint unsigned', '18446744073709551615', '0'],
      ['bit(9)', '300', '1'],
      ['varbinary(9)', "x'ff00fe'", "''"],
      ['varchar(9) character set latin1', "'é'", "'ü '"],
      ["enum('2', '1')", "'1'", "'2'"],
      ['time(6)', "'-100:00:00.000001'", "'01:02:03'"],
      ['point', 'point(1, 2)', 'point(3, 4)'],
      ['json', `'{"a": "é"}'`, "'[]'"],
    ])('keeps a %s', async (type, a, b) => {
      await db.knex.schema.dropTableIfExists('pairs');
      await db.knex.raw(`create table pairs (id int primary key, a ${type}, b ${type})`);
      await db.knex.raw(`insert into pairs values (1, ${a}, ${b}), (2, ${b}, ${a})`);
      const Pairs = db.atlas()('Mapper').table('pairs').orderBy('id');
      const [one, other] = await Pairs.fetch();
      expect(await Pairs.updateAll({ a: (row) => row.b, b: (row) => row.a })).toEqual([
        { ...other, id: 1 },
        { ...one, id: 2 },
      ]);
    });
  },
  { only: ['mysql'] },
);

describeEngines('merging by expression', (db) => {
  const isMysql = db.family === 'mysql';
  const serial = { postgres: 'serial', mysql: 'int auto_increment', sqlite: 'integer' }[db.family];
  /** Each key takes another way through upsert. */
  const KEYS = {
    plain: ['unique (name)'],
    ...(isMysql
      ? { prefix: ['unique (name(10))'] }
      : {
          partial: ['', 'create unique index live on partial (name) where gone is null'],
          folded: ['', 'create unique index lowered on folded (lower(name))'],
        }),
    ...(db.family === 'postgres' && { deferred: ['unique (name) deferrable'] }),
  };

  describe.each(Object.keys(KEYS))('on a %s key', (table) => {
    const stored = async (...columns) =>
      (await db.knex(table).orderBy('name').select(columns)).map(Object.values);
    const merging = (merge) => ({ on: 'name', merge });
    let Counters;

    beforeAll(async () => {
      const [constraint, index] = KEYS[table];
      await db.knex
        .raw(`create table ${table} (id ${serial} primary key, name varchar(40), n int, m int default 7,
        big bigint, team_id int, version int, gone int, updated_at timestamp null${constraint && `, ${constraint}`})`);
      if (index) await db.knex.raw(index);
      Counters = db.atlas()('Mapper').table(table);
    });
    beforeEach(async () => {
      await db.knex(table).del();
      await db
        .knex(table)
        .insert({ name: 'a', n: 1, m: 2, big: '9007199254740993', team_id: 1, version: 1 });
    });

    test('applies the records of a key in turn, and merges only what it names', async () => {
      const records = [
        ['a', 10],
        ['b', 20],
        ['a', 100],
        ['b', 200],
      ].map(([name, n]) => ({ name, n, m: 5 }));
      const merged = await Counters.upsert(records, merging({ n: added }));
      expect(merged.map(({ n }) => n)).toEqual([111, 220, 111, 220]);
      expect(await stored('n', 'm')).toEqual([
        [111, 2],
        [220, 5],
      ]);
    });

    test('sees the old row, and defaults in what is given', async () => {
      await Counters.upsert({ name: 'a' }, merging({ n: (row) => row.m, m: (row) => row.n }));
      expect(await stored('n', 'm')).toEqual([[2, 1]]);
      const big = (row, given) => sql`${row.big} + ${given.big}`;
      const record = await Counters.upsert(
        { name: 'a', big: 2 },
        merging({ n: (_, given) => given.m, big }),
      );
      expect(record).toMatchObject({ n: 7, big: '9007199254740995' });
    });

    test('takes plain values beside expressions', async () => {
      const records = ['a', 'b'].map((name) => ({ name, n: 4, m: 5 }));
      await Counters.upsert(records, merging({ m: 0, big: null, n: (row) => row.m }));
      expect(await stored('n', 'm', 'big')).toEqual([
        [2, 0, null],
        [4, 5, null],
      ]);
    });

    test('may take a row out of the index', async () => {
      const gone = await Counters.upsert({ name: 'a' }, merging({ gone: (row) => row.m }));
      expect(gone).toMatchObject({ n: 1, gone: 2 });
    });

    test.each([false, true])('loses no concurrent change (hooks: %s)', async (isHooked) => {
      const Writer = isHooked ? Counters.extend(Hooks({ beforeUpdate() {} })) : Counters;
      const records = [
        { name: 'a', n: 1 },
        { name: 'new', n: 2 },
      ];
      await Promise.all(
        Array.from({ length: 8 }, () => Writer.upsert(records, merging({ n: added }))),
      );
      expect(await stored('n')).toEqual([[9], [16]]);
    });

    test('works with the plugins, and spares another tenant', async () => {
      const now = new Date('2030-01-01');
      const seen = [];
      const ofTeam = (team) =>
        Counters.extend(
          CamelCase(),
          Tenant({ attribute: 'teamId', current: () => team }),
          OptimisticLock(),
          Timestamp({ createdAt: null, getNow: () => now }),
          Validate({ insert: z.object({ name: z.string(), n: z.number() }) }),
          Hooks({ afterUpdate: (records) => seen.push(...records) }),
        );
      const options = merging({
        n: added,
        m: (row, given) => sql`${row.version} + ${given.teamId}`,
      });
      await ofTeam(1).upsert({ name: 'a', n: 4 }, options);
      expect(seen).toMatchObject([{ n: 5, m: 2, version: 2, updatedAt: now }]);
      await expect(ofTeam(2).upsert({ name: 'a', n: 4 }, options)).rejects.toThrow(NotFoundError);
      expect(await stored('n')).toEqual([[5]]);
    });
  });
});
