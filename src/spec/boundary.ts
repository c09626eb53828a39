// A scope that keeps tenants apart also holds for what is reached from its mapper's rows. The owners
// that a caller names for a relation are checked against it, since they may come from a request.
import { copyWith } from '../immutable-base';
import { EMPTY, getOwn, NOTHING } from '../values';
import { idAttributesOf, isSameValue, spell, wholeKey, type Key } from './identify';
import { originOf, PIVOT_PREFIX, type Link } from './link';
import type { Model } from './model';
import type { Claimant, MapperState, Owner } from './state';

const BARE: Partial<MapperState> = {
  '~skipsSteps': true,
  filters: undefined,
  scopes: undefined,
  joins: undefined,
  groupBy: undefined,
  having: undefined,
  '~distinct': undefined,
};

/**
 * The mapper with only the conditions that keep tenants apart, if it has any: its own scopes, or else
 * those of the owner that it was reached from.
 */
export function boundaryOf(mapper: Model): Model | undefined {
  const { scopes = EMPTY, owner, '~isolating': marks } = mapper.state;
  const own = marks ? Object.entries(scopes).filter(([name]) => Object.hasOwn(marks, name)) : [];
  if (own.length > 0) {
    return copyWith(mapper, { ...BARE, scopes: Object.fromEntries(own), owner: undefined });
  }
  return owner?.Boundary && copyWith(mapper, { ...BARE, joins: [{ kind: 'reached' }] });
}

/** The rows on both sides of a boundary. */
export const unbounded = (Boundary: Model): Model => copyWith(Boundary, BARE);

/** The state of a mapper without a scope, which no longer holds for its owners either. */
export function withoutScope({ state }: Model, name: string): Partial<MapperState> {
  const kept = Object.entries(state.scopes ?? EMPTY).filter(([other]) => other !== name);
  const scopes = Object.freeze(Object.fromEntries(kept));
  const { owner } = state;
  if (!owner?.Boundary) return { scopes };
  const Boundary = boundaryOf(copyWith(owner.Boundary, withoutScope(owner.Boundary, name)));
  return { scopes, owner: Object.freeze({ ...owner, Boundary }) };
}

/** The values that a boundary holds attributes to, as records spell those. */
export function valuesInside(Boundary: Model): [string, unknown][] {
  return Object.values(Boundary.state.scopes ?? EMPTY)
    .flatMap((scope) => scope(Boundary).filters ?? NOTHING)
    .flatMap(({ equals = EMPTY }) => Object.entries(equals))
    .map(([name, value]) => [spell(Boundary, name), value]);
}

/** Rows that a caller has named, and that must not be another tenant's. */
export interface Claims {
  readonly Boundary: Model;
  readonly names: readonly string[];
  readonly keys: readonly Key[];
  /** For each, whether it passes if there is no such row at all. */
  readonly mayBeGone: readonly boolean[];
}

/** The records that hooks got from a write inside a boundary. */
const witnessed = new WeakSet<object>();

export function witness<Own extends object>(mapper: Model, record: Own): Own {
  const { owner, '~isolating': marks } = mapper.state;
  if ((marks ?? owner?.Boundary) && boundaryOf(mapper)) witnessed.add(record);
  return record;
}

/** What `claimsOf` needs to know of an owner that was given as a record. */
export function toClaimant(mapper: Model, record: object): Claimant {
  return { attributes: { ...mapper.getAttributes(record) }, isWitnessed: witnessed.has(record) };
}

/** Whether a link starts from what another table has given the owner's record. */
export const startsJoined = ({ selfKeys }: Link): boolean =>
  selfKeys.some((name) => name.startsWith(PIVOT_PREFIX) || name.includes('.'));

/** Whether it starts from columns of the owner's own table. */
export const startsStored = ({ state: { computed = EMPTY } }: Model, link: Link): boolean =>
  !startsJoined(link) && !link.selfKeys.some((name) => Object.hasOwn(computed, name));

export const isNamedById = (Boundary: Model, link: Link): boolean =>
  link.holder === 'self' || !startsStored(Boundary, link);

/**
 * An owner that has been destroyed still leads to its rows if its record shows that it was this
 * tenant's. One that holds the reference itself names its row without the owner's help.
 */
export function claimsOf(Boundary: Model, { link, keys, ids, records = NOTHING }: Owner): Claims {
  const origin = originOf(link);
  if (isNamedById(Boundary, origin)) {
    const names = idAttributesOf(Boundary);
    return { Boundary, names, keys: ids.map(wholeKey), mayBeGone: ids.map(() => true) };
  }
  const inside = valuesInside(Boundary);
  const isOurs = ({ attributes, isWitnessed }: Claimant): boolean =>
    isWitnessed ||
    (inside.length > 0 &&
      inside.every(([name, value]) => isSameValue(getOwn(attributes, name), value)));
  const mayBeGone = keys.map((_, index) => {
    const record = records.at(index);
    return record !== undefined && isOurs(record);
  });
  return { Boundary, names: origin.selfKeys, keys: keys.map(wholeKey), mayBeGone };
}
