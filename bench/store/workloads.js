const { assertSame } = require('../lib/answers');
const { groupBy, idsOf } = require('../lib/rows');
const { GENRES, Random, longestFirst, makeTrack, nthId, nthIds } = require('./data');

function artistTrees({ artists, albums, tracks }) {
  const tracksOf = groupBy(tracks, 'album_id');
  const withTracks = albums.map((album) => ({ ...album, tracks: tracksOf.get(album.id) ?? [] }));
  const albumsOf = groupBy(withTracks, 'artist_id');
  return artists.map((artist) => ({ ...artist, albums: albumsOf.get(artist.id) ?? [] }));
}

let revision = 0;

async function checkStored({ knex, answer }) {
  assertSame(answer, await knex('tracks').whereIn('id', idsOf(answer)));
}

/** Single operations on the music store. `lib/entrant.js` describes the fields. */
const WORKLOADS = {
  find: {
    title: 'find by id',
    input: ({ tracks }, n) => nthId(tracks, n),
    expected: ({ tracks }, id) => tracks[id - 1],
  },
  finds: {
    title: '100 finds at once',
    call: (contender, ids) => Promise.all(ids.map((id) => contender.find(id))),
    input: ({ tracks }, n) => nthIds(tracks, n, 100),
    expected: ({ tracks }, ids) => ids.map((id) => tracks[id - 1]),
    ordered: ['root'],
  },
  list: {
    title: 'filtered, ordered list of 20',
    input: (_, n) => ({ genreId: (n % GENRES) + 1, longerThan: 200_000 + (n % 1000) }),
    expected: ({ tracks }, { genreId, longerThan }) =>
      tracks
        .filter((track) => track.genre_id === genreId && track.milliseconds > longerThan)
        .sort(longestFirst)
        .slice(0, 20),
    ordered: ['root'],
  },
  artist: {
    title: 'one artist with albums and tracks',
    input: ({ albums }, n) => albums[nthId(albums, n) - 1].artist_id,
    expected: (store, id) => artistTrees(store)[id - 1],
  },
  tree: {
    title: 'all artists with albums and tracks',
    expected: artistTrees,
  },
  playlists: {
    title: 'playlists with tracks',
    expected({ playlists, playlists_tracks, tracks }) {
      const linksOf = groupBy(playlists_tracks, 'playlist_id');
      return playlists.map((playlist) => ({
        ...playlist,
        tracks: linksOf.get(playlist.id).map((link) => tracks[link.track_id - 1]),
      }));
    },
  },
  longest: {
    title: 'three longest tracks of each album',
    expected({ albums, tracks }) {
      const tracksOf = groupBy(tracks.toSorted(longestFirst), 'album_id');
      return albums.map((album) => ({
        ...album,
        tracks: tracksOf.get(album.id)?.slice(0, 3) ?? [],
      }));
    },
    ordered: ['tracks'],
  },
  insert: {
    title: 'insert 1,000, rows returned',
    input({ albums }, n) {
      const random = new Random(n);
      return Array.from({ length: 1000 }, () => makeTrack(random, albums.length));
    },
    expected: (_, rows) => rows,
    reset: (knex, { tracks }) => knex('tracks').where('id', '>', tracks.length).delete(),
    check: checkStored,
    ordered: ['root'],
  },
  update: {
    title: 'update 200 different rows, rows returned',
    // New values on every call: MariaDB skips a write that changes nothing.
    input: ({ tracks }, n) =>
      nthIds(tracks, n, 200).map((id) => ({
        id,
        name: `take ${++revision}`,
        milliseconds: revision,
      })),
    expected: ({ tracks }, changes) =>
      changes.map((change) => ({ ...tracks[change.id - 1], ...change })),
    check: checkStored,
  },
};

module.exports = { WORKLOADS };
