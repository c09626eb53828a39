// Changing a parent's list of ids. An item that no record in scope accounts for stays as and where it is.
import { readJson } from '../database/json';
import type { Session } from '../database/session';
import { InvalidInputError } from '../errors';
import { Query } from '../plan/query';
import { readByKeys } from '../reads/stored';
import type { Link } from '../spec/link';
import { isEntry, itemsIn, itemTextsIn } from '../spec/lists';
import type { Model } from '../spec/model';
import { groupBy, isArray, isNil, type Attributes } from '../values';
import { quoted } from '../wording';
import { textOfKey } from './drafts';
import { unpadded, valuesOf } from './row-values';

/** An item of a list. */
export interface Item {
  readonly value: unknown;
  /** As JSON, with every digit. */
  readonly text: string;
  /** The `keyText` of the record that it names, if that is in scope. */
  readonly key?: string;
}

export const keyText = ({ Other, otherKeys }: Link, row: Attributes): string =>
  textOfKey(valuesOf(Other, row, otherKeys));

/** The items of each list, as the records of `Scope` account for them. */
export async function readItems(
  session: Session,
  link: Link,
  Scope: Model,
  lists: readonly unknown[],
): Promise<Item[][]> {
  const attribute = link.list?.attribute ?? '';
  const parsed = lists.map((list) => (typeof list === 'string' && list ? readJson(list) : list));
  if (!parsed.every((list) => isArray(list) || isNil(list) || list === '')) {
    const message = `${quoted(attribute)} holds something other than an array, so nothing was written.`;
    throw new InvalidInputError(message, attribute);
  }
  const values = parsed.map(itemsIn);
  const keys = values.flatMap((own) => own.map((value) => (isEntry(value) ? [value] : undefined)));
  const found = await readByKeys(session, Scope, link.otherKeys, keys);
  const rows = await unpadded(session, Scope, found);
  let next = 0;
  return parsed.map((list, at) =>
    itemTextsIn(list).map((text, index) => {
      const row = rows[next++];
      return { value: values[at][index], text, key: row && keyText(link, row) };
    }),
  );
}

/** The item for a row. In a list of strings, a number is one too. */
export function itemFor(link: Link, row: Attributes, among: readonly Item[]): Item {
  const [own] = valuesOf(link.Other, row, link.otherKeys);
  if (!isEntry(own)) {
    throw new InvalidInputError(
      `A record in a list needs a value for ${quoted(link.otherKeys[0])}.`,
      link.otherKeys[0],
    );
  }
  const areStrings = among.length > 0 && among.every(({ text }) => text.startsWith('"'));
  const isSpelt = typeof own === 'bigint' || (areStrings && typeof own === 'number');
  return { value: own, text: JSON.stringify(isSpelt ? String(own) : own), key: keyText(link, row) };
}

/** The list with `wanted`, in their order, in place of the items that `giveWay`. The rest of them go last. */
export function arrange(
  items: readonly Item[],
  wanted: readonly Item[],
  giveWay: (item: Item) => boolean,
): Item[] {
  const leaving = items.filter(giveWay);
  const known = groupBy(
    leaving.map(({ key }) => key),
    leaving,
  );
  const coming = wanted.map((item) => known.get(item.key)?.shift() ?? item).values();
  const places = new Set(leaving);
  return [
    ...items.flatMap((item) => (places.has(item) ? (coming.next().value ?? []) : item)),
    ...coming,
  ];
}

export const areSame = (a: readonly Item[], b: readonly Item[]): boolean =>
  a.length === b.length && a.every((item, index) => item === b[index]);

/** Turns items into the value of a link's attribute. */
export async function listMaker(
  session: Session,
  { Self, list }: Link,
): Promise<(items: readonly Item[]) => unknown> {
  const { column } = await session.plan((planner) =>
    new Query(planner, Self, { unscoped: true }).source.ref(list?.attribute ?? ''),
  );
  return (items) => {
    if (column.element) return items.map(({ value }) => value);
    const text = `[${items.map((item) => item.text).join()}]`;
    return column.kind === 'json' || column.codec?.isCustom ? readJson(text) : text;
  };
}
