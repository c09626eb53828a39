// From what a caller gives to what is written: defaults first, then the values that are forced.
import { InvalidInputError, UnidentifiableRecordError } from '../errors';
import type { Query } from '../plan/query';
import type { Ref } from '../plan/source';
import { idAttributesOf, isSameValue, spell, unidentifiable } from '../spec/identify';
import { PIVOT_PREFIX } from '../spec/link';
import type { Model } from '../spec/model';
import { attributesOf } from '../spec/records-given';
import type { AttributeSource, Narrowing } from '../spec/state';
import type { WriteKind } from '../types/write';
import { EMPTY, getOwn, isNil, NOTHING, setOwn, thaw, type Attributes } from '../values';
import { quoted, quotedList } from '../wording';
import { hasJust } from './runs';

/** Gives a name as records spell it, or nothing for what is not to be written. */
export type Speller = (name: string) => string | undefined;

export interface Draft {
  readonly given: Attributes;
  readonly record: Attributes;
  /** What must be written whatever an interceptor does. */
  readonly pinned: Attributes;
  /** The part of that which is strict, and so holds over an interceptor's own values too. */
  readonly strict?: Attributes;
  /** The attributes that an equality condition forces, and nothing else does. */
  readonly equal?: readonly string[];
}

/** Whether a name is one that reads add to a record. */
function isAdded({ state }: Model, name: string): boolean {
  const { relations = EMPTY, computed = EMPTY, loads = NOTHING } = state;
  if (name.startsWith(PIVOT_PREFIX) || loads.some(({ alias }) => alias === name)) return true;
  return Object.hasOwn(relations, name) || Object.hasOwn(computed, name);
}

/** An unknown name is kept: a validator may yet drop it, and the write refuses it otherwise. */
export function spellerOf({ source, mapper }: Query, kind: WriteKind): Speller {
  const namesRow = (ref: Ref): boolean =>
    kind === 'update' && idAttributesOf(mapper).some((name) => source.find(name) === ref);
  return (name) => {
    const ref = source.find(name);
    if (ref) return ref.column.generated && !namesRow(ref) ? undefined : ref.attribute;
    return isAdded(mapper, name) ? undefined : name;
  };
}

function respell(attributes: Attributes, speller: Speller): Attributes {
  const names = Object.keys(attributes);
  const spelt = names.map((name) => (attributes[name] === undefined ? undefined : speller(name)));
  if (spelt.every((name, index) => name === names[index])) return attributes;
  const result = {};
  for (const [index, name] of spelt.entries()) {
    if (name !== undefined) setOwn(result, name, attributes[names[index]]);
  }
  return result;
}

/** As `respell`, for the records of one write, which mostly come in runs with the same names. */
function respeller(speller: Speller): (attributes: Attributes) => Attributes {
  let speltRight: readonly string[] | undefined;
  return (attributes) => {
    if (speltRight && hasJust(attributes, speltRight)) return attributes;
    const result = respell(attributes, speller);
    if (result === attributes) speltRight = Object.keys(attributes);
    return result;
  };
}

/** The values of a mapper's equality conditions on its own table. The first for a name holds. */
function equalities(mapper: Model, narrowings: readonly Narrowing[], speller: Speller): Attributes {
  const { table = '', computed = EMPTY } = mapper.state;
  const values = {};
  for (const { equals = EMPTY, forces } of narrowings.flatMap(
    ({ filters }) => filters ?? NOTHING,
  )) {
    for (const [name, value] of forces ? Object.entries(equals) : NOTHING) {
      const dot = name.lastIndexOf('.');
      const isOwn = dot < 0 || `.${table}`.endsWith(`.${name.slice(0, dot)}`);
      const spelt = isOwn && !Object.hasOwn(computed, name) && speller(name.slice(dot + 1));
      if (spelt && !Object.hasOwn(values, spelt)) setOwn(values, spelt, value);
    }
  }
  return values;
}

/** What is equal for two keys that a caller would take for the same. */
export function textOfKey(key: readonly unknown[]): string {
  return JSON.stringify(
    key.map((part) => (Buffer.isBuffer(part) ? part.toString('hex') : String(part))),
  );
}

/** Forces the key of a relation's one owner, or checks that it is the key of one of several. */
function ownerRule(
  mapper: Model,
  speller: Speller,
  isNew: boolean,
): (record: Attributes) => Attributes {
  const { link, keys = NOTHING } = mapper.state.owner ?? {};
  if (link?.holder !== 'other' || link.via) return () => EMPTY;
  const names = link.otherKeys.map((name) => speller(name) ?? name);
  const withKey = (key: readonly unknown[]): Attributes => ({
    ...Object.fromEntries(names.map((name, index) => [name, key[index]])),
    ...respell(link.constants ?? EMPTY, speller),
  });
  let owners: Set<string> | undefined;
  return (record) => {
    if (keys.length === 1) {
      if (isNew && keys[0].some(isNil)) throw unidentifiable(link.selfKeys, 'an owner without');
      return withKey(keys[0]);
    }
    const key = names.map((name) => getOwn(record, name));
    owners ??= new Set(keys.map(textOfKey));
    if (owners.has(textOfKey(key)) || (!isNew && key.every((part) => part === undefined)))
      return withKey(key);
    throw new InvalidInputError(
      `${quotedList(names)} must name one of the relation's owners.`,
      names[0],
    );
  };
}

