const { describeEngines } = require('../support/database');

const ROWS = 450;
const INTEGER = (table, name) => table.integer(name);
const TEXT = (table, name) => table.string(name, 20);

describeEngines('a batch update over a composite key', (db) => {
  test.each([
    ['few_many', INTEGER, INTEGER, (n) => [n % 2, n]],
    ['grid', INTEGER, INTEGER, (n) => [n % 21, Math.floor(n / 21)]],
    ['number_text', INTEGER, TEXT, (n) => [n % 2, `k${n >> 1}`]],
    ['texts', TEXT, TEXT, (n) => [`t${n % 3}`, `k${Math.floor(n / 3)}`]],
  ])('gives each row of %s its own values', async (name, first, second, keyOf) => {
    await db.knex.schema.createTable(name, (table) => {
      first(table, 'a');
      second(table, 'b');
      table.integer('n');
      table.integer('twice');
      table.primary(['a', 'b']);
    });
    const rows = Array.from({ length: ROWS }, (_, n) => ({
      a: keyOf(n)[0],
      b: keyOf(n)[1],
      n,
      twice: -1,
    }));
    await db.knex(name).insert(rows);
    const isChanged = ({ n }) => n % 7 > 0;
    const expected = rows.map((row) => (isChanged(row) ? { ...row, twice: row.n * 2 } : row));
    const Rows = db.atlas()('Mapper').table(name).idAttribute(['a', 'b']);
    await Rows.update(expected.filter(isChanged).reverse());
    expect(await db.knex(name).orderBy('n')).toEqual(expected);
  });
});
