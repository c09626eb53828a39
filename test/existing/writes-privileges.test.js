const { randomBytes } = require('node:crypto');
const { DatabaseError, Hooks, OptimisticLock, SoftDelete } = require('atlas-mapper');
const { describeEngines } = require('../support/database');
const { usePlainSql } = require('./support/plain-sql');

describeEngines(
  'a role that may write a hidden column but not read it',
  (db) => {
    const sql = usePlainSql(db);
    const role = `atlas_role_${randomBytes(6).toString('hex')}`;
    const isPostgres = db.family === 'postgres';
    let knex, Users, Teams;

    beforeAll(async () => {
      const password = randomBytes(12).toString('hex');
      await sql(
        `create table teams (${sql.serial}, name varchar(9))`,
        `create table users (${sql.serial}, team_id int, email varchar(9) unique, secret varchar(9), visits int default 0, version int default 1, deleted_at ${sql.timestamp})`,
        isPostgres
          ? `create role ${role} login password '${password}'`
          : `create user ${role} identified by '${password}'`,
        `grant select, insert, update, delete on teams to ${role}`,
        `grant select (id, team_id, email, visits, version, deleted_at), insert, update, delete on users to ${role}`,
        ...(isPostgres ? [`grant usage on all sequences in schema public to ${role}`] : []),
      );
      const url = Object.assign(new URL(db.url), { username: role, password });
      // The test server has no TLS, without which MySQL 8 takes a password only under its own key.
      if (db.engine.isMySql8) url.searchParams.set('allowPublicKeyRetrieval', 'true');
      knex = db.connect({ connection: url.href });
      const Mapper = db.atlas({ knex })('Mapper');
      Users = Mapper.table('users')
        .hide('secret')
        .relations({ team: (m) => m.belongsTo(Teams) });
      Teams = Mapper.table('teams').relations({ users: (m) => m.hasMany(Users) });
    });

    afterAll(async () => {
      await knex?.destroy();
      await (isPostgres
        ? sql(`drop owned by ${role}`, `drop role ${role}`)
        : sql(`drop user ${role}`));
    });

    beforeEach(() =>
      sql(
        'delete from users',
        'delete from teams',
        "insert into teams (id, name) values (900, 'red')",
        "insert into users (id, team_id, email, secret) values (901, 900, 'ann', 'old')",
      ),
    );

    const secrets = () =>
      sql('select email, secret from users order by email').then((rows) =>
        rows.map(({ email, secret }) => `${email}:${secret}`),
      );
    const ann = { id: 901, secret: 'new' };
    const bo = { email: 'bo', secret: 'new' };
    const [changed, added] = [['ann:new'], ['ann:old', 'bo:new']];

    test.each([
      ['insert', () => Users.insert(bo), added],
      ['update', () => Users.update(ann), changed],
      [
        'update of a record that was read',
        async () => Users.update({ ...(await Users.find(901)), visits: 1 }),
        ['ann:old'],
      ],
      ['save', () => Users.save([ann, bo]), ['ann:new', 'bo:new']],
      [
        'upsert',
        () => Users.upsert([{ email: 'ann', secret: 'new' }, bo], { on: 'email' }),
        ['ann:new', 'bo:new'],
      ],
      ['updateAll', () => Users.where('email', 'ann').updateAll({ secret: 'new' }), changed],
      [
        'updateAll with a limit',
        () => Users.orderBy('email').limit(1).updateAll({ secret: 'new' }),
        changed,
      ],
      [
        'updateAll by a relation',
        () => Users.whereHas('team').updateAll({ secret: 'new' }),
        changed,
      ],
      ['increment', () => Users.increment({ visits: 1 }), ['ann:old']],
      ['insert through a relation', () => Teams.related(900, 'users').insert(bo), added],
      [
        'saveGraph of a parent',
        () => Teams.with('users').saveGraph({ id: 900, users: [ann, bo] }),
        ['ann:new', 'bo:new'],
      ],
      [
        'saveGraph of a child',
        () => Users.with('team').saveGraph({ ...bo, team: { name: 'blue' } }),
        added,
      ],
      [
        'OptimisticLock',
        () => Users.extend(OptimisticLock()).update({ ...ann, version: 1 }),
        changed,
      ],
      [
        'hooks',
        () =>
          Users.extend(Hooks({ beforeUpdate() {}, afterUpdate() {} })).updateAll({ secret: 'new' }),
        changed,
      ],
    ])('%s works and shows no secret', async (_, write, expected) => {
      const written = await write();

      expect(JSON.stringify(written)).toMatch(/"email"/);
      expect(JSON.stringify(written)).not.toMatch(/secret/);
      expect(await secrets()).toEqual(expected);
    });

    test('a batch updates each row', async () => {
      await sql("insert into users (id, email) values (902, 'bo')");

      await Users.update([ann, { id: 902, secret: 'own' }]);

      expect(await secrets()).toEqual(['ann:new', 'bo:own']);
    });

    test('rows are unlinked, linked, soft-deleted and destroyed', async () => {
      const Members = Teams.related(900, 'users');
      const Kept = Users.extend(SoftDelete());

      expect([await Members.detach(901), await Members.attach(901)]).toEqual([1, 1]);
      expect([await Kept.destroy(901), await Kept.restore(901)]).toEqual([1, 1]);
      expect(await Users.extend(Hooks({ afterDestroy() {} })).destroy(901)).toBe(1);
      expect(await secrets()).toEqual([]);
    });

    test('every kind of read leaves the column out', async () => {
      const user = { id: 901, team_id: 900, email: 'ann', visits: 0, version: 1, deleted_at: null };

      expect(await Users.find(901)).toEqual(user);
      expect((await Users.page()).records).toEqual([user]);
      expect((await Users.orderBy('email').cursorPage()).records).toEqual([user]);
      expect(await Users.limit(5).count()).toBe(1);
      expect((await Teams.with('users', (m) => m.limit(1)).find(900)).users).toEqual([user]);
      expect(await Teams.joinRelation('users').pluck('name')).toEqual(['red']);
    });

    test('without hide, a write either leaves the column out or stores nothing', async () => {
      const Exposed = db.atlas({ knex })('Mapper').table('users');

      const outcome = await Exposed.insert(bo).catch(DatabaseError, () => null);

      expect(outcome?.secret).toBeUndefined();
      expect(await secrets()).toEqual(outcome ? added : ['ann:old']);
    });
  },
  { only: ['postgres', 'mysql'] },
);
