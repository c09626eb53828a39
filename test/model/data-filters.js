// Random arguments of `filter`: as a tree, as Atlas takes them, and as the model decides them.
const fc = require('fast-check');
const { sql } = require('atlas-mapper');
const { attributesOf, forSome, kind } = require('./arbitraries');
const { evaluate, numbersOf, toSql } = require('./expressions');
const { TABLES, orNull } = require('./league');

const isSame = (a, b) => (a === null || b === null ? a === b : !(a < b) && !(a > b));
const known = (test) => (a, b) => a !== null && b !== null && test(a, b);

const OPERATORS = {
  eq: isSame,
  ne: (a, b) => !isSame(a, b),
  in: (a, list) => list.some((b) => isSame(a, b)),
  notIn: (a, list) => !list.some((b) => isSame(a, b)),
  lt: known((a, b) => a < b),
  lte: known((a, b) => a <= b),
  gt: known((a, b) => a > b),
  gte: known((a, b) => a >= b),
  contains: known((a, b) => a.includes(b)),
  startsWith: known((a, b) => a.startsWith(b)),
  endsWith: known((a, b) => a.endsWith(b)),
};

const test = (name, operators, value, more) =>
  kind('test', { name, operator: fc.constantFrom(...operators), value, ...more });

function dataFiltersOf(table, depth) {
  const { relations, numbers } = TABLES[table];
  const attributes = attributesOf(table);
  const texts = fc.constantFrom(...Object.keys(attributes).filter((name) => name.endsWith('name')));
  const parts = fc.constantFrom('', 'a', 'A', 'b', '0', '1', '%', '_', '\\', 'a_');
  const choices = [
    forSome(attributes, (name, values) =>
      fc.oneof(
        test(name, ['eq', 'ne'], orNull(values)),
        test(name, ['in', 'notIn'], fc.array(orNull(values), { maxLength: 4 })),
        test(name, ['lt', 'lte', 'gt', 'gte'], values),
      ),
    ),
    test(texts, ['contains', 'startsWith', 'endsWith'], parts, { ignoreCase: fc.boolean() }),
    kind('exceeds', { expression: numbersOf(numbers, 1), value: fc.integer({ min: -1, max: 3 }) }),
    kind('below', { expression: numbersOf(numbers, 1) }),
  ];
  if (depth === 0) return fc.oneof({ arbitrary: choices[0], weight: 4 }, ...choices.slice(1));
  const inner = dataFiltersOf(table, depth - 1);
  const members = fc.array(inner, { minLength: 1, maxLength: 3 });
  return fc.oneof(
    choices[0],
    kind('$and', { members }),
    kind('$or', { members }),
    kind('$not', { inner }),
    forSome(relations, (name, { table: other, isOne }) =>
      kind('related', {
        name,
        how: fc.constantFrom(...(isOne ? ['one', 'one', 'null'] : ['some', 'none', 'every'])),
        inner: dataFiltersOf(other, depth - 1),
      }),
    ),
  );
}

function toData(tree) {
  const { name, how, expression, value } = tree;
  switch (tree.kind) {
    case 'test':
      return { [name]: { [tree.operator]: value, ...(tree.ignoreCase && { ignoreCase: true }) } };
    case 'exceeds':
      return { $and: [(row) => sql`${toSql(expression, row)} > ${value}`] };
    case 'below':
      return { score: { lt: (row) => toSql(expression, row) } };
    case '$not':
      return { $not: toData(tree.inner) };
    case 'related':
      if (how === 'null') return { [name]: null };
      return { [name]: how === 'one' ? toData(tree.inner) : { [how]: toData(tree.inner) } };
    default:
      return { [tree.kind]: tree.members.map(toData) };
  }
}

/** Unlike SQL, it is always true or false. */
function holds(model, table, row, tree) {
  const { name, how, expression, value } = tree;
  const valueOf = (attribute) => model.value(table, row, attribute);
  const check = (member) => holds(model, table, row, member);
  switch (tree.kind) {
    case 'test':
      return OPERATORS[tree.operator](valueOf(name), tree.ignoreCase ? value.toLowerCase() : value);
    case 'exceeds':
      return OPERATORS.gt(evaluate(expression, valueOf), value);
    case 'below':
      return OPERATORS.lt(row.score, evaluate(expression, valueOf));
    case '$not':
      return !check(tree.inner);
    case 'related': {
      const others = model.related(table, row, name);
      const passes = (other) =>
        holds(model, TABLES[table].relations[name].table, other, tree.inner);
      if (how === 'null') return others.length === 0;
      return how === 'every' ? others.every(passes) : others.some(passes) === (how !== 'none');
    }
    default:
      return tree.kind === '$and' ? tree.members.every(check) : tree.members.some(check);
  }
}

module.exports = { dataFiltersOf, holds, toData };
