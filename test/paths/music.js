const { AsyncLocalStorage } = require('node:async_hooks');
const { SoftDelete, Tenant } = require('atlas-mapper');
const { usePlainSql } = require('../existing/support/plain-sql');

const TABLES = {
  artists: [
    'id int primary key, shop int, stage_name varchar(20), secret varchar(9), mentor_id int, deleted_at date',
    "1, 1, 'cora', 's1', null, null",
    "2, 1, 'abe', 's2', 1, null",
    "3, 1, 'bea', 's3', 2, '2020-01-01'",
    "4, 2, 'dov', 's4', 2, null",
  ],
  albums: [
    'id int primary key, artist_id int, title varchar(20), price int',
    "1, 1, 'one', 10",
    "2, 2, 'two', 20",
    "3, 3, 'three', 30",
    "4, 4, 'four', 40",
    "5, 99, 'five', 50",
    "6, 2, 'six', 60",
  ],
  tracks: [
    'id int primary key, album_id int, title varchar(20), plays int',
    "1, 1, 'a', 5",
    "2, 1, 'b', 9",
    "3, 2, 'c', 1",
    "4, 3, 'd', 2",
    "5, null, 'e', 3",
    "6, 6, 'f', 4",
    "7, 4, 'g', 7",
  ],
  notes: [
    'id int primary key, about_type varchar(9), about_id int',
    "1, 'albums', 2",
    "2, 'tracks', 2",
    "3, 'artists', 2",
    "4, 'other', 2",
  ],
};

/** Mappers for rows that plain SQL writes anew for each test. */
function useMusic(db) {
  const music = { sql: usePlainSql(db), shop: new AsyncLocalStorage() };
  beforeAll(() =>
    music.sql(
      ...Object.entries(TABLES).map(([name, [columns]]) => `create table ${name} (${columns})`),
    ),
  );
  beforeEach(async () => {
    for (const [name, [, ...rows]] of Object.entries(TABLES))
      await music.sql(`delete from ${name}`, `insert into ${name} values (${rows.join('), (')})`);
    const atlas = db.atlas();
    const Mapper = atlas('Mapper');
    music.atlas = atlas.register({
      Artists: Mapper.table('artists')
        .extend(
          SoftDelete(),
          Tenant({ attribute: 'shop', current: () => music.shop.getStore() ?? 1 }),
        )
        .hide('secret')
        .relations({
          mentor: (m) => m.belongsTo('Artists', { selfRef: 'mentor_id' }),
          pupil: (m) => m.hasOne('Artists', { otherRef: 'mentor_id' }),
          albums: (m) => m.hasMany('Albums'),
        }),
      Albums: Mapper.table('albums').relations({
        artist: (m) => m.belongsTo('Artists'),
        tracks: (m) => m.hasMany('Tracks'),
        hit: (m) => m.hasOne(atlas('Tracks').orderBy('plays', 'desc')),
        second: (m) => m.hasMany(atlas('Tracks').orderBy('plays', 'desc').offset(1).one()),
      }),
      Tracks: Mapper.table('tracks').relations({
        album: (m) => m.belongsTo('Albums'),
        artist: (m) => m.through('album', 'artist'),
      }),
      Notes: Mapper.table('notes').relations({
        about: (m) => m.morphTo({ albums: 'Albums', tracks: 'Tracks', artists: 'Artists' }),
      }),
    });
    for (const name of ['Artists', 'Albums', 'Tracks', 'Notes']) music[name] = atlas(name);
  });
  return music;
}

module.exports = { useMusic };
