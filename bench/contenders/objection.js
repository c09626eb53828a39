// Objection with no schema to validate. One artist is joined, which measured quicker than fetching.
const { raw } = require('objection');
const { flatten, idsOf, repeat } = require('../lib/rows');
const { Album, Artist, Playlist, Track, connectModels } = require('./clients/objection');

/** Objection has no bulk update. One CASE a column is far quicker than one `patch` a row. */
function patchAll(query, changes) {
  const whens = repeat('when ? then ?', changes.length, ' ');
  const choose = (column) =>
    raw(`case id ${whens} else ${column} end`, flatten(changes, ['id', column]));
  return query
    .findByIds(idsOf(changes))
    .patch({ name: choose('name'), milliseconds: choose('milliseconds') });
}

const WRITES = {
  postgres: {
    insert: (rows) => Track.query().insert(rows).returning('*'),
    update: (changes) => patchAll(Track.query(), changes).returning('*'),
  },
  mariadb: {
    // `insert` refuses an array here, because Knex gives only the first id.
    insert: (rows) => Track.transaction((trx) => Track.query(trx).insertGraphAndFetch(rows)),
    update: (changes) =>
      Track.transaction(async (trx) => {
        await patchAll(Track.query(trx), changes);
        return Track.query(trx).findByIds(idsOf(changes));
      }),
  },
  sqlite: {
    // Knex inserts through a compound select, which SQLite limits to 500 terms.
    insert: (rows) =>
      Track.transaction(async (trx) => [
        ...(await Track.query(trx).insert(rows.slice(0, 500)).returning('*')),
        ...(await Track.query(trx).insert(rows.slice(500)).returning('*')),
      ]),
    update: (changes) => patchAll(Track.query(), changes).returning('*'),
  },
};

module.exports = (database) => {
  connectModels(database);

  return {
    find: (id) => Track.query().findById(id),
    list: ({ genreId, longerThan }) =>
      Track.query()
        .where('genre_id', genreId)
        .where('milliseconds', '>', longerThan)
        .orderBy('milliseconds', 'desc')
        .orderBy('id')
        .limit(20),
    artist: (id) =>
      Artist.query()
        .findById(id)
        .withGraphJoined({ albums: { tracks: true } }),
    tree: () => Artist.query().withGraphFetched({ albums: { tracks: true } }),
    playlists: () => Playlist.query().withGraphFetched({ tracks: true }),
    longest: () =>
      Album.query()
        .withGraphFetched({ tracks: true })
        .modifyGraph('tracks', (tracks) =>
          tracks.orderBy('milliseconds', 'desc').orderBy('id').limit(3),
        ),
    ...WRITES[database.engine],
  };
};
