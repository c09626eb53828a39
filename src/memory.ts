// An object in a record may hold less than its column: a Date has no microseconds, and a number in
// JSON has 17 digits. Such an object remembers what it was read from, where nothing else can see it.
import isEqual from 'lodash/isEqual';

export interface Memory<Stored = unknown> {
  readonly stored: Stored;
  /** Names the columns that would take `stored` as it is. */
  readonly form: string;
}

interface Reader {
  readonly form: string;
  readonly parse: (stored: never) => unknown;
}

// Its constructor gives another object, so a subclass puts its private fields on that one. This is
// several times quicker than a WeakMap, which matters for every timestamp that is read.
export const Given = function (target: object) {
  return target;
} as unknown as new (target: object) => object;

class Marked extends Given {
  #stored: unknown;
  #reader: Reader | undefined;

  static mark(value: object, stored: unknown, reader: Reader | undefined): void {
    const marked = #stored in value ? value : new Marked(value);
    marked.#stored = stored;
    marked.#reader = reader;
  }

  static copy(from: object, to: object): void {
    if (#stored in from) Marked.mark(to, from.#stored, from.#reader);
  }

  static recall(value: object): Memory | undefined {
    if (!(#stored in value) || !value.#reader) return undefined;
    const { form, parse } = value.#reader;
    const original = parse(value.#stored as never);
    return original === value || isEqual(original, value)
      ? { stored: value.#stored, form }
      : undefined;
  }
}

/** A parser whose objects remember their input, if `isNeeded` says so of it. */
export function remembering<Stored>(
  form: string,
  parse: (stored: Stored) => unknown,
  isNeeded?: (stored: Stored) => boolean,
): (stored: Stored) => unknown {
  const reader = { form, parse };
  return (stored) => {
    const value = parse(stored);
    const isObject = typeof value === 'object' && value !== null;
    if (isObject && (!isNeeded || isNeeded(stored))) Marked.mark(value, stored, reader);
    return value;
  };
}

/** What a value was read from, unless it has been changed since. */
export function recall(value: unknown): Memory | undefined {
  return typeof value === 'object' && value !== null ? Marked.recall(value) : undefined;
}

/** Gives a copy the memory of its original. */
export function withMemory<T extends object>(original: object, copy: T): T {
  Marked.copy(original, copy);
  return copy;
}
