const { related } = require('atlas-mapper');
const { describeEngines } = require('../support/database');

/** The engine considers a generic plan after five runs. */
const RUNS = 8;
const range = (count, from = 1) => Array.from({ length: count }, (_, i) => from + i);

const SCHEMA = `
  create table owners as select id, 'o' || id as name from generate_series(1, 2000) id;
  alter table owners add primary key (id);
  create table jobs as select id, id % 2000 + 1 as owner_id, 'job' || id as code,
    case when id > 19990 then 'due' else 'done' end as status,
    case when id > 19900 then id else 0 end as batch, id % 1000 as slot
    from generate_series(1, 20000) id;
  alter table jobs add primary key (id);
  create index on jobs (owner_id);
  create index on jobs (batch);
  create index on jobs (code text_pattern_ops);
  create index on jobs (id) where status = 'due';
  create index on jobs (id) where slot = 7;
  create table events (id int, day int, primary key (id, day)) partition by list (day);
  create table events_1 partition of events for values in (1);
  create table events_2 partition of events for values in (2);
  insert into events select id, id % 2 + 1 from generate_series(1, 2000) id;
  create table visits as select id, id % 2000 as page, repeat('x', 40) as note from generate_series(1, 30000) id;
  alter table visits add primary key (id);
  create index on visits (page);
  analyze owners, jobs, events, visits;
  create table fresh with (autovacuum_enabled = false) as select id, batch from jobs;
  create index on fresh (batch)`;

describeEngines(
  'prepare',
  (db) => {
    let atlas;
    beforeAll(() => db.knex.raw(SCHEMA));
    beforeEach(() => {
      // One connection, since statements are prepared for a session.
      atlas = db.atlas({ knex: db.connect({ pool: { max: 1 } }), prepare: true });
      const Mapper = atlas('Mapper');
      atlas.register({
        Owners: Mapper.table('owners').relations({
          jobs: (m) => m.hasMany('Jobs'),
          batched: (m) => m.hasMany('Jobs', { otherRef: 'batch' }),
        }),
        Jobs: Mapper.table('jobs').relations({ owner: (m) => m.belongsTo('Owners') }),
        Events: Mapper.table('events'),
        Visits: Mapper.table('visits'),
        Fresh: Mapper.table('fresh'),
      });
    });
    afterEach(() => atlas.knex.destroy());

    /** The named statements with values that name a table, once `read` has been repeated. */
    async function namedAfter(read, table) {
      for (let run = 0; run < RUNS; run++) await read(atlas);
      const { rows } = await atlas.knex.raw(
        `select name, generic_plans::int from pg_prepared_statements
        where statement like ? and cardinality(parameter_types) > 0`,
        [`%"${table}"%`],
      );
      return rows;
    }

    test.each([
      ['a partial index', (t) => t('Jobs').where('status', 'due').limit(20).fetch()],
      ['a partial index on an even column', (t) => t('Jobs').where('slot', 7).first()],
      ['a skewed column', (t) => t('Jobs').where('batch', 19950).fetch()],
      ['a list for a skewed column', (t) => t('Jobs').whereIn('batch', [19950, 19951]).count()],
      ['a range', (t) => t('Jobs').where('batch', '>', 19990).orderBy('id').first()],
      ['a range of keys', (t) => t('Jobs').where('id', 'between', [5, 9]).fetch()],
      ['a negation', (t) => t('Jobs').whereNot('status', 'done').first()],
      ['a pattern', (t) => t('Jobs').where('code', 'like', 'job1999%').fetch()],
      ['a long list', (t) => t('Jobs').find(range(500))],
      ['alternatives', (t) => t('Jobs').whereAny({ id: 1 }, { status: 'due' }).fetch()],
      ['raw SQL', (t) => t('Jobs').query('whereRaw', 'status = ?', ['due']).fetch()],
      ['a join', (t) => t('Owners').joinRelation('jobs').where('jobs.status', 'due').fetch()],
      ['a subquery', (t) => t('Owners').whereHas('jobs', { status: 'due' }).find(range(50))],
      ['an eager load by a skewed reference', (t) => t('Owners').with('batched').find([1, 2])],
      ['a column with no statistics', (t) => t('Fresh').where('batch', 19950).fetch(), 'fresh'],
      ['a short list under a limit', (t) => t('Visits').whereIn('page', [-1]).first(), 'visits'],
      ['a long list for a small table', (t) => t('Owners').find(range(500)), 'owners'],
      [
        'raw SQL on a small table that names a large one',
        (t) =>
          t('Owners')
            .query('whereRaw', '(select min(owner_id) from jobs where status = ?) = id', ['due'])
            .fetch(),
        'owners',
      ],
      [
        'a skewed column beside an even one',
        (t) => t('Jobs').where({ owner_id: 5, batch: 0 }).first(),
      ],
      ['partitions', (t) => t('Events').where('day', 1).count(), 'events'],
    ])('keeps a plan for the values of %s', async (_, read, table = 'jobs') => {
      const named = await namedAfter(read, table);
      expect(named.filter(({ generic_plans: count }) => count > 0)).toEqual([]);
    });

    test.each([
      ['a find', (t) => t('Jobs').find(5)],
      ['a find with a scope', (t) => t('Jobs').where('status', 'due').find(19995)],
      ['a find of a list', (t) => t('Jobs').find(range(20))],
      ['an even reference', (t) => t('Owners').related(5, 'jobs').fetch()],
      [
        'an even reference with a range and a limit',
        (t) => t('Jobs').where('owner_id', 5).where('id', '>', 9).first(),
      ],
      [
        'a search of a small table',
        (t) => t('Owners').where('name', 'ilike', '%12%').orderBy('name').limit(20).fetch(),
        'owners',
      ],
      [
        'a small table with counts from a large one',
        (t) =>
          t('Owners')
            .where('id', '>', 5)
            .compute({ n: related('jobs').count() })
            .limit(5)
            .fetch(),
        'owners',
      ],
      ['a count of a small table', (t) => t('Owners').where('id', '>', 5).count(), 'owners'],
      ['an eager load of children', (t) => t('Owners').with('jobs').find(range(20))],
      ['an eager load of parents', (t) => t('Jobs').with('owner').find(range(20)), 'owners'],
    ])('still names %s', async (_, read, table = 'jobs') => {
      expect(await namedAfter(read, table)).toHaveLength(1);
    });
  },
  { only: ['postgres'], needsSession: true },
);
