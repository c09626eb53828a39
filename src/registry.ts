import { RegisteredKeyError, UnregisteredKeyError } from './errors';
import { settled } from './immutable-base';
import { BASE_MAPPER } from './mapper/mapper';
import { toName } from './spec/arguments';
import { isMapper } from './spec/binding';
import type { Model } from './spec/model';
import { isRecord } from './values';
import { didYouMean, quoted, sortOf } from './wording';

function toEntries(subject: unknown, mapper: unknown): [string, Model][] {
  if (typeof subject !== 'string' && (!isRecord(subject) || isMapper(subject))) {
    throw new TypeError('Register a name and a mapper, or an object of mappers by name.');
  }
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

  register(subject: unknown, mapper?: unknown): this {
    const taken = toEntries(subject, mapper).find(([name]) => this.has(name));
    if (!taken) return this.override(subject, mapper);
    throw new RegisteredKeyError(
      `${quoted(taken[0])} is already registered. To replace it, use override().`,
    );
  }

  override(subject: unknown, mapper?: unknown): this {
    for (const [name, value] of toEntries(subject, mapper)) this.#mappers.set(name, value);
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
