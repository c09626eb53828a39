import type { AggregateName, Lock } from '../database/dialects/dialect';
import type { BuilderOrder, Embedded } from '../database/knex/builder';
import type { Session } from '../database/session';
import type { Interceptor, WriteKind } from '../types/write';
import type { Attributes } from '../values';
import type { DeclaredTypes } from './declared-types';
import type { Expression } from './expression';
import type { FilterInput } from './filter-input';
import type { Filter, Test } from './filters';
import type { Link } from './link';
import type { Load } from './load';
import type { Model } from './model';
import type { PathSource } from './paths';
import type { Knex } from 'knex';

/** The Atlas instance or transaction that a mapper is bound to. */
export interface Host {
  readonly atlas: unknown;
  /** Missing if the instance has no Knex. */
  readonly session: Session | undefined;
  /** A registered mapper, bound to this host. */
  lookup(name: string): Model;
  /** A mapper with no state and no mixins, bound to this host. */
  blank(): Model;
  /** This host on another session. */
  on(session: Session): Host;
}

export interface OrderTerm extends Partial<BuilderOrder> {
  readonly descending: boolean;
}

/** Order, limit and offset are kept in one list with `query` callbacks, which may set them too. */
export type Step =
  | { readonly order: OrderTerm }
  | { readonly limit: number | undefined }
  | { readonly offset: number | undefined }
  | { readonly callback: (builder: Knex.QueryBuilder) => unknown };

export type AttributeSource = (attributes: Attributes) => unknown;

export interface Claimant {
  readonly attributes: Attributes;
  /** Atlas made it of a row that was inside a boundary. */
  readonly isWitnessed: boolean;
}

/** The records that a relation's mapper was made for. */
export interface Owner {
  readonly link: Link;
  /** For each owner, its values of the keys that the link starts from. */
  readonly keys: readonly (readonly unknown[])[];
  /** For each owner, its id if it has one. */
  readonly ids: readonly (readonly unknown[] | undefined)[];
  /** If the owners' mapper keeps tenants apart: that mapper with no other conditions. */
  readonly Boundary?: Model;
  /** With that, each owner that was given as a record. */
  readonly records?: readonly (Claimant | undefined)[];
  /** Set if one statement cannot take these owners: reads what it needs in their place. */
  readonly settle?: (session: Session, owner: Owner) => Promise<Owner>;
}

export type Join =
  | {
      readonly kind: 'mapper';
      /** A mapper, or what stands for one. */
      readonly target: unknown;
      readonly own: readonly string[];
      readonly others: readonly string[];
    }
  /** In a spec, `link` is what the name has come to. */
  | { readonly kind: 'relation'; readonly name: string; readonly link?: Link }
  /** Leads a relation's records back to the owners that it was given. */
  | { readonly kind: 'owner'; readonly owner: Owner; readonly link: Link }
  /** Leads them back to any owner inside the boundary. */
  | { readonly kind: 'reached' };

/** An aggregate over a row's related rows. */
export interface RelatedSummary {
  readonly kind: 'summary';
  readonly load: Load;
  readonly name: AggregateName | 'exists';
  readonly attribute?: string;
  /** What the load has come to, in a spec. */
  readonly links?: readonly Link[];
}

/** The source of a computed attribute. A test stands for a Knex `raw`. */
export type Computation = PathSource | RelatedSummary | Expression | Test;

export interface WriteInterceptor {
  readonly run: Interceptor<Model, unknown>;
  readonly needsTransaction: (kind: WriteKind) => boolean;
}

/** What a filter callback made of a mapper with no conditions. */
export type Narrowing = Pick<MapperState, 'filters' | 'steps' | 'strict'>;

type ByName<T> = Readonly<Record<string, T>>;

/** Every entry is frozen. Most are optional, since each call copies the ones that are there. */
export interface MapperState {
  readonly host?: Host;
  readonly table?: string;
  readonly idAttribute: string | readonly string[];
  /** Under a name that no plugin's own key has. */
  readonly '~columnTypes'?: DeclaredTypes;
  readonly from?: Embedded;
  readonly '~database'?: Knex;
  /** The mapper whose spelling of attributes this one shares. */
  readonly namedLike?: Model;

  readonly filters?: readonly Filter[];
  /** The calls of `filter`, to name a value of theirs that the engine rejects. */
  readonly '~inputs'?: readonly FilterInput[];
  readonly scopes?: ByName<(mapper: Model) => Narrowing>;
  /** The scopes that keep tenants apart, and whether each checks the references that are written. */
  readonly '~isolating'?: ByName<{ readonly references: boolean }>;
  /** Its steps only say where its table is. */
  readonly '~skipsSteps'?: boolean;
  readonly joins?: readonly Join[];
  readonly steps?: readonly Step[];
  readonly owner?: Owner;
  readonly '~anyOrder'?: boolean;
  readonly '~distinct'?: boolean;
  /** Set by `fromRequest`, with the names from its lists that the request has used. */
  readonly '~request'?: { readonly maxSize: number; readonly names: readonly string[] };
  readonly isSingle?: boolean;
  readonly isRequired?: boolean;

  readonly attributes?: readonly string[];
  readonly hidden?: readonly string[];
  readonly computed?: ByName<Computation>;
  /** In a spec, the computed attributes that its shape leaves out. */
  readonly '~unwalked'?: readonly string[];
  /** Each with the number of joins that the mapper had when it was named. */
  readonly pivotAttributes?: readonly { readonly name: string; readonly joins: number }[];
  readonly omitPivot?: boolean;
  readonly groupBy?: readonly string[];
  readonly having?: readonly Test[];

  readonly relations?: ByName<(this: Model, mapper: Model) => unknown>;
  /** In a spec, what the first step of each of its paths has come to. */
  readonly '~paths'?: ReadonlyMap<string, readonly Link[]>;
  readonly loads?: readonly Load[];

  readonly defaults?: ByName<AttributeSource>;
  readonly strict?: ByName<AttributeSource>;
  /** Attributes whose given values hold whatever an interceptor does. */
  readonly pinned?: readonly string[];
  /** Its records to update were found by a key, and need not have been read. */
  readonly '~isMatched'?: boolean;
  readonly interceptors?: readonly WriteInterceptor[];
  readonly countOnly?: boolean;

  readonly lock?: Lock;
  readonly primary?: boolean;
  readonly timeout?: number;
  readonly '~signals'?: readonly AbortSignal[];
}
