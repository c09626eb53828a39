const { OptimisticLock, Tenant, related } = require('atlas-mapper');
const { describeEngines } = require('../support/database');
const { usePlainSql } = require('./support/plain-sql');

const digitsOf = (n) => `${n}b9e2f3c5a1d4c7e9f601234567890ab`;
const uuidOf = (n) => `${n}b9e2f3c-5a1d-4c7e-9f60-1234567890ab`;

describeEngines('declared types among other features', (db) => {
  const sql = usePlainSql(db);
  const BYTES = { postgres: 'bytea', mysql: 'binary(16)', sqlite: 'blob' }[db.family];
  const bytesOf = (n) => (db.family === 'postgres' ? `'\\x${digitsOf(n)}'` : `x'${digitsOf(n)}'`);
  const holding = async (type, column, ...values) => {
    const rows = values.map((value, index) => `${index + 1}, ${value}, 0`);
    const [Table, name] = await sql.table(`id int primary key, v ${column}, n int`, ...rows);
    return [Table.columnTypes({ v: type }).orderBy('id'), name];
  };

  test('a tree of UUIDs loads to its end, and pages by its id', async () => {
    const [Table] = await sql.table(
      `id ${BYTES} primary key, up ${BYTES}`,
      ...[1, 2, 3].map((n) => `${bytesOf(n)}, ${n === 1 ? 'null' : bytesOf(n - 1)}`),
    );
    const Nodes = Table.columnTypes({ id: 'uuid', up: 'uuid' }).relations({
      parent: (m) => m.belongsTo(Nodes, { selfRef: 'up' }),
      children: (m) => m.hasMany(Nodes, { otherRef: 'up' }),
    });
    const leaf = await Nodes.with(related('parent').recursions(Infinity)).find(
      uuidOf(3).toUpperCase(),
    );
    const root = await Nodes.with('children', (m) => m.limit(1)).first();
    const walked = [];
    for await (const { id } of Nodes.iterate({ batchSize: 1 })) walked.push(id);

    expect(leaf.parent.parent).toEqual({ id: uuidOf(1), up: null, parent: null });
    expect(root.children).toEqual([{ id: uuidOf(2), up: uuidOf(1) }]);
    expect(walked).toEqual([1, 2, 3].map(uuidOf));
    expect(await Nodes.find('no-uuid')).toBeNull();
  });

  test('a polymorphic reference in text meets a UUID in bytes', async () => {
    const [Table, users] = await sql.table(`id ${BYTES} primary key`, bytesOf(1));
    const [Images] = await sql.table(
      'id int primary key, owner_type varchar(20), owner_id varchar(36)',
      `1, '${users}', '${uuidOf(1)}'`,
    );
    const Users = Table.columnTypes({ id: 'uuid' }).relations({
      images: (m) => m.morphMany(Images, { as: 'owner' }),
    });
    const Owned = Images.relations({ owner: (m) => m.morphTo({ [users]: Users }) });

    expect((await Owned.with('owner').find(1)).owner).toEqual({ id: uuidOf(1) });
    expect((await Users.with('images').first()).images).toHaveLength(1);
    expect(await Users.whereHas('images').count()).toBe(1);
  });

  test('a UUID key in upper case names its row, and a new reference matches it', async () => {
    const upper = uuidOf(1).toUpperCase();
    const [Table, users] = await sql.table('id varchar(36) primary key, n int', `'${upper}', 0`);
    const [Posts, posts] = await sql.table(
      'id int primary key, user_id varchar(36)',
      `1, '${upper}'`,
    );
    const Users = Table.columnTypes({ id: 'uuid' }).relations({
      posts: (m) => m.hasMany(Posts, { otherRef: 'user_id' }),
    });
    const user = await Users.find(uuidOf(1));
    await Users.update({ ...user, n: 1 });
    await Users.upsert({ ...user, n: 2 });
    await Users.related(user, 'posts').insert({ id: 2 });

    expect(await sql(`select * from ${users}`)).toEqual([{ id: upper, n: 2 }]);
    expect(await sql(`select p.id from ${posts} p join ${users} u on u.id = user_id`)).toHaveLength(
      2,
    );
  });

  test('Tenant and OptimisticLock follow the types', async () => {
    const [Table, name] = await sql.table(
      `id int primary key, team ${BYTES}, version varchar(9)`,
      `1, ${bytesOf(1)}, '9'`,
      `2, ${bytesOf(2)}, '9'`,
    );
    const Rows = Table.columnTypes({ team: 'uuid', version: 'integer' }).extend(
      Tenant({ attribute: 'team', current: () => uuidOf(1) }),
      OptimisticLock(),
    );
    await Rows.update(await Rows.find(1));
    await Rows.insert({ id: 3 });

    expect(await Rows.orderBy('id').pluck('id')).toEqual([1, 3]);
    expect(await sql.column(name, 'version')).toEqual(['10', '9', '1']);
  });

  test.each([
    ['integer', ['9007199254740992', '9007199254740993']],
    ['decimal', ['0.12345678901234567891', '0.12345678901234567892']],
  ])('%s over text keeps digits that a double lacks', async (type, values) => {
    const [Rows, name] = await holding(type, 'varchar(40)', ...values.map((text) => `'${text}'`));
    await Rows.insert({ id: 3, v: values[1] });

    expect(await Rows.pluck('v')).toEqual([...values, values[1]]);
    expect(await sql.column(name, 'v')).toEqual([...values, values[1]]);
    // SQLite compares decimals as doubles.
    const alike = type === 'decimal' && db.family === 'sqlite' ? [1, 2, 3] : [1];
    expect(await Rows.where('v', values[0]).pluck('id')).toEqual(alike);
  });

  test('text over bytes or a number takes patterns', async () => {
    const column = { postgres: 'bytea', mysql: 'varbinary(9)', sqlite: 'blob' }[db.family];
    const [Words] = await holding('text', column);
    const [Codes] = await holding('text', 'int', 123, 45);
    await Words.insert([
      { id: 1, v: 'Hello' },
      { id: 2, v: 'a\\b' },
    ]);

    expect(await Words.pluck('v')).toEqual(['Hello', 'a\\b']);
    expect(await Words.where('v', 'like', 'Hel%').pluck('id')).toEqual([1]);
    expect(await Words.where('v', 'ilike', 'hel%').pluck('id')).toEqual([1]);
    expect(await Codes.where('v', 'like', '12%').pluck('id')).toEqual([1]);
  });

  test('a flag whose rows all say no learns the word for yes', async () => {
    const [Rows, name] = await holding('boolean', 'char(1)', "'N'");
    await Rows.insert({ id: 2, v: true });

    expect(await sql.column(name, 'v')).toEqual(['N', 'Y']);
  });

  test.each([
    ['datetime-text', 'varchar(40)', "'2021-03-04T05:06:07.000Z'", '2021-03-04T05:06:07.123456Z'],
    ['epoch-seconds', 'decimal(20, 6)', '1', '1614834367.123456'],
  ])('%s over %s keeps the digits of an ISO string', async (type, column, held, stored) => {
    const [Rows, name] = await holding(type, column, held);
    const v = '2021-03-04T05:06:07.123456Z';
    await Rows.insert({ id: 2, v });

    expect(String((await sql.column(name, 'v'))[1])).toBe(stored);
    expect(await Rows.where('v', v).pluck('id')).toEqual([2]);
  });

  test('a time from one declared form is stored in another', async () => {
    const forms = [
      await holding('epoch-seconds', 'int', 60),
      await holding('epoch-milliseconds', 'bigint', 120_000),
      await holding('datetime-text', 'varchar(40)', "'1970-01-01 00:03:00'"),
    ];
    const times = [];
    for (const [Rows] of forms) times.push((await Rows.find(1)).v);
    const stored = [];
    for (const [Rows, name] of forms) {
      await Rows.upsert(times.map((v, index) => ({ id: index + 1, v })));
      stored.push((await sql.column(name, 'v')).join());
    }

    expect(stored).toEqual([
      '60,120,180',
      '60000,120000,180000',
      '1970-01-01 00:01:00,1970-01-01 00:02:00,1970-01-01 00:03:00',
    ]);
  });
});
