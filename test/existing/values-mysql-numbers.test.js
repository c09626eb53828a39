const { InvalidInputError } = require('atlas-mapper');
const { describeEngines } = require('../support/database');
const { throughJson, usePlainSql } = require('./support/plain-sql');

const WRITES = ['update', 'save', 'upsert', 'saveGraph'];

describeEngines(
  "MySQL's numbers",
  (db) => {
    const sql = usePlainSql(db);
    const holding = async (type, ...values) => {
      const rows = values.map((value, index) => `${index + 1}, ${value}, 0`);
      const [Rows, name] = await sql.table(`id int primary key, v ${type}, n int`, ...rows);
      return [Rows.orderBy('id'), name];
    };

    describe('a tinyint(1) that holds other numbers', () => {
      const states = () => holding('tinyint(1)', 0, 1, 2, -1);

      test('reads as those numbers', async () => {
        const [Rows] = await states();

        expect(await Rows.pluck('v')).toEqual([false, true, 2, -1]);
        expect(await Rows.aggregate({ most: { max: 'v' } })).toEqual({ most: 2 });
      });

      test('is found by them, and not by true', async () => {
        const [Rows] = await states();

        expect(await Rows.where('v', 2).pluck('id')).toEqual([3]);
        expect(await Rows.where('v', '2').pluck('id')).toEqual([3]);
        expect(await Rows.where('v', true).pluck('id')).toEqual([2]);
        expect(await Rows.whereIn('v', [false, -1]).pluck('id')).toEqual([1, 4]);
        expect(await Rows.whereNot('v', 2).pluck('id')).toEqual([1, 2, 4]);
        expect(await Rows.where('v', '>=', 2).pluck('id')).toEqual([3]);
      });

      test.each(WRITES)('%s takes one only for a row that holds it', async (write) => {
        const [Rows, name] = await states();
        await Rows[write]({ id: 3, v: 2, n: 1 });
        const refused = Rows[write]([
          { id: 3, v: 2, n: 2 },
          { id: 4, v: 2, n: 2 },
        ]);

        await expect(refused).rejects.toThrow(InvalidInputError);
        await expect(refused).rejects.toThrow(/columnTypes/);
        expect(await sql.column(name, "concat(v, ' ', n)")).toEqual(['0 0', '1 0', '2 1', '-1 0']);
      });

      test('a new row, and a set of other rows, point to columnTypes', async () => {
        const [Rows, name] = await states();

        await expect(Rows.insert({ id: 5, v: 2 })).rejects.toThrow(/columnTypes/);
        await expect(Rows.upsert({ id: 5, v: 2 })).rejects.toThrow(/columnTypes/);
        await expect(Rows.updateAll({ v: 2 })).rejects.toThrow(/columnTypes/);
        expect(await sql.column(name, 'v')).toEqual([0, 1, 2, -1]);
      });

      test('a mapper that is filtered by one still writes its rows', async () => {
        const [Rows, name] = await states();
        const Twos = Rows.where('v', 2);
        await Twos.update({ id: 3, n: 1 });
        await Twos.increment({ n: 1 });
        await Twos.upsert({ ...(await Twos.first()), n: 5 });
        await Twos.updateAll({ n: 7 });

        expect(await sql.column(name, 'n')).toEqual([0, 0, 7, 0]);
        expect(await Twos.destroyAll()).toBe(1);
      });

      test('true replaces a 2', async () => {
        const [Rows, name] = await states();
        await Rows.update({ id: 3, v: true });
        await Rows.upsert({ id: 4, v: true });

        expect(await sql.column(name, 'v')).toEqual([0, 1, 1, 1]);
      });

      test('as a key, 2 and 1 are different rows', async () => {
        const [Table, name] = await sql.table('id tinyint(1) primary key, n int', '1, 0', '2, 0');
        const two = await Table.find(2);
        await Table.upsert({ ...two, n: 5 });

        expect(await sql.column(name, 'n')).toEqual([0, 5]);
        await Table.destroy(two);
        expect(await sql.column(name, 'id')).toEqual([1]);
      });
    });

    test.each(['tinyint', 'tinyint(4)', 'tinyint unsigned'])(
      '%s takes booleans as 1 and 0',
      async (type) => {
        const [Rows, name] = await holding(type, 0, 1, 2);

        expect(await Rows.where('v', true).pluck('v')).toEqual([1]);
        expect(await Rows.whereIn('v', [false, 2]).pluck('v')).toEqual([0, 2]);
        expect(await Rows.where('v', '>', false).pluck('v')).toEqual([1, 2]);
        await Rows.update({ id: 3, v: true });
        await Rows.insert({ id: 4, v: false });
        expect(await sql.column(name, 'v')).toEqual([0, 1, 1, 0]);
      },
    );

    describe('bit(n)', () => {
      test('reads as a Buffer, and is found by value', async () => {
        const [Rows] = await holding('bit(12)', 0, 1, 5, 53, 4095);

        expect((await Rows.find(3)).v).toEqual(Buffer.from([0, 5]));
        expect(await Rows.where('v', 5).pluck('id')).toEqual([3]);
        expect(await Rows.where('v', Buffer.from([0, 5])).pluck('id')).toEqual([3]);
        expect(await Rows.whereIn('v', [true, 4095n]).pluck('id')).toEqual([2, 5]);
        expect(await Rows.where('v', '>', 5).pluck('id')).toEqual([4, 5]);
        expect(await Rows.where('v', 4096).pluck('id')).toEqual([]);
      });

      test('stores numbers and booleans by value', async () => {
        const [Rows, name] = await holding('bit(64)', 9, 9, 9, 9);
        await Rows.update([
          { id: 1, v: 5 },
          { id: 2, v: 2n ** 64n - 1n },
        ]);
        await Rows.upsert({ id: 3, v: false });
        await Rows.where('id', 4).updateAll({ v: true });
        await Rows.insert({ id: 5, v: 258 });

        expect(await sql.column(name, 'hex(v)')).toEqual(['5', 'F'.repeat(16), '0', '1', '102']);
      });

      test.each([256, -1, 1.5])('refuses %p for eight bits', async (v) => {
        const [Rows, name] = await holding('bit(8)', 9);

        await expect(Rows.update({ id: 1, v })).rejects.toThrow(InvalidInputError);
        expect(await sql.column(name, 'hex(v)')).toEqual(['9']);
      });

      test('survives JSON', async () => {
        const [Rows, name] = await holding('bit(8)', 9);
        await Rows.update(throughJson({ ...(await Rows.find(1)), n: 1 }));

        expect(await sql.column(name, 'concat(hex(v), n)')).toEqual(['91']);
      });
    });

    describe('float', () => {
      const VALUES = [0.1, 40.712776, 16777216, 1234567.9];

      test('has the digits that make it the same float', async () => {
        const [Rows] = await holding('float', ...VALUES);

        expect(await Rows.pluck('v')).toEqual(VALUES);
        expect(await Rows.aggregate({ v: { max: 'v' } })).toEqual({ v: 16777216 });
        expect(await Rows.insert({ id: 9, v: 40.712776 })).toMatchObject({ v: 40.712776 });
        expect(await Rows.upsert({ id: 9, v: 40.71278 })).toMatchObject({ v: 40.71278 });
      });

      test('finds its row, and is written back through JSON', async () => {
        const [Rows, name] = await holding('float', ...VALUES);
        const before = await sql.exact(name, 'v', 'float');
        for (const [index, v] of VALUES.entries()) {
          expect(await Rows.where('v', v).pluck('id')).toEqual([index + 1]);
          expect(await Rows.where('v', 'between', [v, v]).pluck('id')).toEqual([index + 1]);
        }
        await Rows.update(throughJson(await Rows.fetch()));

        expect(await sql.exact(name, 'v', 'float')).toEqual(before);
      });
    });
  },
  { only: ['mysql'] },
);
