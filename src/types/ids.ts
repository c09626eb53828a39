import type { Declared } from './attributes';
import type { ColumnName, DateLike, Input, Stored } from './columns';
import type { Flat, ItemOf, OneOrMore } from './helpers';
import type { ByRow, MapperTypes, Setting } from './state';

/** A mapper's id attribute, or a tuple of them. */
export type IdAttribute<M extends MapperTypes> = Setting<M['~query'], 'id', 'id'>;

/** One part of an id. A numeric one may come as text, as it does in a URL. */
export type IdValue<Column> =
  number extends Stored<Column> ? Input<Column> | string : Input<Column>;

type KeyValue<M extends MapperTypes, Key> = [Key] extends [readonly unknown[]]
  ? Readonly<{ [Index in keyof Key]: IdValue<Declared<M, Key[Index]>> }>
  : IdValue<Declared<M, Key>>;

type KeyedRecord<M extends MapperTypes, Key> = Flat<
  { [Name in ItemOf<Key> & string]: IdValue<Declared<M, Name>> } & {
    [Name in Exclude<ColumnName<M['~row']>, ItemOf<Key>>]?: unknown;
  }
>;

/** An id, or a record that has it. */
export type Id<M extends MapperTypes> = ByRow<
  M,
  KeyValue<M, IdAttribute<M>> | KeyedRecord<M, IdAttribute<M>>,
  unknown
>;

/** An argument of `find` or `destroy`: an id, a record, or an array of either. */
export type Ids<M extends MapperTypes> = M extends unknown ? OneOrMore<Id<M> | null> : never;

/** An argument of `findBy`, which takes `Key` for the id. */
export type IdsBy<M extends MapperTypes, Key> = ByRow<
  M,
  OneOrMore<
    | ([Key] extends [string] ? Input<Declared<M, Key>> : KeyValue<M, Key>)
    | KeyedRecord<M, Key>
    | null
  >,
  unknown
>;

/** An argument of `attach` or `sync`, whose records may carry values for the pivot row. */
export type Links<M extends MapperTypes> = ByRow<
  M,
  OneOrMore<
    | KeyValue<M, IdAttribute<M>>
    | (KeyedRecord<M, IdAttribute<M>> & { [pivot: `_pivot_${string}`]: unknown })
    | KeyedRecord<M, IdAttribute<M>>
  >,
  unknown
>;

type Scalar = string | number | bigint | boolean | null | Date | DateLike | Uint8Array;

// With a composite key, an array of plain values is one id.
type IsOneItem<Item, Key> = Item extends readonly (infer Part)[]
  ? Key extends readonly [unknown, unknown, ...unknown[]]
    ? [Part] extends [never]
      ? false
      : [Part] extends [Scalar]
        ? true
        : false
    : false
  : Item extends ReadonlySet<unknown> | Iterator<unknown>
    ? false
    : [keyof Item] extends [typeof Symbol.iterator]
      ? Item extends Iterable<unknown>
        ? false
        : true
      : true;

/** Whether a list of arguments names one record. It is `boolean` if only the run time can tell. */
export type IsOne<Args, Key = 'id'> = Args extends readonly [infer Only]
  ? unknown extends Only
    ? true
    : IsOneItem<Only, Key>
  : Args extends readonly [] | readonly [unknown, unknown, ...unknown[]]
    ? false
    : boolean;
