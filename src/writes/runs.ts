import type { Attributes } from '../values';

/**
 * Whether a record has values for just these names, in this order. What a batch has worked out for
 * one record then holds for the next, and telling so allocates nothing.
 */
export function hasJust(record: Readonly<Attributes>, names: readonly string[]): boolean {
  let at = 0;
  for (const name in record) {
    const isOwn = Object.prototype.hasOwnProperty.call(record, name);
    if (!isOwn || name !== names[at++] || record[name] === undefined) return false;
  }
  return at === names.length;
}
