// Small steps that the writers of links and graphs share.
import mapValues from 'lodash/mapValues';
import trimEnd from 'lodash/trimEnd';
import { throughCodec } from '../database/encode';
import type { Session } from '../database/session';
import { copyWith } from '../immutable-base';
import { Query } from '../plan/query';
import { onSession } from '../spec/binding';
import { declaredTypeOf } from '../spec/declared-types';
import { spell, type Key } from '../spec/identify';
import type { Link } from '../spec/link';
import type { Model } from '../spec/model';
import type { Owner } from '../spec/state';
import { unlimited } from '../spec/windows';
import type { Attributes } from '../values';
import { noteOverrides } from './user-code';

export function zip(names: readonly string[], values: readonly unknown[]): Attributes {
  return Object.fromEntries(names.map((name, index) => [name, values[index]]));
}

/** The values of named attributes in a stored row. */
export function valuesOf(mapper: Model, row: Attributes, names: readonly string[]): unknown[] {
  return names.map((name) => (name in row ? row[name] : row[spell(mapper, name)]));
}

/** Keys as `target` and `destroy` take them: a key of one attribute is its value. */
export function asIds(keys: readonly Key[]): unknown[] {
  return keys.map((key) => (key?.length === 1 ? key[0] : key));
}

/** A mapper that writes on this session, by count, whatever limit it had. */
export function quietWriter(session: Session, mapper: Model): Model {
  noteOverrides(session, mapper);
  return copyWith(unlimited(onSession(session, mapper)), { countOnly: true });
}

/** Turns a key into the values of a mapper's reference, which may lack the key's `columnTypes`. */
export async function ownForms(
  session: Session,
  mapper: Model,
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

const isSpaced = (value: unknown): value is string =>
  typeof value === 'string' && value.endsWith(' ');

/** Rows without the padding of `char(n)`, which a reference in another type of text must not take. */
export async function unpadded<Row extends Attributes | undefined>(
  session: Session,
  mapper: Model,
  rows: readonly Row[],
): Promise<readonly Row[]> {
  if (!rows.some((row) => row && Object.values(row).some(isSpaced))) return rows;
  const { source } = await session
    .inDatabaseOf(mapper.state)
    .plan((planner) => new Query(planner, mapper, { unscoped: true }));
  const trimmed = (value: unknown, name: string): unknown => {
    const { kind, isPadded, length } = source.find(name)?.column ?? {};
    return isSpaced(value) && kind === 'text' && isPadded && length ? trimEnd(value, ' ') : value;
  };
  return rows.map((row) => row && (mapValues(row, trimmed) as Row));
}

/** The owners of a relation, with their keys as references are to hold them. */
export async function withBareKeys(session: Session, owner: Owner): Promise<Owner> {
  if (!owner.keys.some((key) => key.some(isSpaced))) return owner;
  const { Self, selfKeys } = owner.link;
  const rows = await unpadded(
    session,
    Self,
    owner.keys.map((key) => zip(selfKeys, key)),
  );
  return { ...owner, keys: rows.map((row) => valuesOf(Self, row, selfKeys)) };
}

/** Writes references as forced values, which a validator of the caller's values cannot drop. */
export async function setReferences(
  session: Session,
  mapper: Model,
  ids: readonly Key[],
  values: Attributes,
): Promise<number> {
  if (ids.length === 0) return 0;
  // The mapper's other strict callbacks expect a caller's record, and there is none.
  const names = Object.keys(values).map((name) => spell(mapper, name));
  const strict = Object.entries(mapper.state.strict ?? {}).filter(([name]) =>
    names.includes(spell(mapper, name)),
  );
  const Writer = copyWith(quietWriter(session, mapper), {
    strict: Object.fromEntries(strict),
  }).scope('atlas:references', (m: Model) => m.strictAttributes(values));
  return Number(await Writer.target(asIds(ids)).updateAll({}));
}
