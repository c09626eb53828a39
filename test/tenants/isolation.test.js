// Random calls with both tenants' ids. The oracle is a plain mapper on tables that hold only our
// rows. `ATLAS_TENANTS_SEED` picks other calls, and `ATLAS_TENANTS_ROUNDS` more of them.
const { isDeepStrictEqual } = require('node:util');
const { Atlas, Tenant } = require('atlas-mapper');
const { describeEngines } = require('../support/database');
const { METHODS, drawCalls } = require('./support/calls');
const { usePlaces } = require('./support/places');
const { FOREIGN, NAMES, OWN, OWNERS, World, register, rowsOf } = require('./support/world');

const { ATLAS_TENANTS_SEED = 1, ATLAS_TENANTS_ROUNDS = 1 } = process.env;

/** They only describe a query or handle records, and send nothing. */
const SILENT =
  `all anyOrder asImmutable asMutable attributeToColumn attributes belongsTo belongsToList belongsToMany
  columnToAttribute columnTypes constructor countOnly createRecord database defaultAttribute defaultAttributes distinct
  extend filter fromRequest forUpdate forge fromSql getAttribute getAttributes getRelated getRelation groupBy hasMany
  hasOne having hide idAttribute intercept isNew limit morphMany morphOne morphTo offset omitPivot one
  orderBy pivotAttributes primary related relations require requireState scope setAttributes
  setRelated setState signal strictAttribute strictAttributes table target targetBy through timeout
  toJSON unscope where whereJson whereNot whereNotIn withMutations`.split(/\s+/);

test('every method of a mapper is tried, or known to send nothing', () => {
  const names = [];
  for (let at = Atlas()('Mapper'); at.constructor.name !== 'Object';) {
    at = Object.getPrototypeOf(at);
    if (Object.getPrototypeOf(at)) names.push(...Object.getOwnPropertyNames(at));
  }
  expect(names).toContain('saveGraph');
  expect(names.filter((name) => !METHODS.includes(name) && !SILENT.includes(name))).toEqual([]);
});

/** Generated ids depend on what has been inserted before. */
const comparable = (value) =>
  JSON.parse(
    JSON.stringify(value, (name, own) => (/(^[ab]|id)$/.test(name) && own > 13 ? 'new' : own)),
  );

const isForeignId = (id) => id > FOREIGN && id < OWN;
const leadsOut = ({ a, b, text }) => [a, b, Number(text?.slice(1))].some(isForeignId);

describeEngines("another tenant's ids", (db) => {
  const sql = usePlaces(db);
  // Each engine gets other calls, so that a quick run still tries many.
  const seed = Number(ATLAS_TENANTS_SEED) * 100 + db.engine.name.length;
  const CALLS = drawCalls(seed, Number(ATLAS_TENANTS_ROUNDS));
  const expected = new Map();
  let shared, alone, schema;

  async function outcomeOf(call, run, world) {
    const answer = await run(call).then(
      (value) => ({ value }),
      (error) => ({ error: error.name }),
    );
    return comparable({ ...answer, ...(call.isWrite && (await world.reset())) });
  }

  beforeAll(async () => {
    schema = await sql.schema();
    shared = await new World(sql).create();
    alone = await new World(sql, (table) => rowsOf(table, OWN), schema).create();
    const plain = register(db.atlas(), (mapper, table) => mapper.table(`${schema}.${table}`));
    for (const call of CALLS)
      expected.set(call, await outcomeOf(call, ({ run }) => run(plain), alone));
  });

  /** What is wrong with the calls' outcomes, where both tenants share the tables. */
  async function faultsOf(calls, run, refusals, isPlanted = leadsOut) {
    const faults = [];
    for (const call of calls) {
      const [got, wanted] = [await outcomeOf(call, run, shared), expected.get(call)];
      const { error, come = [], gone = [] } = got;
      // Where the oracle stores a foreign id, which is free there, a refusal is the right answer.
      const mayRefuse = call.isWrite && !call.isOwn;
      const isRefused = mayRefuse && refusals.includes(error) && come.length + gone.length === 0;
      if (JSON.stringify(got).includes('secret') || come.some(isPlanted))
        faults.push({ leak: call.title, got });
      else if (!isRefused && !isDeepStrictEqual(got, wanted))
        faults.push({ differs: call.title, got, wanted });
    }
    return faults.map((fault) => JSON.stringify(fault));
  }

  const REFUSALS = ['NotFoundError', 'UniqueViolationError'];
  const tenancy = Tenant({ attribute: 'tenant_id', current: () => 1 });

  test('the oracle answers reads, and stores most writes with own ids', () => {
    const reads = CALLS.filter(({ isWrite }) => !isWrite);
    expect(reads.filter((call) => expected.get(call).error).map(({ title }) => title)).toEqual([]);
    const writes = CALLS.filter(({ isWrite, isOwn }) => isWrite && isOwn);
    const stored = writes.map((call) => expected.get(call)).filter((o) => o.come[0] ?? o.gone[0]);
    expect(stored.length).toBeGreaterThan(writes.length / 3);
  });

  test('reach nothing when every mapper has Tenant', async () => {
    const atlas = register(db.atlas(), (mapper) => mapper.extend(tenancy));
    expect(await faultsOf(CALLS, ({ run }) => run(atlas), REFUSALS)).toEqual([]);
  });

  test('reach nothing when only the owners have Tenant', async () => {
    const atlas = register(db.atlas(), (mapper, table) =>
      OWNERS.includes(table) ? mapper.extend(tenancy) : mapper,
    );
    const calls = CALLS.filter(({ route }) => OWNERS.includes(route.from));
    expect(await faultsOf(calls, ({ run }) => run(atlas), REFUSALS)).toEqual([]);
  });

  test('reach nothing from another schema', async () => {
    const atlas = register(db.atlas());
    for (const call of CALLS) {
      const got = await outcomeOf(call, ({ run }) => run(atlas.using({ schema })), alone);
      expect([call.title, got]).toEqual([call.title, expected.get(call)]);
    }
    expect(await shared.reset()).toEqual({ come: [], gone: [] });
  });

  if (db.family !== 'postgres') return;
  test('reach nothing under row-level security', async () => {
    for (const table of NAMES) {
      await sql(`alter table ${table} enable row level security;
        create policy own on ${table} using (tenant_id = current_setting('app.tenant')::int)`);
    }
    const options = { role: await sql.role(), settings: { 'app.tenant': 1 } };
    const atlas = register(db.atlas());
    const run = (call) => atlas.transaction(call.run, options);
    // These policies let our rows refer to any id.
    const isPlanted = ({ tenant_id }) => tenant_id !== 1;
    expect(await faultsOf(CALLS, run, [...REFUSALS, 'DatabaseError'], isPlanted)).toEqual([]);
  });
});
