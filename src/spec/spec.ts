import type { Address } from '../database/planner';
import { NOTHING } from '../values';
import { staysWith } from './databases';
import { assertBounded } from './large';
import { originOf, type Link } from './link';
import { linksOf, loadsOf, type Load } from './load';
import type { Model } from './model';
import { ShapeWalk } from './shape';

/** What one call asks, as data: every callback but those for Knex's builder has run. */
export interface Spec {
  /** The mapper that makes the records. */
  readonly mapper: Model;
  /** That mapper with what its callbacks have yielded in their place. */
  readonly resolved: Model;
  /** Equal for specs that differ only in their values and offset. Missing if there is no telling. */
  readonly shape: string | undefined;
  /** Specs with the same outline and the same SQL read their rows in the same way. */
  readonly outline?: string;
  readonly values: readonly object[];
  /** The window, if there is a shape. */
  readonly limit?: number;
  readonly offset?: number;
  readonly loads: readonly LoadSpec[];
  /** It has no join, subquery or SQL of the user's, so it means the same inside another statement. */
  readonly isSimple: boolean;
}

/** The spec of a link's records. */
export interface LinkSpec extends Spec {
  readonly link: Link;
}

export interface LoadSpec {
  readonly load: Load;
  readonly links: readonly Link[];
  /** Set if its rows could come with their parents'. Its shape is then a part of theirs. */
  readonly nested?: LinkSpec;
}

/** Mappers that load each other by default have no last level. */
const MOST_NESTED = 16;

interface Budget {
  left: number;
}

function mayNest(Parent: Model, { recursions = 1 }: Load, links: readonly Link[]): boolean {
  const [{ Other, when, via, windows, list }] = links;
  if (list ?? !staysWith(Parent, links[0])) return false;
  const { lock, primary, timeout, '~signals': signals } = Other.state;
  return recursions === 1 && !(when ?? via ?? windows ?? lock ?? primary ?? timeout ?? signals);
}

/** A mapper's loads with their links. With no budget, none is nested. */
export function loadSpecsOf(mapper: Model, budget: Budget = { left: 0 }): readonly LoadSpec[] {
  if (!mapper.state.loads) return NOTHING;
  return loadsOf(mapper).map((load) => {
    const links = linksOf(mapper, load);
    assertBounded(load, links);
    if (budget.left === 0 || !mayNest(mapper, load, links))
      return { load, links, nested: undefined };
    budget.left--;
    let nested: LinkSpec | undefined;
    try {
      nested = linkSpecOf(links[0], budget);
    } catch {
      // It fails again on its own level, if a parent leads there.
    }
    return { load, links, nested: nested?.shape === undefined ? undefined : nested };
  });
}

function toSpec(
  walk: ShapeWalk,
  mapper: Model,
  loads: readonly LoadSpec[],
  asked?: readonly string[],
): Spec {
  for (const { links, nested } of loads) {
    for (const link of links) walk.branch(originOf(link));
    walk.mark(nested ? `{${nested.shape ?? ''}+${nested.offset ?? 0}}` : '{}');
  }
  try {
    const resolved = walk.mapper(mapper, asked);
    const { shape, outline, values, limit, offset } = walk;
    const isSimple = walk.isSimple && shape !== undefined;
    return { mapper, resolved, shape, outline, values, limit, offset, loads, isSimple };
  } catch {
    // Planning meets the same error, unless this read has no need of the part that fails.
    return { mapper, resolved: mapper, shape: undefined, values: NOTHING, loads, isSimple: false };
  }
}

/** For a read that makes no records, but may ask for attributes. */
export const specOf = (mapper: Model, asked?: readonly string[]): Spec =>
  toSpec(new ShapeWalk(), mapper, NOTHING, asked);

export const nestedLoadsOf = (mapper: Model): readonly LoadSpec[] =>
  loadSpecsOf(mapper, { left: MOST_NESTED });

export const recordSpecOf = (mapper: Model): Spec =>
  toSpec(new ShapeWalk(), mapper, nestedLoadsOf(mapper));

export function linkSpecOf(given: Link, budget: Budget = { left: MOST_NESTED }): LinkSpec {
  const walk = new ShapeWalk();
  const link = walk.path(given);
  const { mapper, resolved, shape, outline, values, limit, offset, loads, isSimple } = toSpec(
    walk,
    given.Other,
    loadSpecsOf(given.Other, budget),
  );
  const own = resolved === link.Other ? link : { ...link, Other: resolved };
  return {
    mapper,
    resolved,
    shape,
    outline,
    values,
    limit,
    offset,
    loads,
    link: own,
    isSimple,
  };
}

/** The value at a place in a spec. */
export function valueAt(spec: Spec, place: Address): object {
  let own = spec;
  for (let i = 0; i < place.length - 1; i++) own = own.loads[place[i]].nested ?? own;
  return own.values[place[place.length - 1]];
}
