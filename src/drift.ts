// Fails the build if a run-time class and its public type differ in their members, and names them.
// Nothing imports this file.

import type { AtlasInstance } from './atlas';
import type { QueryEvent } from './database/channel';
import type { ImmutableBase } from './immutable-base';
import type { Mapper } from './mapper/mapper';
import type { Registry } from './registry';
import type { EagerLoader } from './reads/eager-loader';
import type { related, Related } from './relations/related';
import type { Relation } from './relations/relation';
import type { Errors } from './types/atlas';
import type * as Public from './types/index';

type Member<T> = Exclude<keyof T & string, `~${string}`>;

/** The members that only one side has, other than those left out on purpose. */
type Drift<RunTime, Declared, LeftOut = never> = Exclude<
  Exclude<Member<RunTime>, Member<Declared>> | Exclude<Member<Declared>, Member<RunTime>>,
  LeftOut
>;

type None<Members extends never> = Members;

export type Checked = [
  None<Drift<Mapper, Public.AnyMapper, 'toJSON'>>,
  None<Drift<Related, Public.AnyRelated>>,
  None<Drift<typeof related, Public.RelatedFunction>>,
  None<Drift<Relation, Public.AnyRelation, 'links' | 'placed'>>,
  None<Drift<EagerLoader, Public.EagerLoader>>,
  None<Drift<Registry, Public.AnyRegistry>>,
  None<Drift<ImmutableBase, Public.Immutable>>,
  None<Drift<AtlasInstance & Errors, Public.AnyAtlas>>,
  None<Drift<QueryEvent, Public.QueryEvent>>,
];
