// Default options, and each chain built anew in each call.
const { related } = require('../..');
const openAtlas = require('./clients/atlas');

module.exports = (database, plugin) => {
  const atlas = openAtlas(database, plugin);

  return {
    knex: atlas.knex,
    find: (id) => atlas('Tracks').find(id),
    list: ({ genreId, longerThan }) =>
      atlas('Tracks')
        .where('genre_id', genreId)
        .where('milliseconds', '>', longerThan)
        .orderBy('milliseconds', 'desc')
        .orderBy('id')
        .limit(20)
        .fetch(),
    artist: (id) => atlas('Artists').with(related('albums').with('tracks')).find(id),
    tree: () => atlas('Artists').with(related('albums').with('tracks')).fetch(),
    playlists: () => atlas('Playlists').with('tracks').fetch(),
    longest: () =>
      atlas('Albums')
        .with('tracks', (tracks) => tracks.orderBy('milliseconds', 'desc').orderBy('id').limit(3))
        .fetch(),
    insert: (rows) => atlas('Tracks').insert(rows),
    update: (changes) => atlas('Tracks').update(changes),
  };
};
