import { steadily } from '../spec/spelling';
import type { Plugin } from '../types';
import { FormatAttributes } from './format-attributes';
import { optionsOf } from './plugin';

const MOST_NAMES = 5000;

/** Names may come from requests, so only so many are remembered. */
function remembering(convert: (name: string) => string): (name: string) => string {
  const known = new Map<string, string>();
  return steadily((name: string) => {
    let converted = known.get(name);
    if (converted === undefined) {
      converted = convert(name);
      if (known.size < MOST_NAMES && name.length <= 64) known.set(name, converted);
    }
    return converted;
  });
}

const toSnake = (name: string): string =>
  name.replace(/(?<=[^_])[A-Z]/g, (letter) => `_${letter.toLowerCase()}`);

/** Only what `toSnake` can undo: an underscore before a digit or a capital stays. */
const toCamel = (name: string): string =>
  name.replace(/(?<=[^_])_([a-z])/g, (_, letter: string) => letter.toUpperCase());

const FORMAT = { attributeToColumn: remembering(toSnake), columnToAttribute: remembering(toCamel) };

/**
 * Spells the column `first_name` as the attribute `firstName`. It is reversible, so `line_1` and
 * `line2` stay as they are, and it never renames inside a value.
 *
 * @example
 * ```ts
 * const Users = Mapper.extend(CamelCase()).table('users');
 * await Users.where('firstName', 'Ada').fetch();
 * ```
 */
export function CamelCase(): Plugin;
export function CamelCase(...args: [object?]): Plugin {
  optionsOf('CamelCase', args, []);
  return FormatAttributes(FORMAT);
}
