const { InvalidInputError } = require('atlas-mapper');
const { describeEngines } = require('../support/database');
const { usePlainSql } = require('./support/plain-sql');

describeEngines('whereHas on a morphTo, by an attribute that some types lack', (db) => {
  const sql = usePlainSql(db);
  let Likes;
  beforeAll(async () => {
    await sql(
      'create table posts (id int primary key, title varchar(9))',
      'create table clips (id int primary key, seconds int)',
      // Its own title must not stand in for the one that a clip lacks.
      'create table likes (id int primary key, item_type varchar(9), item_id int, title varchar(9))',
      "insert into posts values (1, 'owl'), (2, null)",
      'insert into clips values (1, 30)',
      "insert into likes values (1, 'post', 1, 'owl'), (2, 'post', 2, 'owl'), (3, 'clip', 1, 'owl')",
    );
    const Mapper = db.atlas()('Mapper');
    const types = { post: Mapper.table('posts'), clip: Mapper.table('clips') };
    Likes = Mapper.table('likes')
      .orderBy('id')
      .relations({ item: (m) => m.morphTo(types) });
  });

  test.each([
    ['an equality', { title: 'owl' }, [1]],
    ["the other type's attribute", { seconds: 30 }, [3]],
    ['null', { title: null }, [2]],
    ['a negation', (m) => m.whereNot('title', 'hare'), [1]],
    ['a list', (m) => m.whereIn('title', ['owl', null]), [1, 2]],
    ['an empty negated list', (m) => m.whereNotIn('title', []), [1, 2]],
    ['targetBy', (m) => m.targetBy('title', 'owl'), [1]],
    ['a filter beside an order', (m) => m.where('title', 'owl').orderBy('title'), [1]],
    ['a pattern', (m) => m.where('title', 'like', 'o%'), [1]],
    ['attributes that no one type has', { title: 'owl', seconds: 30 }, []],
    ['an alternative for each type', (m) => m.whereAny({ title: 'owl' }, { seconds: 30 }), [1, 3]],
  ])('%s', async (_, filter, expected) => {
    const others = [1, 2, 3].filter((id) => !expected.includes(id));

    expect(await Likes.whereHas('item', filter).pluck('id')).toEqual(expected);
    expect(await Likes.whereMissing('item', filter).pluck('id')).toEqual(others);
  });

  test('an attribute that no type has is still an error', async () => {
    await expect(Likes.whereMissing('item', { titel: 'owl' }).destroyAll()).rejects.toThrow(
      InvalidInputError,
    );
    expect(await sql.column('likes', 'id')).toEqual([1, 2, 3]);
  });

  test('a lacking attribute does not make each query read the catalog again', async () => {
    const fetch = () => Likes.whereHas('item', { title: 'owl' }).fetch();
    await fetch();

    expect(await db.statements(fetch)).toHaveLength(1);
  });
});
