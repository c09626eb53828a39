const { describeEngines } = require('../support/database');
const { usePlainSql } = require('./support/plain-sql');

class Collection {
  #items;
  constructor(items) {
    this.#items = items;
  }
  [Symbol.iterator]() {
    return this.#items.values();
  }
}

const LISTS = {
  'a Set': (items) => new Set(items),
  'a generator': function* (items) {
    yield* items;
  },
  "a Map's values": (items) => new Map(items.entries()).values(),
  'a collection with private state': (items) => new Collection(items),
  'a collection with public state': (items) => ({ items, [Symbol.iterator]: () => items.values() }),
};

describeEngines('an iterable in place of an array', (db) => {
  const sql = usePlainSql(db);
  let Items, Boxes;
  beforeAll(async () => {
    await sql(
      'create table boxes (id int primary key)',
      'insert into boxes values (1)',
      'create table items (id int primary key, box_id int, n int)',
    );
    const Mapper = db.atlas()('Mapper');
    Items = Mapper.table('items').relations({ box: (m) => m.belongsTo(Boxes) });
    Boxes = Mapper.table('boxes').relations({ items: (m) => m.hasMany(Items) });
  });
  beforeEach(() => sql('delete from items', 'insert into items values (1, null, 0), (2, null, 0)'));

  describe.each(Object.entries(LISTS))('%s', (_, listOf) => {
    test('is inserted, and gives an array even of one or none', async () => {
      expect(await Items.insert(listOf([{ id: 3, n: 3 }]))).toEqual([
        { id: 3, box_id: null, n: 3 },
      ]);
      expect(await Items.insert(listOf([]))).toEqual([]);
      await Items.insert({ id: 4, n: 4 }, listOf([{ id: 5, n: 5 }]));
      expect(await sql.column('items', 'n')).toEqual([0, 0, 3, 4, 5]);
    });

    test.each(['update', 'save', 'upsert', 'saveGraph'])(
      'is written by %s, in order',
      async (method) => {
        const written = await Items[method](
          listOf([
            { id: 2, n: 20 },
            { id: 1, n: 10 },
          ]),
        );

        expect(written.map(({ id }) => id)).toEqual([2, 1]);
        expect(await sql.column('items', 'n')).toEqual([10, 20]);
      },
    );

    test('is a relation in saveGraph', async () => {
      await Boxes.with('items').saveGraph({ id: 1, items: listOf([{ id: 3 }, { id: 4 }]) });

      expect(await sql.column('items', 'box_id')).toEqual([null, null, 1, 1]);
    });

    test('names rows to find, load into, link and destroy', async () => {
      const Contents = Boxes.related(1, 'items');

      expect(await Items.find(listOf([{ id: 1 }, { id: 2 }]))).toHaveLength(2);
      expect(await Items.load('box').into(listOf([{ box_id: 1 }]))).toEqual([
        { box_id: 1, box: { id: 1 } },
      ]);
      expect(await Contents.attach(listOf([{ id: 1 }, { id: 2 }]))).toBe(2);
      expect(await Contents.sync(listOf([{ id: 2 }]))).toEqual({ attached: 0, detached: 1 });
      expect(await Items.destroy(listOf([]))).toBe(0);
      expect(await Items.destroy(listOf([{ id: 1 }]))).toBe(1);
      expect(await sql.column('items', 'box_id')).toEqual([1]);
    });
  });

  test('a Set of ids names rows, also of a composite key', async () => {
    expect(await Items.whereIn('id', new Set([2])).pluck('id')).toEqual([2]);
    expect(await Items.idAttribute(['id', 'n']).destroy(new Set([[1, 0]]))).toBe(1);
    expect(await Items.destroy(new Set([2, 9]))).toBe(1);
    expect(await sql.column('items', 'id')).toEqual([]);
  });

  test('a generator that throws part-way rejects, with nothing stored', async () => {
    function* lines() {
      yield { id: 3 };
      throw new RangeError('bad line');
    }

    await expect(Items.insert(lines())).rejects.toThrow('bad line');
    expect(await sql.column('items', 'id')).toEqual([1, 2]);
  });
});
