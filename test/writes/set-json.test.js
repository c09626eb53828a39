const { z } = require('zod');
const { CamelCase, Hooks, InvalidInputError, OptimisticLock } = require('atlas-mapper');
const {
  SoftDelete,
  Tenant,
  Timestamp,
  TransactionAbortedError,
  Validate,
} = require('atlas-mapper');
const { describeEngines } = require('../support/database');

const TYPES = {
  postgres: ['jsonb', 'json', 'text', 'bytea'],
  mysql: ['json', 'text', 'blob'],
  sqlite: ['json', 'text', 'blob'],
};
const REFUSED = Symbol('refused');
const KEYS = [
  'a.b',
  'say "hi"',
  "it's",
  '0',
  '$',
  '$.a[0]',
  '*',
  '',
  ' ',
  'a\\b',
  '?',
  'é😀',
  '{a,b}',
  'a\nb',
  'NULL',
  '__proto__',
];

/** The stored text, the path, the value, and what is stored then. */
const CASES = [
  [null, ['a', 'b'], 1, { a: { b: 1 } }],
  ['null', ['a'], 'x', { a: 'x' }],
  ['{}', ['a'], null, { a: null }],
  ['{"a":{"b":1,"c":2}}', ['a', 'b'], { d: [true, '1'] }, { a: { b: { d: [true, '1'] }, c: 2 } }],
  ['{"a":{"b":1}}', ['a'], { c: null }, { a: { c: null } }],
  ['{"A":1,"a ":1}', ['a'], '{"x":1}', { A: 1, 'a ': 1, a: '{"x":1}' }],
  ['{"\\u00e9":1,"a\\/b":1}', ['é'], false, { é: false, 'a/b': 1 }],
  ['{"a":1}', ['a'], 'q"\\\n😀?', { a: 'q"\\\n😀?' }],
  ['{"a":1}', ['a'], new Date(0), { a: '1970-01-01T00:00:00.000Z' }],
  ['{"a":5,"z":1}', ['a', 'b', 'c'], 1.5, { a: { b: { c: 1.5 } }, z: 1 }],
  ['{"a":null}', ['a', 'b'], 1, { a: { b: 1 } }],
  ['{"a":"[1]"}', ['a', 0], 2, { a: [2] }],
  ['7', ['a'], 1, { a: 1 }],
  ['{"a":1}', [], [1], [1]],
  ['[1,{"a":2},3]', [1, 'a'], 9, [1, { a: 9 }, 3]],
  ['{"a":[1,2]}', ['a', 0], [], { a: [[], 2] }],
  ['{"a":[1,2]}', ['a', 2], 3, { a: [1, 2, 3] }],
  ['{"a":[]}', ['a', 0, 'b'], 3, { a: [{ b: 3 }] }],
  ['{}', ['a', 0, 'b'], 3, { a: [{ b: 3 }] }],
  ['{"a":[1,2]}', ['a', 3], 3, REFUSED],
  ['{}', ['a', 1], 3, REFUSED],
  ['{"a":[1,2]}', ['a', '0'], 3, REFUSED],
  ['{"a":{"0":1}}', ['a', 0], 3, REFUSED],
  ['{"a":1,"b":null}', ['a'], undefined, { b: null }],
  ['{"a":{"b":1}}', ['a', 'b'], undefined, { a: {} }],
  ['{"a":[1,2,3]}', ['a', 1], undefined, { a: [1, 3] }],
  ['{"a":[1]}', ['a', 0], undefined, { a: [] }],
  ['{"a":[1]}', ['a', 5], undefined, { a: [1] }],
  ['{"a":[1]}', ['a', '0'], undefined, { a: [1] }],
  ['{"a":{"0":1}}', ['a', 0], undefined, { a: { 0: 1 } }],
  ['{"a":1}', ['a', 0], undefined, { a: 1 }],
  ['{"a":1}', ['b', 'c'], undefined, { a: 1 }],
  ['{"a":1}', ['b'], undefined, { a: 1 }],
  [null, ['a'], undefined, null],
  ...KEYS.flatMap((key) => {
    const text = JSON.stringify({ z: 1, [key]: { [key]: 1, y: 2 } });
    return [
      ['{"z":1}', [key, key], 1, { z: 1, [key]: { [key]: 1 } }],
      [text, [key, key], 2, { z: 1, [key]: { [key]: 2, y: 2 } }],
      [text, [key, key], undefined, { z: 1, [key]: { y: 2 } }],
    ];
  }),
];

