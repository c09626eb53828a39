// version-1.json has the rows, as SQL, and the cursors that commit 1a75fee wrote for ledger.js, in UTC.
const { describeEngines } = require('../support/database');
const { createLedger, ORDERS, RECORDS } = require('./ledger');
const SAMPLES = require('./version-1.json');

describeEngines('what format version 1 stored', (db) => {
  const { rows, cursors } = SAMPLES[db.family];
  let Ledger;
  const stored = () => db.knex('ledger').orderBy('id');

  beforeAll(async () => {
    await createLedger(db.knex);
    await db.knex.raw(`insert into ledger values (${rows.join('), (')})`);
    const zone = db.family === 'mysql' && { connection: { uri: db.url, timezone: 'Z' } };
    Ledger = db
      .atlas({ knex: db.connect({ ...zone }) })('Mapper')
      .table('ledger');
  });

  test('rows read as they were written', async () => {
    const priceOf = db.family === 'sqlite' ? Number : String;

    expect(await Ledger.orderBy('id').fetch()).toEqual(
      RECORDS.map((record) => ({ ...record, price: priceOf(record.price) })),
    );
  });

  test.each(ORDERS)('a cursor over %s goes on from where it was', async (attribute) => {
    const { after, ids } = cursors[attribute];
    const { records } = await Ledger.orderBy(attribute).cursorPage({ after });

    expect(records.map(({ id }) => id)).toEqual(ids);
  });

  test('the same records are still stored in the same form', async () => {
    const before = await stored();
    await db.knex('ledger').del();
    await Ledger.insert(RECORDS);

    expect(await stored()).toEqual(before);
  });
});
