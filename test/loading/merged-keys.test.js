const { Tenant, sql: expression } = require('atlas-mapper');
const { createEvents } = require('../speed/events');
const { describeEngines } = require('../support/database');
const { usePlaces } = require('../tenants/support/places');

const NUMBERS = [1, 2, 3, 4];
const uuid = (n) => `abcdef0${n}-0000-4000-8000-00000000000${n}`;
const tenancy = Tenant({ attribute: 'tenant_id', current: () => 1 });

describeEngines('merged loads', (db) => {
  const sql = usePlaces(db);

  /** The results of the calls at once, which must be those of each alone, and their statements. */
  async function together(calls) {
    const alone = [];
    for (const call of calls) alone.push(await call());
    let results;
    const all = async () => (results = await Promise.all(calls.map((call) => call())));
    const statements = await db.statements(all);
    expect(results).toEqual(alone);
    return { results, statements: statements.length };
  }

  const TIME = { postgres: 'timestamp', mysql: 'datetime(6)', sqlite: 'datetime' }[db.family];
  test.each([
    ['large integers', 'bigint', (n) => `900719925474099${n + 2}`],
    ['text', 'varchar(9)', (n) => `'Key ${n}'`],
    ['padded text', 'char(9)', (n) => `'k${n}'`],
    ['decimals', 'decimal(5, 2)', (n) => `${n}.5`],
    ['days', 'date', (n) => `'2020-01-0${n}'`],
    ['microseconds', TIME, (n) => `'2020-01-01 00:00:00.00000${n}'`],
    ['UUIDs', db.family === 'postgres' ? 'uuid' : 'char(36)', (n) => `'${uuid(n)}'`],
    ['UUIDs in capitals', 'varchar(36)', (n) => `'${uuid(n).toUpperCase()}'`, 'uuid'],
  ])('find their rows and check their owners by %s', async (_, type, literal, declared = '') => {
    // Rows 1 and 2 are ours, and each row refers to the next.
    const [, name] = await sql.table(
      `id ${type} primary key, next_id ${type}, tenant_id int, n int`,
      ...NUMBERS.map((n) => `${literal(n)}, ${literal((n % 4) + 1)}, ${n <= 2 ? 1 : 2}, ${n}`),
    );
    const Plain = db
      .atlas({ batchFinds: true })('Mapper')
      .table(name)
      .columnTypes(declared ? { id: declared, next_id: declared } : {});
    const Own = Plain.extend(tenancy).relations({
      next: (m) => m.belongsTo(Plain, { selfRef: 'next_id' }),
      previous: (m) => m.hasOne(Plain, { otherRef: 'next_id' }),
    });
    const rows = await Plain.orderBy('n').fetch();
    for (const [relation, expected] of Object.entries({ next: [2, 3], previous: [4, 1] })) {
      for (const [read, most] of [
        [(row) => Own.related(row, relation).fetch(), 2],
        [async (row) => (await Own.load(relation).into(row))[relation], 3],
      ]) {
        const { results, statements } = await together(rows.map((row) => () => read(row)));
        expect(results.map((record) => record?.n)).toEqual([...expected, undefined, undefined]);
        expect(statements).toBeLessThanOrEqual(most);
      }
    }
  });

  test('keep schemas apart, on a catalog that is new or always checked', async () => {
    const schemas = [];
    for (const name of ['a', 'b']) {
      schemas.push(
        await sql.schema([
          'create table @.nodes (id int primary key, node_id int, name varchar(9))',
          `insert into @.nodes values (1, 2, '${name}1'), (2, 1, '${name}2')`,
        ]),
      );
    }
    for (const schemaMaxAge of [60_000, 0]) {
      const knex = db.family === 'sqlite' ? db.knex : db.connect();
      const atlas = db.atlas({ knex, batchFinds: true, schemaMaxAge });
      const Nodes = atlas('Mapper')
        .table('nodes')
        .relations({ next: (m) => m.belongsTo(Nodes) });
      const nextOf = (schema, id) =>
        atlas.using({ schema })(Nodes).related({ node_id: id }, 'next');
      let found;
      const statements = await db.statements(async () => {
        found = await Promise.all(
          schemas.flatMap((own) => [1, 2].map((id) => nextOf(own, id).fetch())),
        );
      }, knex);
      expect(found.map(({ name }) => name)).toEqual(['a1', 'a2', 'b1', 'b2']);
      expect(statements.filter((text) => /nodes.\..node_id/.test(text))).toHaveLength(2);
    }
  });

  describe('of a large table', () => {
    let Owners;
    beforeAll(async () => {
      await createEvents(db);
      const Mapper = db.atlas({ batchFinds: true })('Mapper');
      Owners = Mapper.table('owners')
        .scope('some', (m) => m.where('id', '>', 1), { isolates: true })
        .relations({ events: (m) => m.hasMany(Mapper.table('events'), { large: true }) });
    });
    const eventsOf = (refine) =>
      together(NUMBERS.map((id) => () => refine(Owners.related(id, 'events')).fetch()));

    test('keep a limit for each owner', async () => {
      const { results, statements } = await eventsOf((m) => m.orderBy('at', 'desc').limit(3));
      expect([results.map(({ length }) => length), statements]).toEqual([[0, 3, 3, 3], 1]);
    });

    test('merge with an expression of one row, and not with one of many', async () => {
      const computing = (source) => eventsOf((m) => m.compute({ n: source }).limit(1));
      expect((await computing((row) => expression`${row.id} * ${2}`)).statements).toBe(1);
      const { results } = await computing(() => expression`count(*) over ()`.as('integer'));
      expect(results[1][0].n).toBe(2400);
    });
  });
});
