const { Relay } = require('../lib/relay');
const runRequests = require('./requests');

const LATENCY_MS = 1;

module.exports = async (job) => {
  const [database] = job.databases;
  if (database.engine === 'sqlite') return console.log('SQLite has no network.');

  const relay = await Relay.open(database, LATENCY_MS);
  const before = await relay.measure();
  await runRequests({ ...job, relay });
  const after = await relay.measure();
  await relay.close();
  console.log(
    `\nThe relay added ${before.toFixed(2)} ms to the median round trip before these runs, ` +
      `and ${after.toFixed(2)} ms after.`,
  );
};
