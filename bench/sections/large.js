const { CONTENDERS, openChosen } = require('../contenders');
const openAtlas = require('../large/atlas');
const { CASES } = require('../large/cases');
const openDriver = require('../large/driver');
const { createLargeTables } = require('../large/schema');
const { LARGE } = require('../lib/aims');
const { runContest } = require('../lib/contest');
const { formatTime, printTable } = require('../lib/report');

const AIM = `${LARGE.times} × driver + ${LARGE.plusMs}`;

function toRow({ title, times }, targets) {
  const row = [title, ...Object.values(times).map(formatTime)];
  if (!('atlas' in times && 'driver' in times)) return row;
  const limit = LARGE.times * times.driver + LARGE.plusMs;
  const name = `${title}, at most ${formatTime(limit)} ms`;
  return [title, targets.mark(name, row[1], times.atlas <= limit), row[2], formatTime(limit)];
}

module.exports = async ({ section, databases: [database], options, targets }) => {
  // Both are needed whoever is timed: one makes the cursors, and the other the right answers.
  const both = { atlas: openAtlas(database), driver: openDriver(database) };
  const contenders = openChosen(Object.keys(both), (name) => both[name], database, options);
  if (!contenders) return;

  await createLargeTables(database);
  const store = { driver: both.driver, positions: await both.atlas.findPositions() };
  const results = await runContest({
    section,
    database,
    store,
    workloads: CASES,
    contenders,
    // The aim is coarse, so fewer rounds will do.
    options: { ...options, seconds: options.seconds / 4 },
  });

  const titles = Object.keys(contenders).map((name) => CONTENDERS[name].title);
  console.log('Median time of a call, in ms. Every answer was checked first.\n');
  printTable(
    ['Case', ...titles, ...(titles.length > 1 ? [`Aim (${AIM})`] : [])],
    results.map((result) => toRow(result, targets)),
  );
};
