const { once } = require('node:events');
const { createServer } = require('node:net');
const { describeEngines } = require('../support/database');
const { createSqlite, useProject } = require('./project');

const project = useProject();

/** Runs `body` with the port of a server that hangs up on everyone. */
async function withRudeServer(body) {
  const server = createServer((socket) => socket.resume().end()).listen(0, '127.0.0.1');
  await once(server, 'listening');
  try {
    return await body(server.address().port);
  } finally {
    server.close();
  }
}

describe.each(['postgres', 'mysql'])('a %s server', (scheme) => {
  const refusalAt = (port) =>
    project.refusal('--url', `${scheme}://app:hunter2@127.0.0.1:${port}/app`);

  test('that is down', async () => {
    const port = await withRudeServer((freed) => freed);
    expect(await refusalAt(port)).toBe(
      `atlas-mapper: Could not connect to the database: connect ECONNREFUSED 127.0.0.1:${port}\n`,
    );
  });

  test('that hangs up', async () => {
    const line = await withRudeServer(refusalAt);
    expect(line).toContain('Could not connect to the database');
    expect(line).not.toContain('hunter2');
  });
});

describeEngines(
  'a refused login',
  (db) => {
    db.sessionTest('shows no password, even one that the server repeats', async () => {
      const url = Object.assign(new URL(db.url), { username: 'hunter2', password: 'hunter2' });
      // The longer form of each scheme.
      const given = url.href.replace(/^\w+/, db.family === 'mysql' ? 'mariadb' : 'postgresql');
      const line = await project.refusal('--url', given);
      expect(line).toContain('Could not connect to the database');
      // MySQL 8 answers an unknown user in one of several ways, and not all repeat the name.
      if (!db.engine.isMySql8) expect(line).toMatch(/Could not connect to the database: .*\*\*\*/);
      expect(line).not.toContain('hunter2');
    });
  },
  { only: ['postgres', 'mysql'] },
);

test.each([
  [['--url', 'postgres://app:hunter2/x@127.0.0.1/app'], 'malformed'],
  [['--url', 'mysql://127.0.0.1:1#hunter2@127.0.0.1/app'], 'malformed'],
  [['--url', 'mssql://app:hunter2@127.0.0.1/app'], 'must be a postgres://'],
  [['--url', 'my_app:hunter2@127.0.0.1/app'], 'neither a URL'],
  [['--url', 'host=127.0.0.1 password=hunter2'], 'neither a URL'],
  [['postgres://app:hunter2@127.0.0.1/app'], 'takes only options'],
  [['--knexfile', 'postgres://app:hunter2@127.0.0.1/app'], 'no knexfile'],
  [['--password=hunter2'], 'Unknown option'],
])('%j is refused without its password', async (args, problem) => {
  const line = await project.refusal(...args);
  expect(line).toContain(problem);
  expect(line).not.toContain('hunter2');
});

test('a missing SQLite file is not created', async () => {
  expect(await project.refusal('--url', 'typo.sqlite')).toContain('no SQLite database at');
  expect(project.has('typo.sqlite')).toBe(false);
});

test('a file that is no database is refused', async () => {
  project.write('notes.txt', 'Not a database, though long enough to have a header.');
  expect(await project.refusal('--url', 'notes.txt')).toContain('not a database');
});

describe('with no driver installed', () => {
  const bare = useProject(undefined, ['pg', 'mysql2', 'sqlite3', 'better-sqlite3']);
  beforeAll(() => createSqlite(bare, 'app.sqlite', 'create table users (id integer);'));

  test.each([
    ['postgres://app:hunter2@127.0.0.1:1/app', "'pg'. Run: npm install pg"],
    ['mysql://app:hunter2@127.0.0.1:1/app', "'mysql2'. Run: npm install mysql2"],
    ['app.sqlite', "'better-sqlite3' or 'sqlite3'. Run: npm install better-sqlite3"],
  ])('%s names the package', async (url, advice) => {
    expect(await bare.refusal('--url', url)).toBe(
      `atlas-mapper: Could not load the driver ${advice}\n`,
    );
  });
});
