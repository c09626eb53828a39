// Small steps that the writers of links and graphs share.
import { throughCodec } from '../database/encode';
import type { Session } from '../database/session';
import { copyWith } from '../immutable-base';
import type { Mapper } from '../mapper/mapper';
import { onSession } from '../query/binding';
import { declaredTypeOf } from '../query/declared-types';
import { spell } from '../query/identify';
import type { Key } from '../query/key-match';
import { Query } from '../query/query';
import { unlimited } from '../query/steps';
import type { Link } from '../relations/link';
import type { Attributes } from '../values';

export function zip(names: readonly string[], values: readonly unknown[]): Attributes {
  return Object.fromEntries(names.map((name, index) => [name, values[index]]));
}

/** The values of named attributes in a stored row. */
export function valuesOf(mapper: Mapper, row: Attributes, names: readonly string[]): unknown[] {
  return names.map((name) => (name in row ? row[name] : row[spell(mapper, name)]));
}

/** Keys as `target` and `destroy` take them: a key of one attribute is its value. */
export function asIds(keys: readonly Key[]): unknown[] {
  return keys.map((key) => (key?.length === 1 ? key[0] : key));
}

/** A mapper that writes on this session, by count, whatever limit it had. */
export function quietWriter(session: Session, mapper: Mapper): Mapper {
  return copyWith(unlimited(onSession(session, mapper)), { countOnly: true });
}

/** Turns a key into the values of a mapper's reference, which may lack the key's `columnTypes`. */
export async function ownForms(
  session: Session,
  mapper: Mapper,
  { Self, selfKeys }: Link,
): Promise<(key: readonly unknown[]) => unknown[]> {
  const refs = await session.plan((planner) =>
    new Query(planner, Self, { unscoped: true }).source.refs(selfKeys),
  );
  return (key) =>
    refs.map(({ attribute, column }, index) =>
      declaredTypeOf(mapper, attribute)
        ? key[index]
        : (throughCodec(column, key[index], true) ?? key[index]),
    );
}
