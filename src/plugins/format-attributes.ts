import { checkExtra } from '../spec/arity';
import type { Plugin } from '../types';
import { plugin } from './plugin';

/** The options of {@link FormatAttributes}. Each function must undo the other. */
export interface AttributeFormat {
  readonly attributeToColumn: (attribute: string) => string;
  readonly columnToAttribute: (column: string) => string;
}

/**
 * Spells attributes differently from their columns.
 *
 * @example
 * ```ts
 * const Legacy = Mapper.extend(
 *   FormatAttributes({
 *     attributeToColumn: (attribute) => attribute.toUpperCase(),
 *     columnToAttribute: (column) => column.toLowerCase(),
 *   }),
 * );
 * ```
 */
export function FormatAttributes(format: AttributeFormat): Plugin;
export function FormatAttributes(...args: [AttributeFormat]): Plugin {
  checkExtra('FormatAttributes', args, 1);
  const [{ attributeToColumn, columnToAttribute }] = args;
  if (typeof attributeToColumn !== 'function' || typeof columnToAttribute !== 'function') {
    throw new TypeError(
      'FormatAttributes() needs the functions attributeToColumn and columnToAttribute.',
    );
  }
  return plugin({ attributeToColumn, columnToAttribute });
}
