import type { Flat, Untyped } from './helpers';
import type { IsToOne, Link, LinkFrom, PivotPatch } from './links';
import type { Load, LoadOf, LoadsOf } from './loads';
import type { OneOrAll, Shaped } from './records';
import type { MapperTypes, Patched } from './state';

/** Counts down. Any other number of levels is typed as having no end. */
interface OneLess {
  2: 1;
  3: 2;
  4: 3;
  5: 4;
  6: 5;
  7: 6;
  8: 7;
  9: 8;
  10: 9;
}

/** Only the first level can be required, since every path has an end. */
type Deeper<Query> = Query extends { required: true } ? Patched<Query, { required: false }> : Query;

type Again<L extends Load, Query> = {
  loads: { [Key in L['key']]: LoadOf<Key, L['source'], Query> };
};

/** The patch that makes a recursive load go on from its own records. */
type Recursion<L extends Load> = L['query'] extends { recursions: infer Levels }
  ? Levels extends 1
    ? {}
    : Levels extends keyof OneLess
      ? Again<L, Patched<Deeper<L['query']>, { recursions: OneLess[Levels] }>>
      : Again<L, Deeper<L['query']>>
  : {};

/** The query that a load reads its target with. */
export type TargetQuery<Target extends MapperTypes, To extends Link, L extends Load> = Patched<
  Patched<Target['~query'], PivotPatch<To>>,
  L['query']
> &
  Recursion<L>;

// Distributes, because a `morphTo` has several targets.
type TargetRecord<Target, To extends Link, L extends Load, Mappers> = Target extends MapperTypes
  ? Shaped<Target, TargetQuery<Target, To, L>, Mappers>
  : never;

type LoadedValue<To extends Link, L extends Load, Mappers> = To['kind'] extends 'unknown'
  ? Untyped
  : Patched<To['target']['~query'], L['query']> extends infer Query
    ? OneOrAll<TargetRecord<To['target'], To, L, Mappers>, IsToOne<To, Query>, Query>
    : never;

/** The related records that a query puts on each record of `M`, by key. */
export type LoadedValues<M extends MapperTypes, Query, Mappers> = Query extends {
  mayLoad: infer May;
}
  ? WithOptional<M, Mappers, LoadsOf<M, Query>, May>
  : ValuesOfLoads<M, Mappers, LoadsOf<M, Query>>;

/** What a request may include is optional, unless the mapper loads it anyway. */
type WithOptional<M extends MapperTypes, Mappers, Loads, May> = ValuesOfLoads<
  M,
  Mappers,
  Loads & Pick<May, keyof May & keyof Loads>
> &
  Partial<
    ValuesOfLoads<
      M,
      Mappers,
      {
        [Key in Exclude<keyof May, keyof Loads> & keyof M['~relations']]: May[Key] & {
          key: Key;
          source: Key;
        };
      }
    >
  >;

type ValuesOfLoads<M extends MapperTypes, Mappers, Loads> = {
  -readonly [Key in keyof Loads]: Loads[Key] extends infer L extends Load
    ? LoadedValue<LinkFrom<M, L['source'], Mappers>, L, Mappers>
    : never;
};

type WithLoads<Record, Loaded> = unknown extends Record
  ? Flat<{ [attribute: string]: Untyped } & Loaded>
  : Flat<Record> extends Record
    ? Flat<Omit<Record, keyof Loaded> & Loaded>
    : Record & Loaded;

type Into<Given, Loaded> = unknown extends Given
  ? WithLoads<Given, Loaded>
  : Given extends readonly (infer Record)[]
    ? Into<Record, Loaded>[]
    : Given extends object
      ? WithLoads<Given, Loaded>
      : Given;

/** What `into` resolves to: its arguments, each with the relations in `Loaded`. */
export type LoadedInto<Records extends readonly unknown[], Loaded> = Records extends readonly [
  infer Only,
]
  ? Into<Only, Loaded>
  : { -readonly [Index in keyof Records]: Into<Records[Index], Loaded> };
