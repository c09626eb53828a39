const assert = require('node:assert/strict');
const { assertSame } = require('../lib/answers');
const { ROWS, WAREHOUSES, timeOf } = require('./schema');

const CHANGES = 10_000;

/** Two neighbouring calls never get the same row. All are in the middle half of the table. */
const deepId = (n) => ROWS / 4 + ((n * 7919) % (ROWS / 2));
const byItem = (rows) => rows.toSorted((a, b) => a.item_id - b.item_id);

let revision = 0;

/** A read whose right answer is that of the hand-written SQL. */
const read = (key, fields) => ({
  [key]: { expected: ({ driver }, input) => driver[key](input), ...fields },
});

const cursor = (key, title) =>
  read(key, { title, input: ({ positions }) => positions[key], ordered: ['root'] });

/** What can be slow on a large table, however it is indexed. `lib/entrant.js` describes the fields. */
const CASES = {
  ...read('latest', { title: 'the latest 20', ordered: ['root'] }),
  ...cursor('descending', 'deep cursor, descending'),
  ...cursor('nullable', 'deep cursor, nullable column'),
  ...cursor('few-values', 'deep cursor, column with four values'),
  ...read('children', { title: 'latest three of each of ten parents', ordered: ['events'] }),
  ...read('time-range', {
    title: 'range of timestamps, in order',
    ordered: ['root'],
    input: (_, n) => [timeOf(deepId(n)), timeOf(deepId(n) + 60)],
  }),
  ...read('time-list', {
    title: 'list of timestamps',
    input: (_, n) => Array.from({ length: 5 }, (_, i) => timeOf(deepId(n * 5 + i))),
  }),
  'any-first': {
    title: 'any first row, with anyOrder()',
    // Only the last rows match, so a search in the order of ids passes all the others.
    input: (_, n) => timeOf(ROWS - 100 - (n % 300)),
    // Any match is right, so the two answers may differ.
    async check({ knex, input, answer }) {
      const stored = await knex('events').where('id', answer.id).first();
      assertSame(answer, { ...stored, created_at: timeOf(stored.id) });
      assert.ok(answer.created_at >= input);
    },
  },
  composite: {
    title: 'update 10,000 over a composite key',
    // New values on every call: MariaDB skips a write that changes nothing.
    input: (_, n) =>
      Array.from({ length: CHANGES }, (_, i) => {
        const item = 1 + (((n * CHANGES + i) * 7919) % ROWS);
        return { warehouse_id: item % WAREHOUSES, item_id: item, quantity: ++revision };
      }),
    async check({ knex, input, answer }) {
      assertSame(byItem(answer), byItem(input), ['root']);
      const stored = await knex('stock').where('quantity', '>=', input[0].quantity);
      assertSame(byItem(stored), byItem(input), ['root']);
    },
  },
};

module.exports = { CASES };