describeEngines('setJson', (db) => {
  const types = TYPES[db.family];
  const names = types.map((type) => `in_${type}`);
  const [main] = names;
  const isBytes = (name) => /blob|bytea/.test(name);
  let Docs;

  const add = (id, name, text, more) =>
    db
      .knex('docs')
      .insert({ id, [name]: text !== null && isBytes(name) ? Buffer.from(text) : text, ...more });
  async function stored(id, name) {
    const cast = db.family === 'mysql' ? 'cast(?? as char) as v' : 'cast(?? as text) as v';
    const column = isBytes(name) ? `${name} as v` : db.knex.raw(cast, [name]);
    const [{ v }] = await db.knex('docs').where({ id }).select(column);
    return v === null ? null : String(v);
  }

  beforeAll(async () => {
    await db.knex.schema.createTable('docs', (table) => {
      table.integer('id').primary();
      for (const type of types) table.specificType(`in_${type}`, type);
      table.integer('team_id');
      table.integer('version');
      table.datetime('updated_at');
      table.datetime('deleted_at');
    });
    const declared = names.filter((name) => !name.includes('json')).map((name) => [name, 'json']);
    Docs = db.atlas()('Mapper').table('docs').columnTypes(Object.fromEntries(declared));
  });
  beforeEach(() => db.knex('docs').del());

  test.each(names)(
    'stores the same JSON in %s, whatever is missing or in the way',
    async (name) => {
      const outcomes = [];
      for (const [id, [before, path, value]] of CASES.entries()) {
        await add(id, name, before);
        const error = await Docs.target(id)
          .countOnly()
          .setJson(name, path, value)
          .then(
            () => undefined,
            (own) => own,
          );
        const after = JSON.parse(await stored(id, name));
        if (error) expect(after).toEqual(JSON.parse(before));
        outcomes.push([
          before,
          path,
          value,
          error instanceof InvalidInputError ? REFUSED : (error ?? after),
        ]);
      }
      expect(outcomes).toEqual(CASES);
    },
  );

  test('shows a hook what it is about to store', async () => {
    const cases = CASES.filter((own) => own[3] !== REFUSED).slice(0, 34);
    const seen = [];
    const Hooked = Docs.extend(Hooks({ beforeUpdate: ([doc]) => seen.push(doc[main]) }));
    for (const [id, [before, path, value]] of cases.entries()) {
      await add(id, main, before);
      await Hooked.target(id).setJson(main, path, value);
    }
    expect(seen).toEqual(cases.map((own) => own[3]));
  });

  test.each(names)('keeps the rest of a document in %s', async (name) => {
    await add(1, name, '{"zz":9007199254740993123,"m":{"y":1.10,"k":1},"a":0}');
    await Docs.target(1).setJson(name, ['m', 'y2'], 2);
    const text = (await stored(1, name)).replaceAll(' ', '');
    expect(text).toContain('"zz":9007199254740993123');
    // These spell a document in their own way.
    if (name === 'in_jsonb' || db.engine.isMySql8) return;
    expect(text).toBe('{"zz":9007199254740993123,"m":{"y":1.10,"k":1,"y2":2},"a":0}');
  });

  test('takes empty text for a null, and keeps other text that is no JSON', async () => {
    await add(1, 'in_text', '');
    await add(2, 'in_text', 'a:1:{i:0;');
    await expect(Docs.setJson('in_text', ['a'], 1)).rejects.toThrow(/no place/);
    expect(await stored(1, 'in_text')).toBe('');
    await Docs.setJson('in_text', ['a'], undefined);
    expect(await Docs.target(1).setJson('in_text', ['a'], 1)).toMatchObject([
      { in_text: { a: 1 } },
    ]);
    expect(await stored(2, 'in_text')).toBe('a:1:{i:0;');
  });

  test.each(names.slice(0, 2))('loses none of concurrent changes to %s', async (name) => {
    await add(1, name, null);
    const keys = Array.from({ length: 20 }, (_, index) => `k${index}`);
    await Promise.all(keys.map((key) => Docs.target(1).setJson(name, ['in', key], key)));
    expect(Object.keys(JSON.parse(await stored(1, name)).in).sort()).toEqual(keys.sort());
  });

  test('keeps to the scope, order and limit, and runs the plugins', async () => {
    await add(1, main, '{}', { team_id: 1, version: 1 });
    await add(2, main, '{}', { team_id: 1, version: 1 });
    await add(3, main, '{}', { team_id: 2 });
    await add(4, main, '{}', { team_id: 1, deleted_at: '2020-01-01 00:00:00' });
    const now = new Date('2030-01-01');
    const Plugged = Docs.extend(
      CamelCase(),
      Tenant({ attribute: 'teamId', current: () => 1 }),
      SoftDelete(),
      OptimisticLock(),
      Timestamp({ createdAt: null, getNow: () => now }),
      Validate({ update: z.object({ needed: z.string() }) }),
    );
    const name = Plugged.columnToAttribute(main);
    expect(await Plugged.orderBy('id', 'desc').limit(1).setJson(name, ['a_b'], 1)).toMatchObject([
      { id: 2, [name]: { a_b: 1 }, version: 2, updatedAt: now },
    ]);
    for (const id of [1, 3, 4]) expect(await stored(id, main)).toBe('{}');
    await expect(Docs.where({}).setJson(main, ['a'], 1)).rejects.toThrow(InvalidInputError);
  });

  test('gives way to a forced value', async () => {
    await add(1, main, '{}');
    await Docs.strictAttribute(main, { fixed: true }).setJson(main, ['a'], 1);
    expect(JSON.parse(await stored(1, main))).toEqual({ fixed: true });
  });

  test('a refusal ends its transaction, even if it is caught', async () => {
    await add(1, main, '[]');
    const work = async (t) => {
      await t(Docs).setJson(main, [0], 1);
      await expect(t(Docs).setJson(main, ['a'], 1)).rejects.toThrow(InvalidInputError);
    };
    await expect(db.atlas().transaction(work)).rejects.toThrow(TransactionAbortedError);
    expect(await stored(1, main)).toBe('[]');
  });

  test('refuses bad input', async () => {
    await add(1, main, '{}');
    const Coded = Docs.columnTypes({ in_text: { read: String, write: String } });
    for (const [call, message] of [
      [() => Docs.setJson('team_id', ['a'], 1), /needs a JSON column/],
      [() => Docs.setJson('nope', ['a'], 1), /Unknown attribute/],
      [() => Docs.setJson(main, 'a.b', 1), /needs a path/],
      [() => Docs.setJson(main, [-1], 1), /needs a path/],
      [() => Docs.setJson(main, Array(31).fill('a'), 1), /at most 30/],
      [() => Docs.setJson(main, ['a']), /give undefined/],
      [() => Docs.setJson(main, ['a'], NaN), /JSON cannot hold/],
      [() => Docs.setJson(main, ['a'], 1n), /JSON cannot hold/],
      [() => Docs.setJson(main, ['a'], db.knex.raw('1')), /not SQL/],
      [() => Coded.setJson('in_text', ['a'], 1), /codec/],
    ]) {
      await expect(call()).rejects.toThrow(message);
    }
    expect(await stored(1, main)).toBe('{}');
  });

  test("leaves a user's own setJson alone", () => {
    expect(Docs.extend({ setJson: (...args) => args.length }).setJson(1, 2, 3, 4)).toBe(4);
  });
});
