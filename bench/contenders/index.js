const POSTGRES = ['postgres'];

/**
 * In the order of the tables' columns. One with no `engines` runs on all of them. `buildsEachCall`
 * marks the ORMs that, like Atlas, build a query anew in each call.
 */
const CONTENDERS = {
  atlas: { title: 'Atlas' },
  driver: { title: 'Driver' },
  knex: { title: 'Knex' },
  objection: { title: 'Objection', buildsEachCall: true },
  drizzle: { title: 'Drizzle', engines: POSTGRES },
  orchid: { title: 'Orchid', buildsEachCall: true, engines: POSTGRES },
  prisma: { title: 'Prisma', buildsEachCall: true, engines: POSTGRES },
  sequelize: { title: 'Sequelize', buildsEachCall: true, engines: POSTGRES },
};

/** Connects a contender, and gives its function for each workload. */
function openContender(name, database) {
  const file = name === 'driver' ? `driver-${database.engine}` : name;
  return require(`./${file}`)(database);
}

/** Opens those of `names` that were chosen and run on this engine, by name. Null if none does. */
function openChosen(names, open, database, options) {
  const runsHere = (name) => CONTENDERS[name].engines?.includes(database.engine) ?? true;
  const chosen = names.filter((name) => options.contenders.includes(name) && runsHere(name));
  if (chosen.length > 0)
    return Object.fromEntries(chosen.map((name) => [name, open(name, database)]));
  console.log('None of the chosen contenders runs here.');
  return null;
}

/** The chosen contenders, each with its function for each request. */
function openRequestContenders(database, options) {
  const others = database.engine === 'postgres' ? ['objection', 'drizzle', 'orchid', 'prisma'] : [];
  const open = (name) => require(`./requests/${name}`)(database);
  return openChosen(['atlas', 'driver', 'knex', ...others], open, database, options);
}

module.exports = { CONTENDERS, openChosen, openContender, openRequestContenders };
