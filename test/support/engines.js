const SERVER_VARIABLES = { postgres: 'ATLAS_PG_URL', mysql: 'ATLAS_MYSQL_URL' };

const ALL = [
  { name: 'sqlite3', family: 'sqlite', client: 'sqlite3' },
  { name: 'better-sqlite3', family: 'sqlite', client: 'better-sqlite3' },
  // `ATLAS_PG_POOLED=1` says that its address is that of a pooler in transaction mode.
  { name: 'pg', family: 'postgres', client: 'pg', isPooled: Boolean(process.env.ATLAS_PG_POOLED) },
  { name: 'mysql2', family: 'mysql', client: 'mysql2' },
  { name: 'mysql8', family: 'mysql', client: 'mysql2', isMySql8: true },
].map((engine) => {
  const variable = engine.isMySql8 ? 'ATLAS_MYSQL8_URL' : SERVER_VARIABLES[engine.family];
  return { ...engine, variable, url: variable && process.env[variable] };
});

const chosen = process.env.ATLAS_ENGINES?.split(',');

function reasonToSkip({ name, variable, url }) {
  if (chosen && !chosen.includes(name)) return 'not in ATLAS_ENGINES';
  return variable && !url ? `${variable} is not set` : undefined;
}

module.exports = {
  engines: ALL.filter((engine) => !reasonToSkip(engine)),
  skipped: ALL.filter(reasonToSkip).map((engine) => `${engine.name} (${reasonToSkip(engine)})`),
};
