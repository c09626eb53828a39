const pick = require('lodash/pick');
const { holds } = require('./data-filters');
const { DEFAULTS, TABLES, keyOf } = require('./league');

const COMPARISONS = {
  '<': (sign) => sign < 0,
  '<=': (sign) => sign <= 0,
  '>': (sign) => sign > 0,
  '>=': (sign) => sign >= 0,
  '!=': (sign) => sign !== 0,
};

const compare = (a, b) => Number(a > b) - Number(a < b);
const same = (a, b) => a !== null && b !== null && compare(a, b) === 0;
const linked = (a, namesA, b, namesB) => namesA.every((name, i) => same(a[name], b[namesB[i]]));

/** Whether a value is in a list, or `null` where SQL cannot say. A null in the list is IS NULL. */
function isAmong(value, list) {
  if (value !== null || list.length === 0) return list.some((entry) => same(entry, value));
  return list.includes(null) || null;
}

/** What the database should answer, worked out on arrays. */
class Model {
  /** `nullsAreLargest` is the one difference between engines that Atlas keeps. */
  constructor(league, { nullsAreLargest }) {
    this.rows = { ...league };
    this.nullsAreLargest = nullsAreLargest;
  }

  related(table, row, name) {
    const { table: target, self, other, isLinked, isFirst } = TABLES[table].relations[name];
    const links = this.rows.links.filter((link) => link.player_id === row.id);
    const all = this.rows[target].filter((candidate) =>
      isLinked
        ? links.some((link) => linked(link, other, candidate, other))
        : linked(row, self, candidate, other),
    );
    return isFirst ? all.sort((a, b) => a.id - b.id).slice(0, 1) : all;
  }

  /** An attribute of a row, or the one at the end of a path. */
  value(table, row, name) {
    const [step, ...rest] = name.split('.');
    if (rest.length === 0) return row[name];
    const [other] = this.related(table, row, step);
    return other ? this.value(TABLES[table].relations[step].table, other, rest.join('.')) : null;
  }

  /** The truth of a filter before its negation: true, false, or null for unknown. */
  #truth(table, row, filter) {
    const { name, values } = filter;
    const value = name && this.value(table, row, name);
    switch (filter.kind) {
      case 'equals':
        return isAmong(value, [filter.value]);
      case 'among':
      case 'either':
        return isAmong(value, values);
      case 'compare':
        return value === null ? null : COMPARISONS[filter.operator](compare(value, filter.value));
      case 'between':
        return value === null ? null : value >= values[0] && value <= values[1];
      case 'keys':
        return values.some((tuple) => JSON.stringify(tuple) === keyOf(table, row));
      case 'data':
        return holds(this, table, row, filter.tree);
      case 'any':
        return filter.filters.some((inner) => this.matches(table, row, [inner]));
      case 'has':
        return this.related(table, row, name).some((other) =>
          this.matches(TABLES[table].relations[name].table, other, filter.filters),
        );
    }
  }

  matches(table, row, filters) {
    return filters.every((filter) => this.#truth(table, row, filter) === !filter.negated);
  }

  #compareBy(table, { name, direction, nulls }, ...rows) {
    const [a, b] = rows.map((row) => this.value(table, row, name));
    const sign = direction === 'desc' ? -1 : 1;
    if (a !== null && b !== null) return sign * compare(a, b);
    const isLast = nulls ? nulls === 'last' : this.nullsAreLargest === sign > 0;
    return compare(a === null, b === null) * (isLast ? 1 : -1);
  }

  select(table, { filters, orders, limit = Infinity, offset = 0 }, rows = this.rows[table]) {
    const terms = [...orders, ...TABLES[table].key.map((name) => ({ name }))];
    return rows
      .filter((row) => this.matches(table, row, filters))
      .sort((a, b) => terms.reduce((sign, term) => sign || this.#compareBy(table, term, a, b), 0))
      .slice(offset, offset + limit);
  }

  fetch(table, query, rows) {
    return this.select(table, query, rows).map((row) => {
      const record = pick(row, query.attributes ?? Object.keys(row));
      for (const { name, query: inner } of query.loads) {
        const relation = TABLES[table].relations[name];
        const records = this.fetch(relation.table, inner, this.related(table, row, name));
        record[name] = relation.isOne ? (records[0] ?? null) : records;
      }
      return record;
    });
  }

  find(table, record) {
    return this.rows[table].find((row) => keyOf(table, row) === keyOf(table, record));
  }

  /** Lays a record over its row, or over a new row of defaults, and gives the result. */
  put(table, record) {
    const blank = Object.keys(TABLES[table].columns).map((name) => [name, DEFAULTS[name] ?? null]);
    const old = this.find(table, record);
    const row = { ...(old ?? Object.fromEntries(blank)), ...record };
    this.remove(table, [old]);
    this.rows[table].push(row);
    return row;
  }

  remove(table, rows) {
    this.rows[table] = this.rows[table].filter((row) => !rows.includes(row));
  }
}

module.exports = { Model };
