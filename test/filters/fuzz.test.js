// Malformed input gives rows or an InvalidInputError, and nothing else.
const { createHash } = require('node:crypto');
const querystring = require('node:querystring');
const { inspect } = require('node:util');
const fc = require('fast-check');
const qs = require('qs');
const { related, sql } = require('atlas-mapper');
const { InvalidInputError } = require('atlas-mapper/errors');
const { describeEngines } = require('../support/database');
const { failureOf, useForum, UUID } = require('./forum');

const SEED = Number(process.env.ATLAS_FUZZ_SEED ?? 13);
const RUNS = Number(process.env.ATLAS_FUZZ_RUNS ?? 150);

const COLUMNS = 'id title views price pinned status token created_at day meta'.split(' ');
const ENGINE_COLUMNS = {
  postgres: ['interval', 'integer[]', 'inet', 'real', 'time', 'bytea', 'bit(3)', 'macaddr'],
  mysql: [
    'year',
    "set('a')",
    'char(9) charset latin1',
    'float',
    'time',
    'blob',
    'bit(3)',
    'timestamp null',
  ],
  sqlite: ['', 'numeric', 'text collate nocase', 'real', 'time', 'blob', 'char(3)', 'timestamp'],
};
const OWN_COLUMNS = ENGINE_COLUMNS.sqlite.map((_, index) => `c${index}`);
const ATTRIBUTES = [...COLUMNS, ...OWN_COLUMNS, 'twice', 'replies', 'author.name'];
const OPERATORS = 'eq ne lt lte gt gte in notIn contains startsWith endsWith'.split(' ');
const STRAY = [
  ...['$or', '$and', '$not', 'some', 'every', 'author', 'comments', 'name', 'body', 'ignoreCase'],
  ...['__proto__', 'constructor', 'toSQL', 'toDate', 'then', 'length', 'null', '0', '', '.', '['],
  ...['author.', 'comments.body', 'author.password', 'posts.id', 'a`"\'?', '\0', 'fetch'],
];
const TEXTS = [
  ...['', ' ', '0', '1', '-1', '1.5', '1e999', '1e-999', '9'.repeat(70), '0x1', 'NaN', 'Infinity'],
  ...['true', 'null', 'open', 'hello', UUID, '1,2', '%', '\\', '?', '$1', "' or 1=1 --", '\0'],
  ...['\ud800', '😀', 'é', '(', '[1]', '[[1],2]', '{"a":1}', '"\\u0000"', '"\\ud800"', '{', '101'],
  ...['2024-01-08', '2024-02-30', '0000-00-00', '0001-01-01', '9999-12-31T23:59:59-12:00', '25:61'],
  ...['2024-13-45 99:00:00', '2024-01-01T00:00:00+99:00', '999999-01-01', '12:00', '1.2.3.4/8'],
];

const text = fc.constantFrom(...TEXTS);
const scalar = fc.oneof(
  { weight: 4, arbitrary: text },
  fc.constantFrom(null, true, false, 0, 1, -1, 1.5, 2 ** 31, 2 ** 64, 1e308, 5e-324),
);
const stray = fc.constantFrom(...STRAY, ...OPERATORS, ...ATTRIBUTES);
const objectOf = (key, value) =>
  fc.array(fc.tuple(key, value), { minLength: 1, maxLength: 2 }).map(Object.fromEntries);
const mostly = (usual, ...others) =>
  fc.oneof({ weight: 5 * others.length, arbitrary: usual }, ...others);

const { filter: anyFilter } = fc.letrec((tie) => ({
  junk: fc.oneof(
    { maxDepth: 3 },
    scalar,
    fc.array(tie('junk'), { maxLength: 2 }),
    objectOf(stray, tie('junk')),
  ),
  operand: mostly(scalar, fc.array(scalar, { maxLength: 3 }), tie('junk')),
  operators: fc
    .tuple(
      fc.constantFrom(...OPERATORS),
      tie('operand'),
      mostly(fc.constant({}), fc.constant({ ignoreCase: true })),
    )
    .map(([operator, operand, more]) => ({ [operator]: operand, ...more })),
  leaf: objectOf(fc.constantFrom(...ATTRIBUTES), fc.oneof(tie('operators'), tie('operand'))),
  filter: fc.oneof(
    { maxDepth: 3 },
    { weight: 6, arbitrary: tie('leaf') },
    objectOf(fc.constantFrom('$or', '$and'), fc.array(tie('filter'), { maxLength: 2 })),
    fc.record({ $not: tie('filter') }),
    fc.record({
      comments: objectOf(
        fc.constantFrom('some', 'none', 'every'),
        fc.record({ body: tie('operators') }),
      ),
    }),
    fc.record({ author: fc.record({ name: tie('operators') }) }),
    tie('junk'),
  ),
}));

