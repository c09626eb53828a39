const { CamelCase, InvalidInputError, json } = require('atlas-mapper');
const { describeEngines } = require('../support/database');
const { throughJson, usePlainSql } = require('./support/plain-sql');

const BYTES = { postgres: 'bytea', mysql: 'varbinary(40)', sqlite: 'blob' };
const UUIDS = ['0b9e2f3c', '7a000000', 'f1e2d3c4'].map((at) => `${at}-5a1d-4c7e-9f60-1234567890ab`);
const TIMES = ['1969-12-31T23:00:00Z', '2021-03-14T07:30:00Z', '2021-11-07T06:30:00Z'].map(
  (text) => new Date(text),
);
const DAYS = ['1999-12-31', '2021-03-14', '2021-11-07'];

const quote = (text) => `'${text}'`;
const digitsOf = (uuid) => uuid.replaceAll('-', '');
const clockOf = (date) => quote(date.toISOString().slice(0, 19).replace('T', ' '));

/** A declared type, its column, three ascending values, and how SQL writes each. */
function casesOf(family) {
  const hex = (digits) => (family === 'postgres' ? `'\\x${digits}'` : `x'${digits}'`);
  const utf8 = (text) => hex(Buffer.from(text).toString('hex'));
  const own = {
    postgres: [
      ['integer', 'bit(8)', [2, 9, 200], (n) => `${n}::bit(8)`],
      ['text', 'jsonb', ['1', '2', '3'], quote],
    ],
    mysql: [
      ['integer', 'tinyint(1)', [0, 1, 7], String],
      ['integer', 'bit(12)', [2, 9, 2000], String],
      ['text', 'binary(6)', ['a', 'b', 'é'], quote],
      ['uuid', 'binary(16)', UUIDS, (uuid) => hex(digitsOf(uuid))],
      ['epoch-seconds', 'int unsigned', [new Date(0), ...TIMES.slice(1)], (date) => date / 1000],
    ],
    sqlite: [
      ['integer', 'boolean', [0, 1, 7], String],
      ['text', 'datetime', ['a', 'b', 'c'], quote],
      ['epoch-seconds', 'datetime', TIMES, (date) => date / 1000],
      ['epoch-milliseconds', 'datetime', TIMES, Number],
      ['datetime-text', 'datetime', TIMES, clockOf],
      ['epoch-seconds', '', TIMES, (date) => date / 1000],
    ],
  }[family];
  return [
    ['integer', 'decimal(10, 0)', [-2, 9, 10], String],
    ['integer', 'varchar(9)', [-2, 9, 10], quote],
    ['float', 'decimal(6, 2)', [-2.25, 9.5, 10.75], String],
    ['float', 'varchar(9)', [-2.25, 9.5, 10.75], quote],
    ['decimal', 'int', ['-2', '9', '10'], String],
    ['decimal', 'varchar(9)', ['-2.25', '9.5', '10.75'], quote],
    ['text', BYTES[family], ['a', 'b', 'größe'], utf8],
    ['text', 'int', ['1', '2', '3'], String],
    ['date', 'varchar(10)', DAYS, quote],
    ['date', family === 'postgres' ? 'timestamp' : 'datetime', DAYS, quote],
    ['datetime', 'varchar(40)', TIMES, clockOf],
    ['datetime-text', 'varchar(40)', TIMES, (date) => quote(date.toISOString())],
    ['epoch-seconds', 'int', TIMES, (date) => date / 1000],
    ['epoch-seconds', 'varchar(20)', TIMES, (date) => quote(date / 1000)],
    ['epoch-milliseconds', 'bigint', TIMES, Number],
    ['uuid', BYTES[family], UUIDS, (uuid) => hex(digitsOf(uuid))],
    ['uuid', 'char(32)', UUIDS, (uuid) => quote(digitsOf(uuid))],
    ['uuid', 'varchar(36)', UUIDS, quote],
    ...own,
  ];
}

