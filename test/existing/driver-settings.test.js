const pg = require('pg');
const { describeEngines } = require('../support/database');
const { checkLaws } = require('./support/laws');
const { usePlainSql } = require('./support/plain-sql');

/** Some settings keep Knex from reading the server's version, which it warns of. */
const QUIET = { warn() {} };

const { BOOL, BYTEA, DATE, INT8, INTERVAL, JSONB, NUMERIC, TIMESTAMP, TIMESTAMPTZ } =
  pg.types.builtins;
const INT8_ARRAY = 1016;

const asText = (text) => text;
const TIMES = [
  "'2022-01-02 03:04:05.678901'",
  "'2022-01-02 03:04:05.678902'",
  "'2021-03-14 02:30:00'",
];
const LONGS = ['9007199254740993', '9007199254740992'];
const JSONS = [`'{"n": 1234567890123456789}'`, "'null'", `'"text"'`];

const VALUES = {
  timestamp: TIMES,
  timestamptz: TIMES,
  'datetime(6)': [...TIMES, "'0000-00-00'"],
  datetime: [...TIMES, '1641092645678', '9007199254740993'],
  date: ["'2021-03-14'", "'0001-01-01'"],
  bigint: LONGS,
  'bigint[]': [`'{${LONGS}}'`],
  'decimal(30, 20)': ['0.12345678901234567891', '0.12345678901234567892'],
  boolean: ['true', 'false'],
  'tinyint(1)': ['0', '1', '2'],
  'bit(8)': ['1', '2', '255'],
  bytea: ["'\\xfffe'", "'a'"],
  'varbinary(8)': ["x'fffe'", "x'fffd'", "'a'"],
  interval: ["'1 mon'", "'0.000001 s'"],
  json: JSONS,
  jsonb: JSONS,
  point: ['point(1, 2)'],
  '': [...LONGS, '5', '5.5'],
};

/** As `sql`, but its mappers are on the application's own Knex instance. */
function through(db, sql, knex) {
  const Mapper = db.atlas({ knex })('Mapper');
  const table = async (...definition) => {
    const [, name] = await sql.table(...definition);
    return [Mapper.table(name), name];
  };
  return Object.assign((...texts) => sql(...texts), sql, { table });
}

async function checkTypes(sql, types) {
  for (const type of types) await checkLaws(sql, type, VALUES[type]);
}

/** A name, parsers by type id, and the column types that they bear on. */
const PARSERS = [
  [
    'keep text',
    Object.fromEntries(
      [TIMESTAMP, TIMESTAMPTZ, JSONB, BOOL, BYTEA, INTERVAL].map((oid) => [oid, asText]),
    ),
    ['timestamptz', 'jsonb', 'boolean', 'bytea', 'interval'],
  ],
  [
    'round numbers',
    {
      [INT8]: Number,
      [NUMERIC]: parseFloat,
      [INT8_ARRAY]: (text) => text.slice(1, -1).split(',').map(Number),
    },
    ['bigint', 'decimal(30, 20)', 'bigint[]'],
  ],
  ['give BigInts', { [INT8]: BigInt }, ['bigint']],
  [
    'read times as UTC',
    { [TIMESTAMP]: (text) => new Date(`${text}Z`), [DATE]: (text) => new Date(text) },
    ['timestamp', 'date'],
  ],
  ['give ISO text', { [TIMESTAMPTZ]: (text) => new Date(text).toISOString() }, ['timestamptz']],
  ['give milliseconds', { [TIMESTAMPTZ]: Date.parse }, ['timestamptz']],
  [
    'round intervals',
    { [INTERVAL]: (text) => (text.includes('mon') ? 2_592_000 : 0) },
    ['interval'],
  ],
];

