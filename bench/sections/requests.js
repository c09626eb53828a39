const { openRequestContenders } = require('../contenders');
const { runContest } = require('../lib/contest');
const { printMeanOverDrizzle, printStandings } = require('../lib/standings');
const { REQUESTS } = require('../store/requests');
const { createShop } = require('../store/schema');

/** With a `relay`, the contenders connect through it. They warm up before it slows them down. */
module.exports = async ({ section, databases: [database], options, targets, relay }) => {
  const contenders = openRequestContenders(relay?.database ?? database, options);
  if (!contenders) return;

  const results = await runContest({
    section,
    database,
    store: await createShop(database, options.scale),
    workloads: REQUESTS,
    contenders,
    options,
    before: relay && (() => relay.fast()),
    afterWarmUp: relay && (() => relay.slow()),
  });
  printStandings(results, database.engine, targets);
  printMeanOverDrizzle(results, targets);
};
