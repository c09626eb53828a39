import { isDate } from '../../../values';
import { Decimal, Stored, type Encoded } from '../../encoded';
import { valueId, type Tuple } from '../../keys';
import type { Column } from '../../schema';
import { aliased, bind, join, sql, type Fragment } from '../../sql';
import { clockOf } from '../../time';
import { countBytes, splitByWeight } from '../standard';
import { GEOMETRY_FORM } from './geometry';

/** What one list or batch may add to a statement: well within any `max_allowed_packet`. */
export const MOST_BYTES = 2 * 2 ** 20;

/** A part of a long list. If the parts exceed a packet, the driver sends them ahead in variables. */
export class ListPart {
  constructor(readonly json: string) {}
}

/** Whether a value is a zero date, which a strict server may refuse to compare with. */
export function isZeroDate({ kind, odd }: Column, value: Encoded): boolean {
  const isTime = kind === 'date' || kind === 'datetime';
  return isTime && value instanceof Stored && odd?.(value.value) !== undefined;
}

/** A value as a list's JSON has it. */
function toCell({ zone }: Column, given: Encoded): unknown {
  const value = given instanceof Stored ? given.value : given;
  if (Buffer.isBuffer(value)) return value.toString('hex');
  return isDate(value) ? clockOf(value, zone?.() ?? 'local') : valueId(value);
}

/** A day or time as the number that `column + 0` gives. */
export function toDigits(column: Column, value: Encoded): Encoded {
  if (value === null) return null;
  const [whole, fraction = '0'] = String(toCell(column, value)).split('.');
  const digits = whole.replace(/\D/g, '').padEnd(column.kind === 'date' ? 8 : 14, '0');
  return new Decimal(`${digits}.${fraction}`);
}

/** A value as the engine compares it with a column. */
export function toCompared({ type }: Column, value: Encoded): Encoded {
  // A `float` is compared as a double, so a number must first lose what the column would.
  if (type !== 'float' || typeof value !== 'number') return value;
  const rounded = Math.fround(value);
  return Number.isFinite(rounded) ? rounded : value;
}

const LIST_TYPES: Partial<Record<string, string>> = {
  boolean: 'int',
  float: 'double',
  datetime: 'datetime(6)',
  date: 'date',
  time: 'time(6)',
};

const isBytes = ({ kind, form }: Column): boolean => kind === 'binary' || form === GEOMETRY_FORM;

function listType(column: Column, cells: readonly unknown[]): string {
  const { kind, type, range, collation, roundedType } = column;
  if (type === 'bit' || range?.[0] === 0) return 'bigint unsigned';
  if (kind === 'integer' && range) return 'bigint';
  if (kind === 'decimal' || kind === 'integer') {
    // The widest type that leaves room for the column's whole digits.
    const [, digits, scale] = /(\d+),(\d+)/.exec(roundedType ?? '')?.map(Number) ?? [0, 0, 0];
    return `decimal(65, ${String(Math.max(scale, Math.min(30, 65 - digits + scale)))})`;
  }
  const fixed = LIST_TYPES[kind];
  if (fixed) return fixed;
  // As wide as the longest key: a narrower type would cut keys, and so match others.
  let width = 1;
  for (const cell of cells) width = Math.max(width, String(cell).length);
  const text = width > 4000 ? 'longtext' : `varchar(${String(width)})`;
  if (!collation || collation === 'binary') return `${text} character set utf8mb4`;
  return `${text} character set ${collation.split('_')[0]} collate ${collation}`;
}

const DIGITS: Column = {
  kind: 'decimal',
  type: 'decimal',
  name: '',
  nullable: true,
  hasDefault: false,
};

/** With `isRounded`, values lose what their columns would. Otherwise they are as they are compared. */
export function keyTable(
  given: readonly Column[],
  tuples: readonly Tuple[],
  isRounded = false,
): Fragment {
  const asDigits = given.map((column, i) => tuples.some((tuple) => isZeroDate(column, tuple[i])));
  const columns = given.map((column, i) => (asDigits[i] ? DIGITS : column));
  const cellOf = (value: Encoded, i: number): unknown => {
    if (typeof value === 'boolean') return Number(value);
    const compared = toCompared(given[i], value);
    // As text, since MySQL's JSON parser can be off in the last digit.
    if (given[i].kind === 'float' && typeof compared === 'number') return String(compared);
    return toCell(given[i], asDigits[i] ? toDigits(given[i], value) : compared);
  };
  const rows = tuples.map((tuple) => tuple.map(cellOf));
  const definitions = columns.map(
    (column, i) =>
      sql`k${i} ${listType(
        column,
        rows.map((cells) => cells[i]),
      )} path '$[${i}]'`,
  );
  const keys = columns.map((column, i) => {
    if (isBytes(column)) return sql`unhex(k${i})`;
    return isRounded && column.roundedType ? sql`cast(k${i} as ${column.roundedType})` : sql`k${i}`;
  });
  const parts = splitByWeight(rows, MOST_BYTES, countBytes);
  let first = 0;
  const selects = parts.map((part) => {
    const json = JSON.stringify(part);
    const list = bind(parts.length > 1 ? new ListPart(json) : json);
    const table = sql`json_table(${list}, '$[*]' columns (n for ordinality, ${join(definitions)}))`;
    const select = sql`select n - 1 + ${first} as atlasn, ${join(aliased('k', keys))} from ${table} as k`;
    first += part.length;
    return select;
  });
  // The limit has the list stored and indexed, not parsed again for each row.
  return sql`${join(selects, ' union all ')} limit ${tuples.length}`;
}
