import { copyWith } from '../immutable-base';
import { appended, NOTHING } from '../values';
import { hostOf } from './binding';
import type { Link, Linking } from './link';
import type { Model } from './model';

/** One branch of a relation tree. Nested relations are among its initializers. */
export interface Load {
  readonly relation: string | Linking;
  /** The attribute that takes the related records. */
  readonly alias: string;
  readonly initializers: readonly unknown[];
  readonly recursions?: number;
  readonly isRequired?: boolean;
  readonly prunes?: boolean;
  /** The unique key by which `saveGraph` finds the row of a record with no id. */
  readonly matchOn?: readonly string[];
}

/** The links of a load, with its refinements made. */
export function linksOf(mapper: Model, { relation, alias, initializers }: Load): readonly Link[] {
  const { links } =
    typeof relation === 'string'
      ? mapper.getRelation(relation)
      : relation.placed(hostOf(mapper), alias);
  return links.map((link) => {
    const Other = initializers.length > 0 ? link.Other.withMutations(initializers) : link.Other;
    return { ...link, Other, many: link.many && !Other.state.isSingle };
  });
}

/** Adds a load. A relation that is named again keeps what was asked of it before. */
export function addLoad(loads: readonly Load[], load: Load): readonly Load[] {
  const earlier = loads.find(({ alias }) => alias === load.alias);
  if (!earlier) return appended(loads, load);
  const combined: Load = {
    ...earlier,
    initializers: appended(earlier.initializers, ...load.initializers),
    recursions: load.recursions ?? earlier.recursions,
    isRequired: load.isRequired ?? earlier.isRequired,
    prunes: load.prunes ?? earlier.prunes,
    matchOn: load.matchOn ?? earlier.matchOn,
  };
  const next = earlier.relation === load.relation ? Object.freeze(combined) : load;
  return Object.freeze(loads.map((other) => (other === earlier ? next : other)));
}

/** The loads of a mapper that load anything. */
export function loadsOf({ state }: Model): readonly Load[] {
  const { loads = NOTHING } = state;
  const loadsAny = ({ recursions }: Load): boolean => recursions !== 0;
  return loads.every(loadsAny) ? loads : loads.filter(loadsAny);
}

/** The link, with the next level of a recursive load among the loads of its records. */
export function descend(link: Link, load: Load): Link {
  const { recursions = 1, alias } = load;
  if (recursions <= 1) return link;
  const others = link.Other.state.loads?.filter((other) => other.alias !== alias) ?? NOTHING;
  const next = Object.freeze({ ...load, recursions: recursions - 1, isRequired: false });
  return { ...link, Other: copyWith(link.Other, { loads: appended(others, next) }) };
}
