const pg = require('pg');
const { describeEngines } = require('../support/database');
const { throughJson, usePlainSql } = require('./support/plain-sql');

const { INT8, JSONB, TIMESTAMP, TIMESTAMPTZ } = pg.types.builtins;
const STORED = '2022-06-02 03:04:05.678901';
const LATER = new Date('2023-07-08T09:10:11.120Z');

/** Like the time of a date library, it has no more than milliseconds. */
class Moment {
  constructor(time) {
    this.ms = new Date(time).getTime();
  }

  toDate() {
    return new Date(this.ms);
  }

  toJSON() {
    return this.toDate().toJSON();
  }
}

describeEngines(
  "records under the application's pg parsers",
  (db) => {
    const sql = usePlainSql(db);
    const holding = async (parsers, type, value) => {
      const types = {
        getTypeParser: (oid, format) => parsers[oid] ?? pg.types.getTypeParser(oid, format),
      };
      const knex = db.connect({ connection: { connectionString: db.url, types } });
      const [, name] = await sql.table(`id int primary key, v ${type}, n int`, `1, '${value}', 0`);
      return [db.atlas({ knex })('Mapper').table(name), name, knex];
    };

    test('its own time objects keep the microseconds that they lack', async () => {
      const parsers = { [TIMESTAMPTZ]: (text) => new Moment(text) };
      const [Rows, name] = await holding(parsers, 'timestamptz', `${STORED}Z`);
      const before = await sql.exact(name, 'v');
      const record = await Rows.find(1);
      await Rows.update({ ...record, n: 1 });
      await Rows.upsert(throughJson(record));

      expect(record.v).toBeInstanceOf(Moment);
      expect(await sql.exact(name, 'v')).toEqual(before);
      expect(await Rows.where('v', record.v).count()).toBe(1);
      record.v.ms = LATER.getTime();
      await Rows.update(record);
      expect(await sql.column(name, 'v')).toEqual([LATER]);
    });

    test.each([
      ['Dates', (text) => new Date(`${text}Z`)],
      ['ISO text', (text) => new Date(`${text}Z`).toISOString()],
    ])('if it reads timestamps as %s in UTC, new ones are written in UTC', async (_, parser) => {
      const [Rows, name] = await holding({ [TIMESTAMP]: parser }, 'timestamp', STORED);
      await Rows.update(throughJson(await Rows.find(1)));
      await Rows.insert([
        { id: 2, v: LATER },
        { id: 3, v: LATER.toISOString() },
      ]);

      expect(await sql.exact(name, 'v')).toEqual([
        STORED,
        ...Array(2).fill('2023-07-08 09:10:11.12'),
      ]);
      expect(await Rows.where('v', LATER).count()).toBe(2);
    });

    test('JSON that its parser revives is written back as it was', async () => {
      const reviver = (key, value) => (key === 'at' ? new Date(value) : value);
      const parsers = { [JSONB]: (text) => JSON.parse(text, reviver) };
      const [Rows, name] = await holding(parsers, 'jsonb', '{"at": "2020-01-02"}');
      const record = await Rows.find(1);
      await Rows.update({ ...record, n: 1 });
      await Rows.upsert(throughJson(record));

      expect(record.v).toEqual({ at: new Date('2020-01-02') });
      expect(await sql.exact(name, 'v')).toEqual(['{"at": "2020-01-02"}']);
    });

    test('a declared type holds whatever the parser gives', async () => {
      const [Rows] = await holding({ [TIMESTAMP]: (text) => text }, 'timestamp', STORED);

      expect(await Rows.columnTypes({ v: 'date' }).pluck('v')).toEqual(['2022-06-02']);
      expect(await Rows.columnTypes({ v: 'datetime' }).pluck('v')).toEqual([
        new Date(2022, 5, 2, 3, 4, 5, 678),
      ]);
    });

    test('counts are numbers, and its own queries keep its parsers', async () => {
      const [Rows, name, knex] = await holding({ [INT8]: BigInt }, 'bigint', 5);

      expect([await Rows.count(), await Rows.pluck('v')]).toEqual([1, [5]]);
      expect(await knex(name).pluck('v')).toEqual([5n]);
    });
  },
  { only: ['postgres'] },
);

