// Relations over a list of keys in each parent.
import { readJson, storedText, writeJson } from '../database/json';
import { isArray, isBytes, NOTHING, type Attributes } from '../values';
import { idAttributesOf, type Key } from './identify';
import type { Link } from './link';

/** The keys of a parent's records, where they had to be read from another database. */
export class KeyList {
  constructor(
    readonly keys: readonly (readonly unknown[])[],
    /** For each key, its pivot row. */
    readonly pivots?: readonly Attributes[],
    /** Tells apart the lists that have the same keys and other pivot rows. */
    readonly tag = '',
  ) {}
}

/** Equal for keys with the same values, as records have them. */
export const textOf = (key: Key): string =>
  JSON.stringify(key ?? null, (_, part: unknown) => (typeof part === 'bigint' ? `${part}` : part));

const TOKEN = /"(?:[^"\\]|\\.)*"|[[\]{},]/g;

/** The JSON of each item of an array, with every digit that it was stored with. */
export function itemTextsIn(list: unknown): string[] {
  if (!isArray(list) || list.length === 0) return [];
  const text = storedText(list);
  if (text === undefined) return Array.from(list, (item) => writeJson(item) ?? 'null');
  const texts: string[] = [];
  let [depth, start] = [0, text.indexOf('[') + 1];
  for (const { 0: token, index } of text.matchAll(TOKEN)) {
    if (depth === 1 && (token === ',' || token === ']')) {
      texts.push(text.slice(start, index).trim());
      start = index + 1;
    }
    if (token === '[' || token === '{') depth++;
    else if (token === ']' || token === '}') depth--;
  }
  return texts;
}

/** The items of a list, with integers that a number would round as their digits. */
export function itemsIn(value: unknown): readonly unknown[] {
  const list = typeof value === 'string' ? readJson(value) : value;
  if (!isArray(list)) return NOTHING;
  if (storedText(list) === undefined) return list;
  return itemTextsIn(list).map((text, index) => (/^-?\d{16,}$/.test(text) ? text : list[index]));
}

/** Whether an item of a list could be an id. */
export const isEntry = (item: unknown): boolean =>
  typeof item === 'string' || typeof item === 'bigint' || Number.isFinite(item) || isBytes(item);

/** The keys that a parent's attribute lists. Anything but an array lists none. */
export function toKeyList(value: unknown): KeyList {
  if (value instanceof KeyList) return value;
  return new KeyList(
    itemsIn(value)
      .filter(isEntry)
      .map((entry) => [entry]),
  );
}

/** Whether a link's one key is a list that the caller has. */
export const takesLists = ({ list }: Link): boolean => list !== undefined && !list.isStored;

/** The link as SQL follows it: from a parent's id, through the list that its row has. */
export function asStored(link: Link): Link {
  const { list, windows } = link;
  if (!list || list.isStored) return link;
  return {
    ...link,
    selfKeys: idAttributesOf(list.Holder),
    list: { ...list, isStored: true },
    windows: windows?.map(asStored),
  };
}
