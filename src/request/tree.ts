// One form for a parameter, however the query was parsed: as pairs, with flat keys or with nested ones.
import { InvalidInputError } from '../errors';
import { isSearchParams, type Parameters } from '../spec/parameters';
import { isArray, isPlain } from '../values';
import { quoted, sortOf } from '../wording';

export const MOST_VALUES = 1000;
/** More than the deepest filter has, with an index at each level. */
const MOST_KEYS = 34;
const LONGEST_KEY = 1000;

export type Value = string | number | boolean | null;

/** What a query has under one name, such as `filter[views]`. */
export class Branch {
  readonly values: Value[] = [];
  readonly children = new Map<string, Branch>();
  /** Its values came as an array, or under `[]`. */
  isList = false;

  constructor(readonly name: string) {}

  child(key: string): Branch {
    let child = this.children.get(key);
    if (!child) this.children.set(key, (child = new Branch(`${this.name}[${key}]`)));
    return child;
  }

  /** Its children in order, if they are all numbered. `qs` makes such an object of a long list. */
  get members(): Branch[] | undefined {
    const entries = [...this.children];
    if (!entries.every(([key]) => /^\d{1,9}$/.test(key))) return undefined;
    return entries.sort(([a], [b]) => Number(a) - Number(b)).map(([, child]) => child);
  }

  /** Its values, whether they are repeated or numbered. */
  get list(): Value[] {
    const { members } = this;
    if (!members || members.some(({ children }) => children.size > 0))
      throw this.invalid('takes only values');
    return [...this.values, ...members.flatMap(({ values }) => values)];
  }

  invalid(problem: string): InvalidInputError {
    return invalid(this.name, problem);
  }
}

function invalid(name: string, problem: string): InvalidInputError {
  const end = /[.?]$/.test(problem) ? '' : '.';
  return new InvalidInputError(`${quoted(name)} ${problem}${end}`, name.slice(0, LONGEST_KEY));
}

export class Tree {
  readonly root: Branch;
  /** Whether it left out a parameter for being empty. */
  hasSkipped = false;
  #count = 0;

  constructor(query: Parameters, name: string) {
    this.root = new Branch(name);
    for (const [key, value] of isSearchParams(query) ? query.entries() : Object.entries(query)) {
      if (key === name) this.#add([], value);
      else if (key.startsWith(`${name}[`))
        this.#add(this.#split(key.slice(name.length), []), value);
      // `filter.title` would otherwise pass for some other parameter, and filter nothing.
      else if (key.startsWith(`${name}.`) && value !== '')
        throw invalid(key, `must be written with brackets, as ${name}[...]`);
    }
  }

  #invalid(keys: readonly string[], problem: string, rest = ''): InvalidInputError {
    return invalid(this.root.name + keys.map((key) => `[${key}]`).join('') + rest, problem);
  }

  /** Adds the keys in `[a][b]`. */
  #split(text: string, keys: readonly string[]): string[] {
    if (text.length > LONGEST_KEY) throw this.#invalid(keys, 'is too long a name', text);
    if (!/^(\[[^[\]]*\])+$/.test(text)) throw this.#invalid(keys, 'has stray brackets', text);
    return [...keys, ...text.slice(1, -1).split('][')];
  }

  #add(keys: readonly string[], value: unknown): void {
    if (keys.length > MOST_KEYS) throw this.#invalid(keys, 'is nested too deeply');
    if (isArray(value) && value.length > 0) {
      const own = keys.at(-1) === '' ? keys.slice(0, -1) : keys;
      for (const [index, item] of value.entries())
        this.#add([...own, typeof item === 'object' && item ? String(index) : ''], item);
    } else if (isPlain(value) && Object.keys(value).length > 0) {
      // Past its own limit of depth, `qs` leaves the rest of a name as one key.
      for (const key of Object.keys(value))
        this.#add(this.#split(key.startsWith('[') ? unwrapped(key) : `[${key}]`, keys), value[key]);
    } else this.#put(keys, value);
  }

  #put(keys: readonly string[], value: unknown): void {
    if (++this.#count > MOST_VALUES)
      throw this.root.invalid(`is past the limit of ${MOST_VALUES} values`);
    if (value === '' || value === undefined || isArray(value) || isPlain(value)) {
      this.hasSkipped = true;
      return;
    }
    if (value !== null && !['string', 'number', 'boolean'].includes(typeof value))
      throw this.#invalid(keys, `needs text, not ${sortOf(value)}`);
    const isList = keys.at(-1) === '';
    const own = (isList ? keys.slice(0, -1) : keys).reduce((at, key) => at.child(key), this.root);
    own.isList ||= isList;
    own.values.push(value as Value);
  }
}

const unwrapped = (key: string): string => (key.startsWith('[[') ? key.slice(1, -1) : key);
