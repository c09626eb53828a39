const { isDeepStrictEqual } = require('node:util');

/**
 * Reduces an answer to the fields of `model`, so that class instances, link columns and the type
 * of a decimal make no difference. Lists whose order was not asked for are sorted by id.
 */
function comparable(value, model, ordered, name = 'root') {
  if (Array.isArray(value)) {
    const inOrder = (list) =>
      ordered.includes(name) ? list : list.toSorted((a, b) => a.id - b.id);
    const models = inOrder(model);
    return inOrder(value).map((record, i) => comparable(record, models[i] ?? {}, ordered));
  }
  if (name === 'unit_price') return Number(value);
  if (value === null || typeof value !== 'object' || value instanceof Date) return value;
  const keys = Object.keys(model);
  return Object.fromEntries(
    keys.map((key) => [key, comparable(value[key], model[key], ordered, key)]),
  );
}

/** Throws unless `actual` holds the data of `expected`. */
function assertSame(actual, expected, ordered = []) {
  const [got, right] = [actual, expected].map((value) =>
    [comparable(value, expected, ordered)].flat(),
  );
  // Record by record: a diff of a whole answer is too long to read.
  for (let i = 0; i < Math.max(got.length, right.length); i++) {
    if (isDeepStrictEqual(got[i], right[i])) continue;
    const show = (records) => JSON.stringify(records[i])?.slice(0, 600);
    throw new Error(`Record ${i} is\n${show(got)}\ninstead of\n${show(right)}`);
  }
}

module.exports = { assertSame };
