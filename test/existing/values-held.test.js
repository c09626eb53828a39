const { InvalidInputError } = require('atlas-mapper');
const { describeEngines } = require('../support/database');
const { throughJson, usePlainSql } = require('./support/plain-sql');

/** A type, an ordinary value and an odd one as SQL, and the odd one in a record. */
const HELD = {
  postgres: [
    ['float8', '1', "'NaN'", NaN],
    ['float4', '1', "'NaN'", NaN],
    ['float8[]', "'{1}'", "'{1,NaN}'", [1, NaN]],
  ],
  mysql: [
    ['tinyint(1)', '1', '2', 2],
    ["enum('a')", "'a'", "'b'", ''],
    ['date', "'2020-01-01'", "'2021-02-30'", '2021-02-30'],
  ],
  sqlite: [
    ['integer', '1', "'n/a'", 'n/a'],
    ['integer', '1', "''", ''],
    ['integer', '1', '1.5', 1.5],
    ['real', '1', "'n/a'", 'n/a'],
    ['boolean', '1', '2', 2],
    ['datetime', '1', "'never'", 'never'],
    ['date', "'2020-01-01'", "'2021-02-30'", '2021-02-30'],
  ],
};

describeEngines('a value that no write would take', (db) => {
  const sql = usePlainSql(db);

  describe.each(HELD[db.family])('%s holding %s and %s', (type, plain, odd, v) => {
    const holding = () =>
      sql.table(`id int primary key, v ${type}, n int`, `1, ${odd}, 0`, `2, ${plain}, 0`);

    test('is accepted for the row that holds it', async () => {
      const [Rows, name] = await holding();
      const before = await sql.exact(name, 'v', type);
      for (const [n, write] of ['update', 'save', 'upsert', 'saveGraph'].entries())
        expect(await Rows[write]({ id: 1, v, n })).toEqual({ id: 1, v, n });

      expect(await sql.exact(name, 'v', type)).toEqual(before);
      expect(await sql.column(name, 'n')).toEqual([3, 0]);
    });

    test('is refused for any other, and nothing is stored', async () => {
      const [Rows, name] = await holding();
      const before = await sql.exact(name, 'v', type);
      const records = (...ids) => ids.map((id) => ({ id, v, n: 1 }));
      for (const write of [
        () => Rows.update(records(1, 2)),
        () => Rows.countOnly().update(records(2)),
        () => Rows.upsert(records(1, 2)),
        () => Rows.upsert(records(1, 3)),
        () => Rows.insert(records(3)),
        () => Rows.updateAll({ v, n: 1 }),
      ])
        await expect(write()).rejects.toThrow(InvalidInputError);

      expect(await sql.exact(name, 'v', type)).toEqual(before);
      expect(await sql.column(name, 'n')).toEqual([0, 0]);
    });

    test('can be replaced', async () => {
      const [Rows, name] = await holding();
      await Rows.update({ ...(await Rows.find(2)), id: 1 });
      const [first, second] = await sql.exact(name, 'v', type);

      expect(first).toBe(second);
    });
  });

  test('NaN in a filter is refused', async () => {
    const held = db.family === 'postgres' ? "'NaN'" : 1;
    const [Rows] = await sql.table('id int primary key, v double precision', `1, ${held}`);

    await expect(Rows.where('v', NaN).fetch()).rejects.toThrow(InvalidInputError);
    await expect(Rows.whereIn('v', [NaN]).fetch()).rejects.toThrow(InvalidInputError);
    await expect(Rows.where('v', '<', NaN).fetch()).rejects.toThrow(InvalidInputError);
  });
});

describeEngines('padded keys', (db) => {
  const sql = usePlainSql(db);

  test('a char(n) key names its row, and meets a varchar reference', async () => {
    const [Codes, name] = await sql.table('id char(6) primary key, n int', "'ab', 0", "'abc', 0");
    const [Uses, uses] = await sql.table('id int primary key, code varchar(6)', "1, 'ab'");
    const Owners = Codes.relations({ uses: (m) => m.hasMany(Uses, { otherRef: 'code' }) });
    const Owned = Uses.relations({ owner: (m) => m.belongsTo(Codes, { selfRef: 'code' }) });
    const code = await Codes.find('ab');
    await Codes.update([
      { id: 'ab', n: 1 },
      { id: 'abc', n: 1 },
    ]);
    await Codes.upsert({ ...code, n: 2 });
    await Owners.related(code, 'uses').insert({ id: 2 });

    expect(await sql.column(name, 'n')).toEqual([2, 1]);
    expect(await sql.column(uses, 'code')).toEqual(['ab', 'ab']);
    expect((await Owners.with('uses').find(code)).uses).toHaveLength(2);
    expect(await Owners.related(code, 'uses').count()).toBe(2);
    expect((await Owned.with('owner').find(1)).owner.n).toBe(2);
  });
});

