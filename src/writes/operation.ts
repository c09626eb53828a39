// What a kind of write hands to the pipeline, and what it gets back.
import type { Session } from '../database/session';
import type { Query } from '../plan/query';
import type { Model } from '../spec/model';
import type { Write, WriteKind, WriteResult } from '../types/write';
import type { Attributes } from '../values';
import type { Draft } from './drafts';

export type MapperWrite = Write<Model, unknown>;

export interface Operation {
  readonly kind: WriteKind;
  readonly records: readonly Attributes[];
  /** What this kind of write adds to the `Write`. */
  readonly details?: (query: Query, drafts: readonly Draft[]) => Partial<MapperWrite>;
  readonly existing: (session: Session, write: MapperWrite) => Promise<(Attributes | null)[]>;
  readonly execute: (session: Session, write: MapperWrite) => Promise<WriteResult>;
}

/** What a write resolves to: its records, or under `countOnly()` their number. */
export type Written = object[] | number;

export const nothingWritten = ({ state }: Model): Written => (state.countOnly ? 0 : []);

/** One record for one, and a list for a list. */
export function asGiven(written: Written, isMany: boolean): Written | object {
  return isMany || typeof written === 'number' ? written : written[0];
}
