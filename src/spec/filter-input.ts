// What `filter` knows of its argument as a whole: its size, and how to name a place in it.
import { InvalidInputError } from '../errors';
import { isArray, isPlain, type Attributes } from '../values';
import { quoted } from '../wording';

/** Well inside what each engine takes of nested selects, joins, expression depth and bindings. */
export const LIMITS = {
  depth: 16,
  conditions: 1000,
  relations: 20,
  relationDepth: 8,
  values: 100_000,
  text: 1000,
  subqueries: 100,
};

const MOST_JOINED = 4;

/** One call of `filter`. */
export class FilterInput {
  /** The number of values in its lists. */
  values = 0;
  /** The texts that planning has left for the engine to parse, each with the error if it cannot. */
  unparsed: Map<string, () => Error> | undefined;
  conditions = 0;
  #relations: Set<string> | undefined;
  #joined: Set<string> | undefined;
  #repeated: Set<string> | undefined;
  #subqueries = 0;

  /** `parameter` is that of the request which it came from. Its values are then text. */
  constructor(readonly parameter?: string) {}

  /** Refuses input past the limits, before anything else walks it. */
  measure(given: Attributes, place: Place): void {
    const keys = Object.keys(given);
    if (place.depth >= LIMITS.depth) throw tooDeep(place);
    if (keys.length === 0) this.#count(1, place);
    for (const key of keys) {
      const value = given[key];
      // What `eq` and `ne` hold is a value, such as JSON.
      const isValue = place.depth > 0 && (key === 'eq' || key === 'ne');
      if (isPlain(value) && !isValue) this.measure(value, place.at(key));
      else if (isArray(value) && !isValue) this.#list(value, place.at(key), given);
      else if (key !== 'ignoreCase' || keys.length === 1) this.#count(1, place.at(key));
    }
  }

  /** Counts a relation once, however often the filter is worked out. */
  follow(place: Place, id = place.id): void {
    if ((this.#relations ??= new Set()).add(id).size <= LIMITS.relations) return;
    throw place.invalid(`is past the limit of ${LIMITS.relations} relations in a filter`);
  }

  /** Whether a relation that must have rows comes after another such, and after a few relations in all. */
  isExtra({ id }: Place): boolean {
    const joined = (this.#joined ??= new Set());
    if (joined.size === 0 || (this.#relations?.size ?? 0) <= MOST_JOINED) joined.add(id);
    return !joined.has(id);
  }

  /** Counts the subqueries that a condition repeats. PostgreSQL may take minutes to compile 1,000. */
  repeat(place: Place, subqueries: number): void {
    const { id } = place;
    if ((this.#repeated ??= new Set()).has(id)) return;
    if (this.#subqueries + subqueries > LIMITS.subqueries)
      throw place.invalid(`is past the limit of ${LIMITS.subqueries} subqueries in a filter`);
    this.#repeated.add(id);
    this.#subqueries += subqueries;
  }

  #list(items: readonly unknown[], place: Place, { ignoreCase }: Attributes): void {
    if ((place.key === '$and' || place.key === '$or') && items.length > 0) {
      for (const [index, item] of items.entries()) {
        if (isPlain(item)) this.measure(item, place.member(index));
        else this.#count(1, place);
      }
      return;
    }
    this.#count(ignoreCase === true ? Math.max(1, items.length) : 1, place);
    if ((this.values += items.length) <= LIMITS.values) return;
    throw place.invalid(`is past the limit of ${LIMITS.values} listed values in a filter`);
  }

  #count(conditions: number, place: Place): void {
    if ((this.conditions += conditions) <= LIMITS.conditions) return;
    throw place.invalid(`is past the limit of ${LIMITS.conditions} conditions in a filter`);
  }
}

export const tooDeep = (place: Place): InvalidInputError =>
  place.invalid(`is nested more than ${LIMITS.depth} levels deep`);

/** A place in a filter. Its name is put together only for an error. */
export class Place {
  constructor(
    readonly input: FilterInput,
    readonly key: string | number = '',
    readonly parent?: Place,
    readonly depth = 0,
  ) {}

  at(key: string): Place {
    return new Place(this.input, key, this, this.depth + 1);
  }

  /** The list of a group is no level of its own. */
  member(index: number): Place {
    return new Place(this.input, index, this, this.depth);
  }

  get #keys(): (string | number)[] {
    return this.parent ? [...this.parent.#keys, this.key] : [];
  }

  get id(): string {
    return JSON.stringify(this.#keys);
  }

  /** `author.name.eq`, or as a request spells it, `filter[author][name][eq]`. */
  get name(): string {
    const { parameter } = this.input;
    const keys = this.#keys;
    if (parameter !== undefined) return parameter + keys.map((key) => `[${key}]`).join('');
    const steps = keys.map((key, at) =>
      typeof key === 'number' ? `[${key}]` : at ? `.${key}` : key,
    );
    return steps.join('') || 'filter';
  }

  /** An error about this place. Outside a request, `attribute` is what the error names. */
  invalid(problem: string, attribute?: string): InvalidInputError {
    const { name } = this;
    const subject = this.input.parameter === undefined ? (attribute ?? name) : name;
    const end = /[.?]$/.test(problem) ? '' : '.';
    return new InvalidInputError(`${quoted(name)} ${problem}${end}`, subject);
  }
}
