// The values that mysql2 hands over as text or bytes, because its own would lose something.
import { remembering } from '../../../memory';
import type { Attributes } from '../../../values';
import type { Client } from '../../knex/execution';
import { offsetOf } from '../../time';
import { readsUtc, timeReader } from '../driver-settings';
import { GEOMETRY_FORM, readGeometry } from './geometry';

export interface Field {
  readonly name: string;
  readonly table?: string;
  readonly schema?: string;
  readonly columnType: number;
  readonly columnLength: number;
}

type TypeCast = (field: object, next: () => unknown) => unknown;

/** The settings of a connection that bear on values. */
export interface Settings {
  /** The zone in which the driver reads and writes times, and the one in which records have them. */
  readonly timezone: string;
  readonly zone: string;
  readonly typeCast?: TypeCast;
}

const TYPE_NAMES: Partial<Record<number, string>> = {
  1: 'TINY',
  7: 'TIMESTAMP',
  12: 'DATETIME',
  16: 'BIT',
  252: 'BLOB',
  253: 'VAR_STRING',
  254: 'STRING',
  255: 'GEOMETRY',
};

export const timeFormOf = ({ zone }: Settings): string => `mysql time ${zone}`;

/** A zero date is an invalid Date. */
function parseTime(text: string, zone: string): Date {
  const part = (start: number, length = 2): number => Number(text.slice(start, start + length));
  const [year, month, day] = [part(0, 4), part(5) - 1, part(8)];
  if (month < 0 || day === 0) return new Date(NaN);
  const clock = [part(11), part(14), part(17), Number(text.slice(20, 23).padEnd(3, '0'))] as const;
  if (zone === 'local' && year >= 100) return new Date(year, month, day, ...clock);
  const date = new Date(0);
  if (zone === 'local') {
    date.setFullYear(year, month, day);
    date.setHours(...clock);
  } else {
    date.setUTCFullYear(year, month, day);
    date.setTime(date.setUTCHours(...clock) - offsetOf(zone));
  }
  return date;
}

/** What the application's `typeCast` makes of a value, given what it would be without. */
function cast(typeCast: TypeCast, field: Field, raw: unknown, own: () => unknown): unknown {
  const bytes = Buffer.isBuffer(raw) ? raw : Buffer.from(String(raw));
  const { name, table, schema: db, columnLength: length, columnType } = field;
  const string = (encoding?: BufferEncoding): string => bytes.toString(encoding);
  const readers = { string, buffer: () => bytes, geometry: own };
  return typeCast({ type: TYPE_NAMES[columnType], name, table, db, length, ...readers }, own);
}

/** Whether the application's value would be written as what is stored. */
function meansSame(theirs: unknown, raw: unknown, isBits: boolean): boolean {
  if (!Buffer.isBuffer(raw)) return typeof theirs === 'boolean' && Number(theirs) === raw;
  if (!isBits) return typeof theirs === 'string' && raw.equals(Buffer.from(theirs));
  const isNumber = typeof theirs === 'boolean' || Number.isSafeInteger(theirs);
  return isNumber && BigInt(theirs as number) === BigInt(`0x0${raw.toString('hex')}`);
}

function readerOf(field: Field, settings: Settings): ((raw: never) => unknown) | undefined {
  const { typeCast, timezone } = settings;
  const type = TYPE_NAMES[field.columnType];
  if (type === 'TIMESTAMP' || type === 'DATETIME') {
    const own = (text: string): Date => parseTime(text, timezone);
    if (!typeCast) return remembering(timeFormOf(settings), own);
    const theirs = (text: string): unknown => cast(typeCast, field, text, () => own(text));
    return timeReader(timeFormOf(settings), theirs, (text) => parseTime(text, settings.zone));
  }
  if (type === 'GEOMETRY') {
    return remembering(
      GEOMETRY_FORM,
      (raw: unknown) => {
        // A statement on no table with such a column leaves the reading to the driver.
        if (!Buffer.isBuffer(raw)) return raw;
        const theirs = typeCast && cast(typeCast, field, raw, () => readGeometry(raw));
        return typeof theirs === 'object' && theirs !== null ? theirs : readGeometry(raw);
      },
      (raw) => Buffer.isBuffer(raw),
    );
  }
  if (!typeCast || type === undefined) return undefined;
  return (raw: unknown) => {
    if (type !== 'TINY' && !Buffer.isBuffer(raw)) return raw;
    const theirs = cast(typeCast, field, raw, () => raw);
    return meansSame(theirs, raw, type === 'BIT') ? theirs : raw;
  };
}

export function readFields(rows: Attributes[], fields: readonly Field[], settings: Settings): void {
  for (const [index, field] of fields.entries()) {
    const read = readerOf(field, settings);
    const { name } = field;
    // Of two columns with one name, a row has the last.
    if (!read || fields.findLastIndex((other) => other.name === name) !== index) continue;
    for (const row of rows) if (row[name] !== null) row[name] = read(row[name] as never);
  }
}

export function settingsOf({ connectionSettings: given = {} }: Client): Settings {
  const inUri = typeof given.uri === 'string' ? /[?&]timezone=([^&]*)/.exec(given.uri)?.[1] : '';
  const named = typeof given.timezone === 'string' ? given.timezone : inUri || 'local';
  // As mysql2 has it: a plus in a URL comes as a space, and a name that it does not know means UTC.
  const spelt = decodeURIComponent(named).replace(' ', '+');
  const timezone = /^(local|[+-]\d\d:\d\d)$/.test(spelt) ? spelt : 'Z';
  if (typeof given.typeCast !== 'function') return { timezone, zone: timezone };

  const typeCast = given.typeCast as TypeCast;
  const field = { name: '', table: '', columnType: 12, columnLength: 19 };
  const isUtc = readsUtc((text) => cast(typeCast, field, text, () => parseTime(text, timezone)));
  return { timezone, zone: isUtc ? 'Z' : timezone, typeCast };
}
