const { CamelCase, Hooks } = require('atlas-mapper');
const { describeEngines } = require('../support/database');
const { usePlainSql } = require('./support/plain-sql');

/** Its value is private, so only the codec can tell two apart. */
class Money {
  #cents;

  constructor(cents) {
    this.#cents = cents;
  }

  get cents() {
    return this.#cents;
  }
}

const money = { read: (cents) => new Money(cents), write: ({ cents }) => cents };
const list = { read: (text) => text.split(','), write: (items) => items.join() };
const prefixed = { read: (id) => `user_${id}`, write: (id) => Number(id.replace('user_', '')) };
const centsOf = (amounts) => amounts.map((amount) => amount?.cents ?? amount);

describeEngines("a user's codec", (db) => {
  const sql = usePlainSql(db);
  const prices = async () => {
    const [Table, name] = await sql.table(
      'id int primary key, list_price int, n int',
      '1, 900, 0',
      '2, 1000, 0',
      '3, null, 0',
    );
    return [Table.extend(CamelCase()).columnTypes({ listPrice: money }), name];
  };

  test('reads records, pluck and aggregates, and null passes by', async () => {
    const [Prices] = await prices();
    const { most, total } = await Prices.aggregate({
      most: { max: 'listPrice' },
      total: { sum: 'listPrice' },
    });

    expect((await Prices.find(1)).listPrice).toBeInstanceOf(Money);
    expect(centsOf(await Prices.orderBy('id').pluck('listPrice'))).toEqual([900, 1000, null]);
    expect([most.cents, total.cents]).toEqual([1000, 1900]);
    expect(await Prices.aggregate({ n: { count: 'listPrice' } })).toEqual({ n: 2 });
  });

  test('holds in filters and cursors', async () => {
    const [Prices] = await prices();
    const ids = (...filter) =>
      Prices.where('listPrice', ...filter)
        .orderBy('id')
        .pluck('id');
    const Ordered = Prices.orderBy('listPrice', 'desc', { nulls: 'last' });
    const { next } = await Ordered.cursorPage({ size: 1 });

    expect(await ids(new Money(900))).toEqual([1]);
    expect(await ids('>', new Money(900))).toEqual([2]);
    expect(await ids('between', [new Money(1), new Money(950)])).toEqual([1]);
    expect(await ids('in', [new Money(1000), null])).toEqual([2, 3]);
    expect((await Prices.findBy('listPrice', new Money(900))).id).toBe(1);
    expect((await Ordered.cursorPage({ after: next })).records.map(({ id }) => id)).toEqual([1, 3]);
  });

  test('holds in every write, and in hooks', async () => {
    const [Plain, name] = await prices();
    const seen = [];
    const note = (records) => seen.push(...records.map(({ listPrice }) => listPrice));
    const Prices = Plain.extend(Hooks({ beforeUpdate: note, afterInsert: note }));
    await Prices.update({ id: 1, listPrice: new Money(1) });
    await Prices.where('id', 2).updateAll({ listPrice: new Money(2) });
    await Prices.upsert([3, 4].map((id) => ({ id, listPrice: new Money(id) })));
    await Prices.where('listPrice', new Money(5)).insert({ id: 5 });
    await Prices.defaultAttribute('listPrice', new Money(6)).insert({ id: 6 });
    await Plain.saveGraph({ id: 6, listPrice: null });
    await Plain.where('id', 1).increment({ listPrice: new Money(10) });

    expect(await sql.column(name, 'list_price')).toEqual([11, 2, 3, 4, 5, null]);
    expect(seen.map(({ cents }) => cents).sort()).toEqual([1, 2, 3, 4, 5, 6]);
  });

  test('may give arrays', async () => {
    const [Table, name] = await sql.table(
      'id int primary key, tags varchar(20)',
      "1, 'a,b'",
      "2, 'a'",
    );
    const Posts = Table.columnTypes({ tags: list });
    const post = await Posts.find(1);

    expect(await Posts.where('tags', post.tags).pluck('id')).toEqual([1]);
    expect(await Posts.whereIn('tags', [['a'], ['z']]).pluck('id')).toEqual([2]);
    post.tags.push('c');
    await Posts.update(post);
    expect(await sql.column(name, 'tags')).toEqual(['a,b,c', 'a']);
  });

  test("works on top of Atlas's value", async () => {
    const [Table] = await sql.table(
      'id int primary key, doc json, live boolean',
      `1, '["a"]', true`,
    );
    const Rows = Table.columnTypes({
      doc: { read: (items) => new Set(items), write: (set) => [...set] },
      live: { read: (flag) => (flag === true ? 'on' : 'off'), write: (word) => word === 'on' },
    });
    const row = await Rows.where('live', 'on').first();
    await Rows.update({ ...row, doc: row.doc.add('b'), live: 'off' });

    expect(await Table.find(1)).toEqual({ id: 1, doc: ['a', 'b'], live: false });
  });

  test('that gives new text each time leaves an unchanged value as it is', async () => {
    let nonce = 0;
    const sealed = { read: (text) => text.split(':')[1], write: (text) => `${++nonce}:${text}` };
    const [Table, name] = await sql.table(
      'id int primary key, secret text, n int',
      "1, 'x:old', 0",
    );
    const Secrets = Table.columnTypes({ secret: sealed });
    for (const write of ['update', 'upsert', 'saveGraph'])
      await Secrets[write]({ ...(await Secrets.find(1)), n: 1 });

    expect(await sql.column(name, 'secret')).toEqual(['x:old']);
    expect(await Secrets.update({ id: 1, secret: 'new' })).toMatchObject({ secret: 'new' });
  });

  test('over a timestamp keeps the microseconds of an unchanged value', async () => {
    const [Table, name] = await sql.table(
      `id int primary key, at ${sql.timestamp}`,
      "1, '2022-01-02 03:04:05.678901'",
    );
    const Rows = Table.columnTypes({ at: { read: Number, write: (ms) => new Date(ms) } });
    const before = await sql.exact(name, 'at');
    await Rows.update(await Rows.find(1));

    expect(await sql.exact(name, 'at')).toEqual(before);
  });

  test.each(['read', 'write'])(
    'whose %s throws rejects the write, and nothing is stored',
    async (side) => {
      const [Table, name] = await sql.table('id int primary key, v int', '1, 1');
      const picky = (value) => {
        if (value === 13) throw new RangeError('Unlucky');
        return value;
      };
      const Rows = Table.columnTypes({ v: { read: Number, write: Number, [side]: picky } });
      for (const write of [
        () => Rows.insert({ id: 2, v: 13 }),
        () => Rows.update({ id: 1, v: 13 }),
        () => Rows.upsert({ id: 2, v: 13 }),
        () => Rows.updateAll({ v: 13 }),
      ]) {
        await expect(write()).rejects.toThrow('Unlucky');
        expect(await sql.column(name, 'v')).toEqual([1]);
      }
    },
  );

  test('whose write gives nothing is refused', async () => {
    const [Table, name] = await sql.table('id int primary key, v int', '1, 1');
    const Rows = Table.columnTypes({ v: { read: Number, write() {} } });

    await expect(Rows.update({ id: 1, v: 2 })).rejects.toThrow(/'v'/);
    expect(await sql.column(name, 'v')).toEqual([1]);
  });

  test.each([
    ['text', prefixed, (n) => `user_${n}`],
    ['objects', money, (n) => new Money(n)],
  ])('over a generated id gives %s that name their rows', async (_, codec, idOf) => {
    const [Table, name] = await sql.table(`${sql.serial}, n int`);
    const Users = Table.columnTypes({ id: codec });
    const [first, second] = await Users.insert([{ n: 1 }, { n: 2 }, { n: 3 }]);
    await Users.save({ ...first, n: 10 });
    await Users.upsert({ ...second, n: 20 });

    expect(codec.write(second.id)).toBe(2);
    expect((await Users.find(idOf(2))).n).toBe(20);
    expect(await Users.destroy(idOf(3))).toBe(1);
    expect(await sql.column(name, 'n')).toEqual([10, 20]);
  });
});