const names = (known) =>
  fc.array(mostly(fc.constantFrom(...known), stray), { maxLength: 2 }).map(String);
const SORTS = [...COLUMNS.filter((name) => name !== 'meta'), 'replies', 'author.name'];
const anyRequest = fc.record(
  {
    filter: anyFilter,
    sort: names([...SORTS, '-views', '-title']),
    include: names(['author', 'comments.user']),
    size: mostly(fc.constant('5'), text),
    page: mostly(fc.constant('1'), text),
    after: mostly(fc.constant(''), text),
  },
  { requiredKeys: ['filter'] },
);
const LISTS = {
  filter: [...ATTRIBUTES, 'author', 'comments.body'],
  sort: SORTS,
  include: ['author', 'comments.user'],
};

/** A cursor with a right check, which anyone can work out. */
function forged(order, values) {
  const subject = JSON.stringify(['posts', order, values]);
  const check = createHash('sha256').update(subject).digest('base64url').slice(0, 11);
  return Buffer.from(JSON.stringify([1, check, values])).toString('base64url');
}

describeEngines('malformed input', (db) => {
  const forum = useForum(db);
  let Posts;
  beforeAll(async () => {
    for (const [index, type] of ENGINE_COLUMNS[db.family].entries())
      await db.knex.raw(`alter table posts add c${index} ${type}`);
    Posts = forum.Posts.compute({
      twice: (row) => sql`${row.views} * 2`,
      replies: related('comments').count(),
    });
  });

  /** Tries each sample, and wants a fair share of both outcomes, or the samples prove little. */
  async function survives(arbitrary, call) {
    const outcomes = { rows: 0, refused: 0 };
    const faults = [];
    for (const sample of fc.sample(arbitrary, { seed: SEED, numRuns: RUNS })) {
      const error = await failureOf(() => call(sample));
      if (!error || error instanceof InvalidInputError) outcomes[error ? 'refused' : 'rows']++;
      else
        faults.push(
          `${inspect(sample, { depth: 9, breakLength: Infinity, compact: true })}: ${error}`,
        );
    }
    expect(faults).toEqual([]);
    expect(Math.min(outcomes.rows, outcomes.refused)).toBeGreaterThan(RUNS / 20);
  }

  test('to filter, whose $not splits the rows wherever it is taken', () =>
    survives(anyFilter, async (filter) => {
      const kept = await Posts.filter(filter).pluck('id');
      const others = await Posts.filter({ $not: filter }).pluck('id');
      expect([new Set([...kept, ...others]).size, kept.length + others.length]).toEqual([11, 11]);
    }));

  test('to fromRequest', () => {
    const parse = fc.constantFrom((own) => new URLSearchParams(own), querystring.parse, qs.parse);
    const method = fc.constantFrom('page', 'cursorPage');
    const arrayFormat = fc.constantFrom('indices', 'brackets', 'repeat', 'comma');
    return survives(
      fc.tuple(anyRequest, parse, method, arrayFormat),
      ([given, read, name, format]) => {
        const query = read(
          qs.stringify(given, { encode: false, arrayFormat: format }).replaceAll('%', '%25'),
        );
        return Posts.fromRequest(query, LISTS)[name](query);
      },
    );
  });

  test('to cursors', () => {
    const tagged = objectOf(
      fc.constantFrom('s', 's', 'b', 'n', 'i'),
      mostly(scalar, fc.record({ b: text })),
    );
    const value = fc.oneof(scalar, tagged, fc.array(fc.oneof(scalar, tagged), { maxLength: 2 }));
    const sample = fc.record({
      name: fc.constantFrom(...COLUMNS.slice(1, -1), ...OWN_COLUMNS),
      values: fc.tuple(value, mostly(fc.constant(1), value)),
      option: fc.constantFrom('after', 'before'),
      cut: mostly(fc.constant(undefined), fc.nat(40)),
    });
    return survives(sample, ({ name, values, option, cut }) => {
      const order = [name, 'id'].map((column) => [['posts', column], false, null]);
      return Posts.orderBy(name).cursorPage({ [option]: forged(order, values).slice(0, cut) });
    });
  });
});
