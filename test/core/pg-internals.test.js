// What src/database/dialects/postgres relies on and pg does not document. After an upgrade of pg, a
// failure here names the assumption that no longer holds.
const { Backend } = require('../../src/database/dialects/postgres/backend');
const { describeEngines } = require('../support/database');

describeEngines(
  'pg internals',
  (db) => {
    let knex;
    beforeAll(() =>
      db.knex
        .raw(`create table tides (id int primary key, at timestamptz, "a""b\\" text, spot point);
        insert into tides values (1, '2020-01-02 03:04:05Z', 'odd', '(1,2)'), (2, null, null, null)`),
    );
    afterEach(() => knex.destroy());

    /** A mapper on one connection, and that connection. */
    async function open(settings) {
      const connection = { connectionString: db.url, ...settings };
      knex = db.connect({ connection, pool: { max: 1, idleTimeoutMillis: 60_000 } });
      const client = await knex.client.acquireConnection();
      await knex.client.releaseConnection(client);
      const atlas = db.atlas({ knex, prepare: true });
      atlas.register({ Tides: atlas('Mapper').table('tides') });
      await atlas('Tides').find(1);
      return { atlas, Tides: atlas('Tides'), client };
    }

    async function descriptionsIn({ connection }, work) {
      let count = 0;
      connection.on('rowDescription', () => count++);
      await work();
      return count;
    }

    const FIRST = { id: 1, at: new Date('2020-01-02T03:04:05Z'), 'a"b\\': 'odd' };

    test('a pooler can be told from the server', async () => {
      const { client } = await open();
      expect(Backend.of(client).isDirect).toBe(!db.engine.isPooled);
    });

    test("the server's word on transactions can be heard", async () => {
      const { atlas, client } = await open();
      const state = () => [Backend.of(client).status, Backend.of(client).isOwnTransaction];
      const inOwn = await atlas.transaction((t) => t('Tides').count().then(state));
      const inKnexs = await knex.transaction(async () => state());
      expect([inOwn, inKnexs, state()]).toEqual([
        ['T', true],
        ['T', false],
        ['I', false],
      ]);
    });

    db.sessionTest('a statement is described only once', async () => {
      const { atlas, Tides, client } = await open();
      const count = await descriptionsIn(client, async () => {
        expect(await Tides.find(1)).toMatchObject(FIRST);
        expect(await Tides.find(2)).toEqual({ id: 2, at: null, 'a"b\\': null, spot: null });
        expect(await Tides.find(3)).toBeNull();
        expect(await atlas.transaction((t) => t('Tides').find(1))).toMatchObject(FIRST);
      });
      expect(count).toBe(0);
    });

    test('a parser that is set later is followed, and its failure is that of the call', async () => {
      const { Tides, client } = await open();
      await Tides.find(1);
      client.setTypeParser(1184, (text) => ({ text }));
      expect((await Tides.find(1)).at).toEqual({ text: expect.stringContaining('2020-01-0') });
      client.setTypeParser(1184, () => {
        throw new Error('No time for that');
      });
      await expect(Tides.find(1)).rejects.toThrow('No time for that');
      expect(await Tides.find(2)).toMatchObject({ at: null });
    });

    test("Knex's events have plain rows, and a query that can be logged", async () => {
      const { Tides } = await open();
      const seen = [];
      knex.on('query', (query) => seen.push(JSON.parse(JSON.stringify(query)).bindings));
      knex.on('query-response', (rows, { response }) =>
        seen.push(Object.getPrototypeOf(rows[0]), response.command, response.rowCount),
      );
      await Tides.find(1);
      expect(seen.slice(-4)).toEqual([[1], Object.prototype, 'SELECT', 1]);
    });

    test("pg's own time limit holds", async () => {
      const { Tides } = await open({ query_timeout: 2000 });
      await db.knex.transaction(async (trx) => {
        await trx.raw('lock table tides');
        await expect(Tides.find(1)).rejects.toThrow('Query read timeout');
      });
      expect(await Tides.find(1)).toMatchObject(FIRST);
    });

    test('a value that cannot be sent fails the call alone', async () => {
      const { Tides } = await open();
      const find = (value) => Tides.where(knex.raw('? is not null or true', [value])).find(1);
      const toPostgres = () => {
        throw new Error('No text for that');
      };
      await expect(find({ toPostgres })).rejects.toThrow('No text for that');
      expect(await Tides.find(1)).toMatchObject(FIRST);
    });

    test('a client in pipeline mode reads its own rows', async () => {
      const { atlas, Tides, client } = await open({ pipeline: true });
      expect(Backend.of(client)).toBeNull();
      expect(await Tides.find(1)).toMatchObject(FIRST);
      expect(await atlas.transaction((t) => t('Tides').find(1))).toMatchObject(FIRST);
    });
  },
  { only: ['postgres'] },
);
