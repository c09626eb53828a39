const { describeEngines } = require('../support/database');
const { createGroup, person, useApi } = require('./support/api');

const names = (records) => records.map(({ name }) => name);
const statuses = (responses) => responses.map(({ status }) => status).sort();
const timestamps = {
  createdAt: expect.stringMatching(/^\d{4}-.*Z$/),
  updatedAt: expect.stringMatching(/^\d{4}-.*Z$/),
};

describeEngines('the Express example', (db) => {
  const api = useApi(db);

  test('signs a user up, and never shows the hash of the token', async () => {
    const created = await api.guest.post('/users', { email: 'Cy@Example.com', name: ' Cy ' });
    expect(created).toEqual({
      status: 201,
      body: { id: expect.any(Number), ...person('Cy'), ...timestamps, token: expect.any(String) },
    });
    expect((await api.ann.get('/users/me')).body).toEqual({
      id: api.ann.id,
      ...person('Ann'),
      ...timestamps,
    });
  });

  test('creates a group with its members and reads it back', async () => {
    const group = await createGroup(api.ann, 'Choir', 'Cy', 'Di');
    const member = (name) => ({ id: expect.any(Number), groupId: group.id, ...person(name) });
    expect(group).toEqual({
      id: expect.any(Number),
      ownerId: api.ann.id,
      name: 'Choir',
      version: 1,
      ...timestamps,
      members: [member('Cy'), member('Di')],
    });
    expect(await api.ann.get(`/groups/${group.id}`)).toEqual({ status: 200, body: group });
  });

  test('creates a group with no members', async () => {
    const { status, body } = await api.ann.post('/groups', { name: 'Solo' });
    expect([status, body.members]).toEqual([201, []]);
  });

  test.each([
    ['repeated', 409, person('Cy')],
    ['invalid', 400, { email: 'nobody', name: 'Di' }],
  ])('stores nothing of a group whose last member is %s', async (_, status, last) => {
    const before = await api.rows();
    const response = await api.ann.post('/groups', { name: 'Duo', members: [person('Cy'), last] });
    expect(response.status).toBe(status);
    expect(await api.rows()).toEqual(before);
  });

  test('answers 409 to an email or a name that is taken', async () => {
    const group = await createGroup(api.ann, 'Choir', 'Cy');
    const other = await createGroup(api.ann, 'Band');
    const responses = [
      await api.guest.post('/users', { email: 'ANN@example.com', name: 'Other Ann' }),
      await api.ann.post('/groups', { name: 'Choir' }),
      await api.ann.patch(`/groups/${other.id}`, { name: 'Choir', version: 1 }),
      await api.ann.post(`/groups/${group.id}/members`, person('Cy')),
    ];
    expect(responses).toEqual(Array(4).fill({ status: 409, body: { error: 'Already exists' } }));
  });

  test('lets one of several requests for the same name win, with its own members', async () => {
    const responses = await Promise.all(
      ['Cy', 'Di', 'Ed', 'Flo'].map((name) =>
        api.ann.post('/groups', { name: 'Choir', members: [person(name)] }),
      ),
    );
    expect(statuses(responses)).toEqual([201, 409, 409, 409]);
    const winner = responses.find(({ status }) => status === 201).body;
    expect(await db.knex('members').pluck('name')).toEqual(names(winner.members));
  });

  test('lets one of several renames of the same version win', async () => {
    const { id } = await createGroup(api.ann, 'Choir');
    const responses = await Promise.all(
      ['Band', 'Trio', 'Duo'].map((name) => api.ann.patch(`/groups/${id}`, { name, version: 1 })),
    );
    expect(statuses(responses)).toEqual([200, 409, 409]);
    const winner = responses.find(({ status }) => status === 200).body;
    expect(winner.version).toBe(2);
    expect((await api.ann.get(`/groups/${id}`)).body).toEqual({ ...winner, members: [] });
  });

  test('adds and removes members, and deletes a group with those that remain', async () => {
    const group = await createGroup(api.ann, 'Choir', 'Cy');
    const path = `/groups/${group.id}`;
    const added = await api.ann.post(`${path}/members`, person('Di'));
    expect(added.status).toBe(201);
    expect((await api.ann.delete(`${path}/members/${group.members[0].id}`)).status).toBe(204);
    expect((await api.ann.get(`${path}/members`)).body.records).toEqual([added.body]);

    expect((await api.ann.delete(path)).status).toBe(204);
    expect((await api.ann.get(path)).status).toBe(404);
    expect(await db.knex('members')).toEqual([]);
  });

  test('pages through groups both ways, undisturbed by a new one', async () => {
    await createGroup(api.ann, 'D', 'Cy', 'Di');
    for (const name of ['F', 'B', 'E', 'C']) await createGroup(api.ann, name);
    const page = async (query) => (await api.ann.get(`/groups?size=2&${query}`)).body;

    const first = await page('');
    await createGroup(api.ann, 'A');
    const second = await page(`after=${first.next}`);
    const third = await page(`after=${second.next}`);

    expect([first, second, third].map(({ records }) => names(records))).toEqual([
      ['B', 'C'],
      ['D', 'E'],
      ['F'],
    ]);
    expect([first.previous, third.next]).toEqual([null, null]);
    expect(second.records.map(({ memberCount }) => memberCount)).toEqual([2, 0]);
    expect((await page(`before=${third.previous}`)).records).toEqual(second.records);
  });

  test('filters, sorts and includes as far as the route allows', async () => {
    await createGroup(api.ann, 'Band', 'Cy');
    await createGroup(api.ann, 'Bass club', 'Cy', 'Di');
    await createGroup(api.ann, 'Choir', 'Cy');
    const query = 'filter[name][startsWith]=Ba&sort=-memberCount&include=members&after=';
    const { records } = (await api.ann.get(`/groups?${query}`)).body;
    expect(names(records)).toEqual(['Bass club', 'Band']);
    expect(records.map(({ members }) => members.length)).toEqual([2, 1]);
    expect((await api.ann.get('/groups?filter[owner.tokenHash][gt]=a')).status).toBe(400);
  });

  test('pages through members who share a name', async () => {
    const members = [1, 2, 3].map((n) => ({ email: `cy${n}@example.com`, name: 'Cy' }));
    const { body: group } = await api.ann.post('/groups', { name: 'Choir', members });
    const path = `/groups/${group.id}/members?size=2`;
    const { body: first } = await api.ann.get(path);
    const { body: second } = await api.ann.get(`${path}&after=${first.next}`);
    expect([...first.records, ...second.records]).toEqual(group.members);
  });

  test('logs a fault of its own and tells the client nothing about it', async () => {
    const log = jest.spyOn(console, 'error').mockImplementation(() => {});
    await db.knex.schema.renameTable('members', 'mislaid');
    try {
      const response = await api.ann.post('/groups', { name: 'Choir', members: [person('Cy')] });
      expect(response).toEqual({ status: 500, body: { error: 'Server error' } });
      expect(log).toHaveBeenCalledTimes(1);
      expect(await db.knex('groups')).toEqual([]);
    } finally {
      log.mockRestore();
      await db.knex.schema.renameTable('mislaid', 'members');
    }
  });
});
