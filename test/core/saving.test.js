const {
  NotFoundError,
  UnidentifiableRecordError,
  UniqueViolationError,
  related,
} = require('atlas-mapper');
const { describeHarbour, may, rows } = require('./harbour');

const [ada, bo, cy] = rows.sailors;
const NAMES = rows.sailors.map(({ name }) => name);

/** A row as it is stored when only `attributes` are given. */
const recruit = (attributes) => ({
  id: expect.any(Number),
  email: null,
  grade: 'deckhand',
  is_retired: false,
  voyages: 0,
  mentor_id: null,
  ...attributes,
});

function declareInserts(h) {
  test('one record gives the stored row, with its id and column defaults', async () => {
    const flo = await h.Sailors.insert({ name: 'Flo' });
    expect(flo).toEqual(recruit({ name: 'Flo' }));
    expect(await h.stored('sailors', 'id', { name: 'Flo' })).toEqual([flo.id]);
  });

  test('several records or an array give an array, in input order', async () => {
    const given = [
      { name: 'Hal', id: 60 },
      { name: 'Flo', voyages: 2 },
      { name: 'Gil', id: 50 },
    ];
    expect(await h.Sailors.insert(...given)).toEqual(given.map(recruit));
    expect(await h.Sailors.insert([{ name: 'Io' }])).toEqual([recruit({ name: 'Io' })]);
  });

  test('a composite key is stored', async () => {
    const berth = { port_id: 2, slot: 2 };
    expect(await h.Berths.insert(berth)).toEqual({ ...berth, depth: null });
  });

  test('a value with toDate is stored as that Date', async () => {
    const trip = await h.Trips.insert({ sailed_at: { toDate: () => may(30) } });
    expect(trip.sailed_at).toEqual(may(30));
  });

  test('defaults, the scope and strict attributes are stored', async () => {
    const Mates = h.Sailors.where('grade', 'mate')
      .defaultAttributes({ voyages: 1, email: ({ name }) => `${name}@example.com` })
      .strictAttribute('email', ({ email }) => email.toLowerCase());
    expect(await Mates.insert({ name: 'Flo', grade: 'captain' })).toEqual(
      recruit({ name: 'Flo', grade: 'mate', voyages: 1, email: 'flo@example.com' }),
    );
  });
}

function declareUpdates(h) {
  test('changes the given attributes of one row, and gives the whole row', async () => {
    expect(await h.Sailors.update({ id: 2, voyages: 26 })).toEqual({ ...bo, voyages: 26 });
    expect(await h.stored('sailors', 'voyages')).toEqual([40, 26, 12, 3, 12]);
  });

  test('several records come back in input order', async () => {
    expect(await h.Sailors.update({ id: 3, email: null }, { id: 1, name: 'Adah' })).toEqual([
      { ...cy, email: null },
      { ...ada, name: 'Adah' },
    ]);
  });

  test('finds its row by the id attribute, composite or not', async () => {
    await h.Sailors.idAttribute('email').update({ email: cy.email, name: 'Cyril' });
    await h.Berths.update({ port_id: 1, slot: 2, depth: 7 });
    expect(await h.stored('sailors', 'id', { name: 'Cyril' })).toEqual([3]);
    expect(await h.Berths.orderBy('depth').pluck('depth')).toEqual([4, 7, 9]);
  });

  test('applies strict attributes and no defaults', async () => {
    const Sailors = h.Sailors.defaultAttribute('voyages', 1).strictAttribute('is_retired', true);
    expect(await Sailors.update({ id: 2, is_retired: false })).toEqual({ ...bo, is_retired: true });
  });

  test('touches only rows in the scope, and keeps them in it', async () => {
    const Retired = h.Sailors.where('is_retired', true);
    expect(await Retired.update({ id: 1, is_retired: false })).toEqual(ada);
    await expect(Retired.update({ id: 2, name: 'Bob' })).rejects.toThrow(NotFoundError);
    expect(await h.Sailors.find(2)).toEqual(bo);
  });

  test('relations, aliases, computed values and pivot attributes are not written', async () => {
    const Boats = h.Boats.with('port', related('trips').as('log')).compute({
      tripCount: related('trips').count(),
    });
    const boat = { ...(await Boats.find(1)), name: 'Arctic Tern', crew: [], _pivot_duty: 'helm' };
    expect(await Boats.update(boat)).toStrictEqual({ ...rows.boats[0], name: 'Arctic Tern' });
  });
}

