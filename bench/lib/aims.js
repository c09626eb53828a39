/** Where PostgreSQL's limit is not 1.15. Finds at once are merged, so the driver is no measure. */
const POSTGRES_DRIVER = { finds: null, artist: 0.7, tree: 1, playlists: 1, update: 1.3 };

/**
 * The most that Atlas's time may be over a rival's, for a workload on each engine. `orm` is the
 * fastest ORM that builds its query in each call, and Atlas must be under that limit.
 */
const AIMS = {
  postgres: (key) => ({ driver: key in POSTGRES_DRIVER ? POSTGRES_DRIVER[key] : 1.15, orm: 1 }),
  mariadb: () => ({ driver: 1.25 }),
  sqlite: () => ({ driver: 1.5, knex: 1 }),
};

/** The most that the geometric mean of the requests may be over prepared Drizzle's. */
const DRIZZLE_MEAN = 1;

/** On a large table, Atlas may take this many times the hand-written SQL, and this much more. */
const LARGE = { times: 3, plusMs: 5 };

module.exports = { AIMS, DRIZZLE_MEAN, LARGE };
