// Hand-written pg, where a list is one array parameter.
const { NEW_TRACK_COLUMNS, byColumn, idsOf, stitch } = require('../lib/rows');
const openDriver = require('./clients/driver');

const SQL = {
  track: 'select * from tracks where id = $1',
  list: `select * from tracks where genre_id = $1 and milliseconds > $2
    order by milliseconds desc, id limit 20`,
  artist: 'select * from artists where id = $1',
  artists: 'select * from artists',
  albums: 'select * from albums',
  playlists: 'select * from playlists',
  albumsOf: 'select * from albums where artist_id = any($1)',
  tracksOf: 'select * from tracks where album_id = any($1)',
  listedIn: `select tracks.*, playlist_id from tracks
    join playlists_tracks on track_id = tracks.id where playlist_id = any($1)`,
  longestOf: `select longest.* from unnest($1::int[]) as album(id), lateral (
    select * from tracks where album_id = album.id order by milliseconds desc, id limit 3) longest`,
  insert: `insert into tracks (${NEW_TRACK_COLUMNS})
    select * from unnest($1::text[], $2::int[], $3::int[], $4::text[], $5::int[], $6::int[],
      $7::numeric[])
    returning *`,
  update: `update tracks set name = change.name, milliseconds = change.milliseconds
    from unnest($1::int[], $2::text[], $3::int[]) as change(id, name, milliseconds)
    where tracks.id = change.id returning tracks.*`,
};

module.exports = (database) => {
  const driver = openDriver(database);
  const run = (name, ...values) => driver.run(SQL[name], values);

  async function withAlbums(artists) {
    const albums = await run('albumsOf', idsOf(artists));
    stitch(albums, 'tracks', await run('tracksOf', idsOf(albums)), 'album_id');
    return stitch(artists, 'albums', albums, 'artist_id');
  }

  return {
    find: async (id) => (await run('track', id))[0],
    list: ({ genreId, longerThan }) => run('list', genreId, longerThan),
    artist: async (id) => (await withAlbums(await run('artist', id)))[0],
    tree: async () => withAlbums(await run('artists')),
    async playlists() {
      const playlists = await run('playlists');
      return stitch(playlists, 'tracks', await run('listedIn', idsOf(playlists)), 'playlist_id');
    },
    async longest() {
      const albums = await run('albums');
      return stitch(albums, 'tracks', await run('longestOf', idsOf(albums)), 'album_id');
    },
    insert: (rows) => run('insert', ...byColumn(rows, NEW_TRACK_COLUMNS)),
    update: (changes) => run('update', ...byColumn(changes, ['id', 'name', 'milliseconds'])),
  };
};
