// Awkward values for each column type, as SQL. An entry has the ways to declare the type, values
// that are always tried, and a generator of more.
const fc = require('fast-check');

const text = (value) => `'${value.replaceAll("'", "''")}'`;
const texts = (...values) => values.map(text);
const pad = (number, length = 2) => String(number).padStart(length, '0');

const integers = (bits, isSigned = true) => {
  const [min, max] = isSigned
    ? [-(2n ** BigInt(bits - 1)), 2n ** BigInt(bits - 1) - 1n]
    : [0n, 2n ** BigInt(bits) - 1n];
  return { always: [min, max, 0, 1, 2].map(String), more: fc.bigInt({ min, max }).map(String) };
};
const digits = (most) => fc.stringMatching(new RegExp(`^[1-9][0-9]{0,${most - 1}}$`));
const decimals = (whole, fraction) =>
  fc.tuple(digits(whole), digits(fraction)).map((parts) => parts.join('.'));
const floats = fc.float({ noNaN: true, noDefaultInfinity: true }).map((n) => n.toExponential());
const doubles = fc.double({ noNaN: true, noDefaultInfinity: true }).map((n) => n.toExponential());
const words = fc.string({ unit: fc.constantFrom(...'aAbé\'" %_,{}😀'), maxLength: 6 }).map(text);
const hex = (length) =>
  fc
    .uint8Array({ minLength: length ?? 0, maxLength: length ?? 6 })
    .map((bytes) => Buffer.from(bytes).toString('hex'));

const days = (first = 1000, last = 9999) =>
  fc
    .tuple(
      fc.integer({ min: first, max: last }),
      fc.integer({ min: 1, max: 12 }),
      fc.integer({ min: 1, max: 28 }),
    )
    .map(([year, month, day]) => `${pad(year, 4)}-${pad(month)}-${pad(day)}`);
const clocks = fc
  .tuple(fc.nat(23), fc.nat(59), fc.nat(59), fc.nat(999_999))
  .map(
    ([hour, minute, second, micros]) =>
      `${pad(hour)}:${pad(minute)}:${pad(second)}.${pad(micros, 6)}`,
  );
const times = (...years) => fc.tuple(days(...years), clocks).map((parts) => parts.join(' '));

/** The second is skipped by the clocks of New York, and the third happens twice there. */
const TIMES = texts(
  ...['2022-01-02 03:04:05.678901', '2021-03-14 02:30:00', '2021-11-07 01:30:00.5'],
  ...['2022-01-02 03:04:05.678', '2022-01-02 03:04:05.678902', '2021-03-14 03:30:00'],
  '1999-12-31 23:59:59.999999',
);
const TEXTS = texts('', ' ', 'a', 'b ', '007', '1e3', 'null', "it's", 'größe', '\ufffd');
const JSONS = texts(
  ...[
    'null',
    '{"n": 1234567890123456789}',
    '[0.10000000000000000555, 1.0, 1e2]',
    '"text"',
    '"null"',
  ],
  ...['{ "b":1,   "a":[ ] }', '1234567890123456789', 'true', '{"a": {"b": null}}', '[]', '1.50'],
);
const jsons = fc
  .tuple(digits(25), decimals(3, 25), fc.constantFrom('null', '""', '[]', '1.10'))
  .map(([whole, fraction, other]) => text(`{"id": ${whole}, "list": [${fraction}, ${other}]}`));

const of = (types, always, more = fc.constantFrom(...always)) => ({
  types: [types].flat(),
  always,
  more,
});
const ofIntegers = (types, ...size) => of(types, integers(...size).always, integers(...size).more);
/** Types that only the engine parses. */
const parsed = (byType) =>
  Object.fromEntries(
    Object.entries(byType).map(([type, values]) => [type, of(type, texts(...values))]),
  );

const POSTGRES_SETUP = [
  "create type mood as enum ('sad', 'so so', '')",
  'create type pair as (a int, b text)',
  'create domain moment as timestamptz',
  'create extension if not exists citext',
];

