// A connection that is switched to other tables under the same names. The tables' columns differ, so
// an entry of the catalog that is used in the wrong place gives a wrong record or an error.
const { describeEngines } = require('../support/database');
const { usePlaces } = require('./support/places');

const cart = (column, prefix = '@.') => [
  `create table ${prefix}carts (id int primary key, ${column} int)`,
  `insert into ${prefix}carts values (1, 5)`,
];
const [USUAL, NORTH, SOUTH] = ['usual', 'north', 'south'].map((name) => ({ id: 1, [name]: 5 }));
const read = (atlas) => atlas('Mapper').table('carts').find(1);

describeEngines(
  'a switched search path',
  (db) => {
    const sql = usePlaces(db);
    let atlas, knex, role;
    const on = (trx) => db.atlas({ knex: trx });
    beforeAll(async () => {
      await sql(...cart('usual', ''));
      await sql.schema(cart('north'), 'north');
      await sql.schema(cart('south'), 'south');
      role = await sql.role();
      // The default search path starts with the schema that is named as the role.
      const grants = [`grant usage on schema @ to ${role}`, `grant select on @.carts to ${role}`];
      await sql.schema([...cart('north'), ...grants], role);
    });
    beforeEach(() => {
      knex = db.connect({ pool: { max: 1 } });
      atlas = db.atlas({ knex });
    });
    afterEach(() => knex.destroy());

    describe.each([
      ['set local', (k) => k.raw('set local search_path = north')],
      ['SET LOCAL after a comment', (k) => k.raw('/* why */ SET\nLOCAL "search_path" TO north')],
      ['a second statement', (k) => k.raw('select 1; set local search_path = north')],
      ['set local schema', (k) => k.raw("set local schema 'north'")],
      ['set_config', (k) => k.raw("select set_config('search_path', ?, true)", ['north'])],
      [
        'bound set_config',
        (k) => k.raw('select set_config(?, ?, ?)', ['search_path', 'north', true]),
      ],
      [
        'set_config in a builder',
        (k) => k.select(k.raw("set_config('search_path', 'north', true)")),
      ],
      ['set local role', (k) => k.raw('set local role ??', [role])],
    ])('by %s', (_, north) => {
      test('holds through t.knex, until a rollback to a savepoint or the end', async () => {
        const seen = [await read(atlas)];
        await atlas.transaction(async (t) => {
          const undone = t.transaction(async (inner) => {
            await north(inner.knex);
            seen.push(await read(inner));
            throw new Error('undo');
          });
          await expect(undone).rejects.toThrow('undo');
          seen.push(await read(t));
          await t.transaction((inner) => north(inner.knex));
          seen.push(await read(t));
        });
        seen.push(await atlas.transaction(read), await read(atlas));
        expect(seen).toEqual([USUAL, NORTH, USUAL, NORTH, USUAL, USUAL]);
      });

      test('holds before Atlas(trx) and after it', async () => {
        const seen = [await read(atlas)];
        await knex.transaction(async (trx) => {
          await north(trx);
          seen.push(await read(on(trx)));
        });
        await knex.transaction(async (trx) => {
          const t = on(trx);
          seen.push(await read(t));
          await trx.raw('savepoint mine');
          await north(trx);
          seen.push(await read(t));
          await trx.raw('rollback to savepoint mine');
          seen.push(await read(t));
        });
        expect([...seen, await read(atlas)]).toEqual([USUAL, NORTH, USUAL, NORTH, USUAL, USUAL]);
      });
    });

    test('is found out when Atlas first meets a Knex instance inside a transaction', async () => {
      const fresh = db.connect({ pool: { max: 1 } });
      const first = await fresh.transaction(async (trx) => {
        await trx.raw('set local search_path = north');
        return read(on(trx));
      });
      expect([first, await read(on(fresh))]).toEqual([NORTH, USUAL]);
    });

    db.sessionTest('outlives its transaction without local, unless that rolls back', async () => {
      const seen = [await read(atlas)];
      await atlas.transaction((t) => t.knex.raw('set search_path = north'));
      seen.push(await read(atlas), await atlas.transaction(read));
      const undone = atlas.transaction(async (t) => {
        await t.knex.raw('set search_path = south');
        seen.push(await read(t));
        throw new Error('undo');
      });
      await expect(undone).rejects.toThrow('undo');
      seen.push(await read(atlas));
      await knex.raw('reset search_path');
      seen.push(await read(atlas), await knex.transaction((trx) => read(on(trx))));
      expect(seen).toEqual([USUAL, NORTH, NORTH, SOUTH, NORTH, USUAL, USUAL]);
    });

    test('keeps concurrent tenants apart, and reads the table of each once', async () => {
      const pooled = db.connect({ pool: { max: 3 } });
      const inside = (name) =>
        on(pooled).transaction(async (t) => {
          await t.knex.raw('set local search_path = ??', [name]);
          return t('Mapper')
            .table('carts')
            .update({ id: 1, [name]: 5 });
        });
      const all = () => Promise.all(['north', 'south', 'south', 'north'].map(inside));
      expect(await all()).toEqual([NORTH, SOUTH, SOUTH, NORTH]);
      const sent = await db.statements(all, pooled);
      expect(sent.filter((text) => text.includes('pg_attribute'))).toEqual([]);
    });

    test('holds in settings, and comes back after those of a savepoint', async () => {
      const path = (name) => ({ settings: { search_path: name } });
      const seen = [await read(atlas)];
      await atlas.transaction(async (t) => {
        seen.push(await read(t), await t.transaction(read, path('south')), await read(t));
        seen.push(await read(t.using({ schema: 'south' })));
      }, path('north'));
      seen.push(await atlas.transaction(read, { role }), await read(atlas));
      expect(seen).toEqual([USUAL, NORTH, SOUTH, NORTH, SOUTH, NORTH, USUAL]);
    });
  },
  { only: ['postgres'] },
);

