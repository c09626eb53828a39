const { existsSync, readFileSync } = require('node:fs');
const os = require('node:os');
const { join } = require('node:path');

const PACKAGES = 'knex pg mysql2 better-sqlite3 objection drizzle-orm orchid-orm prisma sequelize';

// Not every package exports its package.json, so it is read from the folder.
function withVersion(name) {
  const file = module.paths.map((folder) => join(folder, name, 'package.json')).find(existsSync);
  return `${name} ${file ? JSON.parse(readFileSync(file, 'utf8')).version : 'not installed'}`;
}

/** The hardware and versions of this run, as a Markdown list. */
function describeMachine() {
  const memory = `${Math.round(os.totalmem() / 2 ** 30)} GiB`;
  return [
    `- ${os.cpus()[0].model}, ${os.availableParallelism()} cores, ${memory}`,
    `- ${os.type()} ${os.arch()}, Node ${process.versions.node}`,
    `- Load average at the start: ${os.loadavg()[0].toFixed(2)}`,
    `- ${PACKAGES.split(' ').map(withVersion).join(', ')}`,
  ].join('\n');
}

module.exports = { describeMachine };
