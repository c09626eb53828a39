// Hand-written better-sqlite3.
const openDriver = require('./clients/driver');
const { bulkUpdate, portableWorkloads } = require('./portable-sql');

module.exports = (database) => {
  const { run } = openDriver(database);

  return {
    ...portableWorkloads(run),
    update: (changes) => run(...bulkUpdate('sqlite', changes)),
  };
};
