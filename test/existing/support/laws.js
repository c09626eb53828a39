// The laws for values that another program wrote. Each check takes a column's type and values as SQL.
const { inspect } = require('node:util');
const uniqBy = require('lodash/uniqBy');
const { DatabaseError, InvalidInputError } = require('atlas-mapper');
const { throughJson } = require('./plain-sql');

const shown = (value) => inspect(value, { depth: 9, maxStringLength: null });
const isRefusal = (error) => error instanceof InvalidInputError || error instanceof DatabaseError;
const isNotANumber = (value) =>
  Number.isNaN(value) || (Array.isArray(value) && value.some(isNotANumber));
const refuses = (error) => {
  if (!isRefusal(error)) throw error;
};

/** JSON makes null of an infinite number, and only in a timestamp can that be told from a real null. */
const hasJson = (value, type) => Math.abs(value) !== Infinity || !/^(json|date$)/.test(type);

const inTurn = async (items, call) => {
  for (const item of items) await call(item);
};

async function filled(sql, type, values) {
  const rows = values.map((value, index) => `${index + 1}, ${value}, 0`);
  const [Rows, name] = await sql.table(`id int primary key, v ${type}, n int`, ...rows);
  return { Rows: Rows.orderBy('id'), name, stored: () => sql.exact(name, 'v', type) };
}

const WRITES = {
  update: (Rows, records) => inTurn(records, (record) => Rows.update(record)),
  'batch update': (Rows, records) => Rows.update(records),
  countOnly: (Rows, records) => inTurn(records, (record) => Rows.countOnly().save(record)),
  upsert: (Rows, records) =>
    inTurn(records.slice(0, 8), (record) => Rows.upsert(record)).then(() => Rows.upsert(records)),
  saveGraph: (Rows, records) => Rows.saveGraph(records),
};

/** 1. Writing a record back changes only what the caller changed. */
async function writesBack({ Rows, name, stored }, sql, type) {
  const before = await stored();
  const copies = { 'as read': (record) => record };
  if (/^(jsonb?|timestamp|timestamptz|datetime|moment)\b|^date$/.test(type))
    copies['from a form'] = throughJson;
  let n = 0;
  for (const [way, write] of Object.entries(WRITES)) {
    for (const [form, copy] of Object.entries(copies)) {
      n++;
      const records = (await Rows.fetch()).filter(
        ({ v }) => copy !== throughJson || hasJson(v, type),
      );
      await write(
        Rows,
        records.map((record) => ({ ...copy(record), n })),
      );
      expect({ way, form, stored: await stored() }).toEqual({ way, form, stored: before });
      expect((await sql.column(name, 'n')).filter((own) => own === n)).toHaveLength(records.length);
    }
  }
}

/** 3. A value that was read finds its row, and is neither greater nor less than itself. */
async function findsItself({ Rows }, type) {
  const records = (await Rows.fetch()).filter(({ v }) => !isNotANumber(v));
  for (const { id, v } of records) {
    const Own = Rows.where('id', id);
    const conditions = {
      '=': Own.where('v', v),
      in: Own.whereIn('v', [v, records[0].v]),
      not: Own.whereNot('v', v),
    };
    if (v !== null && !/^json\w*$/.test(type)) {
      for (const operator of ['<', '>', '<=', '>='])
        conditions[operator] = Own.where('v', operator, v);
    }
    const found = [];
    for (const [operator, Matching] of Object.entries(conditions))
      if (await Matching.exists()) found.push(operator);
    const expected = ['=', 'in', '<=', '>='].filter((operator) => operator in conditions);
    expect({ v, found }).toEqual({ v, found: expected });
  }
}

/** 4 and 5. A value is stored as meant or refused, and a write that rejects has stored nothing. */
async function storesOrRefuses({ Rows, stored }) {
  const records = await Rows.fetch();
  for (const { id, v } of records) {
    const before = await stored();
    const copy = await Rows.insert([{ id: 1000 + id }, { id: 2000 + id, v }]).then(
      ([, own]) => own,
      refuses,
    );
    if (!copy) expect(await stored()).toEqual(before);
    // Text is the one other way to give bytes.
    else
      expect(
        shown(Buffer.isBuffer(copy.v) && typeof v === 'string' ? String(copy.v) : copy.v),
      ).toBe(shown(v));
  }
}

/** Rows with these keys, but for those that the engine or a record cannot tell from an earlier one. */
async function keyed(sql, type, values) {
  const declared = type.replace(/ null$/, '');
  const made = await sql
    .table(`v ${declared} not null primary key, id int, n int`)
    .catch(() => undefined);
  if (!made) return undefined;
  const [Table, name] = made;
  for (const [index, value] of values.entries()) {
    await sql(`insert into ${name} values (${value}, ${index + 1}, 0)`).catch(() => {});
  }
  const all = await Table.orderBy('id').fetch();
  const isDate = ({ v }) => v instanceof Date;
  const distinct = uniqBy(all, (record) =>
    isDate(record) ? record.id : shown(/blob/.test(type) ? String(record.v) : record.v),
  );
  const kept = distinct.filter(({ v }) => v !== null && !isNotANumber(v)).map(({ id }) => id);
  await sql(`delete from ${name} where id not in (${[0, ...kept].join()})`);
  const [Children, children] = await sql.table(`id int primary key, v ${type}`);
  await sql(`insert into ${children} select id, v from ${name}`);
  const Rows = Table.idAttribute('v').relations({
    children: (m) => m.hasMany(Children, { otherRef: 'v' }),
  });
  return { Rows, name, ids: kept };
}

/** 2. A record names its own row and no other. */
async function namesItsRow(sql, type, values) {
  const table = /^json|\[\]$/.test(type) ? undefined : await keyed(sql, type, values);
  if (!table) return;
  const { Rows, name, ids } = table;
  const records = await Rows.orderBy('id').fetch();
  const before = await sql.exact(name, 'v', type);
  const idsOf = (list) => list.map(({ id }) => id);
  const sorted = (list) => list.toSorted((a, b) => a - b);

  const inOrder = idsOf(await Rows.orderBy('v').fetch());
  const paged = [];
  for (let page = { next: undefined }; page.next !== null; paged.push(...idsOf(page.records))) {
    page = await Rows.cursorPage({ size: 2, after: page.next });
  }
  expect(paged).toEqual(inOrder);

  for (const { id, children } of await Rows.with('children').fetch())
    expect(idsOf(children)).toContain(id);
  expect(sorted(idsOf(await Rows.find(records.filter((_, at) => at % 2))))).toEqual(
    ids.filter((_, at) => at % 2),
  );
  expect(idsOf(await Rows.update(records))).toEqual(ids);
  expect(idsOf(await Rows.upsert(records))).toEqual(ids);
  for (const record of records) {
    const { id } = record;
    expect((await Rows.find(record))?.id).toBe(id);
    expect(await Rows.related(record, 'children').pluck('id')).toContain(id);
    await Rows.update({ ...record, n: -id });
    await Rows.upsert({ ...record, n: id });
  }
  expect(await sql.column(name, 'n')).toEqual(ids);
  expect(await sql.exact(name, 'v', type)).toEqual(before);
  for (const [index, record] of records.entries()) {
    await Rows.destroy(record);
    expect(await sql.column(name, 'id')).toEqual(ids.slice(index + 1));
  }
}

async function checkLaws(sql, type, values) {
  const table = await filled(sql, type, [...values, 'null']);
  await writesBack(table, sql, type);
  await findsItself(table, type);
  await storesOrRefuses(table);
  await namesItsRow(sql, type, values);
}

module.exports = { checkLaws };