describeEngines(
  "PostgreSQL's far dates and shapes",
  (db) => {
    const sql = usePlainSql(db);

    test('a time before Christ or after 9999 is that Date, and can be written', async () => {
      const [Eras, name] = await sql.table(
        'id int primary key, at timestamptz, day date',
        "1, '0044-03-15 12:00Z BC', '0044-03-15 BC'",
        "2, '12000-01-01 00:00Z', '12000-01-01'",
      );
      const records = await Eras.orderBy('id').fetch();
      const times = ['-000043-03-15T12:00:00Z', '+012000-01-01T00:00:00Z'].map((t) => new Date(t));
      await Eras.insert(throughJson(records).map((own) => ({ ...own, id: own.id + 2 })));
      await Eras.insert(
        records.map(({ day }, index) => ({ id: index + 5, day, at: times[index] })),
      );
      const stored = await sql.exact(name, '(at, day)');

      expect(records.map(({ at }) => at)).toEqual(times);
      expect(stored.slice(2)).toEqual([...stored.slice(0, 2), ...stored.slice(0, 2)]);
      expect(await Eras.where('day', '<', '0001-01-01').count()).toBe(3);
      expect(await Eras.where('at', times[0]).count()).toBe(3);
    });

    test('a point is text, which finds its row and can be changed', async () => {
      const [Pins, name] = await sql.table('id int primary key, at point', "1, '(1,2)'");
      const pin = await Pins.find(1);
      await Pins.where('at', 'in', [pin.at]).updateAll({ at: pin.at.replace('1', '5') });

      expect(await sql.exact(name, 'at')).toEqual(['(5,2)']);
    });
  },
  { only: ['postgres'] },
);

describeEngines(
  "MySQL's shapes and binary tables",
  (db) => {
    const sql = usePlainSql(db);

    test('a geometry has its coordinates, and keeps its reference system', async () => {
      const [Pins, name] = await sql.table(
        'id int primary key, at geometry not null, n int',
        "1, ST_GeomFromText('POINT(1 2)', 4326), 0",
      );
      const pin = await Pins.find(1);
      await Pins.update({ ...pin, n: 1 });
      await Pins.upsert(throughJson({ ...pin, n: 2 }));
      await Pins.insert({ ...pin, id: 2 });

      // In this system MySQL's text has the latitude first, and its bytes the longitude.
      expect(pin.at).toEqual(db.engine.isMySql8 ? { x: 2, y: 1 } : { x: 1, y: 2 });
      expect(await sql.column(name, "concat_ws(' ', ST_AsText(at), ST_SRID(at), n)")).toEqual([
        'POINT(1 2) 4326 2',
        'POINT(1 2) 4326 0',
      ]);
    });

    test('a geometry that the caller moved is refused, with the way to write one', async () => {
      const [Pins, name] = await sql.table('id int primary key, at point', '1, point(1, 2)');
      const pin = await Pins.find(1);
      pin.at.x = 5;

      await expect(Pins.update(pin)).rejects.toThrow(/ST_GeomFromText/);
      expect(await sql.column(name, 'ST_AsText(at)')).toEqual(['POINT(1 2)']);
    });

    test('an enum and a set in a binary table are text', async () => {
      await sql(
        "create table links (id int primary key, kind enum('page', 'größe'), tags set('a', 'b')) charset binary",
        "insert into links values (1, 'größe', 'a,b')",
      );
      const Links = db.atlas()('Mapper').table('links');
      const link = await Links.where('kind', 'größe').first();

      expect(link).toEqual({ id: 1, kind: 'größe', tags: 'a,b' });
      expect(await Links.insert({ ...link, id: 2 })).toEqual({ ...link, id: 2 });
      expect(await Links.update({ ...link, kind: 'page' })).toEqual({ ...link, kind: 'page' });
      expect(await sql.column('links', 'kind + 0')).toEqual([1, 2]);
    });
  },
  { only: ['mysql'] },
);
