const { describeEngines } = require('../support/database');
const { throughJson, usePlainSql } = require('./support/plain-sql');

const LONG = '{"n": 1234567890123456789, "tag": "a"}';

describeEngines('JSON that JavaScript cannot hold', (db) => {
  const sql = usePlainSql(db);
  const types = db.family === 'postgres' ? ['json', 'jsonb'] : ['json'];
  const texts = (name) => sql.column(name, `cast(v as ${db.family === 'mysql' ? 'char' : 'text'})`);

  describe.each(types)('in %s', (type) => {
    const events = (nullness = '') =>
      sql.table(
        `id int primary key, v ${type} ${nullness}, n int`,
        `1, '${LONG}', 0`,
        "2, 'null', 0",
        "3, '[0.12345678901234567890123]', 0",
      );

    test('reads as JSON.parse has it', async () => {
      const [Events] = await events();

      expect(await Events.orderBy('id').limit(2).pluck('v')).toStrictEqual([
        JSON.parse(LONG),
        null,
      ]);
    });

    test.each(['update', 'save', 'upsert', 'saveGraph'])(
      '%s leaves it as stored',
      async (write) => {
        const [Events, name] = await events('not null');
        const before = await texts(name);
        for (const copy of [(record) => record, throughJson]) {
          const records = (await Events.fetch()).map((own) => ({ ...copy(own), n: own.n + 1 }));
          for (const record of records) await Events[write](record);
          await Events[write](records);
        }

        expect(await texts(name)).toEqual(before);
        expect(await sql.column(name, 'n')).toEqual([2, 2, 2]);
      },
    );

    test('a form that reorders its keys keeps its digits', async () => {
      const [Events, name] = await events();
      const { n, tag } = (await Events.find(1)).v;
      await Events.update({ id: 1, v: { tag, n } });

      expect((await texts(name))[0]).toContain('1234567890123456789');
    });

    test('a change in place is stored', async () => {
      const [Events, name] = await events();
      const [first, , third] = await Events.orderBy('id').fetch();
      first.v.tag = 'b';
      third.v.push(1);
      await Events.update(first);
      await Events.upsert(third);
      const [object, , array] = (await texts(name)).map((text) => JSON.parse(text));

      expect([object.tag, array.length]).toEqual(['b', 2]);
      // MySQL's own type has kept no more than a double.
      const isRounded = db.engine.isMySql8 && type === 'json';
      expect((await texts(name)).join()).toMatch(
        isRounded
          ? /: 1234567890123456789.*0\.12345678901234568/
          : /: ?1234567890123456789.*0\.12345678901234567890123/,
      );
    });

    test("null keeps JSON's null and SQL's apart, and clears a value", async () => {
      const [Events, name] = await events();
      await Events.update([1, 2].map((id) => ({ id, v: null })));
      await Events.upsert([1, 2, 3, 4].map((id) => ({ id, v: null })));

      expect(await texts(name)).toEqual([null, 'null', null, null]);
    });

    test("a NOT NULL column takes null only for a row that has JSON's", async () => {
      const [Events, name] = await events('not null');
      const before = await texts(name);

      await expect(Events.update([2, 1].map((id) => ({ id, v: null, n: 1 })))).rejects.toThrow();
      await expect(Events.upsert([2, 9].map((id) => ({ id, v: null, n: 1 })))).rejects.toThrow();
      expect(await texts(name)).toEqual(before);
      expect(await sql.column(name, 'n')).toEqual([0, 0, 0]);
    });

    test('a value that was read finds its row, and is copied whole', async () => {
      const [Events, name] = await events();
      const { v } = await Events.find(1);

      expect(await Events.where('v', v).pluck('id')).toEqual([1]);
      await Events.insert({ id: 4, v });
      expect((await texts(name))[3]).toBe(LONG);
    });
  });
});
