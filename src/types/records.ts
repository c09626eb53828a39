import type { Stored, StoredRow } from './columns';
import type { ComputedValues } from './computed';
import type { Flat, Get, Untyped } from './helpers';
import type { LoadedValues } from './loaded';
import type { ByRow, MapperTypes, NamesIn, Setting } from './state';

/** The attributes that `attributes` and `hide` leave in. */
type Visible<Attributes, Query> = Query extends { selected: infer Selected }
  ? Pick<Attributes, keyof Attributes & keyof Selected>
  : Unhidden<Attributes, Query>;

type Unhidden<Attributes, Query> = Query extends { hidden: infer Hidden }
  ? Omit<Attributes, keyof Hidden>
  : Attributes;

type PivotValue<Row, Name> = unknown extends Row
  ? unknown
  : Row extends unknown
    ? Stored<Get<Row, Name & string>>
    : never;

type PivotValues<Query> = Query extends { omitPivot: true }
  ? {}
  : {
      [Name in NamesIn<Query, 'pivot'> as `_pivot_${Name}`]: PivotValue<
        Setting<Query, 'joinedRow', unknown>,
        Name
      >;
    };

/** A class with private members has to stay itself; any other row becomes a plain object. */
export type Combined<Row, Query, Added> =
  StoredRow<Row> extends Row
    ? Flat<Omit<Visible<StoredRow<Row>, Query>, keyof Added> & Added>
    : Row & Flat<Added>;

/** A record of the mapper `M` under `Query`, with relation names looked up in `Mappers`. */
export type Shaped<M extends MapperTypes, Query, Mappers> = unknown extends M['~row']
  ? Query extends { loads: object }
    ? Flat<{ [attribute: string]: Untyped } & LoadedValues<M, Query, Mappers>>
    : Untyped
  : Combined<
      M['~row'],
      Query,
      Unhidden<StoredRow<ComputedValues<M, Query, Mappers>> & PivotValues<Query>, Query> &
        LoadedValues<M, Query, Mappers>
    >;

/**
 * The record that a mapper fetches, with its eager loads and computed attributes.
 *
 * @example
 * ```ts
 * const Authors = atlas('Users').with('posts');
 * function byline(author: RecordOf<typeof Authors>) {}
 * ```
 */
export type RecordOf<M extends MapperTypes> = M extends unknown
  ? Shaped<M, M['~query'], M['~mappers']>
  : never;

/** The record that a write gives back: no relations and no computed attributes. */
export type WrittenRecord<M extends MapperTypes> = ByRow<M, Combined<M['~row'], M['~query'], {}>>;

/** One record, which `require` keeps from being `null`, or an array. */
export type OneOrAll<Record, One, Query> = One extends true
  ? Query extends { required: true }
    ? Record
    : Record | null
  : Record[];

/** What a read resolves to. */
export type Found<M extends MapperTypes, One> = ByRow<
  M,
  OneOrAll<RecordOf<M>, One, M['~query']>,
  [One] extends [false] ? RecordOf<M>[] : [One] extends [true] ? RecordOf<M> : Untyped
>;

/** What `fetch` resolves to. Of a mapper known only by name, that may be a record or an array. */
export type Fetched<M extends MapperTypes> = M['~query'] extends { one: infer One }
  ? Found<M, One>
  : string extends keyof M['~methods']
    ? RecordOf<M>[] & { [attribute: string]: Untyped }
    : Found<M, false>;

/** What a write resolves to. */
export type Written<M extends MapperTypes, One, Record = WrittenRecord<M>> = M['~query'] extends {
  countOnly: true;
}
  ? number
  : One extends true
    ? Record
    : Record[];

/** A numbered page of records. */
export interface Page<Record> {
  records: Record[];
  /** Counted from 1. */
  page: number;
  size: number;
  /** The number of records on all pages. */
  total: number;
  pageCount: number;
}

/** A page of records with the cursors of its neighbours, or `null` where there is none. */
export interface CursorPage<Record> {
  records: Record[];
  /** Pass it as `after`. */
  next: string | null;
  /** Pass it as `before`. */
  previous: string | null;
}
