// From PostgreSQL's text to the values of records.
import { remembering } from '../../../memory';
import { decodeInteger } from '../../decode';
import { jsonReader, readJson } from '../../json';
import type { Client } from '../../knex/execution';
import { offsetOf } from '../../time';
import { readsUtc, timeReader } from '../driver-settings';

export type Parser = (text: string) => unknown;

/** The application's parsers. */
export interface Types {
  getTypeParser(oid: number, format?: string): Parser;
}

const TIMESTAMP = 1114;
export const ARRAY_FORM = 'postgres array';
export const formOf = (oid: number | string): string => `postgres ${String(oid)}`;

const asText: Parser = (text) => text;

/** By type id, the types whose values no setting changes. */
const FIXED: Partial<Record<number, Parser>> = {
  16: (text) => text === 't',
  20: decodeInteger,
  21: Number,
  23: Number,
  25: asText,
  700: Number,
  701: Number,
  1043: asText,
  1082: asText,
  1700: asText,
  2950: asText,
};

/** The types of the arrays that Atlas selects, with those of their elements. */
const ELEMENTS: Partial<Record<number, number>> = {
  199: 114,
  1000: 16,
  1001: 17,
  1005: 21,
  1007: 23,
  1009: 25,
  1016: 20,
  1021: 700,
  1022: 701,
  1115: 1114,
  1185: 1184,
  3807: 3802,
};

const TIME =
  /^(\d+)-(\d\d)-(\d\d) (\d\d):(\d\d):(\d\d)(?:\.(\d{1,3})\d*)?([+-]\d\d(?::\d\d)?)?(?::(\d\d))?( BC)?$/;

function parseTime(text: string): unknown {
  if (text.endsWith('infinity')) return text.startsWith('-') ? -Infinity : Infinity;
  const parts: (string | undefined)[] | null = TIME.exec(text);
  if (!parts) return text;
  const [written, month, day, hour, minute, second] = parts.slice(1, 7).map(Number);
  const [fraction = '', zone, zoneSeconds = '0', era] = parts.slice(7);
  const [year, ms] = [era ? 1 - written : written, Number(fraction.padEnd(3, '0'))];
  const date = new Date(0);
  if (zone === undefined) {
    date.setFullYear(year, month - 1, day);
    return new Date(date.setHours(hour, minute, second, ms));
  }
  date.setUTCFullYear(year, month - 1, day);
  const offset = offsetOf(zone) + Number(zone[0] + zoneSeconds) * 1000;
  return new Date(date.setUTCHours(hour, minute, second, ms) - offset);
}

/** Where the quotes that open at `start` close. A pattern would run out of stack on a long text. */
function endOfQuotes(text: string, start: number): number {
  let end = start;
  while (end < text.length && text[end] !== '"') end += text[end] === '\\' ? 2 : 1;
  return end;
}

function parseArray(text: string, parse: Parser): unknown {
  const open: unknown[][] = [[]];
  const tokens = /[{}"]|[^{},]+/g;
  // Bounds other than the usual come before the first brace.
  tokens.lastIndex = text.indexOf('{');
  for (let token = tokens.exec(text)?.[0]; token; token = tokens.exec(text)?.[0]) {
    if (token === '{') open.unshift([]);
    else if (token === '}') open[1].push(open.shift());
    else if (token === '"') {
      const end = endOfQuotes(text, tokens.lastIndex);
      open[0].push(parse(text.slice(tokens.lastIndex, end).replace(/\\(.)/gs, '$1')));
      tokens.lastIndex = end + 1;
    } else open[0].push(token === 'NULL' ? null : parse(token));
  }
  return open[0][0];
}

const isJson = (oid: number): boolean => oid === 114 || oid === 3802;

function wrap(oid: number, theirs: Parser): Parser {
  if (oid === TIMESTAMP || oid === 1184) return timeReader(formOf(oid), theirs, parseTime);
  if (oid === 17) {
    return (text) => (text.startsWith('\\x') ? Buffer.from(text.slice(2), 'hex') : theirs(text));
  }
  if (isJson(oid)) return changesJson(theirs) ? jsonReader(theirs) : readJson;
  return remembering(formOf(oid), (text: string) => {
    const value = theirs(text);
    // A number cannot remember its text, so it must have all of its digits.
    const isLossy = typeof value === 'number' && value !== Number(text.replace(/[^\d.-]/g, ''));
    return isLossy ? text : value;
  });
}

/** A parser that leaves JSON as text is passed over, as a value could not be told from a string. */
function changesJson(parser: Parser): boolean {
  const isOwn = /^(bound )?parse$/.test(parser.name) && parser.toString().includes('[native code]');
  return !isOwn && typeof parser('{}') !== 'string';
}

/** The parsers for Atlas's statements, which follow the application's where no value is lost. */
export class Parsers {
  readonly #wrapped = new Map<number, { theirs: Parser; parser: Parser }>();

  of(oid: number, types: Types, format?: string): Parser {
    const fixed = FIXED[oid];
    if (fixed) return fixed;
    const element = ELEMENTS[oid];
    if (element !== undefined) {
      const parse = this.of(element, types, format);
      // An array in a record has neither bounds nor a null of JSON's own.
      const isNeeded = (text: string): boolean => text.startsWith('[') || isJson(element);
      return remembering(ARRAY_FORM, (text) => parseArray(text, parse), isNeeded);
    }
    const theirs = types.getTypeParser(oid, format);
    let known = this.#wrapped.get(oid);
    if (known?.theirs !== theirs) {
      this.#wrapped.set(oid, (known = { theirs, parser: wrap(oid, theirs) }));
    }
    return known.parser;
  }
}

interface Pg {
  readonly types: Types;
  readonly defaults: { readonly parseInputDatesAsUTC?: boolean };
}

/** What the application's parsers mean for columns. It may change them at any time. */
export interface Habits {
  /** The zone of `timestamp` columns: UTC if the application reads or writes them so. */
  readonly zone: () => string;
  readonly changesJson: (oid: number) => boolean;
}

export function habitsOf(client: Client): Habits {
  const { types, defaults } = client.driver as Pg;
  const own = (client.connectionSettings?.types as Types | undefined) ?? types;
  let known: { parser: Parser; zone: string | undefined; isUtc: boolean } | undefined;
  const zoneOf = (): string => {
    const [parser, zone] = [own.getTypeParser(TIMESTAMP), process.env.TZ];
    if (known?.parser !== parser || known.zone !== zone) {
      known = { parser, zone, isUtc: readsUtc(parser) };
    }
    return known.isUtc || defaults.parseInputDatesAsUTC ? 'Z' : 'local';
  };
  return { zone: zoneOf, changesJson: (oid) => changesJson(own.getTypeParser(oid)) };
}
