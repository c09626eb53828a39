const { CamelCase, InvalidCursorError, InvalidInputError, related } = require('atlas-mapper');
const { describeEngines } = require('../support/database');
const { useMusic } = require('./music');

const NAME = 'album.artist.stage_name';
const ids = (mapper) => mapper.orderBy('id').pluck('id');
const each = (mapper, name) => mapper.orderBy('id').pluck(name);

describeEngines('paths', (db) => {
  const m = useMusic(db);

  test('a missing, deleted or foreign record gives null, and drops no row', async () => {
    const names = ['cora', 'cora', 'abe', null, null, 'abe', null];
    expect(await each(m.Tracks, NAME)).toEqual(names);
    expect(await each(m.Tracks, 'artist.stage_name')).toEqual(names);
    expect(await ids(m.Tracks.where(NAME, null))).toEqual([4, 5, 7]);
    expect(await m.Tracks.orderBy(NAME).count()).toBe(7);
    expect(await ids(m.Tracks.whereIn(NAME, ['bea', 'dov']))).toEqual([]);
  });

  test('each call sees its own tenant and values', async () => {
    const by = (name) => ids(m.Tracks.where(NAME, name));
    expect(await by('abe')).toEqual([3, 6]);
    expect(await by('cora')).toEqual([1, 2]);
    expect(await m.shop.run(2, () => by('abe'))).toEqual([]);
    expect(await m.shop.run(2, () => by('dov'))).toEqual([7]);
    expect(await m.shop.run(2, () => each(m.Albums, 'artist.id'))).toEqual([
      null,
      null,
      null,
      4,
      null,
      null,
    ]);
    expect(await each(m.Albums, 'artist.id')).toEqual([1, 2, null, null, null, 2]);
  });

  test('a relation of the same name may lead elsewhere', async () => {
    const to = (Other) => m.Albums.relations({ artist: (own) => own.belongsTo(Other) });
    const titles = (Other) => to(Other).where('artist.id', '>', 0).count();
    expect(await titles(m.Artists)).toBe(3);
    expect(await titles(m.Artists.withDeleted())).toBe(4);
    expect(await titles(m.Artists.where('mentor_id', null))).toBe(1);
  });

  test('they serve in every kind of filter', async () => {
    expect(await ids(m.Tracks.where({ 'album.price': 10, plays: 9 }))).toEqual([2]);
    expect(await ids(m.Tracks.whereNot('album.price', '>', 20))).toEqual([1, 2, 3]);
    expect(await ids(m.Tracks.where(NAME, 'like', 'a%'))).toEqual([3, 6]);
    expect(await ids(m.Tracks.whereAny({ [NAME]: 'cora' }, { id: 5 }))).toEqual([1, 2, 5]);
    expect(await ids(m.Tracks.whereIn('album.artist_id', m.Artists))).toEqual([1, 2, 3, 6]);
    expect(
      await ids(m.Artists.whereIn('id', m.Tracks.where('plays', 1).attributes('album.artist_id'))),
    ).toEqual([2]);
    expect(await ids(m.Albums.whereHas('tracks', { [NAME]: 'abe' }))).toEqual([2, 6]);
    expect(await ids(m.Tracks.scope('cheap', { 'album.price': 10 }))).toEqual([1, 2]);
  });

  test('they order pages, cursors and walks', async () => {
    const Sorted = m.Tracks.orderBy(NAME, 'asc', { nulls: 'last' }).orderBy('album.price', 'desc', {
      nulls: 'first',
    });
    const order = [6, 3, 1, 2, 5, 7, 4];
    expect(await Sorted.pluck('id')).toEqual(order);
    expect(await Sorted.with('album').page({ page: 2, size: 2 })).toMatchObject({
      records: [{ id: 1, album: { id: 1 } }, { id: 2 }],
      total: 7,
    });
    const first = await Sorted.cursorPage({ size: 3 });
    const second = await Sorted.cursorPage({ size: 3, after: first.next });
    expect(second.records).toEqual(await Sorted.offset(3).limit(3).fetch());
    expect((await Sorted.cursorPage({ size: 3, before: second.previous })).records).toEqual(
      first.records,
    );
    const walked = [];
    for await (const { id } of Sorted.iterate({ batchSize: 2 })) walked.push(id);
    expect(walked).toEqual(order);
  });

  test("a cursor for a path is not one for the table's own column", async () => {
    const { next } = await m.Artists.orderBy('mentor.stage_name').cursorPage({ size: 1 });
    await expect(m.Artists.orderBy('stage_name').cursorPage({ after: next })).rejects.toThrow(
      InvalidCursorError,
    );
  });

  test('they group and sum up', async () => {
    const rows = await m.Tracks.groupBy(NAME)
      .having(NAME, 'is not', null)
      .orderBy(NAME, 'desc')
      .aggregate({ plays: { sum: 'plays' }, top: { max: 'album.price' }, n: { count: '*' } });
    expect(rows).toEqual([
      { [NAME]: 'cora', plays: 14, top: 10, n: 2 },
      { [NAME]: 'abe', plays: 5, top: 60, n: 2 },
    ]);
    expect(await m.Tracks.aggregate({ n: { count: NAME }, total: { sum: 'album.price' } })).toEqual(
      { n: 4, total: 170 },
    );
    const Totals = m.Artists.compute({ total: related('albums').sum('hit.plays') });
    expect(await each(Totals, 'total')).toEqual([9, 5]);
  });

  test('they are sources of compute', async () => {
    const Named = m.Tracks.compute({ by: NAME }).attributes('id');
    expect(await Promise.all([3, 1, 5].map((id) => Named.find(id)))).toEqual([
      { id: 3, by: 'abe' },
      { id: 1, by: 'cora' },
      { id: 5, by: null },
    ]);
    expect(await ids(Named.where('by', 'abe'))).toEqual([3, 6]);
    expect(
      await Named.where('by', 'abe')
        .groupBy('by')
        .aggregate({ n: { count: '*' } }),
    ).toEqual([{ by: 'abe', n: 2 }]);
    await m.Tracks.compute({ by: NAME }).update({ id: 1, plays: 6, by: 'cora' });
    expect((await m.sql.column('tracks', 'plays'))[0]).toBe(6);
  });

  test('they reach computed attributes, also of mappers that compute from each other', async () => {
    m.atlas.override({
      Artists: m.Artists.compute({
        taught_by: 'mentor.stage_name',
        albums_made: related('albums').count(),
      }),
      Albums: m.Albums.compute({ by: 'artist.stage_name' }),
    });
    expect(await each(m.atlas('Artists'), 'taught_by')).toEqual([null, 'cora']);
    expect(await each(m.Tracks, 'album.artist.taught_by')).toEqual([
      null,
      null,
      'cora',
      null,
      null,
      'cora',
      null,
    ]);
    expect(await each(m.atlas('Albums'), 'artist.albums_made')).toEqual([
      1,
      2,
      null,
      null,
      null,
      2,
    ]);
    expect(await ids(m.Tracks.where('album.by', 'cora'))).toEqual([1, 2]);
  });

  test('a relation with several rows gives the one that a load gives', async () => {
    await m.sql('update artists set shop = 1, deleted_at = null');
    for (const [Start, relation] of [
      [m.Albums, 'hit'],
      [m.Albums, 'second'],
      [m.Artists, 'pupil'],
      [m.Artists, 'mentor'],
    ]) {
      const records = await Start.with(relation).orderBy('id').fetch();
      expect(await each(Start, `${relation}.id`)).toEqual(
        records.map((own) => own[relation]?.id ?? null),
      );
    }
    expect(await each(m.Albums, 'hit.title')).toEqual(['b', 'c', 'd', 'g', null, 'f']);
    expect(await each(m.Artists, 'mentor.pupil.pupil.mentor.stage_name')).toEqual([
      null,
      'abe',
      null,
      null,
    ]);
  });

  test('over a morphTo, a type that lacks the attribute gives null', async () => {
    expect(await each(m.Notes, 'about.title')).toEqual(['two', 'b', null, null]);
    expect(await each(m.Notes, 'about.artist.stage_name')).toEqual(['abe', 'cora', null, null]);
    expect(await ids(m.Notes.where('about.plays', 9))).toEqual([2]);
    await expect(m.Notes.pluck('about.colour')).rejects.toThrow(/Unknown attribute 'colour'/);
  });

  test('they hold in eager loads, for each parent', async () => {
    const Loaded = m.Artists.attributes('id').with('albums', (albums) =>
      albums.orderBy('hit.plays', 'desc').limit(1).attributes('id').compute({ best: 'hit.title' }),
    );
    const expected = [
      { id: 1, albums: [{ id: 1, best: 'b' }] },
      { id: 2, albums: [{ id: 6, best: 'f' }] },
    ];
    expect(await Loaded.orderBy('id').fetch()).toEqual(expected);
    expect(await Loaded.find(2)).toEqual(expected[1]);
    const Abes = m.Tracks.with('album', (albums) => albums.where('artist.stage_name', 'abe'));
    expect((await Abes.orderBy('id').limit(3).fetch()).map(({ album }) => album?.id)).toEqual([
      undefined,
      undefined,
      2,
    ]);
    expect(await ids(m.Albums.related(1, 'tracks').where(NAME, 'cora'))).toEqual([1, 2]);
  });

  test('writes keep to them, and force nothing', async () => {
    const Abes = m.Tracks.where(NAME, 'abe');
    await Abes.updateAll({ plays: 0 });
    await Abes.insert({ id: 8, title: 'h', plays: 8 });
    await expect(Abes.update({ id: 1, plays: 0 })).rejects.toThrow(m.atlas.NotFoundError);
    await Abes.update({ id: 3, plays: 1 });
    expect(
      await m.Tracks.where('album.price', '>', 0)
        .orderBy('album.price', 'desc')
        .limit(2)
        .destroyAll(),
    ).toBe(2);
    expect(await m.sql.column('tracks', 'plays')).toEqual([5, 9, 1, 2, 3, 8]);
    await m.Artists.where('mentor.stage_name', 'cora').updateAll({ stage_name: 'x' });
    expect(await m.sql.column('artists', 'stage_name')).toEqual(['cora', 'x', 'bea', 'dov']);
  });

  test('a lock takes only the rows that are read', async () => {
    const found = await m.atlas.transaction((t) =>
      ids(t('Tracks').where(NAME, 'abe').forUpdate({ skipLocked: true })),
    );
    expect(found).toEqual([3, 6]);
  });

  test("a user's SQL names the table's own columns as before", async () => {
    const Abes = m.Tracks.where(NAME, 'abe').orderBy('album.title');
    expect(await Abes.where(db.knex.raw("title = 'c' and id > 0")).pluck('id')).toEqual([3]);
    expect(await Abes.query((query) => query.select('*')).first()).toEqual({
      id: 6,
      album_id: 6,
      title: 'f',
      plays: 4,
    });
    expect((await Abes.toQueryBuilder()).map(({ id }) => id)).toEqual([6, 3]);
  });

  test('a joined name means the join', async () => {
    expect(await each(m.Albums.joinRelation('artist'), 'artist.id')).toEqual([1, 2, 2]);
    expect(
      await each(m.Albums.joinRelation('tracks').where('tracks.plays', 9), 'artist.id'),
    ).toEqual([1]);
    expect(await each(m.Tracks.joinRelation('album').where('album.price', 20), NAME)).toEqual([
      'abe',
    ]);
  });

  test('a hidden attribute can be filtered by, and not read', async () => {
    expect(await ids(m.Tracks.where('album.artist.secret', 's2'))).toEqual([3, 6]);
    for (const name of ['album.artist.secret', 'artist.secret']) {
      for (const read of [
        () => m.Tracks.pluck(name),
        () => m.Tracks.compute({ shown: name }).fetch(),
        () => m.Tracks.groupBy(name).aggregate({}),
        () => m.Tracks.aggregate({ top: { max: name } }),
        () => m.Tracks.orderBy(name).cursorPage(),
      ])
        await expect(read()).rejects.toThrow(/hidden/);
    }
  });

  test('each mapper on the way spells its own attributes', async () => {
    const camel = (name) => [name, m.atlas(name).extend(CamelCase())];
    m.atlas.override(Object.fromEntries(['Artists', 'Albums', 'Tracks'].map(camel)));
    const Tracks = m.atlas('Tracks').where('album.artistId', 2);
    expect(await Tracks.groupBy('album.artist.stageName').aggregate({ n: { count: '*' } })).toEqual(
      [{ 'album.artist.stageName': 'abe', n: 2 }],
    );
  });

  test.each([
    ['album.titel', /Unknown attribute 'titel' of 'albums'. Did you mean 'title'/],
    ['albun.title', /Did you mean 'album.title'/],
    ['album.artst.id', /Did you mean 'artist.id'/],
    ['album.', /Unknown attribute/],
    ['album.tracks.title', /'tracks', which leads to many/],
    ['constructor.name', /Unknown attribute/],
  ])('%p is refused', async (name, message) => {
    const error = await m.Tracks.orderBy(name)
      .fetch()
      .catch((own) => own);
    expect(error).toBeInstanceOf(InvalidInputError);
    expect(error).toMatchObject({ attribute: name, message: expect.stringMatching(message) });
  });

  test('a path may have ten steps', async () => {
    await m.sql('update artists set mentor_id = 1 where id = 1');
    expect(await each(m.Artists, `${'mentor.'.repeat(10)}id`)).toEqual([1, 1]);
    expect(await each(m.Artists, `${'pupil.'.repeat(10)}id`)).toEqual([1, null]);
    await expect(m.Artists.pluck(`${'mentor.'.repeat(5000)}id`)).rejects.toThrow(InvalidInputError);
    await expect(m.Artists.pluck(`${'pupil.'.repeat(11)}id`)).rejects.toThrow(InvalidInputError);
  });
});