describeEngines(
  "the laws under the application's pg parsers",
  (db) => {
    const sql = usePlainSql(db);

    test.each(PARSERS)("a connection's, which %s", async (_, parsers, columnTypes) => {
      const types = {
        getTypeParser: (oid, format) => parsers[oid] ?? pg.types.getTypeParser(oid, format),
      };
      const knex = db.connect({ connection: { connectionString: db.url, types } });

      await checkTypes(through(db, sql, knex), columnTypes);
    });

    describe('global ones', () => {
      const parsers = { ...PARSERS[0][1], ...PARSERS[1][1] };
      const originals = Object.keys(parsers).map((oid) => [oid, pg.types.getTypeParser(oid)]);
      const set = (entries) => {
        for (const [oid, parser] of entries) pg.types.setTypeParser(Number(oid), parser);
      };
      beforeAll(() => set(Object.entries(parsers)));
      afterAll(() => set(originals));

      test.each(['timestamp', 'jsonb', 'bigint', 'decimal(30, 20)'])('%s', (type) =>
        checkTypes(through(db, sql, db.connect()), [type]),
      );
    });
  },
  { only: ['postgres'] },
);

const casting = (casts) => (field, next) => {
  const cast = casts[field.type];
  if (!cast) return next();
  const bytes = field.buffer();
  return bytes === null ? null : cast(bytes);
};

const MYSQL_SETTINGS = [
  ['dateStrings', { dateStrings: true }, ['datetime(6)', 'date']],
  ['timezone', { timezone: '+05:30' }, ['datetime(6)', 'date']],
  ['supportBigNumbers', { supportBigNumbers: true, bigNumberStrings: true }, ['bigint']],
  ['decimalNumbers', { decimalNumbers: true }, ['decimal(30, 20)']],
  ['jsonStrings', { jsonStrings: true }, ['json']],
  ['rowsAsArray', { rowsAsArray: true }, ['bigint']],
  ['nestTables', { nestTables: true }, ['bigint']],
  ['no typeCast', { typeCast: false }, ['tinyint(1)']],
  [
    'a typeCast to booleans',
    {
      typeCast: casting({ TINY: (bytes) => String(bytes) === '1', BIT: (bytes) => bytes[0] === 1 }),
    },
    ['tinyint(1)', 'bit(8)'],
  ],
  [
    'a typeCast to text',
    { typeCast: casting({ DATETIME: String, VAR_STRING: String, GEOMETRY: String }) },
    ['datetime(6)', 'varbinary(8)', 'point'],
  ],
  [
    'a typeCast to numbers and UTC',
    {
      typeCast: casting({
        NEWDECIMAL: Number,
        LONGLONG: Number,
        DATETIME: (bytes) => new Date(`${bytes}Z`),
      }),
    },
    ['decimal(30, 20)', 'bigint', 'datetime(6)'],
  ],
];

describeEngines(
  "the laws under mysql2's settings",
  (db) => {
    const sql = usePlainSql(db);

    test.each(MYSQL_SETTINGS)('%s', async (_, settings, types) => {
      const knex = db.connect({ connection: { uri: db.url, ...settings }, log: QUIET });

      // Values are read alike without RETURNING, so there one type is enough.
      await checkTypes(through(db, sql, knex), db.engine.isMySql8 ? types.slice(0, 1) : types);
    });
  },
  { only: ['mysql'] },
);

describeEngines(
  "the laws under SQLite's safeIntegers",
  (db) => {
    const sql = usePlainSql(db);
    const afterCreate = (connection, done) => {
      // The sqlite3 driver has no such setting.
      connection.defaultSafeIntegers?.(true);
      done();
    };

    test.each([
      [
        "in Knex's options",
        () => ({ connection: { filename: db.url, options: { safeIntegers: true } } }),
      ],
      ['on the connection', () => ({ pool: { afterCreate } })],
    ])('%s', async (_, configOf) => {
      const own = through(db, sql, db.connect({ ...configOf(), log: QUIET }));
      const [Rows] = await own.table('id integer primary key, live boolean', '1, 1');

      expect(await Rows.insert({ live: false })).toEqual({ id: 2, live: false });
      expect(await Rows.count()).toBe(2);
      if (db.engine.client === 'better-sqlite3') await checkTypes(own, ['bigint', 'datetime', '']);
    });
  },
  { only: ['sqlite'] },
);
