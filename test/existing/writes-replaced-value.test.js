const { Tenant } = require('atlas-mapper');
const { describeEngines } = require('../support/database');
const { usePlainSql } = require('./support/plain-sql');

describeEngines('an update whose value an equality replaces', (db) => {
  const sql = usePlainSql(db);
  const orders = () =>
    sql.table(
      'id int primary key, pay_state varchar(9), shop int, paid boolean',
      "1, 'open', 7, false",
      "2, 'open', 7, false",
    );
  let warn;
  const warnings = () => warn.mock.calls.map(([warning]) => String(warning));
  beforeEach(() => {
    warn = jest.spyOn(process, 'emitWarning').mockImplementation(() => {});
  });
  afterEach(() => warn.mockRestore());

  test.each(['update', 'save', 'saveGraph'])(
    '%s warns once, and points to filter',
    async (method) => {
      const [Orders, name] = await orders();
      const close = (id) => ({ id, pay_state: 'closed' });

      await Orders.where('pay_state', 'open')[method]([close(1), close(2)]);
      await Orders.where({ pay_state: 'open' })[method](close(1));

      expect(warnings()).toEqual([expect.stringMatching(new RegExp(`pay_state.*${name}.*filter`))]);
      expect(warnings()[0]).not.toMatch(/closed|open/);
      expect(await sql.column(name, 'pay_state')).toEqual(['open', 'open']);
    },
  );

  test('each table and attribute has its own warning', async () => {
    const [[Orders], [Others]] = [await orders(), await orders()];

    await Orders.where({ pay_state: 'open', shop: 7 }).update({ id: 1, pay_state: 'x', shop: 8 });
    await Orders.where('shop', 7).update({ id: 1, shop: 9 });
    await Others.where('shop', 7).update({ id: 1, shop: null });

    expect(warnings()).toHaveLength(3);
  });

  test('nothing warns if no given value is lost', async () => {
    const [Orders, name] = await orders();

    await Orders.where({ shop: '7', paid: 0 }).update(await Orders.find(1));
    await Orders.where('shop', 7).update({ id: 1, shop: undefined, paid: true });
    await Orders.where('pay_state', 'is', 'open').update({ id: 1, pay_state: 'closed' });
    await Orders.where('pay_state', 'open').updateAll({ pay_state: 'void' });

    expect(warnings()).toEqual([]);
    expect(await sql.column(name, 'pay_state')).toEqual(['closed', 'void']);
  });

  test('a value that is forced on purpose does not warn', async () => {
    const [Orders, name] = await orders();

    await Orders.strictAttributes({ shop: 7 }).update({ id: 1, shop: 8 });
    await Orders.extend(Tenant({ attribute: 'shop', current: () => 7 })).update({ id: 2, shop: 8 });

    expect(warnings()).toEqual([]);
    expect(await sql.column(name, 'shop')).toEqual([7, 7]);
  });
});
