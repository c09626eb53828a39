// Random expressions: as a tree, as Atlas takes them, and as the model works them out.
const fc = require('fast-check');
const { period, sql } = require('atlas-mapper');
const { kind } = require('./arbitraries');

const nullable = (work) => (a, b) => (a === null || b === null ? null : work(a, b));

const OPERATIONS = {
  plus: [(a, b) => sql`${a} + ${b}`, nullable((a, b) => a + b)],
  minus: [(a, b) => sql`${a} - ${b}`, nullable((a, b) => a - b)],
  times: [(a, b) => sql`${a} * ${b}`, nullable((a, b) => a * b + 0)],
  either: [(a, b) => sql`coalesce(${a}, ${b})`, (a, b) => a ?? b],
  greater: [
    (a, b) => sql`case when ${a} > ${b} then ${a} else ${b} end`,
    (a, b) => (a !== null && b !== null && a > b ? a : b),
  ],
};

/** Integers, worked out from the attributes with these names. */
function numbersOf(names, depth = 2) {
  const attribute = kind('attribute', { name: fc.constantFrom(...names) });
  if (depth === 0) return attribute;
  const inner = numbersOf(names, depth - 1);
  const constant = kind('constant', { value: fc.constantFrom(-1, 0, 2, 3, null) });
  const operation = fc.constantFrom(...Object.keys(OPERATIONS));
  return fc.oneof(
    inner,
    kind('operation', { operation, operands: fc.tuple(inner, fc.oneof(inner, constant)) }),
    kind('operation', { operation, operands: fc.tuple(constant, inner) }),
  );
}

const periodsOf = (names) =>
  kind('period', {
    name: fc.constantFrom(...names),
    unit: fc.constantFrom('year', 'month', 'week', 'day'),
  });

function toSql(tree, row) {
  if (tree.kind === 'attribute') return row[tree.name];
  if (tree.kind === 'constant') return tree.value;
  if (tree.kind === 'period') return period(row[tree.name], tree.unit);
  return OPERATIONS[tree.operation][0](...tree.operands.map((operand) => toSql(operand, row)));
}

function firstDay(time, unit) {
  const day = new Date(time);
  if (unit === 'year') day.setUTCMonth(0, 1);
  if (unit === 'month') day.setUTCDate(1);
  if (unit === 'week') day.setUTCDate(day.getUTCDate() - ((day.getUTCDay() + 6) % 7));
  return day.toISOString().slice(0, 10);
}

/** `valueOf` gives a row's attributes by name. */
function evaluate(tree, valueOf) {
  if (tree.kind === 'attribute') return valueOf(tree.name);
  if (tree.kind === 'constant') return tree.value;
  if (tree.kind === 'period') return valueOf(tree.name) && firstDay(valueOf(tree.name), tree.unit);
  return OPERATIONS[tree.operation][1](
    ...tree.operands.map((operand) => evaluate(operand, valueOf)),
  );
}

module.exports = { evaluate, numbersOf, periodsOf, toSql };
