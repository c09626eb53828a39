const { randomBytes } = require('node:crypto');

/** What tells any two stored values apart, whatever a driver would make of them. */
const EXACT = {
  postgres: (column) => `${column}::text`,
  mysql: (column, type) =>
    /^(float|double)/.test(type) ? `concat(${column} + 0e0)` : `hex(cast(${column} as binary))`,
  sqlite: (column) =>
    `typeof(${column}) || ' ' || iif(typeof(${column}) = 'real', printf('%!.20e', ${column}), hex(${column}))`,
};

/** Another program on a scratch database, which writes and reads with plain SQL. */
function usePlainSql(db) {
  let knex;
  beforeAll(() => {
    // Old rows were written in no strict mode.
    const afterCreate = (connection, done) =>
      connection.query("set sql_mode = 'ALLOW_INVALID_DATES'", done);
    knex = db.family === 'mysql' ? db.connect({ pool: { afterCreate } }) : db.knex;
  });

  /** Runs statements in turn, and gives the rows of the last. */
  async function sql(...texts) {
    let response;
    for (const text of texts) {
      response = await knex.raw(db.family === 'postgres' ? text.replaceAll('?', '\\?') : text);
    }
    const rows = { postgres: response.rows, mysql: response[0], sqlite: response }[db.family];
    return Array.isArray(rows) ? rows.map((row) => ({ ...row })) : [];
  }

  /** The values of one expression, for each row of a table in the order of its ids. */
  sql.column = async (table, expression) =>
    (await sql(`select ${expression} as v from ${table} order by id`)).map(({ v }) => v);

  sql.exact = (table, column, type = '') => sql.column(table, EXACT[db.family](column, type));

  /** Makes a table under a new name, with rows given as SQL, and gives its mapper. */
  sql.table = async (columns, ...rows) => {
    const name = `t${randomBytes(5).toString('hex')}`;
    await sql(`create table ${name} (${columns})`);
    if (rows.length > 0) await sql(`insert into ${name} values (${rows.join('), (')})`);
    return Object.assign([db.atlas()('Mapper').table(name), name], { name });
  };

  sql.serial = {
    postgres: 'id serial primary key',
    mysql: 'id int auto_increment primary key',
    sqlite: 'id integer primary key',
  }[db.family];
  sql.timestamp = db.family === 'postgres' ? 'timestamptz' : 'datetime(6)';
  return sql;
}

/** A record as it comes back from a web form. */
const throughJson = (record) => JSON.parse(JSON.stringify(record));

module.exports = { throughJson, usePlainSql };
