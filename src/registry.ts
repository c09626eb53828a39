import { RegisteredKeyError, UnregisteredKeyError } from './errors';
import { settled } from './immutable-base';
import { BASE_MAPPER } from './mapper/mapper';
import { toName } from './spec/arguments';
import { checkExtra } from './spec/arity';
import { isMapper } from './spec/binding';
import type { Model } from './spec/model';
import { isRecord } from './values';
import { didYouMean, quoted, sortOf } from './wording';

function toEntries(method: string, args: readonly unknown[]): [string, Model][] {
  const [subject, mapper] = args;
  if (typeof subject !== 'string' && (!isRecord(subject) || isMapper(subject))) {
    throw new TypeError('Register a name and a mapper, or an object of mappers by name.');
  }
  checkExtra(method, args, typeof subject === 'string' ? 2 : 1);
  const entries =
    typeof subject === 'string' ? [[subject, mapper] as const] : Object.entries(subject);
  return entries.map(([name, value]) => {
    if (isMapper(value)) return [name, settled(value)];
    throw new TypeError(`${quoted(name)} must be a mapper, not ${sortOf(value)}.`);
  });
}

/** Mappers by name. Several Atlas instances can share one. */
export class Registry {
  readonly #mappers = new Map<string, Model>([['Mapper', BASE_MAPPER]]);

  register(...args: unknown[]): this {
    const taken = toEntries('register', args).find(([name]) => this.has(name));
    if (!taken) return this.override(...args);
    throw new RegisteredKeyError(
      `${quoted(taken[0])} is already registered. To replace it, use override().`,
    );
  }

  override(...args: unknown[]): this {
    for (const [name, value] of toEntries('override', args)) this.#mappers.set(name, value);
    return this;
  }

  has(name: string): boolean {
    return this.#mappers.has(name);
  }

  retrieve(given: unknown): Model {
    const name = typeof given === 'string' ? given : toName(given, 'A mapper');
    const mapper = this.#mappers.get(name);
    if (mapper) return mapper;
    const hint = didYouMean(name, this.#mappers.keys()) || ' Add it with register().';
    throw new UnregisteredKeyError(`No mapper is registered as ${quoted(name)}.${hint}`);
  }
}
