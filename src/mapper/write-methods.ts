import { UnidentifiableRecordError } from '../errors';
import { derive, settled } from '../immutable-base';
import { promised } from '../promise';
import { toName, toObject, toOptions } from '../spec/arguments';
import type { AttributeSource, WriteInterceptor } from '../spec/state';
import {
  appended,
  EMPTY,
  isArray,
  merged,
  NOTHING,
  snapshot,
  thaw,
  type Attributes,
} from '../values';
import { sortOf } from '../wording';
import { forge } from '../writes/drafts';
import { saveGraph } from '../writes/graph';
import { insert } from '../writes/insert';
import { attach, detach, sync } from '../writes/attach';
import { save } from '../writes/save';
import { update } from '../writes/update';
import { destroy, destroyAll, increment, setJson, updateAll } from '../writes/update-all';
import { upsert } from '../writes/upsert';
import type { Mapper } from './mapper';
import { ReadMethods } from './read-methods';

function toSources(values: Attributes): Record<string, AttributeSource> {
  const toSource = (value: unknown): AttributeSource => {
    if (typeof value === 'function') return value as AttributeSource;
    const kept = snapshot(value);
    return () => thaw(kept);
  };
  return Object.fromEntries(Object.entries(values).map(([name, value]) => [name, toSource(value)]));
}

/** What writes add to their records, and the calls that write. */
export abstract class WriteMethods extends ReadMethods {
  defaultAttribute(this: Mapper, attribute: unknown, value: unknown): Mapper {
    return this.defaultAttributes({ [toName(attribute)]: value });
  }

  defaultAttributes(this: Mapper, values: unknown): Mapper {
    const added = toSources(toObject('defaultAttributes', values));
    return derive(this, { defaults: merged(this.state.defaults ?? EMPTY, added) });
  }

  strictAttribute(this: Mapper, attribute: unknown, value: unknown): Mapper {
    return this.strictAttributes({ [toName(attribute)]: value });
  }

  strictAttributes(this: Mapper, values: unknown): Mapper {
    const added = toSources(toObject('strictAttributes', values));
    return derive(this, { strict: merged(this.state.strict ?? EMPTY, added) });
  }

  intercept(this: Mapper, run: unknown, options?: unknown): Mapper {
    if (typeof run !== 'function')
      throw new TypeError(`intercept() takes a function, not ${sortOf(run)}.`);
    const { transaction, first } = snapshot(
      toOptions('intercept', options, ['transaction', 'first']),
    );
    const needsTransaction = (kind: string): boolean =>
      isArray(transaction) ? transaction.includes(kind) : Boolean(transaction);
    const interceptor = Object.freeze({ run, needsTransaction }) as WriteInterceptor;
    const { interceptors = NOTHING } = this.state;
    return derive(this, {
      interceptors: first
        ? appended([interceptor], ...interceptors)
        : appended(interceptors, interceptor),
    });
  }

  countOnly(this: Mapper): Mapper {
    return derive(this, { countOnly: true });
  }

  forge(this: Mapper, attributes?: unknown): object {
    return forge(settled(this), attributes);
  }

  insert(this: Mapper, ...records: unknown[]): Promise<unknown> {
    return promised(() => insert(settled(this), records));
  }

  update(this: Mapper, ...records: unknown[]): Promise<unknown> {
    return promised(() => update(settled(this), records));
  }

  save(this: Mapper, ...records: unknown[]): Promise<unknown> {
    return promised(() => save(settled(this), records));
  }

  upsert(this: Mapper, records: unknown, options?: unknown): Promise<unknown> {
    return promised(() => upsert(settled(this), records, options));
  }

  saveGraph(this: Mapper, ...records: unknown[]): Promise<unknown> {
    return promised(() => saveGraph(settled(this), records));
  }

  updateAll(this: Mapper, attributes: unknown): Promise<unknown> {
    return promised(() => updateAll(settled(this), attributes));
  }

  increment(this: Mapper, amounts: unknown): Promise<unknown> {
    return promised(() => increment(settled(this), amounts));
  }

  setJson(this: Mapper, ...args: unknown[]): Promise<unknown> {
    return promised(() => {
      if (args.length >= 3) return setJson(settled(this), args[0], args[1], args[2]);
      throw new TypeError(
        'setJson() takes an attribute, a path and a value. To remove what is there, give undefined.',
      );
    });
  }

  destroy(this: Mapper, ...ids: unknown[]): Promise<unknown> {
    return promised<unknown>(() => {
      if (ids.length === 0) {
        throw new UnidentifiableRecordError(
          'destroy() needs ids or records. To delete every row in scope, use destroyAll().',
        );
      }
      return ids.every((id) => isArray(id) && id.length === 0) ? 0 : destroy(settled(this), ids);
    });
  }

  destroyAll(this: Mapper, ...args: unknown[]): Promise<unknown> {
    return promised(() => {
      if (args.length === 0) return destroyAll(settled(this));
      throw new TypeError(
        'destroyAll() takes no arguments. Narrow it with where(), or use destroy(ids).',
      );
    });
  }

  attach(this: Mapper, ...targets: unknown[]): Promise<number> {
    return promised(() => attach(settled(this), targets));
  }

  detach(this: Mapper, ...targets: unknown[]): Promise<number> {
    return promised(() => detach(settled(this), targets));
  }

  sync(this: Mapper, ...targets: unknown[]): Promise<unknown> {
    return promised(() => sync(settled(this), targets));
  }
}