const postgres = {
  bool: of('bool', ['true', 'false']),
  int2: of('int2', integers(16).always.map(text)),
  int4: of('int4', integers(32).always.map(text)),
  int8: of('int8', integers(64).always.map(text), integers(64).more.map(text)),
  float4: of(
    'float4',
    texts('NaN', 'Infinity', '-0', '151.20929', '3.4028235e38'),
    floats.map(text),
  ),
  float8: of('float8', texts('NaN', '-Infinity', '-0', '0.30000000000000004'), doubles.map(text)),
  numeric: of('numeric', texts('NaN', 'Infinity', '1.500', '-0.1'), decimals(30, 30).map(text)),
  text: of(['text', 'citext'], TEXTS, words),
  varchar: of('varchar(12)', TEXTS, words),
  bpchar: of('char(12)', TEXTS, words),
  name: of('name', TEXTS, words),
  char: of('"char"', texts('a', '', 'é', '"')),
  bytea: of(
    'bytea',
    texts('', '\\x00', '\\xfffe'),
    hex().map((bytes) => text(`\\x${bytes}`)),
  ),
  uuid: of('uuid', texts('0B9E2F3C5A1D4C7E9F601234567890AB'), fc.uuid().map(text)),
  json: of('json', [...JSONS, ...texts('{"a": "\\u0000"}', '["\\u00e9"]', '[1e400]')], jsons),
  jsonb: of('jsonb', JSONS, jsons),
  date: of(
    'date',
    texts('infinity', '-infinity', '0044-03-15 BC', '12000-01-01', '0001-01-01'),
    days(1).map(text),
  ),
  time: of('time', texts('24:00:00', '00:00:00.000001'), clocks.map(text)),
  timetz: of('timetz', texts('12:00:00.5+05:30', '12:00:00-04:56:02', '12:00Z')),
  ...Object.fromEntries(
    ['timestamp', 'timestamptz'].map((type) => [
      type,
      of(
        type === 'timestamp' ? [type, 'timestamp(0)'] : [type, 'moment'],
        [
          ...TIMES,
          ...texts(
            'infinity',
            '-infinity',
            '0044-03-15 12:00:00.000001 BC',
            '12000-03-15 12:00',
            '290000-01-01',
            '1800-01-01',
            '0001-01-01',
          ),
        ],
        times(1).map(text),
      ),
    ]),
  ),
  bit: of('bit(3)', texts('101', '000', '010')),
  oid: of('oid', texts('0', '4294967295')),
  ...parsed({
    mood: ['sad', 'so so', ''],
    pair: ['(1,a)', '(,"b c")', '(2,)'],
    varbit: ['', '0', '00', '101'],
    interval: ['1 year -2 mons 3 days -04:05:06.789012', '0', '-0.000001 s', '100000 hours'],
    money: ['1.05', '-92233720368547758.08'],
    inet: ['192.0.2.1', '192.0.2.1/24', '::ffff:192.0.2.1'],
    cidr: ['192.0.2.0/24', '2001:db8::/32'],
    macaddr: ['08:00:2b:01:02:03'],
    macaddr8: ['08:00:2b:01:02:03:04:05'],
    xml: ['<a b="1"> c </a>', 'text', ''],
    point: ['(1,2)', '(0.30000000000000004,-0)'],
    line: ['{1,-1,0}', '{2,-2,0}'],
    lseg: ['[(0,0),(1,1)]', '[(1,1),(2,2)]'],
    box: ['(1,1),(0,0)', '(3,3),(2,2)'],
    path: ['[(0,0),(1,1)]', '((0,0),(1,1))'],
    polygon: ['((0,0),(1,1),(1,0))', '((1,1),(1,0),(0,0))'],
    circle: ['<(0,0),1>', '<(1,1),1>'],
    tsvector: ["a:1 'it''s':2B", ''],
    tsquery: ['a & !b:*'],
    jsonpath: ['$.a[*]', 'strict $.b'],
    tid: ['(0,1)'],
    xid: ['7'],
    xid8: ['7'],
    cid: ['7'],
    pg_lsn: ['16/B374D848'],
    txid_snapshot: ['10:20:10,14'],
    pg_snapshot: ['10:20:10,14'],
    refcursor: ['cursor'],
    aclitem: ['pg_monitor=r/pg_monitor'],
    regproc: ['now'],
    regprocedure: ['abs(int)'],
    regoper: ['||/'],
    regoperator: ['+(int,int)'],
    regclass: ['pg_class'],
    regcollation: ['"C"'],
    regtype: ['int'],
    regrole: ['pg_monitor'],
    regnamespace: ['public'],
    regconfig: ['english'],
    regdictionary: ['simple'],
    int4range: ['[1,5]', 'empty', '(,)'],
    int8range: ['[9007199254740993,)'],
    numrange: ['(1.50,2]'],
    daterange: ['[2020-01-01,infinity]'],
    tsrange: ['[2020-01-01 00:00:00.000001,)'],
    tstzrange: ['[2020-01-01 00:00:00.000001Z,)'],
    int4multirange: ['{[1,2),[4,5)}', '{}'],
    int8multirange: ['{[1,2)}'],
    nummultirange: ['{[1.0,2)}'],
    datemultirange: ['{[2020-01-01,)}'],
    tsmultirange: ['{[2020-01-01 00:00:00.000001,)}'],
    tstzmultirange: ['{[2020-01-01 00:00:00.000001Z,)}'],
  }),
};

