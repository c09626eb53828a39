// Keeping the writes of a relation's mapper away from another tenant's owners.
import type { Session } from '../database/session';
import { NotFoundError } from '../errors';
import { areForeign } from '../reads/claims';
import { claimsOf, startsStored } from '../spec/boundary';
import { wholeKey } from '../spec/identify';
import type { Model } from '../spec/model';
import type { Owner } from '../spec/state';
import { EMPTY, type Attributes } from '../values';
import { quoted } from '../wording';
import { textOfKey } from './drafts';
import type { MapperWrite } from './operation';
import { refuseUnknowable } from './references';
import { valuesOf } from './row-values';

export function ownerNotFound({ state }: Model): NotFoundError {
  return new NotFoundError(
    `The relation's owner is no row of ${quoted(state.table ?? '')} in scope.`,
  );
}

/** Refuses records that a relation's mapper would give to another tenant's owner. */
export async function checkOwners(
  session: Session,
  owner: Owner,
  write: MapperWrite,
): Promise<void> {
  const { Boundary, link, keys } = owner;
  const isNew = write.kind === 'insert' || write.kind === 'upsert';
  // A row that exists has met the relation's conditions, and stays with its one owner.
  if (!Boundary || (!isNew && keys.length === 1)) return;
  refuseUnknowable(write, link.otherKeys, EMPTY);
  const named = new Set(
    write.records.map((own) => textOfKey(valuesOf(link.Other, own, link.otherKeys))),
  );
  const claims = claimsOf(Boundary, owner);
  const used = claims.keys.map((key, at) =>
    keys.length === 1 || named.has(textOfKey(keys[at])) ? key : undefined,
  );
  if ((await areForeign(session, { ...claims, keys: used })).includes(true))
    throw ownerNotFound(Boundary);
}

/** Refuses to attach rows that are another tenant's by their present owners. */
export async function checkTaken(
  session: Session,
  { Boundary, link }: Owner,
  rows: readonly Attributes[],
): Promise<void> {
  if (!Boundary || !startsStored(Boundary, link)) return;
  const { Other, selfKeys, otherKeys, constants = EMPTY } = link;
  const isOfType = (row: Attributes): boolean =>
    textOfKey(valuesOf(Other, row, Object.keys(constants))) === textOfKey(Object.values(constants));
  const keys = rows.filter(isOfType).map((row) => valuesOf(Other, row, otherKeys));
  const claims = {
    Boundary,
    names: selfKeys,
    keys: keys.map(wholeKey),
    mayBeGone: keys.map(() => true),
  };
  if ((await areForeign(session, claims)).includes(true)) throw noTarget(Other);
}

export function noTarget({ state }: Model): NotFoundError {
  const table = quoted(state.table ?? '');
  return new NotFoundError(`A record to attach is no row of ${table} in the relation's scope.`);
}