describeEngines(
  "MySQL's use",
  (db) => {
    const sql = usePlaces(db);
    let north, south, knex, atlas;
    beforeAll(async () => {
      await sql(...cart('usual', ''));
      north = await sql.schema(cart('north'));
      south = await sql.schema(cart('south'));
    });
    beforeEach(() => {
      knex = db.connect({ pool: { max: 1 } });
      atlas = db.atlas({ knex });
    });

    test('holds through t.knex, and after the transaction, even one that rolls back', async () => {
      const seen = [await read(atlas)];
      const undone = atlas.transaction(async (t) => {
        for (const name of [north, south]) {
          await t.knex.raw('use ??', [name]);
          seen.push(await read(t), await read(t.using({ schema: db.name })));
        }
        throw new Error('undo');
      });
      await expect(undone).rejects.toThrow('undo');
      seen.push(await read(atlas), await atlas.transaction(read));
      await knex.raw(`USE ${db.name}`);
      seen.push(await read(atlas));
      expect(seen).toEqual([USUAL, NORTH, USUAL, SOUTH, USUAL, SOUTH, SOUTH, USUAL]);
    });

    test('holds before Atlas(trx) and after it, for writes too', async () => {
      const fresh = db.connect({ pool: { max: 1 } });
      const seen = [];
      await fresh.transaction(async (trx) => {
        await trx.raw('use ??', [north]);
        const t = db.atlas({ knex: trx });
        seen.push(await read(t));
        await trx.raw('use ??', [south]);
        seen.push(await t('Mapper').table('carts').insert({ id: 2, south: 6 }));
        await trx.raw('use ??', [db.name]);
      });
      seen.push(await read(db.atlas({ knex: fresh })));
      expect(seen).toEqual([NORTH, { id: 2, south: 6 }, USUAL]);
      expect(await sql.column(`${south}.carts`, 'south')).toEqual([5, 6]);
    });
  },
  { only: ['mysql'] },
);

describeEngines('Atlas(trx)', (db) => {
  const sql = usePlaces(db);
  let knex;
  const on = (trx) => db.atlas({ knex: trx });
  const inside = () => knex.transaction((trx) => read(on(trx)));
  beforeEach(async () => {
    await sql('drop table if exists carts', ...cart('usual', ''));
    knex = db.connect();
  });

  test('reads a table once, not in each transaction', async () => {
    // The first began unseen, and on SQLite nothing tells whether it had run DDL.
    expect([await inside(), await inside()]).toEqual([USUAL, USUAL]);
    const sent = await db.statements(async () => [await inside(), await read(on(knex))], knex);
    expect(sent.filter((text) => !/^(begin|commit)/i.test(text))).toHaveLength(2);
  });

  test('sees DDL in its transaction, and between two', async () => {
    await inside();
    const altered = await knex.transaction(async (trx) => {
      const t = on(trx);
      await read(t);
      await trx.schema.alterTable('carts', (table) => table.integer('a'));
      return read(t);
    });
    expect([altered, await inside()]).toEqual(Array(2).fill({ ...USUAL, a: null }));
    await knex.raw('alter table carts add b int');
    expect(await inside()).toEqual({ ...USUAL, a: null, b: null });
  });

  // There, DDL commits.
  if (db.family === 'mysql') return;
  test.each([
    ['a transaction', (work) => knex.transaction(work), () => inside()],
    [
      'a savepoint',
      (work) =>
        knex.transaction(async (trx) => {
          await expect(trx.transaction(work)).rejects.toThrow('undo');
          expect(await read(on(trx))).toEqual(USUAL);
          throw new Error('undo');
        }),
      () => read(on(knex)),
    ],
  ])('forgets DDL that %s rolls back', async (_, within, after) => {
    const undone = within(async (trx) => {
      await trx.raw('alter table carts add a int');
      expect(await read(on(trx))).toEqual({ ...USUAL, a: null });
      throw new Error('undo');
    });
    await expect(undone).rejects.toThrow('undo');
    expect(await after()).toEqual(USUAL);
  });
});
