// A table with a column of each portable type, and the records that the stored samples were made of.
const RECORDS = [
  {
    id: 1,
    flag: true,
    big: '9007199254740993',
    price: '12.25',
    ratio: 0.1,
    label: "O'Neil ✓",
    day: '1999-12-31',
    at: new Date('1999-12-31T23:59:59.999Z'),
    clock: '23:59:59',
    data: { list: [1, 'two', null] },
    bytes: Buffer.from([0, 255]),
  },
  {
    id: 2,
    flag: false,
    big: -5,
    price: '-0.75',
    ratio: 1e100,
    label: '007',
    day: '2024-02-29',
    at: new Date('2024-02-29T00:00:00Z'),
    clock: '00:00:00',
    data: 'text',
    bytes: Buffer.from('text'),
  },
  {
    id: 3,
    flag: true,
    big: '9007199254740995',
    price: '12.25',
    ratio: -2,
    label: '',
    day: '1960-01-01',
    at: new Date('1960-01-01T00:00:00.001Z'),
    clock: '12:00:00',
    data: [],
    bytes: Buffer.alloc(0),
  },
];

const ORDERS = Object.keys(RECORDS[0]).filter((name) => name !== 'data');

const createLedger = (knex) =>
  knex.schema.createTable('ledger', (table) => {
    table.integer('id').primary();
    table.boolean('flag');
    table.bigInteger('big');
    table.decimal('price', 20, 2);
    table.double('ratio');
    table.string('label');
    table.date('day');
    table.datetime('at', { precision: 3 });
    table.time('clock');
    table.json('data');
    table.binary('bytes');
  });

module.exports = { createLedger, ORDERS, RECORDS };
