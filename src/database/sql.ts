import type { Column } from './schema';

/** A test that a column equals one of some values. */
export interface Match {
  readonly column: Column;
  readonly count: number;
}

/** SQL text with a `?` for each value. */
export class Sql {
  constructor(
    readonly text: string,
    readonly values: readonly unknown[],
    /** For a condition, the tests that it holds only if they all do, where a dialect marks them. */
    readonly matches?: readonly Match[],
  ) {}
}

/** The value of a user's expression, which must see its row as it was before the statement. */
export class Computed extends Sql {}

/** A piece of a statement. A string is trusted text, such as a quoted name; never a user's value. */
export type Fragment = Sql | string;

export const TRUE = '1 = 1';
export const FALSE = '1 = 0';

export function bind(value: unknown): Sql {
  return new Sql('?', [value]);
}

/** Adds a fragment's values to a list, and gives its text. */
export function append(values: unknown[], fragment: Fragment | number): string {
  if (typeof fragment !== 'object') return String(fragment);
  // Not `push(...)`: there may be more values than the call stack takes.
  const own = fragment.values;
  for (let i = 0; i < own.length; i++) values.push(own[i]);
  return fragment.text;
}

/** Puts fragments together. Values go in through `bind`. */
export function sql(strings: TemplateStringsArray, ...parts: (Fragment | number)[]): Sql {
  const values: unknown[] = [];
  let text = strings[0];
  for (let i = 0; i < parts.length; i++) text += append(values, parts[i]) + strings[i + 1];
  return new Sql(text, values);
}

export function join(parts: readonly Fragment[], separator = ', '): Sql {
  const values: unknown[] = [];
  let text = '';
  for (let i = 0; i < parts.length; i++) text += (i ? separator : '') + append(values, parts[i]);
  return new Sql(text, values);
}

export function matchesOf(conditions: readonly Fragment[]): Match[] {
  const matches: Match[] = [];
  for (const own of conditions)
    if (typeof own !== 'string' && own.matches) matches.push(...own.matches);
  return matches;
}

export function and(conditions: readonly Fragment[]): Fragment {
  if (conditions.length <= 1) return conditions[0] ?? TRUE;
  const all = join(conditions, ' and ');
  const matches = matchesOf(conditions);
  return matches.length === 0 ? all : new Sql(all.text, all.values, matches);
}

/** One bracket of alternatives, nested by halves because SQLite bounds an expression's depth. */
export function or(conditions: readonly Fragment[]): Fragment {
  if (conditions.length === 0) return FALSE;
  if (conditions.length <= 50) return sql`(${join(conditions, ' or ')})`;
  const half = conditions.length >> 1;
  return or([or(conditions.slice(0, half)), or(conditions.slice(half))]);
}

/** One expression as it is, or several as a row value. */
export function row(parts: readonly Fragment[]): Fragment {
  return parts.length === 1 ? parts[0] : sql`(${join(parts)})`;
}

export function whereClause(conditions: readonly Fragment[]): Fragment {
  return conditions.length === 0 ? '' : sql` where ${and(conditions)}`;
}

/** Names for the columns of a derived table: `k0`, `k1`. They are valid without quotes. */
export function numbered(prefix: string, items: readonly unknown[]): string[] {
  return items.map((_, index) => `${prefix}${String(index)}`);
}

/** Expressions under the names that `numbered` gives. */
export function aliased(prefix: string, parts: readonly Fragment[]): Sql[] {
  return parts.map((part, index) => sql`${part} as ${prefix}${index}`);
}

export function setList(
  assignments: readonly { readonly column: { readonly name: string }; readonly value: Fragment }[],
  quote: (name: string) => string,
): Sql {
  return join(assignments.map(({ column, value }) => sql`${quote(column.name)} = ${value}`));
}
