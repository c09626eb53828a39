const { execFileSync } = require('node:child_process');
const { objectMaker } = require('../../src/database/row-builder');

const NAMES = ['__proto__', 'constructor', '"}; throw 1; //', "'`${x}\\", '\n\u2028', '', '\ud800'];

describe('a maker of objects', () => {
  const entriesOf = (names) => names.map((name, index) => [name, { index }]);

  test.each([
    ['odd names', NAMES],
    ['more names than code is made for', [...NAMES, 'x'.repeat(20_000)]],
  ])('keeps %s as text', (_, names) => {
    const entries = entriesOf(names);
    const fromArray = objectMaker(names, [...names.keys()])(entries.map(([, value]) => value));
    const fromObject = objectMaker(names, names)(fromArray);
    for (const made of [fromArray, fromObject]) {
      expect(Object.entries(made)).toEqual(entries);
      expect(Object.getPrototypeOf(made)).toBe(Object.prototype);
    }
  });

  test('takes the last of two equal names', () => {
    expect(objectMaker(['a', 'b', 'a'], [0, 1, 2])([1, 2, 3])).toEqual({ a: 3, b: 2 });
  });

  test('is kept, but not for ever', () => {
    const make = (name) => objectMaker([name], [0]);
    const first = make('first');
    expect(make('first')).toBe(first);
    for (let i = 0; i < 1000; i++) make(`other ${i}`);
    expect(make('first')).not.toBe(first);
  });

  // This runs the built package, since the flag is for a whole process.
  test('works where code cannot be generated', () => {
    const source = `
      const knex = require('knex')({ client: 'better-sqlite3', connection: ':memory:', useNullAsDefault: true });
      knex.raw("create table t as select 1 as id, 'x' as [a'b]")
        .then(() => require('atlas-mapper').Atlas({ knex })('Mapper').table('t').fetch())
        .then((rows) => console.log(JSON.stringify(rows)))
        .finally(() => knex.destroy());`;
    const flags = ['--disallow-code-generation-from-strings', '-e', source];
    const printed = execFileSync(process.execPath, flags, { cwd: __dirname, encoding: 'utf8' });
    expect(JSON.parse(printed)).toEqual([{ id: 1, "a'b": 'x' }]);
  });
});
