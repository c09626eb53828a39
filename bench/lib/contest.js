// Checks and times several contenders on the chosen workloads of a section.
const { recordStatements } = require('./engines');
const { checkedEntrant } = require('./entrant');
const { withProfile } = require('./profile');
const { race } = require('./timing');

async function printStatements(key, knex, { call, input, reset }) {
  const statements = await recordStatements(knex, () => call(input(0)));
  await reset();
  const shorten = (sql) => (sql.length > 900 ? `${sql.slice(0, 600)} ... ${sql.slice(-300)}` : sql);
  // The mix sends hundreds.
  const shown = statements.length > 20 ? [...new Set(statements)] : statements;
  console.log(['```sql', `-- ${key}`, ...shown.map(shorten), '```\n'].join('\n'));
}

/**
 * Resolves to `{ key, title, rounds, times }` for each workload, with the times by contender.
 * `before` runs ahead of each workload, and `afterWarmUp` ahead of its timed rounds.
 */
async function runContest(contest) {
  const { section, database, store, workloads, contenders, options, before, afterWarmUp } = contest;
  const names = Object.keys(contenders);
  const results = [];
  // In the listed order whatever was asked: a write may change rows that the reads are checked on.
  for (const [key, workload] of Object.entries(workloads)) {
    if (!options.workloads.includes(key)) continue;
    await before?.();
    const entrants = [];
    for (const [name, contender] of Object.entries(contenders)) {
      const entrant = await checkedEntrant({ name, contender, key, workload, database, store });
      if (options.sql && name === 'atlas') await printStatements(key, contender.knex, entrant);
      entrants.push(entrant);
    }
    const profile = (play) => withProfile(`${section}-${database.engine}-${key}`, play);
    const around = options.profile ? profile : undefined;
    const { times, rounds } = await race(entrants, options.seconds, { afterWarmUp, around });
    const byName = Object.fromEntries(names.map((name, i) => [name, times[i]]));
    results.push({ key, title: workload.title, rounds, times: byName });
  }
  return results;
}

module.exports = { runContest };
