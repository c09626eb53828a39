const { InvalidInputError } = require('atlas-mapper');
const { describeEngines } = require('../support/database');
const { throughJson, usePlainSql } = require('./support/plain-sql');

const [A, B, NEXT] = ['1111111111111111111', '1234567890123456781', '1234567890123456782'];

describeEngines('a change to JSON', (db) => {
  const sql = usePlainSql(db);

  describe.each(['update', 'upsert'])('by %s', (method) => {
    const change = async (stored, edit) => {
      const [Rows, name] = await sql.table('id int primary key, v json', `1, '${stored}'`);
      const { v } = throughJson(await Rows.find(1));
      const error = await Rows[method]({ id: 1, v: edit(v) }).then(
        () => undefined,
        (thrown) => thrown,
      );
      const [text] = await sql.column(
        name,
        db.family === 'postgres' ? 'v::text' : db.family === 'mysql' ? 'cast(v as char)' : 'v',
      );
      return { error, text: text.replaceAll(' ', '') };
    };

    test.each([
      ['drops an item', `[${A},${B}]`, (v) => v.slice(1), `[${B}]`],
      ['adds one in front', `[{"id":${B}}]`, (v) => [{ id: 1 }, ...v], `[{"id":1},{"id":${B}}]`],
      ['reverses', `[${A},${B}]`, (v) => v.toReversed(), `[${B},${A}]`],
      ['moves a value', `{"a":${B}}`, (v) => ({ b: v.a }), `{"b":${B}}`],
      ['adds before neighbours', `[${B},${NEXT}]`, (v) => [0, ...v], `[0,${B},${NEXT}]`],
      [
        'edits one of two neighbours',
        `[{"id":${B},"no":1},{"id":${NEXT},"no":2}]`,
        (v) => [v[0], { ...v[1], no: 3 }],
        `[{"id":${B},"no":1},{"id":${NEXT},"no":3}]`,
      ],
    ])('that %s keeps long numbers', async (_, stored, edit, text) => {
      expect(await change(stored, edit)).toEqual({ text });
    });

    test('that drops one of two numbers which read alike is refused', async () => {
      const text = `[${B},${NEXT}]`;

      expect(await change(text, (v) => v.slice(1))).toEqual({
        error: expect.any(InvalidInputError),
        text,
      });
    });

    test('of the order of keys is stored, where the column keeps an order', async () => {
      const [{ sorts }] = await sql(
        db.family === 'mysql'
          ? "select version() not like '%MariaDB%' as sorts"
          : 'select 0 as sorts',
      );

      expect(await change('{"a":1,"b":2}', ({ a, b }) => ({ b, a }))).toEqual({
        text: sorts ? '{"a":1,"b":2}' : '{"b":2,"a":1}',
      });
    });
  });
});
