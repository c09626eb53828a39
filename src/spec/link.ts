import type { Attributes } from '../values';
import type { Model } from './model';
import type { Host } from './state';

/** The attribute in which each parent lists the keys of its records. */
export interface List {
  /** A mapper of the parents' table. */
  readonly Holder: Model;
  readonly attribute: string;
  /** The link starts from a parent's id and reads its row's list. Otherwise its one key is the list. */
  readonly isStored?: boolean;
  /** Set if the lists were read along a path or from this pivot, so that their order means nothing. */
  readonly standsFor?: Pick<Link, 'pivot'>;
}

/** How the rows of one mapper lead to those of another. Every kind of relation is made of these. */
export interface Link {
  readonly Self: Model;
  readonly Other: Model;
  readonly selfKeys: readonly string[];
  readonly otherKeys: readonly string[];
  readonly many: boolean;
  /** An eager load of it needs a limit. */
  readonly isLarge?: boolean;
  /** The side whose rows hold the reference. */
  readonly holder: 'self' | 'other' | 'pivot';
  readonly pivot?: {
    readonly Pivot: Model;
    readonly selfRefs: readonly string[];
    readonly otherRefs: readonly string[];
  };
  readonly list?: List;
  /** Values that every linked row has: the owner's type, in a polymorphic reference. */
  readonly constants?: Readonly<Attributes>;
  /** The link holds only for parents of this type. */
  readonly when?: { readonly attribute: string; readonly value: string };
  /** The link that leads from the parent to `Self`, in a relation along a path. */
  readonly via?: Link;
  /** Earlier forms of this link, whose limits for each parent still hold. */
  readonly windows?: readonly Link[];
}

/** The first link of a path: the one that starts at the parent. */
export function originOf(link: Link): Link {
  return link.via ? originOf(link.via) : link;
}

/** A relation, as far as a load needs it. */
export interface Linking {
  readonly links: readonly Link[];
  placed(host: Host | undefined, name: string): Linking;
}

/** Starts the name of an attribute that a record takes from a joined table. */
export const PIVOT_PREFIX = '_pivot_';
