// Every public read and write, as a function of the way to a mapper and of the rows that it names.
const { related } = require('atlas-mapper');
const { collect, walkRecords } = require('../../features/support/results');
const { FOREIGN, OWN, rowsOf } = require('./world');

/** A relation by its owner's table, its name and its target's table. */
const RELATIONS = [
  'boards cards cards',
  'boards topCard cards one',
  'boards steps steps path',
  'boards labels labels',
  'boards notes notes',
  'boards topNote notes one',
  'boards parent boards one holds',
  'boards children boards',
  'boards cousins cards path holds',
  'cards board boards one holds',
  'notes owner boards one holds',
  'shelves books books',
  'books shelf shelves one holds',
  'teams players players',
  'players team teams one holds',
].map((text) => {
  const [from, name, to, ...traits] = text.split(' ');
  return { from, name, to, ...Object.fromEntries(traits.map((trait) => [trait, true])) };
});
const TABLES = ['boards', 'shelves', 'teams'].map((to) => ({ from: to, to }));

const KEYS = { shelves: ['room', 'code'], teams: ['slug'] };
const keyOf = (table, row) =>
  Object.fromEntries((KEYS[table] ?? ['id']).map((name) => [name, row[name]]));

/** What a request could hold of a row: all but its name and score, and a claim that it is ours. */
const recordOf = (table, at, n) => ({ ...rowsOf(table, at)[n], name: 'x', score: 0, tenant_id: 1 });

/** The names that a call has for its mapper, its owners and its target. */
function sceneOf(atlas, { route, ownerAt, targetAt, form, n }) {
  const { from, name, to, holds } = route;
  const record = recordOf(from, ownerAt, 1);
  const short = holds || from === 'shelves' ? record : Object.values(keyOf(from, record))[0];
  const owners = { id: short, record, list: [recordOf(from, OWN, 0), record] }[form];
  const key = keyOf(to, rowsOf(to, targetAt)[n]);
  const fresh = KEYS[to] ? keyOf(to, rowsOf(to, 50)[0]) : {};
  const Owner = atlas(from);
  const M = name ? Owner.related(owners, name) : Owner;
  const graph = (...children) => ({
    ...keyOf(from, record),
    score: 7,
    [name]: route.one ? children[0] : children,
  });
  // With several owners, a new row must say whose it is.
  const isOwned = name && form === 'list' && !holds && name !== 'labels';
  const child = { ...rowsOf(to, ownerAt, 1)[2], id: undefined };
  const added = { ...(isOwned && child), ...fresh, name: 'new' };
  const Sorted = M.orderBy('score');
  return { atlas, M, Sorted, Owner, from, name, key, added, record, graph };
}

const byScore = (mapper) => mapper.orderBy('score');
const mine = ({ Owner, record }) => Owner.target([record]);

