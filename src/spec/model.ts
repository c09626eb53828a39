import { ImmutableBase } from '../immutable-base';
import { isNil, setOwn, toList, type Attributes } from '../values';
import type { Linking } from './link';
import type { MapperState } from './state';

/** A property of a record, where `constructor` and the like are not attributes unless it has them. */
function read(source: object, name: string): unknown {
  const isInherited = name in Object.prototype && !Object.hasOwn(source, name);
  return isInherited ? undefined : (source as Attributes)[name];
}

function copyWithValues(record: object, values: Attributes): object {
  const copy = Object.create(Object.getPrototypeOf(record) as object | null) as object;
  for (const source of [record, values]) {
    for (const [name, value] of Object.entries(source)) setOwn(copy, name, value);
  }
  return copy;
}

/**
 * A mapper as the layers below it know it: its state, its relations, and the methods that an
 * application overrides to use its own kind of record, or its own names.
 */
export abstract class Model extends ImmutableBase<MapperState> {
  abstract getRelation(name: unknown): Linking;
  abstract where(...args: unknown[]): Model;
  abstract whereIn(attribute: unknown, values: unknown): Model;
  abstract target(...ids: unknown[]): Model;
  abstract scope(name: unknown, filter: unknown): Model;
  abstract strictAttributes(values: unknown): Model;
  abstract with(...related: unknown[]): Model;

  // A compound write goes through these, so that it meets an application's overrides.
  abstract insert(...records: unknown[]): Promise<unknown>;
  abstract update(...records: unknown[]): Promise<unknown>;
  abstract upsert(records: unknown, options?: unknown): Promise<unknown>;
  abstract updateAll(attributes: unknown): Promise<unknown>;
  abstract destroy(...ids: unknown[]): Promise<unknown>;
  abstract destroyAll(): Promise<unknown>;

  createRecord(attributes: Attributes): object {
    return attributes;
  }

  getAttributes(record: object): Attributes {
    return record as Attributes;
  }

  getAttribute(record: object, name: string): unknown {
    return read(this.getAttributes(record), name);
  }

  setAttributes(record: object, attributes: Attributes): object {
    return copyWithValues(record, attributes);
  }

  getRelated(record: object, name: string): unknown {
    return read(record, name);
  }

  setRelated(record: object, relatedByName: Attributes): object {
    return copyWithValues(record, relatedByName);
  }

  isNew(record: object): boolean {
    return toList(this.state.idAttribute).some((name) => {
      const spelt = this.columnToAttribute(this.attributeToColumn(name));
      return isNil(this.getAttribute(record, name) ?? this.getAttribute(record, spelt));
    });
  }

  attributeToColumn(name: string): string {
    return this.state.namedLike?.attributeToColumn(name) ?? name;
  }

  columnToAttribute(name: string): string {
    return this.state.namedLike?.columnToAttribute(name) ?? name;
  }
}
