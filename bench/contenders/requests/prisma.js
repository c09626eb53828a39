const { newInvoice, newLines, totalOf } = require('../../lib/rows');
const openPrisma = require('../clients/prisma');

const LONGEST_FIRST = [{ milliseconds: 'desc' }, { id: 'asc' }];

module.exports = (database) => {
  const prisma = openPrisma(database);

  return {
    detail: (id) =>
      prisma.reviews.findUnique({
        where: { id },
        include: { customer: true, album: { include: { artist: true } } },
      }),
    async page({ genreId, page }) {
      const where = { genre_id: genreId };
      const [records, total] = await Promise.all([
        prisma.tracks.findMany({ where, orderBy: LONGEST_FIRST, skip: (page - 1) * 20, take: 20 }),
        prisma.tracks.count({ where }),
      ]);
      return { records, total };
    },
    feed: (before) =>
      prisma.albums.findMany({
        where: { id: { lt: before } },
        orderBy: { id: 'desc' },
        take: 20,
        include: {
          artist: true,
          reviews: { orderBy: [{ created_at: 'desc' }, { id: 'asc' }], take: 3 },
        },
      }),
    async counts(after) {
      const albums = await prisma.albums.findMany({
        where: { id: { gt: after } },
        orderBy: { id: 'asc' },
        take: 20,
        include: { _count: { select: { tracks: true, reviews: true } } },
      });
      for (const album of albums) {
        album.track_count = album._count.tracks;
        album.review_count = album._count.reviews;
      }
      return albums;
    },
    search: ({ text, genreIds }) =>
      prisma.tracks.findMany({
        where: { name: { contains: text, mode: 'insensitive' }, genre_id: { in: genreIds } },
        orderBy: LONGEST_FIRST,
        take: 20,
        include: { album: true },
      }),
    async paths(name) {
      const tracks = await prisma.tracks.findMany({
        where: { album: { artist: { name } } },
        orderBy: LONGEST_FIRST,
        take: 20,
        include: { album: { select: { title: true } } },
      });
      for (const track of tracks) track.album_title = track.album.title;
      return tracks;
    },
    checkout: ({ customerId, trackIds }) =>
      prisma.$transaction(async (tx) => {
        const where = { id: customerId };
        const customer = await tx.customers.findUniqueOrThrow({ where });
        const tracks = await tx.tracks.findMany({
          where: { id: { in: trackIds } },
          orderBy: { id: 'asc' },
        });
        const total = totalOf(tracks);
        await tx.customers.updateMany({ where, data: { spent_cents: { increment: total } } });
        const invoice = await tx.invoices.create({ data: newInvoice(customer, total) });
        const lines = await tx.invoice_lines.createManyAndReturn({
          data: newLines(invoice, tracks),
        });
        return { ...invoice, lines };
      }),
  };
};
