const { CamelCase, InvalidInputError, related, sql } = require('atlas-mapper');
const { describeEngines } = require('../support/database');
const { ids, useShop, walk } = require('./shop');

describeEngines('the sql tag', (db) => {
  const shop = useShop(db);
  const values = (source, mapper = shop.Lines) =>
    mapper.compute({ v: source }).orderBy('id').pluck('v');
  const first = async (source) => (await values(source))[0];
  const total = (row) => sql`${row.unit_price} * ${row.quantity}`.as('decimal');

  test('has the attributes of the row, in any spelling and beside a join', async () => {
    expect(await values((row) => row.gift)).toEqual([true, false, false, null, true]);
    const Camel = shop.Lines.extend(CamelCase());
    expect(await values((row) => sql`${row.orderId} + ${row.id}`, Camel)).toEqual([2, 3, 5, 6, 7]);
    const Joined = shop.Lines.joinRelation('order');
    expect(await values((row) => sql`${row.id} * 10 + ${row['order.id']}`, Joined)).toEqual([
      11, 21, 32, 42, 52,
    ]);
    await expect(values((row) => sql`${row.quantiy}`)).rejects.toThrow("Did you mean 'quantity'");
  });

  test('nests, and names other computed attributes', async () => {
    const more = (row) => sql`${row.quantity} + 1`;
    expect(await first((row) => sql`${more(row)} * 2`)).toBe(8);
    const Counted = shop.Orders.compute({ n: related('lines').count() });
    expect(await values((row) => sql`${row.n} * ${2}`, Counted)).toEqual([4, 6, 0]);
    const Cycle = shop.Lines.compute({ a: (row) => sql`${row.b} + 1`, b: (row) => row.a });
    await expect(Cycle.fetch()).rejects.toThrow("'a' needs 'b' needs 'a'");
  });

  test('binds each kind of value', async () => {
    expect(await first((row) => sql`${row.quantity} * ${1.5}`)).toBe(4.5);
    expect(await first((row) => sql`${row.quantity} -${-2}`)).toBe(5);
    expect(await first((row) => sql`concat(${"a'?"}, ${row.name}, ${7})`)).toBe("a'?ink7");
    expect(await first((row) => sql`substr(${row.name}, ${2})`)).toBe('nk');
    expect(await first((row) => sql`coalesce(${null}, ${row.quantity}, ${0})`)).toBe(3);
    expect(await first(() => sql`${'a'} is null`.as('boolean'))).toBe(false);
    expect(await first((row) => sql`${row.gift} = ${true}`.as('boolean'))).toBe(true);
    expect(await first((row) => sql`${2n ** 62n} + ${row.id}`.as('integer'))).toBe(
      String(2n ** 62n + 1n),
    );
    expect(await first(() => sql`${Buffer.from([0, 255])}`)).toEqual(Buffer.from([0, 255]));
    const date = new Date('2024-03-04T05:06:07.089Z');
    expect(await first(() => sql`${date}`.as('datetime'))).toEqual(date);
    expect(await first((row) => sql`${row.id} + ${db.knex.raw('? + 1', [2])}`.as('integer'))).toBe(
      4,
    );
  });

  test('counts alike with digits, and with a product past 32 bits', async () => {
    const exact = async (source) => (await values((row) => source(row).as('decimal'))).map(Number);
    expect(await exact((row) => sql`${row.unit_price} * ${row.quantity} + ${'1.10'}`)).toEqual([
      61.07, 1.4, 101.2, 11.1, 0,
    ]);
    expect(await exact((row) => sql`${row.quantity} / ${'2.00'}`)).toEqual([1.5, 1.5, 0.5, 1, 3.5]);
    expect(await first((row) => sql`${row.quantity} * 2 > ${'5'}`.as('boolean'))).toBe(true);
    expect(await first((row) => sql`${row.quantity} * ${2e9}`)).toBe(6e9);
    expect(await first((row) => sql`concat(${row.id}, ${'007'})`)).toBe('1007');
  });

  test('spreads an array, of any length', async () => {
    const matching = (source) =>
      shop.Lines.compute({ v: (row) => source(row).as('boolean') })
        .where('v', true)
        .orderBy('id')
        .pluck('id');
    for (const list of [[2, 4], [5], []]) {
      expect(await matching((row) => sql`${row.id} in (${list})`)).toEqual(list);
      expect(await matching((row) => sql`${row.id} not in ${list}`)).toHaveLength(5 - list.length);
    }
    expect(await matching((row) => sql`${row.name} in (${['nib', 'x']})`)).toEqual([4]);
    expect(await matching((row) => sql`3 in (${[row.id, row.quantity]})`)).toEqual([1, 2, 3]);
  });

  test('keeps question marks and comments from the values', async () => {
    expect(await first((row) => sql`concat('?', ${row.name}, ${'x'}, '--?') -- why? ${1}`)).toBe(
      '?inkx--?',
    );
    expect(await first((row) => sql`/* it's ? */ ${row.id} + ${1};`)).toBe(2);
    await expect(first(() => sql`'%${'x'}%'`)).rejects.toThrow('inside quotes');
    await expect(first(() => sql`1) or (1`)).rejects.toThrow('bracket');
  });

  test('refuses what is no value or no expression', () => {
    const compute = (source) => () => shop.Lines.compute({ v: source });
    for (const bad of [undefined, NaN, new Date(NaN), { a: 1 }, [undefined], () => 1, shop.Lines]) {
      expect(compute(() => sql`${bad}`)).toThrow(InvalidInputError);
    }
    expect(compute(() => sql('1 + 1'))).toThrow('template tag');
    expect(compute(() => sql(['1 + 1']))).toThrow('template tag');
    expect(compute((row) => `${row.id} + 1`)).toThrow('sql tag');
    expect(compute((row) => row.id * 2)).toThrow('sql tag');
    expect(compute(() => 'id + 1')).toThrow('must give an expression');
    expect(compute((row) => row.id.as('decimel'))).toThrow("Did you mean 'decimal'");
    expect(compute((row) => shop.Orders.compute({ w: () => row.id }))).toThrow('another callback');
  });

  test('gives one shape its own values, and near shapes their own SQL', async () => {
    for (const n of [1, 2.5, null, 3n]) {
      expect(await first((row) => sql`${row.id} * ${n}`)).toBe(n === null ? null : Number(n));
    }
    expect(await first((row) => sql`${row.id} - ${row.quantity}`)).toBe(-2);
    expect(await first((row) => sql`${row.quantity} - ${row.id}`)).toBe(2);
    expect(await first((row) => sql`${row.quantity} - ${row.id}`.as('text'))).toBe('2');
  });

  test('groups and sorts by an expression with a value in it', async () => {
    for (const [n, expected] of [
      [2, [3, 2]],
      [3, [1, 4]],
    ]) {
      const groups = await shop.Lines.compute({
        big: (row) => sql`${row.quantity} > ${n}`.as('boolean'),
      })
        .groupBy('big')
        .orderBy('big', 'desc')
        .aggregate({ n: { count: '*' } });
      expect(groups).toEqual([
        { big: true, n: expected[0] },
        { big: false, n: expected[1] },
      ]);
    }
  });

  test('as a decimal it is exact, compares, sums and pages', async () => {
    const Totals = shop.Lines.compute({ total }).whereNot('total', null);
    const all = await Totals.orderBy('id').pluck('total');
    expect(all.map((text) => [typeof text, Number(text)])).toEqual(
      [59.97, 0.3, 100.1, 10].map((n) => ['string', n]),
    );
    expect(ids(await Totals.where('total', '0.30').fetch())).toEqual([2]);
    expect(ids(await Totals.whereIn('total', [0.3, '10']).orderBy('id').fetch())).toEqual([2, 4]);
    expect(await Totals.aggregate({ sum: { sum: 'total' } })).toEqual({ sum: '170.37' });
    expect(await walk(Totals.orderBy('total'), 1)).toEqual([2, 4, 1, 3]);
    expect(Number((await values((row) => sql`${row.unit_price} - 100`.as('decimal')))[2])).toBe(
      0.1,
    );
    expect(Number((await values((row) => sql`${row.unit_price} / 2`.as('decimal')))[3])).toBe(2.5);
  });

  const UUID = '0a1b2c3d-0000-4000-8000-00000000000';
  const day = (row) => sql`concat('2024-01-0', ${row.id})`;
  const dayAt = (id) => new Date(Date.UTC(2024, 0, id));
  const label = { read: (text) => `#${text}`, write: (own) => own.slice(1) };
  test.each([
    ['integer', (row) => sql`${row.id} + 0.5`, (id) => id + 1],
    ['float', (row) => sql`${row.id} * 0.1`, (id) => expect.closeTo(id / 10)],
    ['text', (row) => row.id, String],
    ['date', day, (id) => `2024-01-0${id}`],
    [
      'datetime',
      (row) => sql`case when ${row.id} < 3 then ${dayAt(1)} else ${dayAt(2)} end`,
      (id) => dayAt(id < 3 ? 1 : 2),
    ],
    ['datetime-text', day, dayAt],
    ['uuid', (row) => sql`concat(${UUID.toUpperCase()}, ${row.id})`, (id) => UUID + id],
    ['epoch-seconds', (row) => row.id, (id) => new Date(id * 1000)],
    ['epoch-milliseconds', (row) => sql`${row.id} * 1000`, (id) => new Date(id * 1000)],
    [label, (row) => row.id.as('text'), (id) => `#${id}`],
  ])('as %s it reads, finds its row and pages', async (type, source, valueOf) => {
    const Typed = shop.Lines.compute({ v: (row) => source(row).as(type) });
    const all = await Typed.orderBy('id').pluck('v');
    expect(all).toEqual([1, 2, 3, 4, 5].map(valueOf));
    expect(await Typed.where('v', all[2]).pluck('id')).toContain(3);
    expect(await Typed.whereIn('v', [all[2]]).pluck('id')).toContain(3);
    expect(await Typed.where('v', '<', all[2]).orderBy('id').pluck('id')).toEqual([1, 2]);
    expect(await Typed.aggregate({ v: { max: 'v' } })).toEqual({ v: all[4] });
    expect(await walk(Typed.orderBy('v'))).toEqual([1, 2, 3, 4, 5]);
  });

  test('as() goes between booleans and numbers', async () => {
    const typed = (type, make) => values((row) => make(row).as(type));
    for (const type of ['integer', 'float']) {
      expect(await typed(type, (row) => sql`${row.quantity} > 2`)).toEqual([1, 1, 0, 0, 1]);
      expect(await typed(type, (row) => sql`coalesce(${row.gift}, ${true})`)).toEqual([
        1, 0, 0, 1, 1,
      ]);
    }
    for (const make of [
      (row) => sql`${row.unit_price} * (1 - ${row.quantity}) * ${10}`,
      (row) => sql`case when ${row.id} < 5 then (${row.quantity} - 1) * 5000000000 end`,
    ])
      expect(await typed('boolean', make)).toEqual([true, true, false, true, null]);
    expect(await first(sql`${true}`.as('integer'))).toBe(1);
    const earlier = (row) => sql`select count(*) from orders where orders.id < ${row.order_id}`;
    expect(await typed('boolean', earlier)).toEqual([false, false, true, true, true]);
  });

  test('a declared decimal sums as one from as() does', async () => {
    const Priced = shop.Lines.columnTypes({ unit_price: 'decimal' }).where('id', '<', 4);
    expect(await Priced.aggregate({ all: { sum: 'unit_price' } })).toEqual({ all: '120.19' });
    expect(await Priced.where('id', '<', 3).aggregate({ all: { sum: 'unit_price' } })).toEqual({
      all: '20.09',
    });
  });

  test('as() converts an attribute as columnTypes would', async () => {
    const bytes = {
      postgres: ['bytea', "'\\x%'"],
      mysql: ['binary(16)', "x'%'"],
      sqlite: ['blob', "x'%'"],
    }[db.family];
    await shop.sql(
      `create table olds (id smallint primary key, word varchar(3), code ${bytes[0]}, big bigint)`,
    );
    const code = bytes[1].replace('%', `${UUID}1`.replaceAll('-', ''));
    await shop.sql(`insert into olds values (2, 'N', ${code}, ${2n ** 60n})`);
    const Olds = shop
      .atlas('Mapper')
      .table('olds')
      .attributes('id')
      .compute({
        flag: (row) => row.id.as('boolean'),
        no: (row) => row.word.as('boolean'),
        uuid: (row) => row.code.as('uuid'),
        at: (row) => row.id.as('datetime'),
        one: (row) => row.id.as('boolean').as('integer'),
        quarter: (row) => sql`${row.id.as('float')} / 8`,
        next: (row) => sql`${row.big} + 1`,
      });
    expect(await Olds.where({ no: false, uuid: `${UUID}1` }).fetch()).toEqual([
      {
        id: 2,
        flag: true,
        no: false,
        uuid: `${UUID}1`,
        at: new Date(2),
        one: 1,
        quarter: 0.25,
        next: String(2n ** 60n + 1n),
      },
    ]);
    const Coded = shop.atlas('Mapper').table('olds').columnTypes({ code: 'uuid' });
    expect(await values((row) => sql`${row.code} = ${`${UUID}1`}`.as('boolean'), Coded)).toEqual([
      true,
    ]);
  });

  if (db.family === 'postgres') {
    test("takes PostgreSQL's own operators and quotes", async () => {
      expect(await first((row) => sql`${'a'} || ${row.name} || ${1}`)).toBe('aink1');
      expect(await first(() => sql`${'{"a": 1}'}::jsonb ? ${'a'}`)).toBe(true);
      expect(await first((row) => sql`${row.id} = any(${[1, 2]})`)).toBe(true);
      expect(await first(() => sql`$q$it's ?$q$ || E'\\'' || 'a\\?'`)).toBe("it's ?'a\\?");
      expect(await first((row) => sql`round(${row.unit_price} * ${'1.5'}, ${1})`)).toBe('30.0');
      expect(await first(() => sql`json_build_object(${'a'}, ${'b'})`)).toEqual({ a: 'b' });
    });
  }

  test('as JSON it is parsed and can be filtered', async () => {
    const Docs = shop.Lines.compute({
      v: (row) => sql`concat('{"n":', ${row.id}, '}')`.as('json'),
    });
    expect(await Docs.whereJson('v', ['n'], 2).pluck('v')).toEqual([{ n: 2 }]);
  });

  test('works in eager loads and under a summary', async () => {
    for (const n of [2, 3]) {
      const scaled = (lines) =>
        lines.compute({ v: (row) => sql`${row.quantity} * ${n}`.as('integer') });
      const order = await shop.Orders.with('lines', (lines) => scaled(lines).orderBy('v').limit(2))
        .compute({ sum: related('lines').mapper(scaled).sum('v') })
        .find(2);
      expect([order.sum, ...order.lines.map(({ v }) => v)]).toEqual([10 * n, n, 2 * n]);
    }
  });
});
