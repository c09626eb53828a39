// Keeping the references that a write stores inside their targets' tenant.
import differenceBy from 'lodash/differenceBy';
import pickBy from 'lodash/pickBy';
import type { Session } from '../database/session';
import { InvalidInputError, NotFoundError } from '../errors';
import type { Query } from '../plan/query';
import { Selection } from '../plan/selection';
import { areForeign } from '../reads/claims';
import { readByKeys } from '../reads/stored';
import { boundaryOf, valuesInside } from '../spec/boundary';
import { areTogether } from '../spec/databases';
import { spell, wholeKey } from '../spec/identify';
import type { Link } from '../spec/link';
import { toKeyList } from '../spec/lists';
import type { Model } from '../spec/model';
import { EMPTY, getOwn, type Attributes } from '../values';
import { quoted, quotedList } from '../wording';
import { textOfKey } from './drafts';
import { isSql } from './expressions';
import type { MapperWrite } from './operation';
import { valuesOf } from './row-values';

type Values = readonly unknown[];

export function checksReferences({ state }: Model): boolean {
  const { scopes = EMPTY, '~isolating': marks } = state;
  return marks !== undefined && Object.keys(scopes).some((name) => getOwn(marks, name)?.references);
}

function needsValues(names: readonly string[]): InvalidInputError {
  const message = `${quotedList(names)} must be given as values, so that the tenant can be checked.`;
  return new InvalidInputError(message, names[0]);
}

/** Refuses a reference that only the engine can work out. */
export function refuseUnknowable(
  { mapper, increments, jsonEdits }: MapperWrite,
  names: readonly string[],
  record: Attributes,
): void {
  const changes = valuesOf(mapper, { ...increments, ...jsonEdits }, names);
  if (changes.some((change) => change !== undefined) || valuesOf(mapper, record, names).some(isSql))
    throw needsValues(names);
}

/** The values that a write leaves in these attributes, for each row in which it sets one. */
async function referencesOf(write: MapperWrite, names: readonly string[]): Promise<Values[]> {
  const { kind, mapper, records, merge, mergeExpressions, onInsert, onUpdate } = write;
  // The tenant's own attribute is in every write, and may be a part of each reference.
  const Boundary = boundaryOf(mapper);
  const forced = Boundary && names.length > 1 ? valuesInside(Boundary).map(([name]) => name) : [];
  const valuesIn = (record: Attributes): Values | undefined => {
    refuseUnknowable(write, names, record);
    const values = valuesOf(mapper, record, names);
    const isSet = values.some((value, at) => value !== undefined && !forced.includes(names[at]));
    return isSet && !values.includes(null) ? values : undefined;
  };

  const references: Values[] = [];
  let existing: (Attributes | null)[] | undefined;
  for (const [index, record] of (kind === 'destroy' ? [EMPTY] : records).entries()) {
    const added = (kind === 'insert' || kind === 'upsert') && valuesIn({ ...onInsert, ...record });
    if (added) {
      const isLeft = (name: string, at: number): boolean =>
        added[at] === undefined && write.describe(name).hasDefault;
      if (names.some(isLeft)) throw needsValues(names);
      references.push(added);
    }
    const merged = merge
      ? pickBy({ ...record, ...mergeExpressions?.[index] }, (_, name) =>
          merge[index].includes(name),
        )
      : record;
    const changed = kind !== 'insert' && valuesIn({ ...merged, ...onUpdate });
    if (!changed) continue;
    if (!changed.includes(undefined)) references.push(changed);
    else {
      existing ??= await write.existing();
      for (const row of kind === 'update' || kind === 'upsert' ? [existing[index]] : existing) {
        if (row) references.push(valuesOf(mapper, row, names).map((own, at) => changed[at] ?? own));
      }
    }
  }
  return references;
}

/** The ids in lists, but for those that the rows have already: no constraint removes one whose row has gone. */
async function newEntries(
  write: MapperWrite,
  names: readonly string[],
  lists: readonly Values[],
): Promise<Values[]> {
  const entriesOf = ([list]: Values): readonly Values[] => toKeyList(list).keys;
  const entries = lists.flatMap(entriesOf);
  if (entries.length === 0 || write.kind === 'insert') return entries;
  const rows = (await write.existing()).filter((row) => row !== null);
  const held = rows.flatMap((row) => entriesOf(valuesOf(write.mapper, row, names)));
  return differenceBy(entries, held, textOfKey);
}

async function checkLink(session: Session, write: MapperWrite, link: Link): Promise<void> {
  const { Self, Other, selfKeys, otherKeys, when } = link;
  const Boundary = boundaryOf(Other);
  if (!Boundary) return;
  const names = [...selfKeys, ...(when ? [when.attribute] : [])].map((name) => spell(Self, name));
  // As loosely as any collation would match the type.
  const isOfType = (values: Values): boolean =>
    !when || String(values.at(-1)).trimEnd().toLowerCase() === when.value.toLowerCase();
  const references = (await referencesOf(write, names)).filter(isOfType);
  const keys = link.list
    ? await newEntries(write, names, references)
    : references.map((values) => values.slice(0, selfKeys.length));

  // A new row may refer to another of its batch.
  const isNew = write.kind === 'insert' || write.kind === 'upsert';
  const batch = isNew && Other.state.table === Self.state.table ? write.records : [];
  const coming = new Set(batch.map((own) => textOfKey(valuesOf(Self, own, otherKeys))));
  const mayBeGone = keys.map((key) => coming.has(textOfKey(key)));
  const claims = { Boundary, names: otherKeys, keys: keys.map(wholeKey), mayBeGone };
  const foreign = await areForeign(session, claims);
  if (!foreign.includes(true)) return;
  // A snapshot lacks a row that another writer has added since, which an upsert may have given.
  if (session.mayReadSnapshot && areTogether(Self, Other)) {
    const unseen = claims.keys.filter((_, at) => foreign[at]);
    const options = { lock: true, select: (query: Query) => new Selection(query) };
    if ((await readByKeys(session, Boundary, otherKeys, unseen, options)).every(Boolean)) return;
  }
  throw new NotFoundError(
    `${quotedList(selfKeys)} names no row of ${quoted(Other.state.table ?? '')} in its tenant, so nothing was written.`,
  );
}

/** Refuses a write whose `belongsTo`, `belongsToList` or `morphTo` references lead out of their targets' tenant. */
export async function checkReferences(session: Session, write: MapperWrite): Promise<void> {
  const { mapper } = write;
  for (const name of Object.keys(mapper.state.relations ?? EMPTY)) {
    for (const link of mapper.getRelation(name).links) {
      if (link.holder === 'self' && !link.via) await checkLink(session, write, link);
    }
  }
}