/** By method, the routes on which it makes sense and a call. */
const ANY = [...TABLES, ...RELATIONS];
const WRITABLE = ANY.filter(({ path }) => !path);
const LINKS = RELATIONS.filter(({ path }) => !path);
const JOINS = RELATIONS.filter(({ name }) => name !== 'owner');
const READS = {
  fetch: [ANY, ({ Sorted }) => Sorted.fetch()],
  fetchAll: [ANY, ({ Sorted, key }) => Sorted.target(key).fetchAll()],
  first: [ANY, ({ M }) => M.orderBy('score', 'desc').first()],
  find: [ANY, ({ M, key }) => M.find(key.id ?? key.slug ?? key)],
  findBy: [ANY, ({ Sorted }) => Sorted.findBy('score', [1, 2, 200, 300])],
  count: [ANY, ({ M }) => M.count()],
  exists: [ANY, ({ M, key }) => M.where(key).exists()],
  pluck: [ANY, ({ Sorted }) => Sorted.pluck('name')],
  aggregate: [ANY, ({ M }) => M.aggregate({ total: { sum: 'score' }, last: { max: 'name' } })],
  page: [ANY, ({ Sorted }) => Sorted.page({ size: 1 })],
  cursorPage: [ANY, ({ Sorted }) => walkRecords(Sorted, 2)],
  iterate: [ANY, ({ Sorted }) => collect(Sorted.iterate({ batchSize: 2 }))],
  toQueryBuilder: [ANY, ({ Sorted }) => Sorted.attributes('name').toQueryBuilder()],
  nestSql: [ANY, ({ atlas, M }) => M.nestSql(atlas.knex(M.state.table).orderBy(['score', 'name']))],
  whereAny: [ANY, ({ Sorted, key }) => Sorted.whereAny(key, { score: 200 }).fetch()],
  query: [
    ANY,
    ({ Sorted }) => Sorted.query((q) => q.whereRaw('1 = 0').orWhereRaw('1 = 1')).fetch(),
  ],
  whereIn: [
    ANY,
    ({ atlas, M }) => {
      const Found = atlas('labels').whereIn('score', M.attributes('score'));
      return byScore(Found).fetch();
    },
  ],
  with: [RELATIONS, (s) => mine(s).with(s.name, byScore).fetch()],
  load: [
    RELATIONS,
    ({ Owner, from, name, record }) =>
      Owner.load(name, byScore).into([recordOf(from, OWN, 0), record]),
  ],
  whereHas: [RELATIONS, ({ Owner, name, key }) => byScore(Owner.whereHas(name, key)).fetch()],
  whereMissing: [RELATIONS, ({ Owner, name }) => byScore(Owner.whereMissing(name)).fetch()],
  compute: [
    JOINS,
    ({ Owner, name }) => byScore(Owner.compute({ n: related(name).sum('score') })).fetch(),
  ],
  joinRelation: [JOINS, ({ Owner, name }) => Owner.joinRelation(name).count()],
  joinMapper: [TABLES, ({ M }) => M.joinMapper('labels', 'score', 'score').count()],
  recursions: [
    RELATIONS.filter(({ from, to }) => from === to),
    ({ Owner, name, record }) => Owner.load(related(name).recursions(Infinity)).into(record),
  ],
};
const WRITES = {
  insert: [WRITABLE, ({ M, added }) => M.insert(added)],
  update: [ANY, ({ M, key }) => M.update({ ...key, score: 7 })],
  save: [WRITABLE, ({ M, key }) => M.save({ ...key, score: 7 })],
  upsert: [WRITABLE, ({ M, key, added }) => M.upsert({ ...added, ...key, score: 7 })],
  updateAll: [ANY, ({ Sorted }) => Sorted.updateAll({ name: 'changed' })],
  increment: [ANY, ({ M, key }) => M.target(key).increment({ score: 5 })],
  setJson: [
    ANY,
    ({ Sorted }) => Sorted.columnTypes({ name: 'json' }).setJson('name', [], 'changed'),
  ],
  destroy: [ANY, ({ M, key }) => M.destroy(key)],
  destroyAll: [ANY, ({ M }) => M.destroyAll()],
  attach: [LINKS, ({ M, key }) => M.attach(key)],
  detach: [LINKS, ({ M, key }) => M.detach(key)],
  sync: [LINKS, ({ M, key }) => M.sync([key])],
  saveGraph: [
    LINKS.filter(({ name }) => name !== 'owner'),
    ({ Owner, name, key, graph }) => Owner.with(name).saveGraph(graph({ ...key, score: 7 })),
  ],
  prune: [
    LINKS.filter(({ holds }) => !holds),
    ({ Owner, name, key, graph }) =>
      Owner.with(related(name).prune()).saveGraph(graph(key, { name: 'new' })),
  ],
};

/** A repeatable source of choices from a list. */
function chooser(seed) {
  let state = seed;
  return (list) => {
    state = (Math.imul(state, 1664525) + 1013904223) >>> 0;
    return list[Math.floor((state / 2 ** 32) * list.length)];
  };
}

/** For each method, `rounds` calls with own ids and twice as many with foreign ones. */
function drawCalls(seed, rounds) {
  const pick = chooser(seed);
  const sides = Array.from({ length: rounds }, () => [
    [OWN, OWN],
    [FOREIGN, pick([OWN, FOREIGN])],
    [OWN, FOREIGN],
  ]).flat();
  const calls = Object.entries({ ...READS, ...WRITES }).flatMap(([method, [routes, call]]) =>
    sides.map(([ownerAt, targetAt]) => {
      const route = pick(routes);
      // Only a pivot table can link one row to several owners.
      const isForOne = ['attach', 'sync'].includes(method) && route.name !== 'labels';
      const [form, n] = [pick(['id', 'record', ...(isForOne ? [] : ['list'])]), pick([0, 1, 2])];
      const side = (at) => (at === OWN ? 'own' : 'foreign');
      return {
        title: `${method} on ${route.from}.${route.name ?? ''}, ${side(ownerAt)} owner as ${form}, ${side(targetAt)} target ${n}`,
        method,
        route,
        isWrite: method in WRITES,
        isOwn: ownerAt === OWN && targetAt === OWN,
        run: async (atlas) => call(sceneOf(atlas, { route, ownerAt, targetAt, form, n })),
      };
    }),
  );
  return [...new Map(calls.map((call) => [call.title, call])).values()];
}

module.exports = { METHODS: Object.keys({ ...READS, ...WRITES }), drawCalls };
