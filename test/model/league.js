const fc = require('fast-check');

// Few distinct values, so that ties and matches are common. Every collation sorts these texts alike.
const text = fc.constantFrom('', '0', '01', '1', 'a', 'ab', 'b');
const small = fc.integer({ min: -1, max: 3 });
const id = fc.integer({ min: 0, max: 9 });
const region = fc.constantFrom('', 'n', 'n1');
const code = fc.constantFrom(0, 1, 11);
const day = fc.constantFrom('1999-12-31', '2024-02-29', '2024-03-01');
const instant = fc.constantFrom(0, 1, 1e12).map((ms) => new Date(ms));

const TEAM_KEY = ['region', 'code'];

/**
 * The tables that random queries run on. `columns` has the values that each column can hold, and
 * a relation links the attributes `self` of its table to the attributes `other` of its `table`.
 * `numbers` and `times` are what expressions are made of.
 */
const TABLES = {
  teams: {
    key: TEAM_KEY,
    columns: { region, code, name: text, score: small },
    relations: {
      players: { table: 'players', self: TEAM_KEY, other: TEAM_KEY },
      veteran: { table: 'players', self: TEAM_KEY, other: TEAM_KEY, isOne: true, isFirst: true },
    },
    paths: ['veteran.name', 'veteran.active', 'veteran.mentor.score'],
    numbers: ['score', 'code', 'veteran.score'],
    times: ['veteran.born', 'veteran.seen'],
  },
  players: {
    key: ['id'],
    columns: {
      id,
      region,
      code,
      mentor_id: id,
      name: text,
      score: small,
      active: fc.boolean(),
      born: day,
      seen: instant,
    },
    relations: {
      team: { table: 'teams', self: TEAM_KEY, other: TEAM_KEY, isOne: true },
      mentor: { table: 'players', self: ['mentor_id'], other: ['id'], isOne: true },
      pupils: { table: 'players', self: ['id'], other: ['mentor_id'] },
      rivals: { table: 'teams', self: ['id'], other: TEAM_KEY, isLinked: true },
    },
    paths: ['team.name', 'mentor.seen', 'mentor.team.score', 'team.veteran.born'],
    numbers: ['score', 'id', 'team.score', 'mentor.score'],
    times: ['born', 'seen', 'mentor.seen'],
  },
};

/** What the database stores for a column that an insert leaves out, if not null. */
const DEFAULTS = { score: 2 };

const keyOf = (table, row) => JSON.stringify(TABLES[table].key.map((name) => row[name]));
const orNull = (values) => fc.option(values, { freq: 5 });

/** Records for `table` with distinct keys. A `partial` one may have nothing but its key. */
function recordsOf(table, { partial, ...lengths }) {
  const { key, columns } = TABLES[table];
  const fields = Object.entries(columns).map(([name, values]) => [
    name,
    key.includes(name) ? values : orNull(values),
  ]);
  const record = fc.record(Object.fromEntries(fields), {
    noNullPrototype: true,
    ...(partial && { requiredKeys: key }),
  });
  return fc.uniqueArray(record, { selector: (row) => keyOf(table, row), size: 'max', ...lengths });
}

/** The rows of every table. References may dangle. */
const leagues = fc.record({
  teams: recordsOf('teams', { minLength: 2, maxLength: 7 }),
  players: recordsOf('players', { minLength: 4, maxLength: 9 }),
  links: fc.uniqueArray(fc.record({ player_id: id, region, code }), {
    selector: (link) => JSON.stringify(link),
    maxLength: 25,
    size: 'max',
  }),
});

async function createLeague(db) {
  const teamColumns = (table) => {
    table.string('region', 10);
    table.integer('code');
  };
  const namedColumns = (table) => {
    teamColumns(table);
    table.string('name', 10);
    table.integer('score').defaultTo(DEFAULTS.score);
  };
  await db.knex.schema
    .createTable('teams', (table) => {
      namedColumns(table);
      table.primary(TEAM_KEY);
    })
    .createTable('players', (table) => {
      table.integer('id').primary();
      namedColumns(table);
      table.integer('mentor_id');
      table.boolean('active');
      table.date('born');
      table.datetime('seen', { precision: 3 });
    })
    .createTable('links', (table) => {
      table.integer('player_id');
      teamColumns(table);
    });

  const atlas = db.atlas();
  const Mapper = atlas('Mapper');
  return atlas.register({
    teams: Mapper.table('teams')
      .idAttribute(TEAM_KEY)
      .relations({
        players: (m) => m.hasMany('players', { otherRef: TEAM_KEY }),
        veteran: (m) =>
          m
            .hasOne('players', { otherRef: TEAM_KEY })
            .mapper((players) => players.orderBy('id').limit(1)),
      }),
    players: Mapper.table('players').relations({
      team: (m) => m.belongsTo('teams', { selfRef: TEAM_KEY }),
      mentor: (m) => m.belongsTo('players', { selfRef: 'mentor_id' }),
      pupils: (m) => m.hasMany('players', { otherRef: 'mentor_id' }),
      rivals: (m) => m.belongsToMany('teams', { pivotTable: 'links', pivotOtherRef: TEAM_KEY }),
    }),
  });
}

/** Replaces every row, without Atlas. */
async function fillLeague(db, league) {
  // The sqlite3 driver does not know a Date from Jest's sandbox, so it gets the epoch time.
  const toRow = (row) => (db.family === 'sqlite' && row.seen ? { ...row, seen: +row.seen } : row);
  await db.knex.transaction(async (trx) => {
    for (const [table, rows] of Object.entries(league)) {
      await trx(table).del();
      if (rows.length > 0) await trx(table).insert(rows.map(toRow));
    }
  });
}

module.exports = { DEFAULTS, TABLES, createLeague, fillLeague, keyOf, leagues, orNull, recordsOf };
