const openOrchid = require('./clients/orchid');

const LONGEST_FIRST = { milliseconds: 'DESC', id: 'ASC' };
const ALBUMS = { albums: (q) => q.albums.select('*', { tracks: (album) => album.tracks }) };

module.exports = (database) => {
  const db = openOrchid(database);

  return {
    find: (id) => db.tracks.find(id),
    list: ({ genreId, longerThan }) =>
      db.tracks
        .where({ genre_id: genreId, milliseconds: { gt: longerThan } })
        .order(LONGEST_FIRST)
        .limit(20),
    artist: (id) => db.artists.find(id).select('*', ALBUMS),
    tree: () => db.artists.select('*', ALBUMS),
    playlists: () => db.playlists.select('*', { tracks: (q) => q.tracks }),
    longest: () => db.albums.select('*', { tracks: (q) => q.tracks.order(LONGEST_FIRST).limit(3) }),
    insert: (rows) => db.tracks.createMany(rows),
    update: (changes) => db.tracks.selectAll().updateMany(changes),
  };
};
