const { inspect } = require('node:util');
const { z } = require('zod');
const { CamelCase, Hooks, Timestamp, Validate } = require('atlas-mapper');
const { describeEngines } = require('../support/database');
const { throughJson, usePlainSql } = require('./support/plain-sql');

const SECOND = '2022-06-02 03:04:05';
/** Three times in one millisecond, which a Date cannot tell apart. */
const FRACTIONS = ['678901', '678902', '678000'];
const idsOf = (records) => records.map(({ id }) => id);

describeEngines('timestamps with microseconds', (db) => {
  const sql = usePlainSql(db);
  const rows = FRACTIONS.map((digits, index) => `${index + 1}, '${SECOND}.${digits}', 0`);
  const events = () => sql.table(`id int primary key, at ${sql.timestamp}, n int`, ...rows);
  const keyed = async () => {
    const [Rows, name] = await sql.table(`id int, at ${sql.timestamp} primary key, n int`, ...rows);
    return [Rows.idAttribute('at'), name];
  };
  const fractions = async (name) => {
    const texts = await sql.column(name, `cast(at as ${db.family === 'mysql' ? 'char' : 'text'})`);
    return texts.map((text) => (/\.(\d+)/.exec(text)?.[1] ?? '').padEnd(6, '0'));
  };
  const withDigits = (date, digits) => date.toISOString().replace('Z', `${digits}Z`);

  test('a record has a plain Date', async () => {
    const [Events] = await events();
    const { at } = await Events.find(1);
    const plain = new Date(at.getTime());

    expect(at.getMilliseconds()).toBe(678);
    expect(at).toStrictEqual(plain);
    expect(Reflect.ownKeys(at)).toEqual([]);
    expect(inspect(at, { showHidden: true })).toBe(inspect(plain));
  });

  test.each([
    ['as read', (record) => record],
    ['through JSON', throughJson],
    ['cloned', (record) => ({ ...record, at: new Date(record.at) })],
  ])('a record %s keeps them in every write', async (_, copy) => {
    const [Events, name] = await events();
    for (const [n, write] of ['update', 'save', 'upsert', 'saveGraph'].entries()) {
      const [first, ...rest] = (await Events.fetch()).map((own) => ({ ...copy(own), n }));
      await Events[write](first);
      await Events[write](rest);

      expect([write, await fractions(name)]).toEqual([write, FRACTIONS]);
      expect(await sql.column(name, 'n')).toEqual([n, n, n]);
    }
  });

  test('plugins that copy records do not lose them', async () => {
    const [Keyed, name] = await keyed();
    const schema = z.looseObject({ at: z.coerce.date() });
    const Plugged = Keyed.extend(
      CamelCase(),
      Hooks({ beforeUpdate() {}, beforeInsert() {} }),
      Validate({ insert: schema, update: schema }),
    );
    await Plugged.update({ ...(await Plugged.where('id', 1).first()), n: 1 });
    await Plugged.upsert({ ...(await Plugged.where('id', 2).first()), n: 2 });

    expect(await sql.column(name, 'n')).toEqual([1, 2, 0]);
    expect(await fractions(name)).toEqual(FRACTIONS);
  });

  test('Timestamp leaves the time of creation as it is', async () => {
    const [Events, name] = await events();
    const Stamped = Events.extend(Timestamp({ createdAt: 'at', updatedAt: null }));
    await Stamped.update(throughJson(await Stamped.find(1)));
    await Stamped.upsert(throughJson(await Stamped.find(2)));

    expect(await fractions(name)).toEqual(FRACTIONS);
  });

  test('a Date that was read compares by all its digits', async () => {
    const [Events] = await events();
    const [at] = await Events.where('id', 1).pluck('at');
    const ids = (...filter) =>
      Events.where('at', ...filter)
        .orderBy('id')
        .pluck('id');

    expect(await ids(at)).toEqual([1]);
    expect(await ids('>', at)).toEqual([2]);
    expect(await ids('<', at)).toEqual([3]);
    expect(await ids('between', [at, at])).toEqual([1]);
    expect(await ids('not in', [at])).toEqual([2, 3]);
    expect(await ids(new Date(at))).toEqual([3]);
  });

  test('the least and greatest, and a group, find their rows', async () => {
    const [Events] = await events();
    const { least, most } = await Events.aggregate({ least: { min: 'at' }, most: { max: 'at' } });
    const groups = await Events.groupBy('at')
      .orderBy('at')
      .aggregate({ own: { min: 'id' } });

    expect(await Events.where('at', least).pluck('id')).toEqual([3]);
    expect(await Events.where('at', most).pluck('id')).toEqual([2]);
    expect(groups.map(({ own }) => own)).toEqual([3, 1, 2]);
    for (const { at, own } of groups)
      expect(await Events.where('at', at).pluck('id')).toEqual([own]);
  });

  test('the Date of one row gives its digits to another', async () => {
    const [Events, name] = await events();
    const { at } = await Events.find(1);
    await Events.update({ id: 2, at });
    await Events.where('id', 3).updateAll({ at });
    const added = await Events.insert({ id: 4, at });
    await Events.upsert({ id: 5, at: added.at });

    expect(await fractions(name)).toEqual(Array(5).fill('678901'));
  });

  test('a Date forgets them once it is changed', async () => {
    const [Events, name] = await events();
    const event = await Events.find(1);
    event.at.setMilliseconds(5);

    expect(await Events.where('at', event.at).count()).toBe(0);
    await Events.update(event);
    expect(await fractions(name)).toEqual(['005000', '678902', '678000']);
  });

  test('an ISO string keeps all its digits', async () => {
    const [Events, name] = await events();
    const { at } = await Events.find(3);

    expect(await Events.where('at', withDigits(at, '902')).pluck('id')).toEqual([2]);
    expect(await Events.whereIn('at', [withDigits(at, '901')]).pluck('id')).toEqual([1]);
    expect(await Events.where('at', '>', withDigits(at, '901')).pluck('id')).toEqual([2]);

    await Events.update({ id: 1, at: withDigits(at, '111') });
    await Events.upsert({ id: 2, at: withDigits(at, '000') });
    await Events.where('id', 3).updateAll({ at: withDigits(at, '333') });
    const added = await Events.insert({ id: 4, at: '2022-06-02T08:34:05.000004+05:30' });
    expect(await fractions(name)).toEqual(['678111', '678000', '678333', '000004']);
    expect(added.at).toEqual(new Date('2022-06-02T03:04:05Z'));
  });

  test('as a key, they name one row', async () => {
    const [Keyed, name] = await keyed();
    const records = await Keyed.orderBy('id').fetch();

    expect(idsOf(await Promise.all(records.map((own) => Keyed.find(own))))).toEqual([1, 2, 3]);
    await Keyed.update({ ...records[0], n: 1 });
    await Keyed.upsert({ ...records[1], n: 2 });
    expect(await sql.column(name, 'n')).toEqual([1, 2, 0]);
    expect(await Keyed.destroy(records[1].at)).toBe(1);
    expect(await sql.column(name, 'id')).toEqual([1, 3]);
  });

  test('as a key, they link rows', async () => {
    const [Keyed] = await keyed();
    const [Notes, notes] = await sql.table(
      `id int primary key, at ${sql.timestamp}`,
      rows[1].slice(0, -3),
    );
    const Owners = Keyed.relations({ notes: (m) => m.hasMany(Notes, { otherRef: 'at' }) });
    const Owned = Notes.relations({ owner: (m) => m.belongsTo(Keyed, { selfRef: 'at' }) });
    const [first, , third] = await Keyed.orderBy('id').fetch();
    await Owners.related(first, 'notes').insert({ id: 1 });
    await Owners.with('notes').saveGraph({ ...third, notes: [{ id: 3 }] });

    expect(await fractions(notes)).toEqual(FRACTIONS);
    const loaded = await Owned.with('owner').orderBy('id').fetch();
    expect(loaded.map(({ owner }) => owner.id)).toEqual([1, 2, 3]);
  });

  test.each([
    ['asc', [3, 1, 2]],
    ['desc', [2, 1, 3]],
  ])('cursors in %s order neither lose nor repeat a row', async (direction, expected) => {
    const Ordered = (await events())[0].orderBy('at', direction);
    const first = await Ordered.cursorPage({ size: 1 });
    const second = await Ordered.cursorPage({ size: 1, after: first.next });
    const rest = await Ordered.cursorPage({ after: second.next });
    const back = await Ordered.cursorPage({ before: rest.previous });
    const walked = [];
    for await (const { id } of Ordered.iterate({ batchSize: 1 })) walked.push(id);

    expect(idsOf([first, second, rest].flatMap(({ records }) => records))).toEqual(expected);
    expect(idsOf(back.records)).toEqual(expected.slice(0, 2));
    expect(walked).toEqual(expected);
  });
});
