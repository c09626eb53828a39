const { setFlagsFromString } = require('node:v8');
const { runInNewContext } = require('node:vm');
const fc = require('fast-check');
const { InvalidInputError, related } = require('atlas-mapper');
const { describeEngines } = require('../support/database');
const { createLibrary, range, registerLibrary } = require('./library');

const id = fc.constantFrom(1, 2, '3', 2.5, 'x', null, 2 ** 40);
const ids = fc.array(id, { maxLength: 3 });
const small = fc.nat(3);
const name = fc.constantFrom('id', 'author_id', 'pages');
const step = (method, ...args) => fc.tuple(fc.constant(method), ...args);

/** Few kinds of step, so that many chains differ in only a value, or in one part of their shape. */
const chain = fc.array(
  fc.oneof(
    step('where', name, id),
    step('where', name, fc.constantFrom('<', '!=', 'is not'), id),
    step('whereIn', name, ids),
    step('whereNot', name, fc.constant('>'), small),
    step('whereAny', fc.record({ id }), fc.record({ pages: id })),
    step('target', ids),
    step('scope', fc.constant('own'), fc.record({ shelf_id: small })),
    step('whereHas', fc.constant('author'), fc.record({ id })),
    step('whereMissing', fc.constantFrom('author', 'tags')),
    step('joinRelation', fc.constant('author')),
    step('orderBy', name, fc.constantFrom('asc', 'desc')),
    step('limit', small),
    step('offset', small),
    step('hide', name),
    step('one'),
    step(
      'with',
      fc.constant('author'),
      small.map((n) => (m) => m.where('id', '>', n)),
    ),
    step(
      'compute',
      small.map((n) => ({ n: related('tags').mapper({ offset: n }).count() })),
    ),
  ),
  { maxLength: 2 },
);
const call = fc.oneof(
  step('fetch'),
  step('count'),
  step('exists'),
  step('pluck', name),
  step('page', fc.record({ page: fc.integer({ min: 1, max: 3 }), size: fc.constant(2) })),
  step('aggregate', fc.record({ n: fc.record({ max: name }) })),
);

describeEngines('kept plans', (db) => {
  let atlas;
  beforeAll(async () => {
    await createLibrary(db);
    atlas = registerLibrary(db.atlas());
  });

  test('give what a plan for each call gives', async () => {
    // No plan is kept under Knex's hooks.
    const knex = db.connect({ wrapIdentifier: (text, wrap) => wrap(text) });
    const unkept = registerLibrary(db.atlas({ knex }));
    const outcome = async (t, steps) => {
      const apply = (mapper, [method, ...args]) => mapper[method](...args);
      return steps.reduce(apply, t('Books').orderBy('price')).catch(({ message }) => message);
    };
    const property = fc.asyncProperty(chain, call, async (steps, last) => {
      const all = [...steps, last];
      expect(await outcome(atlas, all)).toStrictEqual(await outcome(unkept, all));
    });
    await fc.assert(property, { seed: 3, numRuns: 400 });
  });

  test('tell one filter in two places from two filters', async () => {
    const Second = atlas('Authors').where('id', '>', 1);
    const idsOf = (Outer, Inner) => Outer.whereIn('mentor_id', Inner).orderBy('id').pluck('id');
    expect(await idsOf(Second, Second)).toEqual([2, 3, 6, 7]);
    expect(await idsOf(Second, atlas('Authors').where('id', '>', 2))).toEqual([3, 7]);
  });

  test('tell a filter from the same one in a scope', async () => {
    const Books = atlas('Books').scope('own', { shelf_id: 2 }).one();
    expect((await Books.target(1).fetch()).id).toBe(1);
    expect((await Books.scope('more', (m) => m.target(4)).fetch()).id).toBe(4);
  });

  test('bind the values of a computed attribute that is filtered on', async () => {
    const over = (factor, least) =>
      atlas('Authors')
        .compute({ scaled: db.knex.raw('id * ?', [factor]) })
        .where('scaled', '>', least)
        .count();
    expect([await over(1, 7), await over(2, 7), await over(2, 15)]).toEqual([2, 6, 2]);
  });

  test('run a scope once for each call, and follow it', async () => {
    let shelf = 0;
    const Books = atlas('Books').scope('shelf', (m) =>
      m.where('shelf_id', ++shelf).where('id', '<', 4),
    );
    const idsOf = async () => (await Books.fetch()).map((book) => book.id);
    expect([await idsOf(), await idsOf(), await idsOf()]).toEqual([[3], [1], [2]]);
  });

  test('check the values of each call', async () => {
    const read = (pages) => atlas('Books').where('pages', '>', pages).count();
    expect(await read(200)).toBe(6);
    await expect(read('many')).rejects.toThrow(InvalidInputError);
  });

  test('make records with the mapper of each call', async () => {
    const Tagged = atlas('Authors').extend({
      createRecord(attributes) {
        return { ...attributes, tag: this.state.tag };
      },
    });
    for (const tag of ['a', 'b']) expect((await Tagged.setState({ tag }).find(1)).tag).toBe(tag);
  });

  test('follow a relation that has been overridden in the registry', async () => {
    const own = registerLibrary(db.atlas());
    const read = async () => (await own('Books').with('author').find(1)).author;
    expect(await read()).toHaveProperty('name');
    own.override('Authors', own('Authors').hide('name'));
    expect(await read()).not.toHaveProperty('name');
  });

  test('hold nothing of the call that made them', async () => {
    setFlagsFromString('--expose-gc');
    const own = registerLibrary(db.atlas({ knex: db.connect() }));
    const call = async () => {
      const request = new (class Request {})();
      const Books = own('Books').setState({ request });
      const Tree = Books.compute({ n: related('tags').count() }).with(
        related('author').with('books', (m) => m.setState({ request }).where('id', '>', 1)),
      );
      await Promise.all([Tree.find(1), Tree.page({ size: 2 }), Tree.fetch(), Books.pluck('id')]);
      await Books.related(1, 'tags')
        .setState({ request })
        .aggregate({ n: { count: '*' } });
      return new WeakRef(request);
    };
    const request = await call();
    // A connection may remember its last statement's callbacks.
    await own.knex.destroy();
    await new Promise((resolve) => setTimeout(resolve));
    runInNewContext('gc')();
    expect(request.deref()).toBeUndefined();
  });

  test('stay right past the number that is kept', async () => {
    const totals = [];
    for (const limit of [...range(1100), 1])
      totals.push(await atlas('Shelves').limit(limit).count());
    expect(totals).toEqual([1, 2, ...Array(1098).fill(3), 1]);
  });
});
