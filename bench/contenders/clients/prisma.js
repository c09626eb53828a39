// Prisma on the pg driver, with named statements and its preview of relations in one statement.
const { execFileSync } = require('node:child_process');
const { existsSync, readFileSync, writeFileSync } = require('node:fs');
const { join } = require('node:path');
const { PrismaPg } = require('@prisma/adapter-pg');
const { POOL_SIZE } = require('../../lib/engines');

const SCHEMA = join(__dirname, 'schema.prisma');
const MODULES = join(__dirname, '../../node_modules');
const GENERATED_FROM = join(MODULES, '.prisma/generated-from');

/** Generates the client into node_modules, unless it is there for this schema. */
function generateClient() {
  const schema = readFileSync(SCHEMA, 'utf8');
  if (existsSync(GENERATED_FROM) && readFileSync(GENERATED_FROM, 'utf8') === schema) return;
  // Only migrations run the schema engine. Naming any file as it spares its download.
  const env = {
    ...process.env,
    PRISMA_SCHEMA_ENGINE_BINARY: process.execPath,
    CHECKPOINT_DISABLE: '1',
  };
  const cli = join(MODULES, 'prisma/build/index.js');
  execFileSync(process.execPath, [cli, 'generate', '--schema', SCHEMA], {
    cwd: __dirname,
    env,
    stdio: 'pipe',
  });
  writeFileSync(GENERATED_FROM, schema);
}

module.exports = (database) => {
  generateClient();
  const { PrismaClient } = require('@prisma/client');

  const names = new Map();
  const statementNameGenerator = ({ sql }) =>
    names.get(sql) ?? names.set(sql, `s${names.size}`).get(sql);
  const adapter = new PrismaPg(
    { connectionString: database.url, max: POOL_SIZE, idleTimeoutMillis: 0 },
    { statementNameGenerator },
  );
  const prisma = new PrismaClient({ adapter });
  database.onClose(() => prisma.$disconnect());
  return prisma;
};
