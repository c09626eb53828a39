// Following a relation: from its declared target to a mapper, and what the link means for that one.

import type { Get, Literal, NameSet } from './helpers';
import type { Mapper } from './mapper';
import type { RefinedTarget } from './refined';
import type { Lookup } from './registry';
import type { AnyRelation, Relation, RelationKind } from './relation';
import type { Bound, Changed, MapperTypes, Setting } from './state';

type ToOne = 'hasOne' | 'belongsTo';

/** The relation that `Source` is, or that it names in `Relations`; `never` if there is none. */
export type RelationIn<Relations, Source> = Extract<
  Source extends string ? Get<Relations, Literal<Source>> : Source,
  AnyRelation
>;

/** The mapper that a relation's target stands for. */
export type TargetMapper<Target, Mappers> = Target extends string
  ? Lookup<Mappers, Target>
  : Target extends MapperTypes
    ? Target
    : Target extends () => infer Returned
      ? TargetMapper<Returned, Mappers>
      : Target extends RefinedTarget
        ? Refining<TargetMapper<Target['~refines'], Mappers>, Target>
        : Lookup<{}, string>;

// Through `infer`, or the compiler would follow a chain of refinements with no end for a constraint.
type Refining<M, By extends RefinedTarget> = [
  M extends MapperTypes ? Changed<M, By['~patch'], By['~supplies']> : never,
] extends [infer Result extends MapperTypes]
  ? Result
  : never;

/** A relation with its names looked up. */
export interface Link<Kind = unknown, Target = MapperTypes, Reference = unknown, Pivot = unknown> {
  kind: Kind;
  target: Target;
  reference: Reference;
  pivot: Pivot;
}

/** A relation that the types know nothing about. */
type UnknownLink = Link<'unknown', Lookup<{}, string>, never, never>;

/** A path gives one record if each of its steps does. It sets no reference. */
type PathLink<Path, Relations, Mappers, Kind = 'hasOne'> = Path extends readonly [
  infer Name,
  ...infer Rest,
]
  ? Resolved<RelationIn<Relations, Name>, Relations, Mappers> extends infer Step extends Link
    ? Rest extends readonly []
      ? Link<KindAfter<Step, Kind>, EndOf<Step>, '', never>
      : PathLink<Rest, Step['target']['~relations'], Mappers, KindAfter<Step, Kind>>
    : never
  : Path extends RefinedTarget
    ? PathLink<Path['~refines'], Relations, Mappers> extends infer Whole extends Link
      ? Link<Whole['kind'], Refining<Whole['target'], Path>, '', never>
      : never
    : UnknownLink;

/** A path's records have none of the attributes that its last step takes from a pivot. */
type EndOf<Step extends Link> = Step['kind'] extends 'belongsToMany'
  ? WithoutPivot<Step['target']>
  : Step['target'];

type WithoutPivot<M extends MapperTypes> = M['~query'] extends { pivot: unknown }
  ? Mapper<M['~row'], M['~relations'], Omit<M['~query'], 'pivot'>, M['~methods'], M['~mappers']>
  : M;

type KindAfter<Step extends Link, Kind> = Step['kind'] extends ToOne
  ? Kind
  : Step['kind'] extends 'unknown'
    ? 'unknown'
    : 'hasMany';

/** Looks up the target of one of `Relations` in `Mappers`. */
export type Resolved<R extends AnyRelation, Relations, Mappers> = [R] extends [never]
  ? UnknownLink
  : R['~kind'] extends 'through'
    ? PathLink<R['~target'], Relations, Mappers>
    : Link<
        R['~kind'],
        TargetMapper<R['~target'], Mappers>,
        R['~reference'],
        TargetMapper<R['~pivot'], Mappers>
      >;

/** The link that `Source`, a name or a relation, makes from `M`. */
export type LinkFrom<M extends MapperTypes, Source, Mappers = M['~mappers']> = Resolved<
  RelationIn<M['~relations'], Source>,
  M['~relations'],
  Mappers
>;

/** The mapper at the other end of one of `M`'s relations. */
export type TargetOf<M extends MapperTypes, Name> = Bound<
  LinkFrom<M, Name>['target'],
  M['~mappers']
>;

/** What `getRelation` returns: the relation, holding its target's mapper in place of a name. */
export type RelationOf<
  M extends MapperTypes,
  Name,
  L extends Link = LinkFrom<M, Name>,
> = L['kind'] extends infer Kind extends RelationKind
  ? Relation<Kind, TargetOf<M, Name>, L['reference'], L['pivot']>
  : Relation;

/** Whether a link gives each owner one record. */
export type IsToOne<L extends Link, Query> = L['kind'] extends ToOne
  ? true
  : Setting<Query, 'one', false>;

/**
 * The attributes that hold a link. A default reference is named after a table, which the types do
 * not know, so it stands for every attribute that looks like one.
 */
export type ReferenceOf<L extends Link> = [L['reference']] extends [never]
  ? `${string}_id` | `${string}Id`
  : L['reference'];

/** The attributes that a link sets on a new row of its target. */
export type SetOnTarget<L extends Link> = L['kind'] extends 'hasOne' | 'hasMany'
  ? ReferenceOf<L>
  : never;

/** The row type of a link's join table. */
export type PivotRow<L extends Link> = L['kind'] extends 'belongsToMany'
  ? [L['pivot']] extends [never]
    ? unknown
    : Get<L['pivot'], '~row'>
  : never;

/** What a link adds to its target's query. Records carry the join table's reference to their owner. */
export type PivotPatch<L extends Link> = L['kind'] extends 'belongsToMany'
  ? { joinedRow: PivotRow<L>; pivot: NameSet<L['reference'] & keyof PivotRow<L>> }
  : {};

type OnePatch<L extends Link, OneOwner> = L['kind'] extends 'unknown'
  ? {}
  : IsToOne<L, L['target']['~query']> extends true
    ? { one: OneOwner }
    : {};

/** The target's mapper, narrowed to the rows of one or several owners. */
export type OwnedBy<L extends Link, OneOwner> = Changed<
  L['target'],
  PivotPatch<L> & OnePatch<L, OneOwner>,
  SetOnTarget<L>
>;

/** What `related(records, name)` returns. */
export type RelatedMapper<M extends MapperTypes, Name, OneOwner> = Bound<
  OwnedBy<LinkFrom<M, Name>, OneOwner>,
  M['~mappers']
>;

/** The mapper that `with(name, callback)` hands to its callback. */
export type Refinable<M extends MapperTypes, Name, L extends Link = LinkFrom<M, Name>> = Bound<
  Changed<L['target'], PivotPatch<L>>,
  M['~mappers']
>;
