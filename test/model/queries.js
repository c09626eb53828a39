const fc = require('fast-check');
const omitBy = require('lodash/omitBy');
const { attributesOf, forSome, kind, record, sometimes } = require('./arbitraries');
const { dataFiltersOf } = require('./data-filters');
const { TABLES, orNull } = require('./league');

const namesOf = (table) => Object.keys(TABLES[table].columns);

function filtersOf(table, depth) {
  const { key, columns, relations } = TABLES[table];
  const flat = forSome(attributesOf(table), (name, values) =>
    fc.oneof(
      kind('equals', { name, value: orNull(values), negated: fc.boolean() }),
      kind('compare', {
        name,
        value: values,
        operator: fc.constantFrom('<', '<=', '>', '>=', '!='),
      }),
      kind('among', {
        name,
        values: fc.array(orNull(values), { maxLength: 5 }),
        negated: fc.boolean(),
      }),
      kind('between', { name, values: fc.tuple(values, values), negated: fc.boolean() }),
      kind('either', { name, values: fc.tuple(values, values) }),
    ),
  );
  const keys = kind('keys', {
    values: fc.array(fc.tuple(...key.map((name) => columns[name])), { maxLength: 8, size: 'max' }),
    negated: fc.boolean(),
  });
  const choices = [{ arbitrary: flat, weight: 5 }, keys];
  choices.push({
    arbitrary: kind('data', { tree: dataFiltersOf(table, Math.min(depth, 1)) }),
    weight: 2,
  });
  if (depth > 0) {
    choices.push(
      kind('any', {
        filters: fc.array(filtersOf(table, depth - 1), { minLength: 1, maxLength: 3 }),
      }),
      forSome(relations, (name, relation) =>
        kind('has', {
          name,
          filters: fc.array(filtersOf(relation.table, depth - 1), { maxLength: 1 }),
          negated: fc.boolean(),
        }),
      ),
    );
  }
  return fc.oneof(...choices);
}

/** Which rows of `table`, in which order. */
function scopesOf(table) {
  const order = record({
    name: fc.constantFrom(...Object.keys(attributesOf(table))),
    direction: fc.constantFrom('asc', 'desc'),
    nulls: fc.constantFrom(undefined, 'first', 'last'),
  });
  return record({
    filters: fc.array(filtersOf(table, 2), { maxLength: 2 }),
    orders: fc.uniqueArray(order, { selector: ({ name }) => name, maxLength: 2 }),
    limit: sometimes(fc.constantFrom(1, 2, 3, 5, 0)),
    offset: sometimes(fc.constantFrom(undefined, 0, 1, 2)),
  });
}

/** A scope with the attributes to read, and relations to load down to `depth` levels. */
function queriesOf(table, depth) {
  // A load's own order and limit would change which row is the first.
  const load = () =>
    forSome(omitBy(TABLES[table].relations, 'isFirst'), (name, relation) =>
      record({ name, query: queriesOf(relation.table, depth - 1) }),
    );
  const shape = record({
    attributes: sometimes(fc.subarray(namesOf(table), { minLength: 1 })),
    loads:
      depth === 0
        ? fc.constant([])
        : fc.uniqueArray(load(), {
            selector: ({ name }) => name,
            minLength: depth - 1,
            maxLength: 2,
          }),
  });
  return fc.tuple(scopesOf(table), shape).map(([scope, rest]) => ({ ...scope, ...rest }));
}

module.exports = { queriesOf, scopesOf };
