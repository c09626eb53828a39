// Names that lead over to-one relations, such as `album.artist.name`. A path is checked when it is
// given, step by step, since listing all that a mapper has would cost time and have no end.

import type { Declared, Hidden, OwnAttribute } from './attributes';
import type { ColumnName } from './columns';
import type { ItemOf, OneOrMore, SnakeCased, Unless } from './helpers';
import type { IsToOne, Link, LinkFrom, TargetOf } from './links';
import type { MapperTypes, Setting } from './state';

export type Dotted = `${string}.${string}`;

type LeadsToOne<L extends Link> = L['kind'] extends 'unknown'
  ? true
  : IsToOne<L, L['target']['~query']>;

/** What a name has at its end, or `never` if it leads nowhere. */
type End<M, Name> = M extends MapperTypes
  ? unknown extends M['~row']
    ? { value: unknown; isHidden: false }
    : Name extends OwnAttribute<M>
      ? { value: Declared<M, Name>; isHidden: Name extends Hidden<M> ? true : false }
      : Name extends `${infer Step}.${infer Rest}`
        ? Step extends keyof M['~relations']
          ? LeadsToOne<LinkFrom<M, Step>> extends true
            ? End<TargetOf<M, Step>, Rest>
            : never
          : string extends Step
            ? { value: unknown; isHidden: false }
            : never
        : string extends Name
          ? { value: unknown; isHidden: false }
          : never
  : never;

/** The rows that `joinRelation` and the like have joined, if there are any. */
type JoinedRow<M extends MapperTypes> = Setting<M['~query'], 'joinedRow'>;

/** Whether a name may be that of a joined table's attribute. The types do not know the tables' names. */
type MayBeJoined<M extends MapperTypes, Name> = [JoinedRow<M>] extends [never]
  ? false
  : Name extends `${infer Step}.${infer Rest}`
    ? Step extends keyof M['~relations']
      ? Rest extends Dotted
        ? false
        : LinkFrom<M, Step>['target']['~row'] extends JoinedRow<M>
          ? true
          : false
      : true
    : false;

type RelationName<M extends MapperTypes> = keyof M['~relations'] & string;

/** The relations to a mapper that is registered already. Any other target may be the one that is being defined. */
type SettledName<M extends MapperTypes> = {
  [Step in RelationName<M>]: M['~relations'][Step] extends { '~target': infer Name extends string }
    ? M['~mappers'] extends { [Key in Name]: unknown }
      ? Step
      : never
    : never;
}[RelationName<M>];

/** The paths of two steps that can be listed. */
export type ListedPath<M extends MapperTypes, Step = SettledName<M>> = Step extends string
  ? LeadsToOne<LinkFrom<M, Step>> extends true
    ? `${Step}.${OwnAttribute<LinkFrom<M, Step>['target']> & string}`
    : never
  : never;

type LongerPath<M extends MapperTypes, Step = SettledName<M>> = Step extends string
  ? `${Step}.${RelationName<LinkFrom<M, Step>['target']>}.${string}`
  : never;

/** The other names with a dot that may be paths or joined. */
export type OpenPath<M extends MapperTypes> = [JoinedRow<M>] extends [never]
  ? `${Exclude<RelationName<M>, SettledName<M>>}.${string}` | LongerPath<M>
  : Dotted;

/** The declared type at the end of a path, which is null where a record is missing. */
export type PathValue<M extends MapperTypes, Name> = Name extends unknown
  ? MayBeJoined<M, Name> extends true
    ? unknown
    : [End<M, Name>] extends [never]
      ? unknown
      : End<M, Name>['value'] | null
  : never;

/** A message if a name with a dot is neither a path nor joined. */
export type PathMistake<M extends MapperTypes, Name> = Name extends Dotted
  ? MayBeJoined<M, Name> extends true
    ? never
    : [End<M, Name>] extends [never]
      ? `Unknown path '${Name}'`
      : never
  : never;

/** A message if a path ends in an attribute whose values are not to be shown. */
export type HiddenMistake<M extends MapperTypes, Name> = Name extends Dotted
  ? true extends End<M, Name>['isHidden']
    ? `'${Name}' is hidden`
    : never
  : never;

/** Whether two words differ by one slip of the hand. An ending such as `s` or `2` makes another name. */
type IsSlip<Word, Meant> = Word extends `${infer A}${infer Rest}`
  ? Meant extends `${infer B}${infer MeantRest}`
    ? A extends B
      ? IsSlip<Rest, MeantRest>
      : Word extends MeantRest | `${A}${Meant}` | `${A}${MeantRest}`
        ? true
        : Rest extends `${B}${infer Last}`
          ? MeantRest extends `${A}${Last}`
            ? true
            : false
          : false
    : Word extends 's' | '_' | `${number}`
      ? false
      : Rest extends ''
        ? true
        : false
  : Meant extends `${infer B}${infer MeantRest}`
    ? MeantRest extends ''
      ? B extends 's'
        ? false
        : true
      : false
    : false;

/** The paths that a name would be, but for a slip in its first step. */
type Meant<M extends MapperTypes, Step extends string, Rest extends string> = {
  [Name in keyof M['~relations'] & string]: IsSlip<Lowercase<Step>, Lowercase<Name>> extends true
    ? [End<M, `${Name}.${Rest}`>] extends [never]
      ? never
      : `${Name}.${Rest}`
    : never;
}[keyof M['~relations'] & string];

type ColumnIn<Row> = Row extends unknown ? ColumnName<Row> | SnakeCased<ColumnName<Row>> : never;

/**
 * As `PathMistake`, for `where` and its relatives. There a name may also start with any table, which a
 * `query` callback may have joined. So a first step is wrong only if it nearly names a relation.
 */
export type NameMistake<M extends MapperTypes, Name> = Name extends `${infer Step}.${infer Rest}`
  ? [PathMistake<M, Name>] extends [never]
    ? never
    : Step extends keyof M['~relations']
      ? Rest extends ColumnIn<LinkFrom<M, Step>['target']['~row']>
        ? never
        : PathMistake<M, Name>
      : `Unknown path '${Name}'. Did you mean '${Meant<M, Step, Rest>}'?`
  : never;

/** The parameter for one name or several: itself, or a message. Own attributes pass even if they are generic. */
export type CheckedNames<M extends MapperTypes, Given, Mistake = NameMistake<M, ItemOf<Given>>> =
  Unless<Mistake, Given> | (Given & OneOrMore<OwnAttribute<M>>);
