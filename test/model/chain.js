const { inspect } = require('node:util');
const cloneDeep = require('lodash/cloneDeep');
const { related } = require('atlas-mapper');
const { toData } = require('./data-filters');
const { TABLES } = require('./league');

/** The mappers that callbacks were given, which are meant to change in place. */
const mutable = new WeakSet();

const describe = (target) => (mutable.has(target) ? '' : inspect(target.state, { depth: 6 }));

const callback = (refine) => (mapper) => {
  mutable.add(mapper);
  return refine(mapper);
};

/** Empties an argument, as a caller who reuses it might. */
function spoil(value) {
  if (value === null || typeof value !== 'object' || value.state) return;
  if (value instanceof Date) value.setTime(7);
  for (const key of Object.keys(value)) {
    spoil(value[key]);
    delete value[key];
  }
}

/** Calls a method on copies of `args`, and checks that it changes neither them nor its target. */
function call(target, method, ...args) {
  const isData = (arg) => typeof arg !== 'function' && !arg?.state;
  const copies = args.map((arg) => (isData(arg) ? cloneDeep(arg) : arg));
  const before = describe(target);
  const check = () => {
    expect(copies.filter(isData)).toStrictEqual(args.filter(isData));
    expect(describe(target)).toBe(before);
  };

  const result = target[method](...copies);
  if (result.then) return result.finally(check);
  check();
  copies.forEach(spoil);
  return result;
}

function applyFilter(table, mapper, filter) {
  const { name, value, values, negated } = filter;
  const inList = negated ? 'whereNotIn' : 'whereIn';
  switch (filter.kind) {
    case 'equals':
      return call(mapper, negated ? 'whereNot' : 'where', { [name]: value });
    case 'compare':
      return call(mapper, 'where', name, filter.operator, value);
    case 'among':
      return call(mapper, inList, name, values);
    case 'between':
      return call(mapper, 'where', name, negated ? 'not between' : 'between', values);
    case 'either':
      return call(mapper, 'whereAny', { [name]: values[0] }, { [name]: values[1] });
    case 'keys': {
      const { key } = TABLES[table];
      return key.length > 1
        ? call(mapper, inList, key, values)
        : call(mapper, inList, key[0], values.flat());
    }
    case 'data':
      return mapper.filter(toData(filter.tree));
    case 'any':
      return call(
        mapper,
        'whereAny',
        ...filter.filters.map((inner) => callback((m) => applyFilter(table, m, inner))),
      );
    case 'has':
      return call(
        mapper,
        negated ? 'whereMissing' : 'whereHas',
        name,
        callback((m) => chain(TABLES[table].relations[name].table, m, { filters: filter.filters })),
      );
  }
}

/** The mapper that a random scope or query describes. */
function chain(table, start, { filters, orders = [], limit, offset, attributes, loads = [] }) {
  let mapper = filters.reduce((m, filter) => applyFilter(table, m, filter), start);
  for (const { name, direction, nulls } of orders) {
    mapper = nulls
      ? call(mapper, 'orderBy', name, direction, { nulls })
      : call(mapper, 'orderBy', { [name]: direction });
  }
  if (limit !== undefined) mapper = call(mapper, 'limit', limit);
  if (offset !== undefined) mapper = call(mapper, 'offset', offset);
  if (attributes) mapper = call(mapper, 'attributes', attributes);
  return loads.reduce((m, load) => call(m, 'with', relatedOf(table, load)), mapper);
}

function relatedOf(table, { name, query }) {
  const target = TABLES[table].relations[name].table;
  return call(
    related(name),
    'mapper',
    callback((m) => chain(target, m.omitPivot(), query)),
  );
}

module.exports = { call, chain, relatedOf };
