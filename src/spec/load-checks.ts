import { assertBounded } from './large';
import { linksOf, loadsOf } from './load';
import type { Model } from './model';

/** Mappers that load each other by default have no last level. */
const EVERY_LOAD_TO = 5;
const MOST_DEEPER = 200;

/** Reports a misspelt relation, or a large one with no limit, even where no rows lead to it. */
export function checkLoads(mapper: Model, depth = 1, budget = { left: MOST_DEEPER }): void {
  for (const load of loadsOf(mapper)) {
    const links = linksOf(mapper, load);
    assertBounded(load, links);
    const goesOn = depth < EVERY_LOAD_TO || (load.initializers.length > 0 && budget.left-- > 0);
    if (goesOn) for (const link of links) checkLoads(link.Other, depth + 1, budget);
  }
}
