import type { OneOrMore, Spellings, Untyped } from './helpers';
import type { IsOne } from './ids';
import type { OwnedBy, Resolved } from './links';
import type { AnyMapper } from './mapper';
import type { Initializer } from './methods/immutable';
import type { RefinedBy, TargetToRefine } from './refined';
import type { OpenMapper } from './registry';
import type { ByRow, MapperTypes } from './state';

/** `morphOne` and `morphMany` count as `hasOne` and `hasMany`, and `morphTo` as `belongsTo`. */
export type RelationKind =
  'hasOne' | 'hasMany' | 'belongsTo' | 'belongsToMany' | 'belongsToList' | 'through';

/** The other side of a relation: a registered name, a mapper, or a function that returns one. */
export type RelationTarget = string | AnyMapper | (() => Untyped);

/** The methods of a relation. As a type it accepts every relation. */
export interface AnyRelation {
  /** @hidden */
  readonly '~kind': RelationKind;
  /** @hidden */
  readonly '~target': unknown;
  /** @hidden */
  readonly '~reference': unknown;
  /** @hidden */
  readonly '~pivot': unknown;

  /**
   * Refines the relation's target, on top of what the registry has under its name when the relation
   * is used. A limit, an offset and `one()` apply to each parent.
   *
   * @example
   * ```ts
   * Projects.relations({
   *   open: (m) => m.hasMany('Issues').mapper((issues) => issues.where('state', 'open')),
   * });
   * ```
   */
  mapper<R extends AnyRelation, Result>(
    this: R,
    refine: (mapper: TargetToRefine<R>) => Result,
  ): RefinedBy<R, Result>;
  /** Refines the target with initializers, as `withMutations` does. */
  mapper(...initializers: Exclude<Initializer<OpenMapper>, (...args: never) => unknown>[]): this;

  /**
   * A mapper of the rows related to one or more records. Inserting through it links the new rows
   * to the record.
   *
   * @example
   * ```ts
   * const posts = await Users.getRelation('posts').of(ada, grace).fetch();
   * ```
   */
  of<const Owners extends readonly unknown[]>(
    ...owners: Owners
  ): OwnedBy<Resolved<this, {}, {}>, IsOne<Owners>>;
}

/**
 * A link from one mapper to another, with the methods of {@link AnyRelation}. Its type holds the
 * target as it was given, so a name costs nothing until a query follows it.
 *
 * @typeParam Target - The other side, or for `through` the path to it.
 * @typeParam Reference - The attributes that hold the link, if the options name them.
 * @typeParam Pivot - The join table's mapper, if the options name one.
 */
export type Relation<
  Kind extends RelationKind = RelationKind,
  Target = unknown,
  Reference = never,
  Pivot = never,
> = AnyRelation & {
  readonly '~kind': Kind;
  readonly '~target': Target;
  readonly '~reference': Reference;
  readonly '~pivot': Pivot;
};

/** The names of a mapper's relations. */
export type RelationName<M extends MapperTypes> = ByRow<M, keyof M['~relations'] & string, string>;

/** The relations that functions return. Each is worked out only when a query uses it. */
export type RelationsOf<Factories> = Factories extends unknown
  ? {
      [Name in keyof Factories]: Factories[Name] extends (...args: never) => infer Made
        ? Made
        : never;
    }
  : never;

/** The two attributes of a polymorphic reference, in either spelling. */
export type MorphReference<As> = As extends string
  ? Spellings<`${As}_type`> | Spellings<`${As}_id`>
  : never;

/** One attribute name, or several for a composite key. */
export type Key<Name = string> = OneOrMore<Name>;
