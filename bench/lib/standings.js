// The tables of a contest: everyone's times, then Atlas's ratios against their aims.
const { CONTENDERS } = require('../contenders');
const { AIMS, DRIZZLE_MEAN } = require('./aims');
const { formatRatio, formatTime, printTable } = require('./report');

const titleOf = (name) => CONTENDERS[name].title;

/** Atlas's time over each rival's, by column heading, with the targets marked. */
function ratios({ key, title, times }, engine, targets) {
  const aims = AIMS[engine](key);
  const cells = {};

  for (const rival of ['driver', 'knex', 'drizzle'].filter((name) => name in times)) {
    const [ratio, limit] = [times.atlas / times[rival], aims[rival]];
    const heading = `÷ ${titleOf(rival)}`;
    cells[heading] = limit
      ? targets.ratioAtMost(`${title}, ${heading}`, ratio, limit)
      : formatRatio(ratio);
    if (rival in aims) cells[`Aim ${heading}`] = `${limit ?? 'none'}`;
  }

  const orms = Object.keys(times).filter((name) => CONTENDERS[name].buildsEachCall);
  const [fastest] = orms.sort((a, b) => times[a] - times[b]);
  if (fastest) {
    const ratio = times.atlas / times[fastest];
    const name = `${title}, ÷ ${titleOf(fastest)} under ${aims.orm}×`;
    cells['Fastest ORM built each call'] = titleOf(fastest);
    if (!aims.orm) cells['÷ that'] = formatRatio(ratio);
    else
      cells[`÷ that (under ${aims.orm})`] = targets.mark(
        name,
        formatRatio(ratio),
        ratio < aims.orm,
      );
  }
  return cells;
}

function printStandings(results, engine, targets) {
  if (results.length === 0) return console.log('None of the chosen workloads runs here.');
  const names = Object.keys(results[0].times);
  console.log('Median time of a call, in ms. Every answer was checked first.\n');
  printTable(
    ['Workload', ...names.map(titleOf), 'Rounds'],
    results.map(({ title, times, rounds }) => [
      title,
      ...Object.values(times).map(formatTime),
      `${rounds}`,
    ]),
  );
  if (!names.includes('atlas') || names.length === 1) return;

  const rows = results.map((result) => ratios(result, engine, targets));
  console.log("\nAtlas's time over the others'.\n");
  printTable(
    ['Workload', ...Object.keys(rows[0])],
    rows.map((cells, i) => [results[i].title, ...Object.values(cells)]),
  );
}

function printMeanOverDrizzle(results, targets) {
  const logs = results.map(({ times }) => Math.log(times.atlas / times.drizzle));
  const mean = Math.exp(logs.reduce((sum, log) => sum + log, 0) / logs.length);
  // NaN when either did not run.
  if (Number.isNaN(mean)) return;
  const cell = targets.ratioAtMost('geometric mean ÷ prepared Drizzle', mean, DRIZZLE_MEAN);
  console.log(`\nGeometric mean ÷ prepared Drizzle (at most ${DRIZZLE_MEAN}): ${cell}`);
}

module.exports = { printMeanOverDrizzle, printStandings };
