const { related } = require('atlas-mapper');
const { describeHarbour, ids, rows, sortedIds } = require('./harbour');

const [tern, skua, petrel, auk] = rows.boats;
const [oban, brest] = rows.ports;

describeHarbour('eager loading', (h, db) => {
  describe('with', () => {
    test('puts each relation under its name', async () => {
      expect(await h.Boats.with('port', 'crew', 'skipper').findBy('name', 'Skua')).toStrictEqual({
        ...skua,
        port: oban,
        skipper: rows.sailors[0],
        crew: [{ ...rows.sailors[2], _pivot_boat_id: 2 }],
      });
    });

    test('a missing to-one is null and a missing to-many is empty', async () => {
      const boat = await h.Boats.with('port', 'trips', 'crew').find(4);
      expect(boat).toStrictEqual({ ...auk, port: null, trips: [], crew: [] });
    });

    test('no parent gives nothing', async () => {
      expect(await h.Boats.with('trips').find(99)).toBeNull();
      expect(await h.Boats.with('trips').find(98, 99)).toEqual([]);
    });

    test.each([
      ['related', (m) => m.with(related('port'), related('trips'))],
      ['related with several names', (m) => m.with(related('port', 'trips'))],
      ['an array', (m) => m.with(['port', related('trips')])],
      ['separate calls', (m) => m.with('port').with('trips')],
      ['names after NONE', (m) => m.with('crew').with(related.NONE).with('port', 'trips')],
    ])('takes %s', async (_, load) => {
      expect(await load(h.Boats).find(3)).toEqual({
        ...petrel,
        port: brest,
        trips: [rows.trips[5]],
      });
    });

    test('ALL loads every relation, and NONE clears them', async () => {
      const Loaded = h.Boats.with(related.ALL);
      const named = await h.Boats.with('port', 'skipper', 'crew', 'trips').find(3);
      expect(await Loaded.find(3)).toEqual(named);
      expect(await Loaded.with(related.NONE).find(3)).toStrictEqual(petrel);
    });

    test('nests through every kind of relation', async () => {
      const crew = related('crew').with(related('licence', 'mentor'));
      const trip = await h.Trips.with(related('boat').with('port', crew)).find(4);
      const [, bo, cy] = rows.sailors;
      expect(trip.boat).toEqual({
        ...skua,
        port: oban,
        crew: [{ ...cy, _pivot_boat_id: 2, licence: rows.licences[1], mentor: bo }],
      });
    });

    test("follows the related mapper's own with", async () => {
      const Trips = h.Trips.relations({ boat: (m) => m.belongsTo(h.Boats.with('port')) });
      expect((await Trips.with('boat').find(6)).boat).toEqual({ ...petrel, port: brest });
    });

    test('takes at most one query for each relation on each level', async () => {
      const Tree = h.Ports.with(related('boats').with('trips', related('crew').with('licence')));
      await Tree.fetch();
      expect((await db.statements(() => Tree.fetch())).length).toBeLessThanOrEqual(5);
    });

    test('fetches the keys that attributes leaves out, then drops them', async () => {
      const names = (name) => related(name).mapper({ attributes: 'name' }, 'omitPivot');
      const boat = await h.Boats.attributes('name').with(names('port'), names('crew')).find(2);
      expect(boat).toStrictEqual({ name: 'Skua', port: { name: 'Oban' }, crew: [{ name: 'Cy' }] });
    });

    test('each parent gets its own pivot attributes', async () => {
      const crew = related('crew').mapper({ pivotAttributes: 'duty', where: { name: 'Cy' } });
      expect(await h.Boats.with(crew).orderBy('id').find(1, 2)).toMatchObject([
        { crew: [{ _pivot_boat_id: 1, _pivot_duty: 'galley' }] },
        { crew: [{ _pivot_boat_id: 2, _pivot_duty: 'helm' }] },
      ]);
    });

    test('can be overridden to take another notation', async () => {
      const toRelated = ([name, ...rest]) =>
        rest.length > 0 ? related(name).with(toRelated(rest)) : related(name);
      const Trips = h.Trips.extend((callSuper) => ({
        with(path) {
          return callSuper(this, 'with', toRelated(path.split('/')));
        },
      }));
      expect((await Trips.with('boat/skipper/licence').find(6)).boat.skipper.licence.code).toBe(
        'ocean',
      );
    });
  });

  describe('load', () => {
    test('gives what with gives', async () => {
      const tree = related('boats').mapper({ orderBy: 'id' }).with('skipper');
      const Ports = h.Ports.orderBy('id');
      expect(await h.Ports.load(tree).into(await Ports.fetch())).toEqual(
        await Ports.with(tree).fetch(),
      );
    });

    test('into keeps the shape and order of its arguments', async () => {
      const loader = h.Boats.load('port');
      const loaded = [
        { ...petrel, port: brest },
        { ...tern, port: oban },
      ];
      expect(await loader.into(petrel)).toEqual(loaded[0]);
      expect(await loader.into(petrel, tern)).toEqual(loaded);
      expect(await loader.into([petrel])).toEqual([loaded[0]]);
      expect(await loader.into([])).toEqual([]);
      expect(await loader.into(null)).toBeNull();
    });

    test('copies a record, keeping what else it holds', async () => {
      const given = { id: 2, note: 'not a column', trips: 'stale' };
      const boat = await h.Boats.load('trips', 'crew').into(given);
      expect([boat.note, sortedIds(boat.trips), ids(boat.crew)]).toEqual([given.note, [4, 5], [3]]);
      expect(given).toEqual({ id: 2, note: 'not a column', trips: 'stale' });
    });

    test('takes ALL, and does not read the parents again', async () => {
      const load = () => h.Ports.load(related.ALL).into(brest);
      expect(await load()).toEqual({ ...brest, boats: [petrel] });
      expect(await db.statements(load)).toHaveLength(1);
    });
  });
});