/** Every type has an array, which is tried with nulls, with two dimensions, and with odd bounds. */
for (const [name, { types, always }] of Object.entries(postgres)) {
  const [type] = types;
  const items = always.map((value) => `${value}::${type}`);
  postgres[`_${name}`] = of(`${type}[]`, [
    `array[]::${type}[]`,
    ...items.map((item) => `array[${item}, null]`),
    `array[[${items[0]}], [${items.at(-1)}]]`,
    `array_fill(${items.at(-1)}, array[2], array[0])`,
  ]);
}
postgres['numeric(6, 2)'] = of('numeric(6, 2)', texts('NaN', '1.5'), decimals(3, 2).map(text));

const blobs = (types, length) =>
  of(
    types,
    length ? [`x'${'00'.repeat(length)}'`] : ["x''", "x'00'", "x'fffe'", "'a '"],
    hex(length).map((bytes) => `x'${bytes}'`),
  );
const shape = (wkt, srid = 0) => `ST_GeomFromText('${wkt}', ${srid})`;
const SHAPES = {
  point: [shape('POINT(1 2)'), shape('POINT(0.30000000000000004 2)', 4326)],
  linestring: [shape('LINESTRING(0 0, 1 1)')],
  polygon: [shape('POLYGON((0 0, 1 1, 1 0, 0 0))')],
  multipoint: [shape('MULTIPOINT(0 0, 1 1)')],
  multilinestring: [shape('MULTILINESTRING((0 0, 1 1, 1 0, 0 0))')],
  multipolygon: [shape('MULTIPOLYGON(((0 0, 1 1, 1 0, 0 0)))')],
  geometrycollection: [shape('GEOMETRYCOLLECTION(POINT(1 2), LINESTRING(0 0, 1 1))')],
};
const MYSQL_TEXTS = (type) => of(type, TEXTS, words);

const mysql = {
  tinyint: ofIntegers(['tinyint', 'tinyint(1)'], 8),
  'tinyint unsigned': ofIntegers(['tinyint unsigned', 'tinyint(1) unsigned'], 8, false),
  smallint: ofIntegers('smallint', 16),
  mediumint: ofIntegers('mediumint', 24),
  int: ofIntegers('int', 32),
  'int zerofill': ofIntegers('int(8) zerofill', 32, false),
  bigint: ofIntegers('bigint', 64),
  'bigint unsigned': ofIntegers('bigint unsigned', 64, false),
  bit: ofIntegers('bit(64)', 64, false),
  'bit(9)': ofIntegers('bit(9)', 9, false),
  'bit(1)': of('bit(1)', ['0', '1']),
  decimal: of('decimal(60, 10)', ['0', '-0.1', '9'.repeat(50)], decimals(45, 10)),
  float: of('float', ['151.20929', '0.1', '16777216', '3.402823466e38', '1e-45'], floats),
  'float(7, 2)': of(['float(7, 2)', 'double(7, 2)'], ['12.34', '99999.99'], decimals(4, 2)),
  double: of('double', ['0.30000000000000004', '1.7976931348623157e308', '5e-324'], doubles),
  year: of('year', ['0', '1901', '2155', '2024']),
  date: of(
    'date',
    texts('0000-00-00', '2020-00-00', '2020-02-00', '2021-02-30', '0000-01-01', '0001-01-01'),
    days().map(text),
  ),
  datetime: of(
    ['datetime(6)', 'datetime'],
    [
      ...TIMES,
      ...texts(
        '0000-00-00',
        '2020-00-00 01:02:03',
        '2021-02-30 01:02:03',
        '0001-01-01',
        '1800-01-01',
      ),
    ],
    times().map(text),
  ),
  timestamp: of('timestamp(6) null', [...TIMES, "'0000-00-00'"], times(1971, 2037).map(text)),
  time: of('time(6)', texts('-838:59:59', '838:59:59', '-00:00:00.000001'), clocks.map(text)),
  char: MYSQL_TEXTS(['char(12)', 'char(12) collate utf8mb4_bin']),
  varchar: MYSQL_TEXTS(['varchar(12)', 'varchar(12) charset latin1', 'varchar(12) charset utf16']),
  ...Object.fromEntries(
    ['tinytext', 'text', 'mediumtext', 'longtext'].map((type) => [type, MYSQL_TEXTS(type)]),
  ),
  binary: blobs('binary(4)', 4),
  varbinary: blobs('varbinary(8)'),
  ...Object.fromEntries(
    ['tinyblob', 'blob', 'mediumblob', 'longblob'].map((type) => [type, blobs(type)]),
  ),
  enum: of(
    [
      "enum('2', '1', 'it''s', 'a\\nb', 'good 👍') charset utf8mb4",
      "enum('2', '1', 'it''s') charset binary",
    ],
    [...texts('1', '2', "it's", 'no member', 'good 👍'), "'a\\nb'"],
  ),
  set: of(["set('b', 'a', '1')", "set('b', 'a', '1') charset binary"], texts('', 'a,b', '1', 'a')),
  json: of('json', JSONS, jsons),
  ...Object.fromEntries(Object.entries(SHAPES).map(([type, values]) => [type, of(type, values)])),
  geometry: of('geometry', Object.values(SHAPES).flat()),
  uuid: of('uuid', texts('0B9E2F3C5A1D4C7E9F601234567890AB'), fc.uuid({ version: 4 }).map(text)),
  inet4: of('inet4', texts('192.0.2.1', '0.0.0.0')),
  inet6: of('inet6', texts('::', '::ffff:192.0.2.1', '2001:db8::1')),
};

