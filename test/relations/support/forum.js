const { usePlainSql } = require('../../existing/support/plain-sql');

const TABLES = {
  users: ['name varchar(20)', "1, 'Ada'", "2, 'Bo'", "3, 'Cy'"],
  posts: [
    'user_id int, title varchar(20), state varchar(9)',
    "1, 1, 'a', 'open'",
    "2, 1, 'b', 'shut'",
    "3, 1, 'c', 'open'",
    "4, 2, 'd', 'shut'",
  ],
  notes: [
    'post_id int, owner_type varchar(9), owner_id int',
    "1, 1, 'users', 1",
    "2, 2, 'posts', 2",
    "3, 3, 'users', 1",
  ],
  posts_users: ['user_id int, post_id int', '1, 2, 1', '2, 2, 2', '3, 2, 3'],
};

/** Plain SQL on a small forum, and an instance in which `Users` has the given relations. */
function useForum(db) {
  const sql = usePlainSql(db);
  beforeAll(async () => {
    for (const [name, [columns, ...rows]] of Object.entries(TABLES)) {
      await sql(
        `create table ${name} (${sql.serial}, ${columns})`,
        `insert into ${name} values (${rows.join('), (')})`,
      );
      if (db.family === 'postgres') await sql(`select setval('${name}_id_seq', 10)`);
    }
  });
  const open = (relations) => {
    const atlas = db.atlas();
    const Mapper = atlas('Mapper');
    return atlas.register({
      Users: Mapper.table('users').relations(relations),
      Posts: Mapper.table('posts').relations({
        user: (m) => m.belongsTo('Users'),
        notes: (m) => m.hasMany('Notes'),
      }),
      Notes: Mapper.table('notes'),
    });
  };
  return { sql, open };
}

const idsOf = (value) => (Array.isArray(value) ? value.map(({ id }) => id) : (value?.id ?? null));

/** For each record of a mapper, the ids that it has under a relation. */
async function loaded(mapper, name, ...refine) {
  const records = await mapper
    .orderBy('id')
    .with(name, ...refine)
    .fetch();
  return records.map((record) => idsOf(record[name]));
}

module.exports = { idsOf, loaded, useForum };
