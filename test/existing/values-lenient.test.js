const { DatabaseError, InvalidInputError } = require('atlas-mapper');
const { describeEngines } = require('../support/database');
const { usePlainSql } = require('./support/plain-sql');

/** A type, a value that it holds as SQL, and one that a lenient server would change to fit. */
const MISFITS = [
  ['varchar(3)', "'abc'", 'abcd'],
  ['char(2)', "'ab'", 'abc'],
  ['tinytext', "'a'", 'é'.repeat(128)],
  ['varchar(9) charset latin1', "'a'", 'Жук'],
  ['varchar(9) charset utf8mb3', "'a'", 'a😀'],
  ['varchar(9) charset cp1251', "'a'", 'größe'],
  ['varbinary(2)', "'a'", Buffer.from('abc')],
  ['tinyint', '1', 128],
  ['int unsigned', '1', -1],
  ['int', '1', '12abc'],
  ['decimal(4, 2)', '1', '100'],
  ['decimal(4, 2)', '1', '99.999'],
  ['decimal(4, 2) unsigned', '1', -1],
  ['float', '1', 1e39],
  ['bit(2)', '1', 4],
  ['year', '2000', 1800],
  ["enum('a', 'b')", "'a'", 'c'],
  ["set('a', 'b')", "'a'", 'a,c'],
  ['date', "'2020-01-01'", '2021-02-30'],
  ['datetime', "'2020-01-01'", new Date('+012000-01-01T00:00:00Z')],
  ['timestamp null', "'2020-01-01'", new Date('1960-01-01')],
  ['timestamp null', "'2020-01-01'", '1960-01-01T00:00:00.000001Z'],
  ['time', "'01:00'", '900:00:00'],
  ['int not null', '1', null],
];

describeEngines(
  'a session without strict mode',
  (db) => {
    const sql = usePlainSql(db);
    let Mapper;
    beforeAll(() => {
      const afterCreate = (connection, done) => connection.query("set sql_mode = ''", done);
      Mapper = db.atlas({ knex: db.connect({ pool: { afterCreate } }) })('Mapper');
    });
    const holding = async (type, value) => {
      const [, name] = await sql.table(`id int primary key, v ${type}, n int`, `1, ${value}, 0`);
      return [Mapper.table(name), name];
    };
    const outcome = (write) =>
      write.then(
        () => 'stored',
        (error) =>
          error instanceof InvalidInputError || error instanceof DatabaseError ? 'refused' : error,
      );

    test.each(MISFITS)('%s refuses what it would change (%#)', async (type, held, v) => {
      const [Rows, name] = await holding(type, held);
      const before = await sql.exact(name, 'v', type);
      const outcomes = [
        await outcome(Rows.update({ id: 1, v })),
        await outcome(Rows.updateAll({ v })),
        await outcome(Rows.upsert({ id: 1, v })),
        await outcome(Rows.insert([2, 3].map((id) => ({ id, v })))),
      ];

      expect(outcomes).toEqual(Array(4).fill('refused'));
      expect(await sql.exact(name, 'v', type)).toEqual(before);
    });

    test.each([
      ['varchar(3) charset utf8mb4', '😀😀😀'],
      ['tinytext', 'a'.repeat(255)],
      ['decimal(4, 2)', '-99.99'],
      ['decimal(30, 2)', `${'9'.repeat(28)}.99`],
      ['time', '838:59:59'],
    ])('%s takes the most that fits', async (type, v) => {
      const [Rows, name] = await holding(type, 'null');
      await Rows.update({ id: 1, v });

      expect(await sql.column(name, 'cast(v as char)')).toEqual([v]);
    });

    test('an increment past the range is refused', async () => {
      const [Rows, name] = await holding('tinyint', 120);

      expect(await outcome(Rows.increment({ v: 100 }))).toBe('refused');
      expect(await sql.column(name, 'v')).toEqual([120]);
    });

    test('null for an auto-increment id still generates one', async () => {
      const [, name] = await sql.table(`${sql.serial}, n int`);

      expect(await Mapper.table(name).insert({ id: null, n: 1 })).toEqual({ id: 1, n: 1 });
    });

    test('the empty text that it left in an enum is written back, in any mode', async () => {
      const [Lenient, name] = await holding("enum('a', 'b') not null", "'c'");
      for (const Rows of [Lenient, db.atlas()('Mapper').table(name)]) {
        const record = await Rows.where('v', '').first();
        await Rows.update({ ...record, n: record.n + 1 });
        await Rows.upsert({ ...record, n: record.n + 2 });
      }

      expect(await sql.column(name, "concat(v + 0, ' ', n)")).toEqual(['0 4']);
    });
  },
  { only: ['mysql'] },
);
