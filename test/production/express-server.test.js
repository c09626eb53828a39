const { createClient } = require('../../bench/load/client');
const { buildExample } = require('../../bench/load/example');
const { runLoad } = require('../../bench/load/load');
const { audit } = require('../../bench/load/audit');
const { describeEngines } = require('../support/database');

// These run the example as its README does: compiled strictly, against the built package.
let example;
beforeAll(() => {
  example = buildExample();
}, 180_000);
afterAll(() => example?.remove());

async function withServer(url, body) {
  const server = await example.start(url);
  try {
    return await body(server);
  } finally {
    expect(await server.stop()).toBe(0);
  }
}

describeEngines("the Express example's server", (db) => {
  test('migrates DATABASE_URL, stops on SIGTERM and finds its data again', async () => {
    const { body: user } = await withServer(db.url, ({ url }) =>
      createClient(url).post('/users', { email: 'ann@example.com', name: 'Ann' }),
    );
    const { body } = await withServer(db.url, ({ url }) =>
      createClient(url, user.token).get('/users/me'),
    );
    expect({ ...body, token: user.token }).toEqual(user);
    expect(await db.knex('users').pluck('name')).toEqual(['Ann']);
  });
});

test("the Express example's server exits with an error for a URL it cannot use", async () => {
  await expect(example.start('unknown://')).rejects.toThrow(/code 1.*DATABASE_URL must be/s);
});

describeEngines(
  'a short load run',
  (db) => {
    db.sessionTest('loses no acknowledged write, by an audit that does notice a loss', async () => {
      const migrate = { url: db.url, everyMs: 100 };
      const { ledger, killed, unexpected } = await withServer(db.url, (server) =>
        runLoad({ server, knex: db.knex, clients: 10, seconds: 2, killEveryMs: 200, migrate }),
      );
      expect(killed).toBeGreaterThan(0);
      expect(unexpected).toEqual([]);
      expect(await audit(db.knex, ledger)).toMatchObject({ lost: 0, halfWritten: 0 });

      const [first, second] = ledger.values();
      await db.knex('members').where('id', first.members[0].id).delete();
      await db.knex('groups').where('id', second.id).delete();
      expect(await audit(db.knex, ledger)).toMatchObject({ lost: 2, halfWritten: 1 });
    });
  },
  { only: ['postgres'] },
);
