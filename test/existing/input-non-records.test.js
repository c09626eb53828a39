const { InvalidInputError, related, UnidentifiableRecordError } = require('atlas-mapper');
const { describeEngines } = require('../support/database');
const { usePlainSql } = require('./support/plain-sql');

const record = { id: 1, n: 5 };

const NON_RECORDS = {
  'a promise': () => Promise.resolve(record),
  'a thenable': () => ({ ...record, then: (resolve) => resolve(record) }),
  'a Map': () => new Map(Object.entries(record)),
  'an async generator': async function* () {
    yield record;
  },
  'a Date': () => new Date(),
  'a string': () => JSON.stringify(record),
  'an empty string': () => '',
  'a number': () => 1,
  null: () => null,
  'a function': () => () => record,
  'a Buffer': () => Buffer.from('{}'),
  'an error': () => new Error('failed'),
  'a regular expression': () => /n/,
  URLSearchParams: () => new URLSearchParams('id=1&n=5'),
  FormData() {
    const form = new FormData();
    form.set('n', '5');
    return form;
  },
  'a nested array': () => [[record]],
  'a Set of Sets': () => new Set([new Set([record])]),
};

describeEngines('what is not a record', (db) => {
  const sql = usePlainSql(db);
  let Items, Boxes;
  beforeAll(async () => {
    await sql(
      `create table boxes (${sql.serial})`,
      `create table items (${sql.serial}, box_id int, n int)`,
    );
    const Mapper = db.atlas()('Mapper');
    Items = Mapper.table('items').relations({ box: (m) => m.belongsTo(Boxes) });
    Boxes = Mapper.table('boxes').relations({ items: (m) => m.hasMany(Items) });
  });
  beforeEach(() =>
    sql(
      'delete from items',
      'delete from boxes',
      'insert into boxes values (100)',
      'insert into items values (100, 100, 0)',
    ),
  );

  /** Every call must be refused as bad input, and leave both tables as they were. */
  async function expectRefused(calls) {
    const accepted = {};
    for (const [name, call] of Object.entries(calls)) {
      const outcome = await call().then(
        () => 'resolved',
        (error) => error,
      );
      if (!(outcome instanceof InvalidInputError || outcome instanceof UnidentifiableRecordError))
        accepted[name] = String(outcome);
    }
    expect(accepted).toEqual({});
    expect(await sql('select * from items')).toEqual([{ id: 100, box_id: 100, n: 0 }]);
    expect(await sql.column('boxes', 'id')).toEqual([100]);
  }

  describe.each(Object.entries(NON_RECORDS))('%s', (kind, make) => {
    test('is refused by every write, alone or after a record', () =>
      expectRefused({
        ...Object.fromEntries(
          ['insert', 'update', 'save', 'upsert', 'saveGraph'].flatMap((method) => [
            [method, () => Items[method](make())],
            [`${method} of a batch`, () => Items[method]([{ id: 100, n: 1 }, make()])],
          ]),
        ),
        updateAll: () => Items.updateAll(make()),
        'related insert': () => Boxes.related(100, 'items').insert(make()),
      }));

    test('is refused inside a graph, where it prunes nothing', () =>
      expectRefused({
        child: () => Boxes.with('items').saveGraph({ items: [{ n: 1 }, make()] }),
        // Null is how a graph says that there is none.
        ...(kind !== 'null' && {
          children: () =>
            Boxes.with(related('items').prune()).saveGraph({ id: 100, items: make() }),
          parent: () => Items.with('box').saveGraph({ id: 100, n: 1, box: make() }),
        }),
      }));
  });

  test.each(['a promise', 'a Map', 'an async generator'])('%s is no id and no amounts', (kind) => {
    const make = NON_RECORDS[kind];
    return expectRefused({
      destroy: () => Items.destroy(100, make()),
      attach: () => Boxes.related(100, 'items').attach(make()),
      sync: () => Boxes.related(100, 'items').sync(make()),
      increment: () => Items.increment(make()),
    });
  });

  test.each(['a promise', 'a Map'])('%s is no filter, which would reach every row', (kind) => {
    const filter = NON_RECORDS[kind]();

    expect(() => Items.where(filter)).toThrow(TypeError);
    expect(() => Items.whereNot(filter)).toThrow(TypeError);
    expect(() => Items.whereHas('box', filter)).toThrow(TypeError);
  });

  test('a hole, undefined, a mapper and a query are refused', () =>
    expectRefused({
      hole: () => Items.insert(new Array(2).fill({ n: 1 }, 1)),
      undefined: () => Items.insert(undefined),
      mapper: () => Items.insert(Items.where('n', 0)),
      query: () => Items.insert(db.knex('items').first()),
      raw: () => Items.insert(db.knex.raw('default values')),
    }));

  test('the error says what to do', async () => {
    await expect(Items.insert(Items.first())).rejects.toThrow(/promise.*await/i);
    await expect(Items.insert(new Map())).rejects.toThrow(/Object\.fromEntries/);
  });

  test('an instance of a class and an object with no prototype are records', async () => {
    class Item {
      n = 1;
    }

    await Items.insert(new Item(), Object.assign(Object.create(null), { n: 2 }), {});

    expect(
      (await sql('select n from items where box_id is null order by id')).map(({ n }) => n),
    ).toEqual([1, 2, null]);
  });
});
