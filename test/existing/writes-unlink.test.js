const { CamelCase } = require('atlas-mapper');
const { describeEngines } = require('../support/database');
const { usePlainSql } = require('./support/plain-sql');

const SHARED = [
  ['is not null', 'site', 'site int not null, primary key (id)'],
  ["is in the row's own key", 'site', 'site int, primary key (site, id)'],
  ['has the same name on both sides', 'org_id', 'org_id int, primary key (id)'],
];

describeEngines('unlinking over a composite key', (db) => {
  const sql = usePlainSql(db);

  /** Desk 1 of organisation 7 has tickets 1 and 2. Ticket 3 is at desk 1 of another. */
  async function helpdesk(part, definition, refine = (m) => m) {
    const [DeskRows] = await sql.table(
      'org_id int, id int, primary key (org_id, id)',
      '7, 1',
      '7, 2',
      '8, 1',
    );
    const [TicketRows, name] = await sql.table(
      `id int, desk_id int, ${definition}`,
      '1, 1, 7',
      '2, 1, 7',
      '3, 1, 8',
    );
    const reference = [part, 'desk_id'];
    const Desks = refine(DeskRows)
      .idAttribute(['org_id', 'id'])
      .relations({
        tickets: (m) => m.hasMany(Tickets, { otherRef: reference }),
      });
    const Tickets = refine(TicketRows).relations({
      desk: (m) => m.belongsTo(Desks, { selfRef: reference }),
    });
    const stored = async () =>
      (await sql(`select ${part} as part, desk_id from ${name} order by id`)).map(Object.values);
    return { Desks, Tickets, stored };
  }

  describe.each(SHARED)('keeps a part that %s', (_, part, definition) => {
    test.each([
      ['detach of a hasMany', ({ Desks }) => Desks.related([7, 1], 'tickets').detach(1)],
      ['sync of a hasMany', ({ Desks }) => Desks.related([7, 1], 'tickets').sync([2])],
      [
        'detach of a belongsTo',
        async ({ Tickets }) => Tickets.related(await Tickets.find(1), 'desk').detach([7, 1]),
      ],
      [
        'sync of a belongsTo',
        async ({ Tickets }) => Tickets.related(await Tickets.find(1), 'desk').sync([]),
      ],
      [
        'a null in saveGraph',
        async ({ Tickets }) =>
          Tickets.with('desk').saveGraph({ ...(await Tickets.find(1)), desk: null }),
      ],
      [
        'a null in saveGraph, given only the id',
        ({ Tickets }) => Tickets.with('desk').saveGraph({ id: 1, desk: null }),
      ],
    ])('in %s', async (_, unlink) => {
      const fixture = await helpdesk(part, definition);

      await unlink(fixture);

      expect(await fixture.stored()).toEqual([
        [7, null],
        [7, 1],
        [8, 1],
      ]);
    });
  });

  test('clears a part that the row has only for the link', async () => {
    const { Desks, stored } = await helpdesk('desk_org', 'desk_org int, primary key (id)');

    expect(await Desks.related([7, 1], 'tickets').detach(1, 3)).toBe(1);
    expect(await stored()).toEqual([
      [null, null],
      [7, 1],
      [8, 1],
    ]);
  });

  test('knows a shared name under CamelCase', async () => {
    const { Desks, stored } = await helpdesk('org_id', 'org_id int, primary key (id)', (m) =>
      m.extend(CamelCase()),
    );

    await Desks.related([7, 1], 'tickets').sync([]);

    expect(await stored()).toEqual([
      [7, null],
      [7, null],
      [8, 1],
    ]);
  });

  test('an unlinked row loads no parent, and can be linked again', async () => {
    const { Desks, Tickets, stored } = await helpdesk('org_id', 'org_id int, primary key (id)');
    await Desks.related([7, 1], 'tickets').detach(1);

    expect(await Tickets.with('desk').find(1)).toMatchObject({ org_id: 7, desk: null });
    await Desks.related([7, 2], 'tickets').attach(1);
    expect(await stored()).toEqual([
      [7, 2],
      [7, 1],
      [8, 1],
    ]);
  });

  test('a new record saved with no parent keeps the tenant that it was given', async () => {
    const { Tickets, stored } = await helpdesk('org_id', 'org_id int, primary key (id)');
    const Numbered = Tickets.defaultAttributes({ id: 4 });

    await Numbered.with('desk').saveGraph({ org_id: 7, desk: null });

    expect((await stored()).at(-1)).toEqual([7, null]);
  });
});
