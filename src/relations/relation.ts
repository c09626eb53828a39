import { copyWith } from '../immutable-base';
import { mayBePadded, settleOwner } from '../reads/across';
import { toValue } from '../spec/arguments';
import { bindTo, hostOf } from '../spec/binding';
import { boundaryOf, toClaimant } from '../spec/boundary';
import { areTogether, isSplit, withTransactionShared } from '../spec/databases';
import {
  idAttributesOf,
  idOf,
  isKeyedRecord,
  keyFrom,
  readAttribute,
  spreadKeys,
  unidentifiable,
} from '../spec/identify';
import { originOf, type Link } from '../spec/link';
import { asStored, takesLists, toKeyList } from '../spec/lists';
import type { Model } from '../spec/model';
import type { Host, Join, Owner } from '../spec/state';
import { withWindowFixed } from '../spec/windows';
import { appended, EMPTY, isRecord, NOTHING, snapshot } from '../values';
import { withKeysAlike } from './keys';

/** Works out a relation's links, once its mappers can be looked up. */
export type Definition = (Self: Model, name: string | undefined) => readonly Link[];

/** A relation of one mapper. It has several links if its target depends on the parent's type. */
export class Relation {
  readonly #Self: Model;
  readonly #define: Definition;
  readonly #name: string | undefined;

  constructor(Self: Model, define: Definition, name?: string) {
    this.#Self = Self;
    this.#define = define;
    this.#name = name;
  }

  /** @internal */
  get links(): readonly Link[] {
    return this.#define(this.#Self, this.#name).map((link) =>
      withKeysAlike(withTransactionShared(link)),
    );
  }

  /** @internal The relation under a name, on an instance or transaction. */
  placed(host: Host | undefined, name: string): Relation {
    const Self = host ? bindTo(host, this.#Self) : this.#Self;
    return new Relation(Self, this.#define, this.#name ?? name);
  }

  mapper(...initializers: unknown[]): Relation {
    const [define, kept] = [this.#define, snapshot(initializers)];
    const refined: Definition = (Self, name) =>
      define(Self, name).map((link) => ({ ...link, Other: link.Other.withMutations(kept) }));
    return new Relation(this.#Self, refined, this.#name);
  }

  of(...owners: unknown[]): Model {
    const Self = bindTo(hostOf(this.#Self), this.#Self);
    const links = this.links.map((link) => listedBy(link, owners));
    const { selfKeys } = originOf(links[0]);
    const { items, isMany } = spreadKeys(Self, selfKeys, owners);
    const { link: found, holds } = linkFor(Self, links, items);
    // For one owner, the relation's limit is simply the mapper's.
    const link = isMany ? withWindowFixed(found) : found;

    const isId = selfKeys.join('\0') === idAttributesOf(Self).join('\0');
    const kept = (key: readonly unknown[]): readonly unknown[] =>
      toValue(selfKeys[0], key) as readonly unknown[];
    const keyOf = takesLists(link) ? listKey : kept;
    const keys = items.map((item) => {
      if (!isRecord(item) && !isId) throw unidentifiable(selfKeys, 'no record');
      return keyOf(keyFrom(Self, selfKeys, holds(item) ? item : null, true));
    });
    const ids = items.map((item, index) => {
      const id = isKeyedRecord(Self, selfKeys[0], item) ? idOf(Self, item) : keys[index];
      return id && kept(id);
    });

    const guard = guarding(Self, selfKeys, items);
    const own = Object.freeze({
      link,
      keys: Object.freeze(keys),
      ids: Object.freeze(ids),
      ...guard,
      ...(needsSettling(link, guard, keys) && { settle: settleOwner }),
    });
    const { joins = NOTHING, isSingle } = link.Other.state;
    const { primary, timeout, '~signals': signals } = Self.state;
    return copyWith(link.Other, {
      joins: appended<Join>(joins, Object.freeze({ kind: 'owner', owner: own, link })),
      owner: own,
      isSingle: !isMany && (!link.many || isSingle),
      ...(primary && { primary }),
      ...(timeout && { timeout }),
      ...(signals && {
        '~signals': appended(signals, ...(link.Other.state['~signals'] ?? NOTHING)),
      }),
    });
  }
}

/** An empty list is as a null reference. */
function listKey([value]: readonly unknown[]): readonly unknown[] {
  const list = toKeyList(value);
  return [list.keys.length > 0 ? list : null];
}

/** A list is the records' own if they all have it, and otherwise that of their rows. */
function listedBy(link: Link, owners: readonly unknown[]): Link {
  if (!takesLists(link)) return link;
  const { Self, selfKeys } = link;
  const hasList = (owner: unknown): boolean =>
    isRecord(owner) && readAttribute(Self, owner, selfKeys[0]) !== undefined;
  return spreadKeys(Self, selfKeys, owners).items.every(hasList) ? link : asStored(link);
}

/** Whether it takes other statements to lead the records to their owners, or to check the tenant. */
function needsSettling(
  link: Link,
  { Boundary }: Pick<Owner, 'Boundary'>,
  keys: Owner['keys'],
): boolean {
  if (isSplit(link) || mayBePadded(link, keys)) return true;
  if (!Boundary) return false;
  return !areTogether(Boundary, link.Other) || (takesLists(link) && keys.length > 1);
}

/** What it takes to tell whether owners are the current tenant's. */
function guarding(
  Self: Model,
  [name]: readonly string[],
  owners: readonly unknown[],
): Pick<Owner, 'Boundary' | 'records'> {
  const Boundary = boundaryOf(Self);
  if (!Boundary) return EMPTY;
  const records = owners.map((owner) =>
    isKeyedRecord(Self, name, owner) ? toClaimant(Self, owner) : undefined,
  );
  return { Boundary, records };
}

/** The one link that serves these owners, and which of them it holds for. */
function linkFor(
  Self: Model,
  links: readonly Link[],
  owners: readonly unknown[],
): { link: Link; holds: (owner: unknown) => boolean } {
  const attribute = links[0].when?.attribute;
  if (attribute === undefined) return { link: links[0], holds: () => true };
  const linkOf = (owner: unknown): Link | undefined => {
    if (!isRecord(owner)) throw unidentifiable([attribute], 'no record');
    const [type] = keyFrom(Self, [attribute], owner, true);
    return links.find(({ when }) => when?.value === String(type));
  };
  const [link = links[0], second] = new Set(owners.flatMap((owner) => linkOf(owner) ?? []));
  if (second as Link | undefined) {
    throw new TypeError(
      'These records point to different types, and a mapper reads one. Use load().',
    );
  }
  return { link, holds: (owner) => linkOf(owner) === link };
}
