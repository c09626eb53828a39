// Hand-written mysql2.
const { idsOf, repeat } = require('../lib/rows');
const openDriver = require('./clients/driver');
const { bulkUpdate, portableWorkloads } = require('./portable-sql');

module.exports = (database) => {
  const { run, transaction } = openDriver(database);

  return {
    ...portableWorkloads(run),

    // MariaDB has no UPDATE ... RETURNING, so the rows are read back while they are still locked.
    update: (changes) =>
      transaction(async (run) => {
        await run(...bulkUpdate('mariadb', changes));
        return run(
          `select * from tracks where id in (${repeat('?', changes.length)})`,
          idsOf(changes),
        );
      }),
  };
};
