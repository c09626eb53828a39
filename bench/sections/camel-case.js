const assert = require('node:assert/strict');
const { CamelCase } = require('../..');
const openAtlas = require('../contenders/atlas');
const { checkedEntrant } = require('../lib/entrant');
const { formatTime, printTable } = require('../lib/report');
const { race } = require('../lib/timing');
const { createStore } = require('../store/schema');
const { WORKLOADS } = require('../store/workloads');

const camelize = (json) => json.replace(/_(.)(?=\w*":)/g, (_, letter) => letter.toUpperCase());

module.exports = async ({ databases: [database], options, targets }) => {
  const store = await createStore(database, options.scale);
  const contender = openAtlas(database);
  const plain = await checkedEntrant({
    name: 'atlas',
    key: 'tree',
    contender,
    workload: WORKLOADS.tree,
    database,
    store,
  });
  const camel = { ...plain, call: openAtlas(database, CamelCase()).tree };
  assert.deepEqual(await camel.call(), JSON.parse(camelize(JSON.stringify(await plain.call()))));

  // The gap is small, so it gets more rounds.
  const { times } = await race([plain, camel], options.seconds * 2);
  const ratio = targets.ratioAtMost('CamelCase ÷ plain', times[1] / times[0], 1.15);
  printTable(
    ['Workload', 'Plain, ms', 'CamelCase, ms', 'Ratio (at most 1.15)'],
    [[WORKLOADS.tree.title, ...times.map(formatTime), ratio]],
  );
};
