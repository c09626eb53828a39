const { InvalidInputError, NotFoundError, Tenant, related } = require('atlas-mapper');
const { usePlainSql } = require('../existing/support/plain-sql');
const { describeEngines } = require('../support/database');
const { idsOf, loaded } = require('./support/forum');

describeEngines('writing a list of ids', (db) => {
  const sql = usePlainSql(db);
  const json = db.family === 'postgres' ? 'jsonb' : 'json';

  /** Tag 4 is out of scope, and so is all of the second tenant if there is a `plugin`. */
  async function open(list, { type = json, plugin = [] } = {}) {
    const [Table, tags] = await sql.table(`${sql.serial}, name varchar(9), org int`);
    await sql(
      `insert into ${tags} (name, org) values ('a', 1), ('b', 1), ('c', 1), ('gone', 1), ('e', 2)`,
    );
    const Tags = Table.whereNot('name', 'gone').extend(plugin);
    const rows = [`1, ${list === null ? null : `'${list}'`}, 1`, "2, '[1, 5]', 2"];
    const columns = `id int primary key, tag_ids ${type}, org int`;
    const [Holder, posts] = await sql.table(columns, ...rows.slice(0, type === json ? 2 : 1));
    const Posts = Holder.extend(plugin).relations({
      tags: (m) => m.belongsToList(Tags, { selfRef: 'tag_ids' }),
    });
    const text = { postgres: 'tag_ids::text', mysql: "concat(tag_ids, '')", sqlite: 'tag_ids' };
    const stored = async (at = 0) =>
      (await sql.column(posts, text[db.family]))[at]?.replaceAll(' ', '');
    return { Posts, Own: Posts.related(1, 'tags'), stored, names: () => sql.column(tags, 'name') };
  }

  test('attach, detach, sync and insert keep the items that are not theirs', async () => {
    const { Own, stored } = await open('[2, 4, "x", 12345678901234567891, "1", 2]');
    expect(await Own.attach(3, 1, 3)).toBe(1);
    expect(await stored()).toBe('[2,4,"x",12345678901234567891,"1",2,3]');
    expect(await Own.detach(2, 4, 77)).toBe(1);
    expect(await stored()).toBe('[4,"x",12345678901234567891,"1",3]');
    expect(await Own.sync([2, 1])).toEqual({ attached: 1, detached: 1 });
    expect(await stored()).toBe('[4,"x",12345678901234567891,2,"1"]');
    expect(await Own.insert({ name: 'new' })).toMatchObject({ id: 6 });
    expect(await Own.pluck('id')).toEqual([2, 1, 6]);
    await Own.where('name', 'b').sync([]);
    expect(await stored()).toBe('[4,"x",12345678901234567891,"1",6]');
    await expect(Own.attach(4)).rejects.toThrow(NotFoundError);
    await expect(Own.where({}).sync([])).rejects.toThrow(InvalidInputError);
  });

  test.each([
    [null, json, '[3,1]'],
    ['["3"]', json, '["3","1"]'],
    ['[3]', 'text', '[3,1]'],
    ...(db.family === 'postgres' ? [['{NULL}', 'int[]', '{NULL,3,1}']] : []),
  ])('adds to %s in %s', async (list, type, expected) => {
    const { Own, stored } = await open(list, { type });
    await Own.attach(3, 1);
    expect(await stored()).toBe(expected);
  });

  test('loses no id to a concurrent writer, or to a stale record', async () => {
    const { Posts, stored } = await open('[]');
    const Own = Posts.related(await Posts.find(1), 'tags');
    await Promise.all([1, 2, 3].map((id) => Own.attach(id)));
    expect(JSON.parse(await stored()).sort()).toEqual([1, 2, 3]);
  });

  test('leaves what is no array alone, and stores nothing', async () => {
    const { Own, stored, names } = await open('{"a": 1}');
    await expect(Own.insert({ name: 'new' })).rejects.toThrow('other than an array');
    expect([await stored(), (await names()).length]).toEqual(['{"a":1}', 5]);
  });

  test('changes only the listed rows, each once', async () => {
    const { Posts, Own, names } = await open('[2, 4, 2]');
    expect(await Own.countOnly().updateAll({ name: 'x' })).toBe(1);
    await Posts.related({ tag_ids: [3] }, 'tags').destroyAll();
    expect(await names()).toEqual(['a', 'x', 'gone', 'e']);
  });

  test('saveGraph lists the records in their order, and removes only under prune()', async () => {
    const { Posts, stored } = await open('[2, 4, 99, 1, 2]');
    for (const tags of [
      related('tags'),
      related('tags').prune(),
      related('tags').mapper({ limit: 1 }).prune(),
    ]) {
      await Posts.with(tags).saveGraph(await Posts.with(tags).find(1));
      expect(await stored()).toBe('[2,4,99,1,2]');
    }
    const saved = await Posts.with('tags').saveGraph({ id: 1, tags: [{ name: 'new' }, { id: 1 }] });
    expect(idsOf(saved.tags)).toEqual([6, 1]);
    expect(await stored()).toBe('[2,4,99,6,2,1]');
    await Posts.with(related('tags').prune()).saveGraph({ id: 1, tags: [{ id: 3 }, { id: 2 }] });
    expect(await stored()).toBe('[3,4,99,2]');
  });

  test('keeps tenants apart', async () => {
    const plugin = Tenant({ attribute: 'org', current: () => 1, references: true });
    const { Posts, Own, stored } = await open('[5, 99, 1]', { plugin });
    const [own, foreign] = [await Posts.find(1), { id: 2, tag_ids: [2] }];
    expect(await loaded(Posts, 'tags')).toEqual([[1]]);
    expect(await Posts.related(2, 'tags').fetch()).toEqual([]);
    const Merging = db.atlas({ batchFinds: true })(Posts);
    const together = async () => {
      const posts = [own, foreign, { ...own, id: 2 }, { id: 1, tag_ids: [3, 2] }];
      const each = posts.map((post) => Merging.related(post, 'tags').fetch());
      expect((await Promise.all(each)).map(idsOf)).toEqual([[1], [], [], [3, 2]]);
    };
    expect(await db.statements(together)).toHaveLength(1);
    expect(await Posts.related([own, foreign], 'tags').pluck('id')).toEqual([1]);
    expect((await Posts.load('tags').into(foreign)).tags).toEqual([]);
    await expect(Posts.related(foreign, 'tags').attach(2)).rejects.toThrow(NotFoundError);
    await expect(Posts.insert({ id: 3, tag_ids: [1, 5] })).rejects.toThrow(NotFoundError);

    await Posts.update({ ...own, tag_ids: [99, 2] });
    await Own.attach(3);
    await expect(Posts.update({ id: 1, tag_ids: [99, 5] })).rejects.toThrow(NotFoundError);
    expect([await stored(), await stored(1)]).toEqual(['[99,2,3]', '[1,5]']);
  });
});
