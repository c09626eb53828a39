const fc = require('fast-check');
const { describeEngines } = require('../support/database');

const ROWS = 5200;
const START = Date.UTC(2023, 1, 20);
const STEP = 7 * 60_000;

const MS = `(${START} + n * ${STEP})`;
const text = (format, shift = '+0 hours') =>
  `strftime('${format}', ${MS} / 1000, 'unixepoch', '${shift}')`;
const TEXT = `case n % 5 when 0 then ${text('%Y-%m-%d %H:%M:%S')} when 1 then ${text('%Y-%m-%dT%H:%M:%fZ')}
  when 2 then ${text('%Y-%m-%d %H:%M:%S+14:00', '+14 hours')} when 3 then ${text('%Y-%m-%dt%H:%M-1200', '-12 hours')}
  else ${text('%Y-%m-%d')} end`;
const FORMS = { numbers: MS, texts: TEXT, mixed: `iif(n % 2, ${MS}, ${TEXT})` };
const ODD = [null, '', 'soon', 'now', '12:00', '19:30', '21:00', '2023-02-30 10:00', '1815-06-18'];

const time = fc.integer({ min: -20, max: ROWS + 20 }).map((n) => new Date(START + n * STEP));
const comparison = fc.oneof(
  fc.tuple(
    fc.constantFrom('=', '<', '<=', '>', '>='),
    fc.oneof(time, fc.constant(new Date('2023-03-02T10:00Z'))),
  ),
  fc.tuple(fc.constantFrom('between', 'not between'), fc.tuple(time, time)),
  fc.tuple(fc.constantFrom('in', 'not in'), fc.array(time, { maxLength: 80, size: 'max' })),
);
const asDay = (value) =>
  Array.isArray(value) ? value.map(asDay) : value.toISOString().slice(0, 10);

describeEngines(
  'times in a large table',
  (db) => {
    let atlas;
    beforeAll(async () => {
      for (const [name, value] of Object.entries(FORMS)) {
        await db.knex.raw(
          `create table ${name} (id integer primary key, part int, at datetime, day date, loose_at datetime, loose_day date)`,
        );
        await db.knex.raw(`insert into ${name} (part, at)
          with recursive numbers (n) as (select 0 union all select n + 1 from numbers where n < ${ROWS})
          select n % 3, ${value} from numbers`);
        if (name !== 'numbers') await db.knex(name).insert(ODD.map((at) => ({ part: 1, at })));
        await db.knex.raw(`update ${name} set day = at, loose_at = at, loose_day = at`);
        await db.knex.raw(`create index ${name}_at on ${name} (at)`);
        await db.knex.raw(`create index ${name}_day on ${name} (part, day)`);
      }
      atlas = db.atlas();
    });

    test.each(Object.keys(FORMS))('are found by an index as without one, as %s', (name) => {
      const filters = fc.array(
        fc.tuple(comparison, fc.constantFrom('where', 'where', 'whereNot')),
        { minLength: 1, maxLength: 2 },
      );
      const property = fc.asyncProperty(
        filters,
        fc.boolean(),
        fc.boolean(),
        async (tests, isDay, isPart) => {
          const Rows = atlas('Mapper')
            .table(name)
            .where(isPart ? { part: 1 } : {});
          const idsBy = (column) =>
            tests
              .reduce(
                (own, [[operator, value], method]) =>
                  own[method](column, operator, isDay ? asDay(value) : value),
                Rows,
              )
              .orderBy('id')
              .pluck('id');
          const column = isDay ? 'day' : 'at';
          expect((await idsBy(column)).join()).toBe((await idsBy(`loose_${column}`)).join());
        },
      );
      return fc.assert(property, { seed: 3, numRuns: 30, endOnFailure: true });
    });

    test.each(Object.keys(FORMS))('are read from both ends of a range, as %s', async (name) => {
      const [from, to] = [2000, 2010].map((n) => new Date(START + n * STEP));
      const Rows = atlas('Mapper').table(name);
      for (const Some of [
        Rows.where('at', '>=', from).where('at', '<', to),
        Rows.whereIn('at', [from, to]),
      ]) {
        await Some.fetch();
        let sent;
        db.knex.once('query', (query) => (sent = query));
        await Some.fetch();
        const steps = await db.knex.raw(`explain query plan ${sent.sql}`, sent.bindings);
        const reads = steps.map(({ detail }) => detail).filter((step) => step.includes(` ${name}`));
        expect(reads).toContainEqual(expect.stringContaining('(at>? AND at<?)'));
        expect(reads.filter((step) => step.startsWith('SCAN'))).toEqual([]);
      }
    });
  },
  { only: ['sqlite'] },
);
