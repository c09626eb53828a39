// What the contenders would otherwise each repeat.

const NEW_TRACK_COLUMNS = [
  'name',
  'album_id',
  'genre_id',
  'composer',
  'milliseconds',
  'bytes',
  'unit_price',
];

const idsOf = (rows) => rows.map((row) => row.id);
const repeat = (sql, count, separator = ', ') => Array(count).fill(sql).join(separator);

function groupBy(rows, column) {
  const groups = new Map();
  for (const row of rows) {
    const group = groups.get(row[column]);
    if (group) group.push(row);
    else groups.set(row[column], [row]);
  }
  return groups;
}

/** Gives each parent, under `name`, the children whose `reference` is its id. */
function stitch(parents, name, children, reference) {
  const groups = groupBy(children, reference);
  for (const parent of parents) parent[name] = groups.get(parent.id) ?? [];
  return parents;
}

/** The values of `columns`, row after row, to bind to a list of tuples. */
function flatten(rows, columns) {
  const values = [];
  for (const row of rows) for (const column of columns) values.push(row[column]);
  return values;
}

/** One array for each of `columns`, to bind to `unnest`. */
const byColumn = (rows, columns) => columns.map((column) => rows.map((row) => row[column]));

const centsOf = (track) => Math.round(Number(track.unit_price) * 100);
const totalOf = (tracks) => tracks.reduce((total, track) => total + centsOf(track), 0);

/** The rows that a checkout inserts. */
const newInvoice = ({ id, email }, total) => ({ customer_id: id, email, total_cents: total });
const newLines = (invoice, tracks) =>
  tracks.map((track) => ({ invoice_id: invoice.id, track_id: track.id, cents: centsOf(track) }));

module.exports = {
  NEW_TRACK_COLUMNS,
  byColumn,
  centsOf,
  flatten,
  groupBy,
  idsOf,
  newInvoice,
  newLines,
  repeat,
  stitch,
  totalOf,
};
