const fc = require('fast-check');
const groupBy = require('lodash/groupBy');
const omit = require('lodash/omit');
const sortBy = require('lodash/sortBy');
const { NotFoundError, UniqueViolationError, sql } = require('atlas-mapper');
const { describeEngines } = require('../support/database');
const { attributesOf, kind, record } = require('./arbitraries');
const { call, chain, relatedOf } = require('./chain');
const { dataFiltersOf, holds, toData } = require('./data-filters');
const { evaluate, numbersOf, periodsOf, toSql } = require('./expressions');
const { TABLES, createLeague, fillLeague, keyOf, leagues, recordsOf } = require('./league');
const { Model } = require('./model');
const { queriesOf, scopesOf } = require('./queries');

// For a longer search: ATLAS_MODEL_SEED=2 ATLAS_MODEL_RUNS=1000 npx jest test/model
const RUNS = {
  seed: Number(process.env.ATLAS_MODEL_SEED ?? 1),
  numRuns: Number(process.env.ATLAS_MODEL_RUNS ?? 25),
};
const TIMEOUT = 60_000 + RUNS.numRuns * 1000;

const inAnyOrder = (records) =>
  sortBy(records, (record) => JSON.stringify(Object.entries(record).sort()));

/** Sorts the lists whose order the query leaves open, so that results can be compared. */
function settle(result, query) {
  if (result === null) return null;
  if (!Array.isArray(result)) {
    const loaded = query.loads.map((load) => [load.name, settle(result[load.name], load.query)]);
    return Object.fromEntries(Object.entries({ ...result, ...Object.fromEntries(loaded) }).sort());
  }
  const records = result.map((record) => settle(record, query));
  return query.orders.length > 0 ? records : inAnyOrder(records);
}

function writesOf(table) {
  const records = recordsOf(table, { partial: true, maxLength: 3 });
  const scope = scopesOf(table);
  const changes = recordsOf(table, { partial: true, minLength: 1, maxLength: 1 }).map(
    ([record]) => ({
      name: 'b',
      ...omit(record, TABLES[table].key),
    }),
  );
  return fc.oneof(
    kind('insert', { records }),
    kind('update', { records, scope }),
    kind('upsert', { records, scope }),
    kind('destroy', { records, scope }),
    kind('updateAll', { changes, scope }),
    kind('increment', { amount: fc.integer({ min: -2, max: 2 }), scope }),
    kind('rescore', { expression: numbersOf(['score', 'code'], 1), scope }),
    kind('destroyAll', { scope }),
  );
}

/** Makes one write on both the database and the model, and compares what they answer. */
async function checkWrite(mapper, model, table, write) {
  const { kind: method, records, scope, changes, amount, expression } = write;
  const putAll = (list) => list.map((record) => model.put(table, record));

  if (method === 'insert') {
    const result = call(mapper, method, records);
    if (records.some((record) => model.find(table, record)))
      await expect(result).rejects.toThrow(UniqueViolationError);
    else expect(await result).toEqual(putAll(records));
    return;
  }

  if (records) {
    // An equality would also force its value on the records, which the model leaves out.
    const filters = scope.filters.filter((filter) => filter.kind !== 'equals' || filter.negated);
    const rows = records.map((record) => model.find(table, record));
    const inScope = (row) => row !== undefined && model.matches(table, row, filters);
    const result = call(chain(table, mapper, { filters }), method, records);
    if (method === 'destroy') {
      const doomed = rows.filter(inScope);
      expect(await result).toBe(doomed.length);
      model.remove(table, doomed);
    } else if (rows.every((row) => inScope(row) || (!row && method === 'upsert'))) {
      expect(await result).toEqual(putAll(records));
    } else {
      await expect(result).rejects.toThrow(NotFoundError);
    }
    return;
  }

  const Scoped = chain(table, mapper, scope);
  const rows = model.select(table, scope);
  if (method === 'destroyAll') {
    expect(await call(Scoped, method)).toBe(rows.length);
    model.remove(table, rows);
    return;
  }
  if (method === 'rescore') {
    // The remainder keeps a score that is squared again and again within its column.
    const score = (row) => sql`${toSql(expression, row)} % 5`;
    const scoreOf = (row) => evaluate(expression, (name) => row[name]);
    expect(await Scoped.countOnly().updateAll({ score })).toBe(rows.length);
    putAll(rows.map((row) => ({ ...row, score: scoreOf(row) && (scoreOf(row) % 5) + 0 })));
    return;
  }
  const changesTo = ({ score }) => changes ?? { score: score === null ? null : score + amount };
  expect(inAnyOrder(await call(Scoped, method, changes ?? { score: amount }))).toEqual(
    inAnyOrder(putAll(rows.map((row) => ({ ...row, ...changesTo(row) })))),
  );
}

