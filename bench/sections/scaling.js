const { openContender } = require('../contenders');
const { checkedEntrant } = require('../lib/entrant');
const { allocatedBy } = require('../lib/memory');
const { formatBytes, formatRatio, formatTime, printTable } = require('../lib/report');
const { median, race } = require('../lib/timing');
const { createStore } = require('../store/schema');
const { WORKLOADS } = require('../store/workloads');

/** The workloads whose answers grow with the store. */
const GROWING = ['tree', 'playlists', 'longest'];
const LIMIT = 12;

async function typicalAllocation({ call }) {
  return median([await allocatedBy(call), await allocatedBy(call), await allocatedBy(call)]);
}

module.exports = async ({ databases, options, targets }) => {
  const stores = [await createStore(databases[0], 1), await createStore(databases[1], 10)];
  // The driver shows how much of the growth is the engine's and the garbage collector's.
  const setups = ['atlas', 'driver'].flatMap((name) =>
    databases.map((database, i) => ({
      name,
      database,
      store: stores[i],
      contender: openContender(name, database),
    })),
  );

  const rows = [];
  for (const key of GROWING.filter((name) => options.workloads.includes(name))) {
    const workload = WORKLOADS[key];
    const { title } = workload;
    const entrants = [];
    for (const setup of setups) entrants.push(await checkedEntrant({ ...setup, key, workload }));
    const { times } = await race(entrants, options.seconds);
    const bytes = [];
    for (const entrant of entrants) bytes.push(await typicalAllocation(entrant));

    const toRow = (label, [small, large, driverSmall, driverLarge], format) => [
      label,
      format(small),
      format(large),
      targets.ratioAtMost(`${label} at ten times the data`, large / small, LIMIT),
      formatRatio(driverLarge / driverSmall),
    ];
    rows.push(toRow(`${title}: time`, times, (ms) => `${formatTime(ms)} ms`));
    rows.push(toRow(`${title}: heap allocated`, bytes, formatBytes));
  }
  printTable(['One call', 'At 1×', 'At 10×', `Growth (at most ${LIMIT})`, "Driver's growth"], rows);
};
