const { InvalidInputError, period, sql } = require('atlas-mapper');
const { describeEngines } = require('../support/database');
const { walk } = require('./shop');

/** Either side of the end of a year, a month and a week, and of a change of the clocks. */
const TIMES = [
  '1970-01-02T00:00:00.000Z',
  '2023-12-31T23:59:59.999Z',
  '2024-01-01T00:00:00.000Z',
  '2024-02-29T23:30:00.000Z',
  '2024-06-30T23:59:59.000Z',
  '2024-07-01T00:00:00.000Z',
  '2025-01-01T12:00:00.000Z',
].map((text) => new Date(text));

const dayOf = (time) => new Date(time).toISOString().slice(0, 10);
const STARTS = {
  year: (time) => `${dayOf(time).slice(0, 4)}-01-01`,
  month: (time) => `${dayOf(time).slice(0, 7)}-01`,
  week: (time) => dayOf(time - ((time.getUTCDay() + 6) % 7) * 86_400_000),
  day: dayOf,
};

const clock = (time, minutes = 0) =>
  new Date(+time + minutes * 60_000).toISOString().slice(0, 23).replace('T', ' ');
const local = (time) => `'${clock(time, -time.getTimezoneOffset())}'`;
const FORMS = [
  (time) => `'${time.toISOString()}'`,
  (time) => `'${clock(time, 13 * 60)}+13:00'`,
  (time) => `'${clock(time)}'`,
];
const inTurn = (forms) => (time, index) => forms[index % forms.length](time);

/** A column's type, its declared type, and SQL for a time in it. */
const COLUMNS = {
  postgres: [
    ['timestamptz', undefined, FORMS[1]],
    ['timestamp', undefined, local],
  ],
  mysql: [
    ['datetime(3)', undefined, local],
    ['timestamp(3) null', undefined, local],
  ],
  sqlite: [['datetime', undefined, inTurn([...FORMS, Number])]],
};
const DECLARED = [
  ['bigint', 'epoch-milliseconds', Number],
  ['double precision', 'epoch-seconds', (time) => time / 1000],
  ['varchar(40)', 'datetime-text', inTurn(FORMS)],
];

