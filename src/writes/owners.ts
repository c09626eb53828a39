// Linking the owners of `related(record, name)` to stored rows.
import type { Session } from '../database/session';
import { Query } from '../plan/query';
import { readByKeys } from '../reads/stored';
import { assertOneTransaction } from '../spec/databases';
import { idAttributesOf, isSameValue, unidentifiable, type Key } from '../spec/identify';
import type { Link } from '../spec/link';
import type { Model } from '../spec/model';
import type { Owner } from '../spec/state';
import { isNil, type Attributes } from '../values';
import { addToLists } from './list-links';
import type { Operation } from './operation';
import { checkTaken, ownerNotFound } from './owner-checks';
import { addPairs, pivotAttributesOf } from './pivot-rows';
import { setReferences, unpadded, valuesOf, withBareKeys, zip } from './row-values';

/** A stored row to link, with the attributes that the caller gave for it. */
export interface Target {
  readonly row: Attributes;
  readonly given: Attributes;
  /** It has just been inserted, so nothing links to it. */
  readonly isNew?: boolean;
}

export function ownerOf({ state: { owner } }: Model, method: string): Owner {
  if (!owner)
    throw new TypeError(`${method}() needs a relation's mapper: mapper.related(record, name).`);
  const { link, keys, ids } = owner;
  if (link.via)
    throw new TypeError(`${method}() cannot write along a through() relation. Use its steps.`);
  assertOneTransaction(method, link);
  if (link.holder === 'self' && ids.includes(undefined)) {
    throw unidentifiable(idAttributesOf(link.Self), 'an owner without');
  }
  if (link.holder !== 'self' && keys.some((key) => key.some(isNil))) {
    throw unidentifiable(link.selfKeys, 'an owner without');
  }
  return owner;
}

/**
 * Locks the owners, so that two writers of one owner's links take turns. It gives them with their
 * keys as they are stored now.
 */
export async function lockOwners(session: Session, owner: Owner): Promise<Owner> {
  const { Self, selfKeys, holder } = owner.link;
  const [names, keys] =
    holder === 'self' ? [idAttributesOf(Self), owner.ids] : [selfKeys, owner.keys];
  const rows = await readByKeys(session, Self, names, keys, { lock: true });
  if (rows.every((row) => row !== undefined)) {
    const own = holder === 'self' ? rows.map((row) => valuesOf(Self, row, selfKeys)) : owner.keys;
    return withBareKeys(session, { ...owner, keys: own });
  }
  throw ownerNotFound(Self);
}

/**
 * The nulls that unlink a row which holds the reference. Of a composite key it keeps what it shares
 * with its parent, such as a tenant.
 */
export async function clearedReference(session: Session, link: Link): Promise<Attributes> {
  const { Self, Other, selfKeys, otherKeys, holder, constants = {}, when } = link;
  const [[Holder, names], [Parent, keys]] =
    holder === 'self'
      ? ([
          [Self, selfKeys],
          [Other, otherKeys],
        ] as const)
      : ([
          [Other, otherKeys],
          [Self, selfKeys],
        ] as const);
  let cleared = names;
  if (names.length > 1) {
    const { source } = await session.plan(
      (planner) => new Query(planner, Holder, { unscoped: true }),
    );
    const own = [...(source.key() ?? []), ...(source.findAll(idAttributesOf(Holder)) ?? [])];
    const isShared = (name: string, index: number): boolean => {
      const ref = source.ref(name);
      const isNamedAlike = Holder.attributeToColumn(name) === Parent.attributeToColumn(keys[index]);
      return !ref.column.nullable || own.includes(ref) || isNamedAlike;
    };
    cleared = names.filter((name, index) => index === names.length - 1 || !isShared(name, index));
  }
  const types = when ? [when.attribute] : Object.keys(constants);
  return Object.fromEntries([...cleared, ...types].map((name) => [name, null]));
}

export async function pointOwners(session: Session, owner: Owner, key: Key): Promise<number> {
  const { selfKeys, when } = owner.link;
  const values = key ? zip(selfKeys, key) : await clearedReference(session, owner.link);
  if (when && key) values[when.attribute] = when.value;
  const isDone = (own: readonly unknown[]): boolean =>
    !when &&
    selfKeys.every((name, i) => !Object.hasOwn(values, name) || isSameValue(own[i], values[name]));
  return setReferences(
    session,
    owner.link.Self,
    owner.ids.filter((_, index) => !isDone(owner.keys[index])),
    values,
  );
}

/** It gives the number of links that are new. */
export async function linkOwners(
  session: Session,
  owner: Owner,
  targets: readonly Target[],
): Promise<number> {
  if (targets.length === 0) return 0;
  const { Other, otherKeys, pivot, holder, constants, many } = owner.link;
  const rows = await unpadded(
    session,
    Other,
    targets.map(({ row }) => row),
  );
  if (owner.link.list) return addToLists(session, owner, rows);
  if (pivot) {
    const pairs = owner.keys.flatMap((key) =>
      targets.map(({ given, isNew }, index) => ({
        key: [...key, ...valuesOf(Other, rows[index], otherKeys)],
        extra: pivotAttributesOf(pivot, given),
        isNew,
      })),
    );
    return addPairs(session, pivot, pairs);
  }
  if (!many && targets.length > 1) throw new TypeError('A to-one relation takes one record.');
  if (holder === 'self') return pointOwners(session, owner, valuesOf(Other, rows[0], otherKeys));
  if (owner.keys.length !== 1)
    throw new TypeError('A record can be attached to only one owner here.');

  await checkTaken(session, owner, rows);
  const values = { ...zip(otherKeys, owner.keys[0]), ...constants };
  const names = idAttributesOf(Other);
  const ids = targets.map(({ row }) => valuesOf(Other, row, names));
  const linkedKeys = ids.map((id) => [...id, ...Object.values(values)]);
  const linked = await readByKeys(session, Other, [...names, ...Object.keys(values)], linkedKeys, {
    lock: true,
  });
  return setReferences(
    session,
    Other,
    ids.filter((_, index) => !linked[index]),
    values,
  );
}

/** Has an insert or upsert through a relation link its rows too, where their own columns do not. */
export function linkingOwners(
  mapper: Model,
  given: readonly Attributes[],
  execute: Operation['execute'],
): Operation['execute'] {
  const own = mapper.state.owner?.link;
  if (!own || (own.holder === 'other' && !own.via)) return execute;
  const owner = ownerOf(mapper, 'insert');
  return (outer, write) =>
    outer.atomicWithUser(async (session) => {
      const locked = await lockOwners(session, owner);
      const result = await execute(session, { ...write, needsRows: true });
      const isNew = write.kind === 'insert';
      await linkOwners(
        session,
        locked,
        result.rows.map((row, index) => ({ row, given: given[index], isNew })),
      );
      return result;
    });
}
