// What `mapper` does to a relation's type. The change is kept beside the target, and made only when a
// query follows the relation.

import type { Link, PivotPatch, Resolved } from './links';
import type { Mapper } from './mapper';
import type { OpenMapper } from './registry';
import type { AnyRelation, Relation } from './relation';
import type { MapperTypes, Patched, QueryOf, SuppliedBy } from './state';

/** A relation's target with what a refinement has changed about its query, and fills in on insert. */
export interface RefinedTarget<Target = unknown, Patch = unknown, Supplied = unknown> {
  /** @hidden */
  readonly '~refines': Target;
  /** @hidden */
  readonly '~patch': Patch;
  /** @hidden */
  readonly '~supplies': Supplied;
}

/** The target as it was given. */
export type Unrefined<Target> = Target extends RefinedTarget
  ? Unrefined<Target['~refines']>
  : Target;

type SuppliedIn<Result> = unknown extends Result
  ? never
  : Result extends MapperTypes
    ? SuppliedBy<Result>
    : never;

/** The relation after a refinement that returns `Result`. */
export type RefinedBy<R extends AnyRelation, Result> = R extends unknown
  ? Relation<
      R['~kind'],
      RefinedTarget<R['~target'], QueryOf<Result>, SuppliedIn<Result>>,
      R['~reference'],
      R['~pivot']
    >
  : never;

/**
 * The target's relations by name alone. To look into one, the compiler might need the very
 * refinement that it is checking.
 */
type Unfollowed<Relations> = { [Name in keyof Relations]: Relation<'through', string[]> };

type IsUnion<T, Whole = T> = T extends unknown ? ([Whole] extends [T] ? false : true) : never;

/** The mapper that a refinement is given. It is typed if the types can look the target up. */
export type TargetToRefine<
  R extends AnyRelation,
  L extends Link = Resolved<R, {}, {}>,
  Target extends MapperTypes = L['target'],
> = unknown extends Target['~row']
  ? OpenMapper
  : true extends IsUnion<Target>
    ? OpenMapper
    : Mapper<
        Target['~row'],
        Unfollowed<Target['~relations']>,
        Patched<Target['~query'], PivotPatch<L>>,
        Target['~methods']
      >;