function declareSaves(h) {
  test('inserts new records and updates the rest, in input order', async () => {
    const Captains = h.Sailors.where('grade', 'captain');
    expect(await Captains.save({ name: 'Flo' }, { id: 2, name: 'Bob' }, { name: 'Gil' })).toEqual([
      recruit({ name: 'Flo', grade: 'captain' }),
      { ...bo, name: 'Bob' },
      recruit({ name: 'Gil', grade: 'captain' }),
    ]);
  });

  test('keeps the shape of its argument', async () => {
    expect(await h.Sailors.save({ id: null, name: 'Flo' })).toEqual(recruit({ name: 'Flo' }));
    expect(await h.Sailors.save([bo])).toEqual([bo]);
    expect(await h.Sailors.save([])).toEqual([]);
  });

  test('asks isNew', async () => {
    const Imported = h.Sailors.extend({ isNew: ({ id }) => id > 49 });
    const given = { id: 50, name: 'Flo' };
    expect(await Imported.save(given, bo)).toEqual([recruit(given), bo]);
  });

  test.each(['save', 'saveGraph'])("%s goes through the mapper's own writes", async (method) => {
    const refuse = (message) => () => {
      throw new RangeError(message);
    };
    const Archive = h.Sailors.extend({
      insert: refuse('no inserts'),
      update: refuse('no updates'),
    });
    await expect(Archive[method]({ name: 'Flo' })).rejects.toThrow('no inserts');
    await expect(Archive[method]({ id: 1, name: 'Adah' })).rejects.toThrow('no updates');
    expect(await h.stored('sailors', 'name')).toEqual(NAMES);
  });
}

describeHarbour(
  'saving',
  (h, db) => {
    describe('insert', () => declareInserts(h));
    describe('update', () => declareUpdates(h));
    describe('save', () => declareSaves(h));

    if (db.engine.name === 'mysql2') {
      test("Knex's `version` setting turns RETURNING off", async () => {
        const knex = db.connect({ version: '8.0.36' });
        const Links = db.atlas({ knex })('Mapper').table('sailors_sailors');
        await expect(Links.insert({ sailor_id: 4, friend_id: 5 })).rejects.toThrow('countOnly');
      });
    }

    if (db.engine.isMySql8) {
      test('a row that could not be found again is refused, unless only counted', async () => {
        const Keyless = h.Mapper.table('sailors_sailors');
        const link = { sailor_id: 4, friend_id: 5 };
        await expect(Keyless.insert(link)).rejects.toThrow('countOnly');
        expect(await Keyless.countOnly().insert(link)).toBe(1);
        expect(await Keyless.where(link).count()).toBe(1);
      });
    }

    test.each([
      ['insert', [{ name: 'Flo' }, { name: 'Gil', email: ada.email }], UniqueViolationError],
      [
        'update',
        [
          { id: 2, name: 'Bob' },
          { id: 3, email: ada.email },
        ],
        UniqueViolationError,
      ],
      [
        'update',
        [
          { id: 2, name: 'Bob' },
          { id: 99, name: 'Zed' },
        ],
        NotFoundError,
      ],
      ['update', [{ id: 2, name: 'Bob' }, { name: 'Zed' }], UnidentifiableRecordError],
      ['save', [{ name: 'Flo' }, { id: 99, name: 'Zed' }], NotFoundError],
      [
        'save',
        [
          { id: 2, name: 'Bob' },
          { name: 'Gil', email: ada.email },
        ],
        UniqueViolationError,
      ],
    ])('%s of %j is all or nothing', async (method, records, error) => {
      await expect(h.Sailors[method](records)).rejects.toThrow(error);
      expect(await h.stored('sailors', 'name')).toEqual(NAMES);
    });
  },
  { writes: true },
);