describeEngines('random chains agree with an in-memory model', (db) => {
  let atlas;

  beforeAll(async () => {
    atlas = await createLeague(db);
  });

  /** Runs `check` on several random `steps` for each of many random leagues. */
  function forAll(steps, check) {
    const property = fc.asyncProperty(
      leagues,
      fc.array(steps, { minLength: 1, maxLength: 8, size: 'max' }),
      async (league, list) => {
        await fillLeague(db, league);
        const model = new Model(league, { nullsAreLargest: db.family === 'postgres' });
        for (const step of list) await check(model, step);
      },
    );
    return fc.assert(property, RUNS);
  }

  describe.each(Object.keys(TABLES))('on %s', (table) => {
    test(
      'reads',
      () =>
        forAll(queriesOf(table, 2), async (model, query) => {
          const mapper = chain(table, atlas(table), query);
          const expected = model.fetch(table, query);

          expect(settle(await call(mapper, 'fetch'), query)).toEqual(settle(expected, query));
          expect(settle(await call(mapper, 'first'), query)).toEqual(
            settle(expected[0] ?? null, query),
          );
          expect(await call(mapper, 'count')).toBe(expected.length);
          expect(await call(mapper, 'exists')).toBe(expected.length > 0);
        }),
      TIMEOUT,
    );

    test(
      'a filter and its $not split the rows',
      () =>
        forAll(dataFiltersOf(table, 3), async (model, tree) => {
          const all = model.select(table, { filters: [], orders: [] });
          const Ordered = atlas(table).orderBy(TABLES[table].key);
          const passes = (row) => holds(model, table, row, tree);

          expect(await Ordered.filter(toData(tree)).fetch()).toEqual(all.filter(passes));
          expect(await Ordered.filter({ $not: toData(tree) }).fetch()).toEqual(
            all.filter((row) => !passes(row)),
          );
        }),
      TIMEOUT,
    );

    const { numbers, times, paths } = TABLES[table];
    const computed = record({
      source: fc.oneof(numbersOf(numbers), periodsOf(times), fc.constantFrom(...paths)),
      summed: fc.constantFrom(...numbers),
      counted: fc.constantFrom(...Object.keys(attributesOf(table))),
      direction: fc.constantFrom('asc', 'desc'),
      scope: scopesOf(table),
    });

    test(
      'paths and expressions are read, sorted, paged and grouped',
      () =>
        forAll(
          computed,
          async (model, { source, summed, counted, direction, scope: { filters } }) => {
            const isPath = typeof source === 'string';
            const typed = (row) =>
              source.kind === 'period'
                ? toSql(source, row)
                : sql`${toSql(source, row)}`.as('integer');
            const Computed = chain(table, atlas(table), { filters }).compute({
              x: isPath ? source : typed,
            });
            const withX = model.rows[table].map((row) => {
              const valueOf = (name) => model.value(table, row, name);
              return { ...row, x: isPath ? valueOf(source) : evaluate(source, valueOf) };
            });
            const expected = model.select(
              table,
              { filters, orders: [{ name: 'x', direction }] },
              withX,
            );
            const Sorted = Computed.orderBy('x', direction);

            const walked = [];
            for (let after, page; after !== null; after = page.next) {
              page = await Sorted.cursorPage({ size: 4, after });
              walked.push(...page.records);
            }
            expect(walked).toEqual(expected);

            const groups = Object.values(groupBy(expected, ({ x }) => JSON.stringify([x])));
            const known = (rows, name) =>
              rows.map((row) => model.value(table, row, name)).filter((value) => value !== null);
            expect(
              await Sorted.groupBy('x').aggregate({
                total: { sum: summed },
                n: { count: counted },
                kinds: { countDistinct: counted },
              }),
            ).toEqual(
              groups.map((rows) => ({
                x: rows[0].x,
                total: known(rows, summed).reduce((sum, value) => sum + value, null),
                n: known(rows, counted).length,
                kinds: new Set(known(rows, counted).map((value) => JSON.stringify(value))).size,
              })),
            );
          },
        ),
      TIMEOUT,
    );

    test(
      'loads into existing records',
      () =>
        forAll(queriesOf(table, 2), async (model, { loads }) => {
          const query = { filters: [], orders: [], loads };
          const loader = atlas(table).load(loads.map((load) => relatedOf(table, load)));

          const loaded = await call(loader, 'into', model.rows[table]);

          expect(settle(loaded, query)).toEqual(settle(model.fetch(table, query), query));
        }),
      TIMEOUT,
    );

    test(
      'writes',
      () =>
        forAll(writesOf(table), async (model, write) => {
          const byKey = (rows) => sortBy(rows, (row) => keyOf(table, row));

          await checkWrite(atlas(table), model, table, write);

          expect(byKey(await atlas(table).fetch())).toEqual(byKey(model.rows[table]));
        }),
      TIMEOUT,
    );
  });
});
