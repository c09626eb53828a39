// How a mapper's type remembers its chain.
//
// The `~` properties that `Mapper` adds exist only in the types. A method that depends on them takes
// the mapper as `this: M`, and the method interfaces have no type parameters of their own. So all
// mappers share one set of methods, and the compiler compares two by those few properties alone.

import type { Get, Untyped } from './helpers';
import type { Mapper } from './mapper';

/** What a method can read from its mapper. `Mapper` describes each. */
export interface MapperTypes {
  /** @hidden */
  readonly '~row': unknown;
  /** @hidden */
  readonly '~relations': unknown;
  /** @hidden */
  readonly '~query': unknown;
  /** @hidden */
  readonly '~methods': unknown;
  /** @hidden */
  readonly '~mappers': unknown;
  /** @hidden */
  readonly '~supplied': unknown;
}

/** Everything a mapper's `Query` can hold. It starts empty, and each call adds a patch. */
interface QueryState {
  /** The id attribute, or a tuple of them. */
  id: unknown;
  /** Whether `fetch` gives one record. */
  one: boolean;
  required: boolean;
  countOnly: true;
  /** Sets of attribute names. */
  selected: object;
  hidden: object;
  grouped: object;
  pivot: object;
  /** The row types of the joined tables, which `pivot` names attributes of. */
  joinedRow: unknown;
  omitPivot: true;
  /** The source of each computed attribute, by name. */
  computed: object;
  /** The eager loads, by their key in the record. */
  loads: object;
  /** The relations that a request may include, each with a patch for its target. */
  mayLoad: object;
  /** Set by `related.ALL` and `related.NONE`. */
  loadsAll: true;
  loadsCleared: true;
  /** Only in the patch that a `Related` holds. */
  recursions: number;
  matched: object;
}

/** The settings that a patch replaces. All others add up by intersection. */
type ReplacedBy<Patch> =
  | (keyof Patch & ('id' | 'one' | 'required' | 'selected' | 'joinedRow' | 'recursions'))
  | (Patch extends { loadsCleared: true } ? 'loads' | 'loadsAll' : never);

/** A query with a patch applied. */
export type Patched<Query, Patch> = [keyof Query & ReplacedBy<Patch>] extends [never]
  ? Query & Patch
  : { [Key in keyof Query as Exclude<Key, ReplacedBy<Patch>>]: Query[Key] } & Patch;

/** The query of the mapper that a callback returns, if it returns one. */
export type QueryOf<Result> = unknown extends Result ? {} : Get<Result, '~query', {}>;

/** One setting of a query. */
export type Setting<Query, Key extends keyof QueryState, Default = never> = Get<
  Query,
  Key,
  Default
>;

/** The names in one of a query's sets. */
export type NamesIn<Query, Key extends keyof QueryState> = keyof Setting<Query, Key, {}> & string;

/** The settings that take something away from results, so must agree in an assignment. */
export type ResultForm<Query> = [
  one: Setting<Query, 'one', false>,
  countOnly: Setting<Query, 'countOnly', false>,
  selected: Setting<Query, 'selected', 'all'>,
  hidden: NamesIn<Query, 'hidden'>,
  grouped: Setting<Query, 'grouped', false>,
];

/**
 * Carries names without using them, which keeps them out of assignability: two mappers that differ
 * only in their `where` calls can share a variable.
 */
// eslint-disable-next-line @typescript-eslint/no-unused-vars
export interface SuppliedNames<Name> {}

/** The attributes that a mapper fills in on insert. */
export type SuppliedBy<M extends MapperTypes> =
  M['~supplied'] extends SuppliedNames<infer Name extends string>
    ? string extends Name
      ? never
      : Name
    : never;

/** `IfUntyped` for a mapper with no row type, or else `IfTyped`. */
export type ByRow<M extends MapperTypes, IfTyped, IfUntyped = Untyped> = unknown extends M['~row']
  ? IfUntyped
  : IfTyped;

// `M extends unknown` below makes editors show the resulting `Mapper`, not the calls that made it.

/** The mapper after a call that patches its query or supplies more attributes. */
export type Changed<M extends MapperTypes, Patch, Supplied = never> = M extends unknown
  ? Mapper<
      M['~row'],
      M['~relations'],
      Patched<M['~query'], Patch>,
      M['~methods'],
      M['~mappers'],
      SuppliedBy<M> | Supplied
    >
  : never;

/** The mapper after a call that supplies more attributes. */
export type Supplying<M extends MapperTypes, Name> = Changed<M, {}, Name>;

/** The mapper with another row type, or with more relations or methods. */
export type Redefined<
  M extends MapperTypes,
  Row,
  Relations = M['~relations'],
  Methods = M['~methods'],
  Supplied = never,
> = M extends unknown
  ? Mapper<Row, Relations, M['~query'], Methods, M['~mappers'], SuppliedBy<M> | Supplied>
  : never;

/** The mapper as part of another registry. */
export type Bound<M, Mappers> = M extends MapperTypes
  ? Mapper<M['~row'], M['~relations'], M['~query'], M['~methods'], Mappers, SuppliedBy<M>>
  : never;

/** `Base` with the properties of `Added`, which win. */
export type Overridden<Base, Added> = {} extends Base
  ? Base & Added
  : [keyof Base & keyof Added] extends [never]
    ? Base & Added
    : Omit<Base, keyof Added> & Added;
