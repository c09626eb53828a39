// The arguments of `fromRequest`, and the queries that pages take.

import type { OwnAttribute } from './attributes';
import type { Intersected, Literal } from './helpers';
import type { IsToOne, Link, LinkFrom } from './links';
import type { MapperTypes, Setting } from './state';

/** `URLSearchParams`, or a class like it. */
export interface SearchParams {
  getAll(name: string): string[];
}

/** A query that could have any key, such as Express's. An object of options is still checked. */
export type OpenQuery<Given> = SearchParams | (string extends keyof Given ? Given : never);

type Use = 'filter' | 'sort' | 'include';

type Ends<M extends MapperTypes, For extends Use> = For extends 'sort'
  ? OwnAttribute<M>
  : For extends 'filter'
    ? OwnAttribute<M> | keyof M['~relations']
    : keyof M['~relations'] | keyof Setting<M['~query'], 'loads', {}>;

type Follows<L extends Link, Rest, For extends Use, Mappers> = L['kind'] extends 'unknown'
  ? true
  : [For, IsToOne<L, L['target']['~query']>] extends ['sort', false]
    ? never
    : Leads<L['target'], Rest, For, Mappers>;

/** `true` if a list can have this entry. Of a `morphTo`, one type is enough. */
type Leads<M, Name, For extends Use, Mappers> = M extends MapperTypes
  ? unknown extends M['~row']
    ? true
    : Name extends Ends<M, For>
      ? true
      : Name extends `${infer Head}.${infer Rest}`
        ? Head extends keyof M['~relations']
          ? Follows<LinkFrom<M, Head, Mappers>, Rest, For, Mappers>
          : For extends 'include'
            ? Head extends Ends<M, For>
              ? true
              : never
            : M['~query'] extends { joinedRow: unknown }
              ? true
              : never
        : never
  : never;

/** An entry of a list, or a message if it is wrong. */
type Checked<M extends MapperTypes, Name, For extends Use> = Name extends string
  ? string extends Name
    ? Name
    : [Leads<M, Name, For, M['~mappers']>] extends [never]
      ? Name extends ''
        ? Ends<M, For>
        : `Cannot ${For extends 'include' ? For : `${For} by`} '${Name}'`
      : Name
  : never;

/** What a request may ask for. */
export interface RequestLists<M extends MapperTypes, Filter, Sort, Include> {
  /** Attributes, and paths over any relations. A relation alone allows asking whether it has rows. */
  readonly filter?: readonly Checked<M, Filter, 'filter'>[] | undefined;
  /** Attributes, and paths over to-one relations. */
  readonly sort?: readonly Checked<M, Sort, 'sort'>[] | undefined;
  /** Relations, such as `'comments.user'`, which allows `'comments'` too. */
  readonly include?: readonly Checked<M, Include, 'include'>[] | undefined;
  /** The greatest `size` of a page. By default, 100. */
  readonly maxSize?: number | undefined;
}

type MayLoad<Path> = Path extends `${infer Head}.${infer Rest}`
  ? { [Key in Head]: { query: { mayLoad: MayLoad<Rest> } } }
  : Path extends string
    ? { [Key in Path]: { query: {} } }
    : never;

/** The patch for relations that a request may or may not include. */
export type IncludePatch<Include> = [Literal<Include>] extends [never]
  ? {}
  : { mayLoad: Intersected<MayLoad<Literal<Include>>> };
