// Reads the text of a user's SQL just far enough to put attributes and values in it.
import type { Expressions, Place } from '../database/dialects/expressions';
import { join, type Fragment } from '../database/sql';
import { quoted } from '../wording';

/** A part of a template, with the SQL that leads up to it. */
export interface Gap {
  readonly index: number;
  readonly lead: Fragment;
  /** For a value after `in` or `not in`: which. Those words and the brackets are then not in the SQL. */
  readonly list?: 'in' | 'not in';
  readonly place: Place;
}

export interface ReadText {
  /** Without the parts that are in comments. */
  readonly gaps: readonly Gap[];
  readonly end: Fragment;
}

// A part's number and a quoted text's number stand between these.
const PART = '\uE000';
const QUOTE = '\uE001';
const IN_LIST = new RegExp(
  `\\b(not\\s+)?in\\s*(?:\\(\\s*${PART}(\\d+)${PART}\\s*\\)|${PART}(\\d+)${PART})`,
  'gi',
);

function refuse(texts: readonly string[], problem: string): TypeError {
  return new TypeError(`The sql template ${quoted(texts.join('${…}'))} ${problem}.`);
}

export function readText(
  { tokens, verbatim }: Expressions,
  texts: readonly string[],
  isValue: (index: number) => boolean,
): ReadText {
  const quotes: string[] = [];
  const lists = new Map<number, Gap['list']>();
  const code = texts
    .reduce((all, text, index) => `${all}${PART}${String(index - 1)}${PART}${text}`)
    .replace(tokens, (_, quote: string | undefined) => {
      if (quote === undefined) return ' ';
      if (!quote.includes(PART)) return `${QUOTE}${String(quotes.push(quote) - 1)}${QUOTE}`;
      throw refuse(texts, 'has a value inside quotes. Values are bound, so leave the quotes out');
    })
    .replace(IN_LIST, (all, not?: string, bracketed?: string, bare?: string) => {
      const index = Number(bracketed ?? bare);
      if (!isValue(index)) return all;
      lists.set(index, not ? 'not in' : 'in');
      return ` ${PART}${String(index)}${PART}`;
    })
    .replace(/[;\s]+$/, '');
  if (code === '') throw refuse(texts, 'is empty');

  const toSql = (text: string): Fragment =>
    join(
      text.split(QUOTE).map((own, at) => verbatim(at % 2 ? quotes[Number(own)] : own, at % 2 > 0)),
      '',
    );
  const pieces = code.split(PART);
  const open: string[] = [];
  const gaps: Gap[] = [];
  for (let at = 0; at < pieces.length; at += 2) {
    for (const [bracket, word = ''] of pieces[at].matchAll(/(?:\b(\w+)\s*)?\(|\)/g)) {
      if (bracket !== ')') open.push(word.toLowerCase());
      else if (open.pop() === undefined) throw refuse(texts, 'closes a bracket that is not open');
    }
    if (at + 1 === pieces.length) break;
    const index = Number(pieces[at + 1]);
    const place = { before: pieces[at], after: pieces[at + 2], within: open.at(-1) ?? '' };
    gaps.push({ index, lead: toSql(pieces[at]), list: lists.get(index), place });
  }
  if (open.length > 0) throw refuse(texts, 'leaves a bracket open');
  return { gaps, end: toSql(pieces[pieces.length - 1]) };
}
