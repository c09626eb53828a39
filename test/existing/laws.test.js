const fc = require('fast-check');
const { describeEngines } = require('../support/database');
const { AWKWARD, CATALOGS, POSTGRES_SETUP } = require('./support/awkward');
const { checkLaws } = require('./support/laws');
const { usePlainSql } = require('./support/plain-sql');

// For a longer search: ATLAS_LAWS_SEED=2 ATLAS_LAWS_VALUES=100 npx jest test/existing/laws
const SAMPLE = {
  seed: Number(process.env.ATLAS_LAWS_SEED ?? 1),
  numRuns: Number(process.env.ATLAS_LAWS_VALUES ?? 4),
};

describeEngines('the laws for values that plain SQL wrote', (db) => {
  const sql = usePlainSql(db);
  const generators = AWKWARD[db.family];
  if (db.family === 'postgres') beforeAll(() => sql(...POSTGRES_SETUP));

  test("each type in the engine's catalog has a generator", async () => {
    const names = (await sql(CATALOGS[db.family])).map(({ name }) => name);

    expect(names.length).toBeGreaterThan(4);
    expect(names.filter((name) => !(name in generators))).toEqual([]);
  });

  const cases = Object.values(generators).flatMap((own) => own.types.map((type) => [type, own]));
  test.each(cases)('%p', async (type, { always, more }) => {
    if (/^(uuid|inet\d)$/.test(type) && db.family === 'mysql') {
      // These come from MariaDB's plugins.
      const names = (await sql(CATALOGS.mysql)).map(({ name }) => name);
      if (!names.includes(type)) return;
    }
    await checkLaws(sql, type, [...new Set([...always, ...fc.sample(more, SAMPLE)])]);
  });
});