describeEngines('a named column type', (db) => {
  const sql = usePlainSql(db);
  const idsOf = (records) => records.map(({ id }) => id);

  describe.each(casesOf(db.family))('%s over %p', (type, column, values, literal) => {
    const [low, middle, high] = values;
    // The ids are in another order than the values.
    const rows = [1, 2, 0].map((at, index) => `${index + 1}, ${literal(values[at])}, 0`);
    const filled = async (key = '') => {
      const columns = `id int unique, the_value ${column} ${key}, n int`;
      const [Table, name] = await sql.table(columns, ...rows);
      const Rows = Table.extend(CamelCase()).columnTypes({ theValue: type });
      return { Rows, name, stored: () => sql.exact(name, 'the_value') };
    };

    test('holds in records, filters, aggregates and cursors', async () => {
      const { Rows } = await filled();
      const ids = (Matching) => Matching.orderBy('id').pluck('id');
      const Ordered = Rows.orderBy('theValue');
      const first = await Ordered.cursorPage({ size: 2 });
      const second = await Ordered.cursorPage({ after: first.next });
      const ends = await Rows.aggregate({ low: { min: 'theValue' }, high: { max: 'theValue' } });
      const groups = await Ordered.groupBy('theValue').aggregate({ rows: { count: '*' } });

      expect(await Rows.find(1)).toEqual({ id: 1, theValue: middle, n: 0 });
      expect(await Ordered.pluck('theValue')).toEqual(values);
      expect(await ids(Rows.where('theValue', middle))).toEqual([1]);
      expect(await ids(Rows.whereIn('theValue', [low, high]))).toEqual([2, 3]);
      expect(await ids(Rows.whereNot('theValue', high))).toEqual([1, 3]);
      expect(await ids(Rows.where('theValue', '>', middle))).toEqual([2]);
      expect(await ids(Rows.where('theValue', 'between', [low, middle]))).toEqual([1, 3]);
      expect(idsOf([...first.records, ...second.records])).toEqual([3, 1, 2]);
      expect(ends).toEqual({ low, high });
      expect(groups).toEqual(values.map((theValue) => ({ theValue, rows: 1 })));
    });

    test('is stored in the form of the column by every write', async () => {
      const { Rows, stored } = await filled();
      const before = await stored();
      await Rows.update(throughJson(await Rows.fetch()));
      expect(await stored()).toEqual(before);

      const written = [
        await Rows.update({ id: 1, theValue: high }),
        ...(await Rows.where('id', 2).updateAll({ theValue: low })),
        ...(await Rows.upsert([3, 4].map((id) => ({ id, theValue: middle })))),
        await Rows.insert({ id: 5, theValue: high }),
        await Rows.saveGraph({ id: 4, theValue: low }),
        await Rows.insert({ id: 6, theValue: null }),
      ];
      expect(written.map(({ theValue }) => theValue)).toEqual([
        high,
        low,
        middle,
        middle,
        high,
        low,
        null,
      ]);
      expect((await stored()).slice(0, 5)).toEqual([1, 2, 0, 2, 1].map((at) => before[at]));
    });

    test('holds in a key', async () => {
      const { Rows, name, stored } = await filled('primary key');
      const Keyed = Rows.idAttribute('theValue');
      const before = await stored();

      expect(idsOf(await Promise.all(values.map((id) => Keyed.find(id))))).toEqual([3, 1, 2]);
      await Keyed.update([low, middle].map((theValue) => ({ theValue, n: 1 })));
      await Keyed.upsert({ theValue: middle, id: 1, n: 2 });
      expect(await sql.column(name, 'n')).toEqual([2, 0, 1]);
      expect(await Keyed.destroy(high)).toBe(1);
      expect(await stored()).toEqual([before[0], before[2]]);
    });
  });

  const FLAGS = [
    ['smallint', '0', '1'],
    ['char(1)', "'N'", "'Y'"],
    ['varchar(5)', "'false'", "'true'"],
    ...(db.family === 'sqlite' ? [] : [['bit(1)', "b'0'", "b'1'"]]),
    ...(db.family === 'mysql' ? [["enum('Y', 'N')", "'N'", "'Y'"]] : []),
  ];
  test.each(FLAGS)('boolean over %s reads, finds and writes %s and %s', async (column, no, yes) => {
    const [Table, name] = await sql.table(
      `id int primary key, v ${column}`,
      `1, ${yes}`,
      `2, ${no}`,
    );
    const Rows = Table.columnTypes({ v: 'boolean' });
    const [storedYes, storedNo] = await sql.exact(name, 'v');
    const walked = [];
    for await (const { v } of Rows.orderBy('v').iterate({ batchSize: 1 })) walked.push(v);

    expect(walked).toEqual([false, true]);
    expect(await Rows.where('v', false).pluck('id')).toEqual([2]);
    expect(await Rows.whereNotIn('v', [false]).pluck('id')).toEqual([1]);
    await Rows.update({ id: 1, v: false });
    await Rows.upsert([2, 3].map((id) => ({ id, v: true })));
    await expect(Rows.insert({ id: 4, v: 2 })).rejects.toThrow(InvalidInputError);
    expect(await sql.exact(name, 'v')).toEqual([storedNo, storedYes, storedYes]);
  });

  test.each([
    ['text', json()],
    ['text', 'json'],
    [BYTES[db.family], json()],
  ])('json over %s reads, finds and writes values', async (column, type) => {
    const literal = (text) => (column === 'blob' ? `cast('${text}' as blob)` : quote(text));
    const [Table, name] = await sql.table(
      `id int primary key, v ${column}`,
      `1, ${literal('{ "n": 1234567890123456789 }')}`,
      `2, ${literal('[1]')}`,
    );
    const Rows = Table.columnTypes({ v: type }).orderBy('id');
    const before = await sql.exact(name, 'v');
    await Rows.upsert(throughJson(await Rows.fetch()));
    await Rows.insert([
      { id: 3, v: [1] },
      { id: 4, v: 'größe' },
      { id: 5, v: { n: 2 } },
    ]);

    expect((await sql.exact(name, 'v')).slice(0, 3)).toEqual([...before, before[1]]);
    expect(await Rows.offset(1).pluck('v')).toEqual([[1], [1], 'größe', { n: 2 }]);
    expect(await Rows.where('v', (await Rows.find(1)).v).pluck('id')).toEqual([1]);
    expect(await Rows.where('v', { n: 2 }).pluck('id')).toEqual([5]);
    if (column === 'text')
      expect(await Rows.whereJson('v', ['n'], '<', 3).pluck('id')).toEqual([5]);
  });
});
