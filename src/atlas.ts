import type { Knex } from 'knex';
import { warnOf } from './database/channel';
import { Session } from './database/session';
import { BASE_MAPPER } from './mapper/mapper';
import { toSchema, toSettings, toTransactionOptions } from './options';
import { promised } from './promise';
import type { Registry } from './registry';
import { related } from './relations/related';
import { checkExtra } from './spec/arity';
import { bindTo, isMapper, ownSessionOf } from './spec/binding';
import type { Model } from './spec/model';
import type { Host } from './spec/state';
import { sortOf } from './wording';
import * as errorClasses from './errors';

export const VERSION = '0.1.0';

export const errors = Object.freeze({ ...errorClasses });

/** An Atlas instance at run time. Its public type and documentation are in `src/types`. */
export interface AtlasInstance {
  (subject: unknown): Model;
  readonly knex: Knex | null;
  readonly registry: Registry;
  readonly related: typeof related;
  readonly errors: typeof errors;
  register(...args: unknown[]): AtlasInstance;
  override(...args: unknown[]): AtlasInstance;
  using(options: unknown): AtlasInstance;
  transaction(callback: unknown, options?: unknown): Promise<unknown>;
  afterCommit(callback: unknown): void;
  refreshSchema(): void;
}

/** A registry on a session: what is behind an instance, and behind each `t`. */
class AtlasHost implements Host {
  readonly #registry: Registry;
  readonly #session: Session | undefined;
  readonly #bound = new WeakMap<Model, Model>();
  #atlas: AtlasInstance | undefined;

  constructor(registry: Registry, session: Session | undefined) {
    this.#registry = registry;
    this.#session = session;
  }

  get session(): Session | undefined {
    return this.#session;
  }

  get atlas(): AtlasInstance {
    return (this.#atlas ??= createInstance(this, this.#registry));
  }

  lookup(name: string): Model {
    return this.#bind(this.#registry.retrieve(name));
  }

  blank(): Model {
    return this.#bind(BASE_MAPPER);
  }

  on(session: Session): AtlasHost {
    return session === this.#session ? this : new AtlasHost(this.#registry, session);
  }

  inSchema(schema: string): AtlasHost {
    return this.#session ? this.on(this.#session.inSchema(schema)) : this;
  }

  /** A mapper on this host. One from `using` keeps its schema, unless this host has its own. */
  adopt(mapper: Model): Model {
    const schema =
      this.#session?.schema === undefined ? mapper.state.host?.session?.schema : undefined;
    return bindTo(schema === undefined ? this : this.inSchema(schema), mapper);
  }

  #bind(mapper: Model): Model {
    let bound = this.#bound.get(mapper);
    if (!bound) this.#bound.set(mapper, (bound = bindTo(this, mapper)));
    return bound;
  }
}

function toCallback(method: string, value: unknown): (t?: AtlasInstance) => unknown {
  if (typeof value === 'function') return value as () => unknown;
  throw new TypeError(`${method}() takes a callback, not ${sortOf(value)}.`);
}

/** What every instance inherits, so that making one for a transaction costs little. */
const SHARED = Object.freeze(
  Object.assign(Object.create(Function.prototype) as object, errors, { errors, related }),
);

const HOST = Symbol('host');

/** One getter for all, since a function of its own would make each instance costly to collect. */
const KNEX = {
  get(this: { readonly [HOST]: AtlasHost }): Knex | null {
    return this[HOST].session?.knex ?? null;
  },
};

function createInstance(host: AtlasHost, registry: Registry): AtlasInstance {
  const call = (...args: unknown[]): Model => {
    // A number is the index that some kind of `map` has added.
    if (typeof args[1] !== 'number') checkExtra('atlas', args, 1);
    const [subject] = args;
    if (typeof subject === 'string') return host.lookup(subject);
    if (isMapper(subject)) return host.adopt(subject);
    throw new TypeError(`atlas() takes a mapper or its registered name, not ${sortOf(subject)}.`);
  };
  const methods: Pick<
    AtlasInstance,
    'register' | 'override' | 'using' | 'transaction' | 'afterCommit' | 'refreshSchema'
  > = {
    register(...args) {
      registry.register(...args);
      return atlas;
    },
    override(...args) {
      registry.override(...args);
      return atlas;
    },
    using(...args: unknown[]) {
      checkExtra('using', args, 1);
      const schema = toSchema(args[0]);
      return host.session
        ? host.inSchema(host.session.engineFor(undefined).naming.toDatabase(schema)).atlas
        : atlas;
    },
    transaction: (...args: unknown[]) =>
      promised(() => {
        checkExtra('transaction', args, 2);
        const [callback, options] = args;
        const work = toCallback('transaction', callback);
        return ownSessionOf(host).transaction(
          (inner) => work(host.on(inner).atlas),
          toTransactionOptions(options),
        );
      }),
    afterCommit(...args: unknown[]) {
      checkExtra('afterCommit', args, 1);
      const callback = toCallback('afterCommit', args[0]);
      if (ownSessionOf(host).current().deferToCommit(callback)) return;
      promised(callback).catch((error: unknown) => {
        warnOf('An afterCommit callback', error);
      });
    },
    refreshSchema() {
      host.session?.refreshCatalogs();
    },
  };
  const atlas = Object.setPrototypeOf(Object.assign(call, methods), SHARED) as AtlasInstance;
  // Not enumerable, so that logging an instance does not show the connection settings.
  return Object.defineProperties(atlas, {
    [HOST]: { value: host },
    knex: KNEX,
    registry: { value: registry },
  });
}

/** A function, not an arrow, so that `new Atlas(knex)` works too. */
export function createAtlas(...args: unknown[]): AtlasInstance {
  checkExtra('Atlas', args, 2);
  const { registry, session } = toSettings(args[0], args[1]);
  return new AtlasHost(registry, session && Session.open(session)).atlas;
}
