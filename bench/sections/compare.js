const { CONTENDERS, openChosen, openContender } = require('../contenders');
const { runContest } = require('../lib/contest');
const { printStandings } = require('../lib/standings');
const { createStore } = require('../store/schema');
const { WORKLOADS } = require('../store/workloads');

module.exports = async ({ section, databases: [database], options, targets }) => {
  const contenders = openChosen(Object.keys(CONTENDERS), openContender, database, options);
  if (!contenders) return;

  const store = await createStore(database, options.scale);
  console.log(`${store.tracks.length.toLocaleString('en')} tracks.\n`);
  const results = await runContest({
    section,
    database,
    store,
    workloads: WORKLOADS,
    contenders,
    options,
    before: () => database.analyze('tracks'),
  });
  printStandings(results, database.engine, targets);
};