describeEngines('times in expressions', (db) => {
  let tables = 0;
  async function table(type, values) {
    const name = `events_${++tables}`;
    await db.knex.raw(`create table ${name} (id int primary key, at ${type})`);
    const rows = [...values, 'null'].map((value, index) => `(${index + 1}, ${value})`);
    await db.knex.raw(`insert into ${name} values ${rows.join()}`);
    return db.atlas()('Mapper').table(name);
  }
  const values = (Events, v) => Events.compute({ v }).orderBy('id').pluck('v');

  describe.each([...COLUMNS[db.family], ...DECLARED])('in %s (%s)', (type, declared, literal) => {
    let Events;
    beforeAll(async () => {
      Events = await table(type, TIMES.map(literal));
      if (declared) Events = Events.columnTypes({ at: declared });
    });

    test('period() gives the first day in UTC', async () => {
      expect(await Events.orderBy('id').pluck('at')).toEqual([...TIMES, null]);
      for (const [unit, startOf] of Object.entries(STARTS)) {
        expect(await values(Events, (row) => period(row.at, unit))).toEqual([
          ...TIMES.map(startOf),
          null,
        ]);
      }
    });

    test('a period groups, filters and pages', async () => {
      const Years = Events.compute({ year: (row) => period(row.at, 'year') }).where(
        'year',
        '>',
        '2000-01-01',
      );
      expect(
        await Years.groupBy('year')
          .orderBy('year', 'desc')
          .aggregate({ n: { count: '*' } }),
      ).toEqual([
        { year: '2025-01-01', n: 1 },
        { year: '2024-01-01', n: 4 },
        { year: '2023-01-01', n: 1 },
      ]);
      expect(await Years.filter({ year: ['2023-01-01', '2022-01-01'] }).pluck('id')).toEqual([2]);
      expect(await walk(Years.orderBy('year', 'desc'))).toEqual([7, 3, 4, 5, 6, 2]);
    });

    test('a bound time compares with it', async () => {
      const matching = (source) =>
        Events.compute({ v: (row) => source(row).as('boolean') })
          .where('v', true)
          .orderBy('id')
          .pluck('id');
      expect(await matching((row) => sql`${row.at} < ${TIMES[2]}`)).toEqual([1, 2]);
      expect(await matching((row) => sql`${TIMES[1]} = ${row.at}`)).toEqual([2]);
      expect(await matching((row) => sql`${row.at} in (${TIMES.slice(2, 4)})`)).toEqual([3, 4]);
      expect(
        await matching((row) => sql`${row.at} between ${TIMES[4].toISOString()} and ${TIMES[5]}`),
      ).toEqual([5, 6]);
      expect(await matching((row) => sql`coalesce(${row.at}, ${TIMES[6]}) > ${TIMES[5]}`)).toEqual([
        7, 8,
      ]);
    });

    test('it comes out of an expression as it went in', async () => {
      const either = (row) => sql`coalesce(${row.at}, ${TIMES[3]})`.as(declared ?? 'datetime');
      const all = [...TIMES, TIMES[3]];
      expect(await values(Events, either)).toEqual(all);
      expect(await values(Events, (row) => row.at.as('datetime'))).toEqual([...TIMES, null]);
      expect(await values(Events, (row) => period(either(row), 'day'))).toEqual(all.map(dayOf));
      expect(await walk(Events.compute({ either }).orderBy('either'))).toEqual([
        1, 2, 3, 4, 8, 5, 6, 7,
      ]);
    });
  });

  test('period() takes days, and times before 1970', async () => {
    const Days = await table('date', ["'2024-03-03'", "'1969-12-31'"]);
    expect(await values(Days, (row) => period(row.at, 'week'))).toEqual([
      '2024-02-26',
      '1969-12-29',
      null,
    ]);
    const Epochs = (await table('int', [-1, 0])).columnTypes({ at: 'epoch-seconds' });
    expect(await values(Epochs, (row) => period(row.at, 'day'))).toEqual([
      '1969-12-31',
      '1970-01-01',
      null,
    ]);
  });

  test('period() refuses what is no time or no unit', async () => {
    const Counts = await table('int', [1]);
    await expect(values(Counts, (row) => period(row.at, 'day'))).rejects.toThrow('epoch-seconds');
    expect(() => Counts.compute({ v: (row) => period(row.at, "day')") })).toThrow(
      InvalidInputError,
    );
    expect(() => period('at', 'day')).toThrow('attribute of row');
  });

  if (db.family === 'postgres') {
    test("period() does not follow the session's zone", async () => {
      const { state } = await table('timestamptz', TIMES.map(FORMS[0]));
      const days = await db
        .atlas()
        .transaction(
          (t) => values(t('Mapper').table(state.table), (row) => period(row.at, 'week')),
          { settings: { timezone: 'Pacific/Kiritimati' } },
        );
      expect(days).toEqual([...TIMES.map(STARTS.week), null]);
    });
  }

  if (db.family === 'mysql') {
    test.each(['datetime(3)', 'timestamp(3) null'])(
      "period() of a %s goes by the record's Date in any session zone",
      async (type) => {
        const { state } = await table(type, TIMES.map(local));
        const afterCreate = (connection, done) =>
          connection.query("set time_zone = '+13:00'", done);
        const Zoned = db
          .atlas({ knex: db.connect({ pool: { afterCreate } }) })('Mapper')
          .table(state.table);
        const times = await values(Zoned, (row) => row.at);
        expect(await values(Zoned, (row) => period(row.at, 'day'))).toEqual(
          times.map((time) => time && dayOf(time)),
        );
      },
    );
  }

  if (db.family === 'sqlite') {
    test("SQLite's date functions and arithmetic take a time in any form", async () => {
      const Events = await table('datetime', TIMES.map(COLUMNS.sqlite[0][2]));
      expect(await values(Events, (row) => sql`date(${row.at})`)).toEqual([
        ...TIMES.map(dayOf),
        null,
      ]);
      expect(await values(Events, (row) => sql`${row.at} - ${TIMES[2]}`)).toEqual([
        ...TIMES.map((time) => time - TIMES[2]),
        null,
      ]);
    });
  }
});
