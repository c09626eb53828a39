const { byColumn } = require('../lib/rows');
const openPrisma = require('./clients/prisma');

const LONGEST_FIRST = [{ milliseconds: 'desc' }, { id: 'asc' }];
const ALBUMS = { albums: { include: { tracks: true } } };

module.exports = (database) => {
  const prisma = openPrisma(database);

  return {
    find: (id) => prisma.tracks.findUnique({ where: { id } }),
    list: ({ genreId, longerThan }) =>
      prisma.tracks.findMany({
        where: { genre_id: genreId, milliseconds: { gt: longerThan } },
        orderBy: LONGEST_FIRST,
        take: 20,
      }),
    artist: (id) => prisma.artists.findUnique({ where: { id }, include: ALBUMS }),
    tree: () => prisma.artists.findMany({ include: ALBUMS }),
    async playlists() {
      const rows = await prisma.playlists.findMany({
        include: { links: { select: { track: true } } },
      });
      return rows.map(({ links, ...playlist }) => ({
        ...playlist,
        tracks: links.map((link) => link.track),
      }));
    },
    longest: () =>
      prisma.albums.findMany({ include: { tracks: { orderBy: LONGEST_FIRST, take: 3 } } }),
    insert: (rows) => prisma.tracks.createManyAndReturn({ data: rows }),
    // Prisma has no bulk update of different values, nor a way to put CASE in one of its own.
    update(changes) {
      const [ids, names, lengths] = byColumn(changes, ['id', 'name', 'milliseconds']);
      return prisma.$queryRaw`update tracks set name = change.name, milliseconds = change.ms
        from unnest(${ids}::int[], ${names}::text[], ${lengths}::int[]) as change(id, name, ms)
        where tracks.id = change.id returning tracks.*`;
    },
  };
};