function evaluate(
  sources: Readonly<Record<string, AttributeSource>>,
  attributes: Attributes,
  speller: Speller,
  skipsGiven = false,
): Attributes {
  const values = {};
  for (const [name, source] of Object.entries(sources)) {
    const spelt = speller(name);
    if (spelt === undefined || (skipsGiven && Object.hasOwn(attributes, spelt))) continue;
    setOwn(values, spelt, source({ ...attributes }));
  }
  return respell(values, speller);
}

/** The id of a record to update. A forced value can complete it, but never leads to another row. */
function idOfUpdate(names: readonly string[], given: Attributes, forced: Attributes): Attributes {
  const id: Attributes = {};
  for (const name of names) setOwn(id, name, getOwn(given, name) ?? getOwn(forced, name));
  if (names.every((name) => !isNil(id[name]))) return id;
  throw new UnidentifiableRecordError(
    `update() needs ${quotedList(names)} in each record. To add a record, use insert() or save().`,
  );
}

/** Two sets of forced values as one. A null, as in a cleared reference, gives way to a value. */
function agreed(earlier: Attributes, later: Attributes): Attributes {
  const values = { ...earlier };
  for (const [name, value] of Object.entries(later)) {
    const other = getOwn(values, name);
    if (isNil(other)) setOwn(values, name, value);
    else if (value !== null && !isSameValue(other, value)) {
      throw new InvalidInputError(
        `This write would force two different values on ${quoted(name)}, so it would leave the mapper's scope.`,
        name,
      );
    }
  }
  return values;
}

export function drafter(
  mapper: Model,
  kind: WriteKind,
  speller: Speller,
): (attributes: Attributes) => Draft {
  const { state } = mapper;
  const isNew = kind === 'insert' || kind === 'upsert';
  const scopes = Object.values(state.scopes ?? EMPTY).map((scope) => scope(mapper));
  const equal = kind === 'updateAll' ? EMPTY : equalities(mapper, [...scopes, state], speller);
  const stricts = [state, ...scopes].flatMap(({ strict }) => (strict ? [strict] : []));
  const ownerValues = ownerRule(mapper, speller, isNew);
  const spelt = (names: readonly string[]): string[] => names.map((name) => speller(name) ?? name);
  const kept = spelt(state.pinned ?? NOTHING);
  const idNames = kind === 'update' ? spelt(idAttributesOf(mapper)) : undefined;
  const forcesAny = Object.keys(equal).length + stricts.length + kept.length > 0 || state.owner;
  const respelt = respeller(speller);

  return (attributes) => {
    const given = respelt(attributes);
    if (!forcesAny && !(isNew && state.defaults)) {
      const isWhole =
        !idNames || (!state.interceptors && idNames.every((name) => !isNil(given[name])));
      return { given, record: given, pinned: isWhole ? EMPTY : idOfUpdate(idNames, given, EMPTY) };
    }
    let record =
      isNew && state.defaults
        ? { ...given, ...evaluate(state.defaults, given, speller, true) }
        : given;
    let pinned: Attributes = EMPTY;
    let forced: Attributes = EMPTY;
    if (forcesAny) {
      const values = thaw(equal);
      for (const strict of stricts) {
        forced = agreed(forced, evaluate(strict, { ...record, ...values, ...forced }, speller));
      }
      forced = agreed(forced, respell(ownerValues({ ...record, ...values, ...forced }), speller));
      const own = kept.map((name): [string, unknown] => [name, getOwn(given, name)]);
      pinned = agreed({ ...values, ...forced }, respell(Object.fromEntries(own), speller));
    }
    if (idNames) pinned = { ...pinned, ...idOfUpdate(idNames, given, pinned) };
    record = { ...record, ...pinned };
    return {
      given,
      record,
      pinned,
      strict: forced,
      equal: Object.keys(equal).filter((name) => !Object.hasOwn(forced, name)),
    };
  };
}

export function forge(mapper: Model, attributes: unknown): object {
  const given = attributesOf(mapper, attributes ?? {});
  const speller: Speller = (name) => (isAdded(mapper, name) ? name : spell(mapper, name));
  return mapper.createRecord(drafter(mapper, 'insert', speller)(given).record);
}