/** Any column of SQLite takes each of these, so every declared type is tried with all. */
const ANYTHING = [
  ...[
    '0',
    '1',
    '2',
    '-1',
    '1.5',
    '5.0',
    '1e30',
    '9e999',
    '9007199254740993',
    '-9223372036854775808',
  ],
  ...['1641092645678', '1641092645678.901', '2459581.627843912', '1641092645678901234'],
  ...texts('', 'abc', 't', 'f', 'true', 'False', '12', '1.50', '9007199254740993', '{"a": 1'),
  ...texts('2021-03-04', '2021-03-04 05:06:07', '2021-03-04T05:06:07.000Z', '2021-03-04 05:06'),
  ...texts('2021-03-04T07:06:07+02:00', '2021-03-04 07:06:08 +0200', '2021-03-04 05:06:07 UTC'),
  ...texts('2021-03-04 05:06:07.123456789+00', '0000-00-00 00:00:00'),
  ...[TIMES[0], TIMES[3], TIMES[4], TIMES[6], ...JSONS.slice(0, 6)],
  ...["x''", "x'00ff'", "x'616264'"],
];
const anything = fc.oneof(doubles, integers(64).more, words, times().map(text), jsons);

const sqlite = Object.fromEntries(
  [
    ...['integer', 'bigint', 'real', 'float', 'numeric', 'decimal(10, 2)', 'boolean', 'tinyint(1)'],
    ...['text', 'varchar(255)', 'text collate nocase', 'uuid', 'blob', 'json', 'date', 'time'],
    ...['datetime', 'timestamp', 'money', 'any', ''],
  ].map((type) => [type, of(type, ANYTHING, anything)]),
);

/** For each engine, a query of the types that a column can have, under the names used above. */
const CATALOGS = {
  // All but the engine's own, which take no input.
  postgres: `select typname as name from pg_type
    where typnamespace = 'pg_catalog'::regnamespace and typtype in ('b', 'r', 'm')
      and typcategory <> 'Z' and typname not in ('int2vector', 'oidvector', 'gtsvector')
      and typelem not in (select oid from pg_type where typtype in ('c', 'p') or typname in ('int2vector', 'oidvector', 'gtsvector'))
      or typname = 'char'`,
  // It has no list of its built-in types, so these are those of its plugins and of any column.
  mysql: `select lower(plugin_name) as name from information_schema.plugins where plugin_type = 'DATA TYPE'
    union select lower(data_type) from information_schema.columns where table_schema in ('mysql', 'sys', 'information_schema', 'performance_schema')`,
  // A declared type is any words. These are the ones that a strict table allows.
  sqlite: "select column1 as name from (values ('integer'), ('real'), ('text'), ('blob'), ('any'))",
};

module.exports = { AWKWARD: { postgres, mysql, sqlite }, CATALOGS, POSTGRES_SETUP };
