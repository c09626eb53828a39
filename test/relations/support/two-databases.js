const { usePlainSql } = require('../../existing/support/plain-sql');
const { ScratchDatabase } = require('../../support/database');
const { engines } = require('../../support/engines');

/** Both databases have every table, so a mapper can be put in either. */
const TABLES = {
  users: ['name varchar(9), org int, team_ids text', "1, 'Ada', 1, '[3, 1]'", "2, 'Bo', 1, null", "3, 'Cy', 2, '[2]'"],
  posts: ['user_id @, title varchar(9)', "1, 1, 'a'", "2, 1, 'b'", "3, 2, 'c'", "4, 3, 'd'"],
  teams: ['name varchar(9)', "1, 'z'", "2, 'y'", "3, 'x'"],
  teams_users: ['user_id @, team_id int, role varchar(9)', "1, 1, 3, 'lead'", "2, 1, 2, 'help'", "3, 2, 3, 'help'", "4, 3, 1, 'lead'"],
  notes: ['post_id int, owner_type varchar(9), owner_id int', "1, 1, 'users', 1", "2, 2, 'posts', 3", "3, 2, 'users', 1", "4, 4, 'users', 3"],
}; // prettier-ignore

/** A second database beside `db`, on an engine of another family if there is one. */
function useTwoDatabases(db) {
  const at = engines.indexOf(db.engine);
  const others = [...engines.slice(at), ...engines].filter(({ family }) => family !== db.family);
  const other = new ScratchDatabase(others[0] ?? db.engine);
  beforeAll(() => other.open());
  afterAll(() => other.close());
  const [here, there] = [usePlainSql(db), usePlainSql(other)];
  beforeAll(async () => {
    for (const [sql, reference] of [
      [here, 'int'],
      [there, 'varchar(9)'],
    ]) {
      for (const [name, [columns, ...rows]] of Object.entries(TABLES)) {
        await sql(
          `create table ${name} (id int primary key, ${columns.replace('@', reference)})`,
          `insert into ${name} values (${rows.join('), (')})`,
        );
      }
    }
  });

  /** An instance whose mappers are in the other database if `away` names them. */
  function open(away, { plugin = [], ...options } = {}) {
    const atlas = db.atlas(options);
    const table = (name) => {
      const mapper = atlas('Mapper').table(name).orderBy('id');
      return away.includes(name) ? mapper.database(other.knex) : mapper;
    };
    const firstByName = (teams) =>
      teams
        .query((q) => q.clearOrder())
        .orderBy('name')
        .limit(1);
    return atlas.register({
      Users: table('users')
        .extend(plugin)
        .relations({
          posts: (m) => m.hasMany('Posts'),
          post: (m) => m.hasOne('Posts'),
          teams: (m) =>
            m.belongsToMany('Teams', { Pivot: 'Members' }).mapper({ pivotAttributes: 'role' }),
          team: (m) => m.belongsToMany('Teams', { Pivot: 'Members' }).mapper(firstByName),
          listed: (m) => m.belongsToList('Teams'),
          notes: (m) => m.morphMany('Notes', { as: 'owner' }),
          replies: (m) => m.through('posts', 'notes'),
          firstReply: (m) => m.through('posts', 'notes').mapper({ limit: 1 }),
          mates: (m) => m.through('teams', 'users').mapper('omitPivot'),
        }),
      Posts: table('posts').relations({
        user: (m) => m.belongsTo('Users'),
        notes: (m) => m.hasMany('Notes'),
        team: (m) => m.through('user', 'team'),
        listed: (m) => m.through('user', 'listed'),
      }),
      Teams: table('teams').relations({
        users: (m) => m.belongsToMany('Users', { Pivot: 'Members' }),
      }),
      Members: table('teams_users'),
      Notes: table('notes').relations({
        owner: (m) => m.morphTo({ users: 'Users', posts: 'Posts' }),
      }),
    });
  }
  return { other, here, there, open };
}

module.exports = { useTwoDatabases };
