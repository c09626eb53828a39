const { describeEngines } = require('../support/database');
const { AWKWARD, POSTGRES_SETUP } = require('../existing/support/awkward');
const { usePlainSql } = require('../existing/support/plain-sql');

/** The result of a call, or that it was refused. */
const outcome = (call) =>
  call.then(
    (value) => value,
    () => 'refused',
  );

async function walk(mapper) {
  const ids = [];
  for (let after, page; after !== null; after = page.next) {
    page = await mapper.cursorPage({ size: 4, after });
    ids.push(...page.records.map(({ id }) => id));
  }
  return ids;
}

describeEngines('a path gives what its column gives', (db) => {
  const sql = usePlainSql(db);
  beforeAll(async () => {
    if (db.family === 'postgres') await sql(...POSTGRES_SETUP);
    await sql(
      'create table starts (id int primary key)',
      `insert into starts values ${Array.from({ length: 9 }, (_, id) => `(${id})`).join()}`,
    );
  });

  const cases = Object.values(AWKWARD[db.family])
    // Not every server has the first two. A subquery sorts the others by what the catalog can spell.
    .filter(({ types }) => db.family !== 'mysql' || !/^(uuid|inet|enum|set)/.test(types[0]))
    .map(({ types, always }) => [types[0], always.slice(0, 6)]);
  // In a join, MySQL 8 cannot sort the days that the calendar lacks.
  if (db.engine.isMySql8)
    cases.find(([type]) => type === 'date')[1] = ["'2020-01-02'", "'0001-01-01'"];
  if (db.family === 'mysql')
    cases.push(["enum('b', 'c', 'a')", ["'a'", "'b'", "'c'", "'a'", "'b'"]]);
  if (db.family === 'sqlite') cases.push(['text collate nocase', ["'b'", "'A'", "'a'", "'B'"]]);

  test.each(cases)('%p', async (type, values) => {
    const rows = [...values, 'null'].map((value, id) => `${id}, ${id}, ${value}`);
    const [Ends] = await sql.table(`id int primary key, start_id int, v ${type}`, ...rows);
    const Starts = Ends.table('starts')
      .where('id', '<', rows.length)
      .relations({
        keyed: (m) => m.belongsTo(Ends, { selfRef: 'id' }),
        first: (m) => m.hasOne(Ends, { otherRef: 'start_id' }),
      });
    const stored = await Ends.orderBy('id').pluck('v');
    const answers = (mapper, name) =>
      Promise.all(
        [
          mapper.orderBy('id').pluck(name),
          ...stored.slice(0, 3).map((value) => mapper.where(name, value).orderBy('id').pluck('id')),
          mapper.orderBy(name, 'desc').pluck('id'),
          walk(mapper.orderBy(name)),
        ].map(outcome),
      );

    const expected = await answers(Ends, 'v');

    expect(expected[0]).toEqual(stored);
    expect(await answers(Starts, 'keyed.v')).toEqual(expected);
    expect(await answers(Starts, 'first.v')).toEqual(expected);
  });
});
