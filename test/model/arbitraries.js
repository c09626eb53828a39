const fc = require('fast-check');
const { TABLES } = require('./league');

const record = (fields) => fc.record(fields, { noNullPrototype: true });
const kind = (name, fields) => record({ kind: fc.constant(name), ...fields });
const sometimes = (values) => fc.oneof(fc.constant(undefined), values);

/** One of the arbitraries that `make` gives for the entries of `object`. */
const forSome = (object, make) =>
  fc.oneof(...Object.entries(object).map(([name, entry]) => make(fc.constant(name), entry)));

/** The values of each column of a table, and of each path that it lists. */
function attributesOf(table) {
  const endOf = (from, [step, ...rest]) =>
    rest.length === 0
      ? TABLES[from].columns[step]
      : endOf(TABLES[from].relations[step].table, rest);
  const { columns, paths } = TABLES[table];
  return {
    ...columns,
    ...Object.fromEntries(paths.map((path) => [path, endOf(table, path.split('.'))])),
  };
}

module.exports = { attributesOf, forSome, kind, record, sometimes };
