// Drizzle with every read built once and prepared, as its performance page advises.
const { and, asc, desc, eq, gt, inArray, sql } = require('drizzle-orm');
const { idsOf } = require('../lib/rows');
const { artists, openDrizzle, prepareAll, tracks } = require('./clients/drizzle');

function prepareReads(db) {
  const { placeholder } = sql;
  const longestFirst = [desc(tracks.milliseconds), asc(tracks.id)];
  const tree = { albums: { with: { tracks: true } } };
  return prepareAll({
    find: db
      .select()
      .from(tracks)
      .where(eq(tracks.id, placeholder('id'))),
    list: db
      .select()
      .from(tracks)
      .where(
        and(
          eq(tracks.genre_id, placeholder('genreId')),
          gt(tracks.milliseconds, placeholder('longerThan')),
        ),
      )
      .orderBy(...longestFirst)
      .limit(20),
    artist: db.query.artists.findFirst({ where: eq(artists.id, placeholder('id')), with: tree }),
    tree: db.query.artists.findMany({ with: tree }),
    playlists: db.query.playlists.findMany({
      with: { links: { columns: {}, with: { track: true } } },
    }),
    longest: db.query.albums.findMany({ with: { tracks: { orderBy: longestFirst, limit: 3 } } }),
  });
}

/** A different value for each row, by CASE. */
function choose(changes, column) {
  const whens = changes.map((change) => sql`when ${change.id} then ${change[column]}`);
  return sql`case ${tracks.id} ${sql.join(whens, sql` `)} else ${tracks[column]} end`;
}

module.exports = (database) => {
  const db = openDrizzle(database);
  const reads = prepareReads(db);

  return {
    find: async (id) => (await reads.find.execute({ id }))[0],
    list: (filter) => reads.list.execute(filter),
    artist: (id) => reads.artist.execute({ id }),
    tree: () => reads.tree.execute(),
    async playlists() {
      const rows = await reads.playlists.execute();
      return rows.map(({ links, ...playlist }) => ({
        ...playlist,
        tracks: links.map((link) => link.track),
      }));
    },
    longest: () => reads.longest.execute(),
    insert: (rows) => db.insert(tracks).values(rows).returning(),
    update: (changes) =>
      db
        .update(tracks)
        .set({ name: choose(changes, 'name'), milliseconds: choose(changes, 'milliseconds') })
        .where(inArray(tracks.id, idsOf(changes)))
        .returning(),
  };
};
