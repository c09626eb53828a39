// Filters on the columns that older databases have.
const { CamelCase } = require('atlas-mapper/plugins');
const { InvalidInputError } = require('atlas-mapper/errors');
const { describeEngines } = require('../support/database');
const { idsOf } = require('./forum');

const TEXT_TYPES = {
  postgres: ['char(9)', 'text collate "C"', 'name'],
  mysql: [
    'char(9)',
    'varchar(9) charset latin1',
    'varchar(9) collate utf8mb4_bin',
    'text charset utf8mb3',
  ],
  sqlite: ['text collate nocase', 'text collate rtrim', ''],
};

describeEngines('filters on odd columns', (db) => {
  let count = 0;
  async function tableOf(type, values, column = 'own') {
    const name = `odd${++count}`;
    await db.knex.raw(`create table ${name} (id int primary key, ${column} ${type})`);
    for (const [index, value] of values.entries())
      await db.knex.raw(`insert into ${name} values (${index + 1}, ${value})`);
    return db.atlas()('Mapper').table(name);
  }
  async function expectSplit(Table, own, ids, all) {
    expect(await idsOf(Table.filter({ own }))).toEqual(ids);
    expect(await idsOf(Table.filter({ $not: { own } }))).toEqual(
      all.filter((id) => !ids.includes(id)),
    );
  }

  test.each(TEXT_TYPES[db.family])('text operators mind case and accents in %j', async (type) => {
    const Table = await tableOf(type, ["'Éclair'", "'éclair'", "'eclair'", "'ECLAIR'", 'null']);
    const all = [1, 2, 3, 4, 5];
    await expectSplit(Table, { startsWith: 'écl' }, [2], all);
    await expectSplit(Table, { startsWith: 'écl', ignoreCase: true }, [1, 2], all);
    await expectSplit(Table, { endsWith: 'air' }, [1, 2, 3], all);
    await expectSplit(Table, { eq: 'eclair', ignoreCase: true }, [3, 4], all);
    await expectSplit(Table, { startsWith: '😀' }, [], all);
  });

  test('follows CamelCase and columnTypes, from a request too', async () => {
    const Stored = await tableOf('int', [1704067200, 1735689600, 'null'], 'run_at');
    const Jobs = Stored.extend(CamelCase()).columnTypes({ runAt: 'epoch-seconds' });
    const list = (key, value) => idsOf(Jobs.fromRequest({ [key]: value }, { filter: ['runAt'] }));
    expect(await idsOf(Jobs.filter({ runAt: { ne: new Date('2024-01-01') } }))).toEqual([2, 3]);
    expect(await list('filter[runAt][gt]', '2024-06-01T00:00:00Z')).toEqual([2]);
    // Times that the column cannot hold still bound it.
    expect(await list('filter[runAt][gt]', '2024-06-01T00:00:00.123Z')).toEqual([2]);
    expect(await list('filter[runAt][lt]', '2999-01-01')).toEqual([1, 2]);
    expect(await list('filter[runAt]', '2024-01-01T00:00:00.123Z')).toEqual([]);
    await expect(list('filter[runAt][gt]', 'soon')).rejects.toThrow(InvalidInputError);
    expect(() => list('filter[run_at]', 'null')).toThrow(InvalidInputError);
  });

  test("a request's text that a codec throws at is bad input", async () => {
    const Links = (await tableOf('varchar(40)', ["'https://example.com/'"])).columnTypes({
      own: { read: (text) => new URL(text), write: (url) => new URL(url).href },
    });
    const list = (own) => idsOf(Links.fromRequest({ filter: { own } }, { filter: ['own'] }));
    expect(await list('https://example.com')).toEqual([1]);
    await expect(list('no address')).rejects.toThrow(InvalidInputError);
  });

  test('an index serves startsWith', async () => {
    const Table = await tableOf('varchar(9)', []);
    const name = Table.state.table;
    const rows = Array.from({ length: 400 }, (_, id) => ({ id, own: `w${id}` }));
    await db.knex(name).insert(rows);
    const operators = db.family === 'postgres' ? ' text_pattern_ops' : '';
    await db.knex.raw(`create index by_text on ${name} (own${operators})`);
    const sent = [];
    const listen = (query) => sent.push(query);
    db.knex.on('query', listen);
    expect(await idsOf(Table.filter({ own: { startsWith: 'w399' } }))).toEqual([399]);
    db.knex.off('query', listen);
    const { sql, bindings } = sent.at(-1);
    const explain = db.family === 'sqlite' ? 'explain query plan' : 'explain';
    const plan = await db.knex.raw(`${explain} ${sql.replace(/\$\d/g, '?')}`, bindings);
    const ranged = { postgres: /Index Cond/, mysql: /"type":"range"/, sqlite: /by_text \(own>/ };
    expect(JSON.stringify(plan.rows ?? plan[0])).toMatch(ranged[db.family]);
  });

  if (db.family === 'mysql') {
    test('a zero date is on one side of each filter', async () => {
      const Table = await tableOf('datetime not null', ["'2024-01-01'"]);
      await db.knex.raw(`insert ignore into ${Table.state.table} values (2, '0000-00-00')`);
      await expectSplit(Table, '0000-00-00', [2], [1, 2]);
      await expectSplit(Table, { ne: '0000-00-00' }, [1], [1, 2]);
      await expectSplit(Table, null, [], [1, 2]);
      await expectSplit(Table, [null], [], [1, 2]);
      await expectSplit(Table, { ne: null }, [1, 2], [1, 2]);
    });

    test('a number past the range of a float matches no row', async () => {
      const Table = await tableOf('float', [1]);
      await expectSplit(Table, [1e308], [], [1]);
      await expectSplit(Table, { lt: 1e308 }, [1], [1]);
    });
  }

  if (db.family === 'sqlite') {
    test('text in an integer column finds its row, but not for a request', async () => {
      const Table = await tableOf('int', [1, "'n/a'"]);
      await expectSplit(Table, 'n/a', [2], [1, 2]);
      const Asked = Table.fromRequest({ 'filter[own]': 'n/a' }, { filter: ['own'] });
      await expect(Asked.fetch()).rejects.toThrow(InvalidInputError);
    });
  }

  if (db.family === 'postgres') {
    test('an array is compared under eq', async () => {
      const Table = await tableOf('int[]', ["'{1,2}'", "'{}'", 'null']);
      await expectSplit(Table, { eq: [1, 2] }, [1], [1, 2, 3]);
      await expectSplit(Table, { in: [[], [3]] }, [2], [1, 2, 3]);
      await expect(Table.filter({ own: [1, 2] }).fetch()).rejects.toThrow("under 'eq'");
    });

    test('text that the engine rejects is bad input in a write and in a long list', async () => {
      const Table = await tableOf('interval', ["'1 day'"]);
      const days = Array.from({ length: 1500 }, (_, index) => `${index} days`);
      const Bad = Table.filter({ own: { gt: 'soon' } });
      const calls = [
        () => Bad.destroyAll(),
        () => Bad.update({ id: 1, own: '2 days' }),
        () => Table.filter({ own: [...days, 'soon'] }).fetch(),
      ];
      for (const call of calls)
        await expect(call()).rejects.toMatchObject({ name: 'InvalidInputError', attribute: 'own' });
    });

    test('citext minds case in a text operator', async () => {
      await db.knex.raw('create extension citext');
      await expectSplit(await tableOf('citext', ["'Ab'", "'ab'"]), { contains: 'A' }, [1], [1, 2]);
    });
  }
});
