import { createHash } from 'node:crypto';
import { shapeOf, type Table } from '../../schema';
import type { Statement } from '../../statement';
import { withListsHidden } from './generic-plans';

const MOST_NAMES = 256;
const LONGEST_NAMED_TEXT = 20_000;
const MOST_CANDIDATES = 1000;
/** The server reads such a time once, as it prepares the statement. */
const FROZEN_TIME = /'[\d:. ]*(now|today|tomorrow|yesterday)\b/i;

/** The names of prepared statements. Every connection may hold each, so they are few. */
export class StatementNames {
  #isOff = false;
  readonly #issued = new Set<string>();
  readonly #candidates = new Set<string>();
  readonly #byText = new Map<string, { name: string; tables: readonly Table[] }>();

  /** `suits` is asked only of a text that has no name for these tables yet. */
  nameOf(statement: Statement, suits?: (statement: Statement) => boolean): string | undefined {
    const { text } = statement.sql;
    const { tables = [] } = statement;
    if (this.#isOff || text.length > LONGEST_NAMED_TEXT) return undefined;
    const known = this.#byText.get(text);
    if (known?.tables.every((table, index) => table === tables[index])) return known.name;
    if (!known && this.#issued.size >= MOST_NAMES) return undefined;
    if (FROZEN_TIME.test(text) || (suits && !suits(statement))) return undefined;

    // A hash, so that a name means the same statement to every process behind a pooler. It covers
    // the column types, as the server keeps a statement's parameter types for good.
    const sent = withListsHidden(statement).sql.text;
    const hash = createHash('sha256').update(sent).update(tables.map(shapeOf).join());
    const name = `atlas_${hash.digest('hex').slice(0, 32)}`;
    if (!this.#issued.has(name) && !this.#admits(name)) return undefined;
    this.#issued.add(name);
    this.#byText.set(text, { name, tables });
    return name;
  }

  turnOff(): void {
    this.#isOff = true;
  }

  /** The second half is kept for statements that come again, so one-offs cannot take them all. */
  #admits(name: string): boolean {
    if (this.#issued.size >= MOST_NAMES) return false;
    if (this.#issued.size < MOST_NAMES / 2 || this.#candidates.delete(name)) return true;
    if (this.#candidates.size >= MOST_CANDIDATES) this.#candidates.clear();
    this.#candidates.add(name);
    return false;
  }
}