describeEngines(
  "records under mysql2's settings",
  (db) => {
    const sql = usePlainSql(db);
    const holding = async (connection, type, value) => {
      const knex = db.connect({ connection, log: { warn() {} } });
      const [, name] = await sql.table(`${sql.serial}, v ${type}`, `1, ${value}`);
      return [db.atlas({ knex })('Mapper').table(name), name, knex];
    };

    test.each([
      ['an option', () => ({ uri: db.url, timezone: '+05:30' })],
      ['the URL', () => `${db.url}?timezone=%2B05:30`],
      ['a function', () => () => ({ uri: db.url, timezone: '+05:30' })],
    ])('times are in the zone that %s gives', async (_, connectionOf) => {
      const [Rows, name] = await holding(connectionOf(), 'datetime(6)', `'${STORED}'`);
      const record = await Rows.find(1);
      await Rows.update(throughJson(record));
      await Rows.insert([{ v: LATER }, { v: '2023-07-08T09:10:11.120001Z' }]);

      expect(record.v).toEqual(new Date('2022-06-01T21:34:05.678Z'));
      expect(await sql.column(name, 'cast(v as char)')).toEqual([
        STORED,
        '2023-07-08 14:40:11.120000',
        '2023-07-08 14:40:11.120001',
      ]);
    });

    test("a typeCast's own time objects keep the microseconds that they lack", async () => {
      const typeCast = (field, next) =>
        field.type === 'DATETIME' ? new Moment(`${field.string()}Z`) : next();
      const [Rows, name] = await holding({ uri: db.url, typeCast }, 'datetime(6)', `'${STORED}'`);
      const record = await Rows.find(1);
      await Rows.update(record);
      await Rows.upsert(throughJson(record));
      await Rows.insert({ v: new Moment(LATER) });

      expect(record.v).toBeInstanceOf(Moment);
      expect(await Rows.where('v', record.v).pluck('id')).toEqual([1]);
      expect(await sql.column(name, 'cast(v as char)')).toEqual([
        STORED,
        '2023-07-08 09:10:11.120000',
      ]);
    });

    test.each([
      ['integer', 'tinyint(1)', 1],
      ['integer', 'bit(8)', 1],
      ['boolean', 'bit(1)', true],
    ])('%s over %s holds under a typeCast to booleans', async (type, column, v) => {
      const typeCast = (field, next) =>
        /^(TINY|BIT)$/.test(field.type) ? field.buffer()[0] % 2 === 1 : next();
      const [Rows] = await holding({ uri: db.url, typeCast }, column, 1);

      expect(await Rows.columnTypes({ v: type }).pluck('v')).toEqual([v]);
    });

    test('a UUID whose bytes are text too holds under a typeCast to text', async () => {
      const typeCast = (field, next) => (field.type === 'STRING' ? field.string() : next());
      const [Rows] = await holding(
        { uri: db.url, typeCast },
        'binary(16)',
        `x'${'00'.repeat(15)}01'`,
      );

      expect(await Rows.columnTypes({ v: 'uuid' }).pluck('v')).toEqual([
        '00000000-0000-0000-0000-000000000001',
      ]);
    });

    test.each([
      [{ rowsAsArray: true }, () => [1, '1.50']],
      [{ nestTables: true }, (name) => ({ [name]: { id: 1, v: '1.50' } })],
      [{ nestTables: '_' }, (name) => ({ [`${name}_id`]: 1, [`${name}_v`]: '1.50' })],
      [{ decimalNumbers: true }, () => ({ id: 1, v: 1.5 })],
    ])("%j holds for the application's queries only", async (settings, rowOf) => {
      const [Rows, name, knex] = await holding({ uri: db.url, ...settings }, 'decimal(4, 2)', 1.5);

      expect(await Rows.insert({ v: 2 })).toEqual({ id: 2, v: '2.00' });
      expect(await Rows.aggregate({ n: { count: '*' }, sum: { sum: 'v' } })).toEqual({
        n: 2,
        sum: '3.50',
      });
      expect(await knex(name).where('id', 1)).toEqual([rowOf(name)]);
    });

    test('a connection that counts only changed rows still finds an unchanged record', async () => {
      const [Rows] = await holding(
        { uri: db.url, flags: ['-FOUND_ROWS'] },
        'datetime(6)',
        `'${STORED}'`,
      );
      const record = await Rows.find(1);

      expect(await Rows.update(record)).toEqual(record);
      expect(await Rows.upsert(record)).toEqual(record);
    });
  },
  { only: ['mysql'] },
);
