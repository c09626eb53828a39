// `fromRequest`: a request's query as calls of what a mapper can do anyway.
import { derive, settled } from '../immutable-base';
import { related } from '../relations/related';
import { toOptions } from '../spec/arguments';
import { misListed } from '../plan/request-errors';
import { filtered, hasRelation } from '../spec/data-filter';
import type { Model } from '../spec/model';
import { pageSizeOf, toParameters } from '../spec/parameters';
import type { OrderTerm, Step } from '../spec/state';
import { NOTHING } from '../values';
import { quoted } from '../wording';
import { FilterReader } from './filter';
import { Allowed, isPlainPath, namesIn, stepFrom } from './lists';
import { Tree, type Branch } from './tree';

const DEFAULT_MAX_SIZE = 100;

function orderOf(mapper: Model, branch: Branch, allowed: Allowed): Map<string, OrderTerm> {
  const terms = new Map<string, OrderTerm>();
  for (const given of namesIn(branch)) {
    const name = given.replace(/^[+-]/, '');
    if (!allowed.has(name))
      throw branch.invalid(`cannot be by ${quoted(name)}.${allowed.hint(name)}`);
    if (terms.has(name)) continue;
    if (!isPlainPath([mapper], name))
      throw misListed(`${quoted(name)} does not lead to one value to sort by.`);
    terms.set(name, Object.freeze({ name, descending: given.startsWith('-') }));
  }
  return terms;
}

function sortedFirst<M extends Model>(mapper: M, terms: ReadonlyMap<string, OrderTerm>): M {
  if (terms.size === 0) return mapper;
  const own = (mapper.state.steps ?? NOTHING).filter(
    (step) => !('order' in step && terms.has(step.order.name ?? '')),
  );
  const first = [...terms.values()].map((order): Step => Object.freeze({ order }));
  return derive<Model>(mapper, { steps: Object.freeze([...first, ...own]) }) as M;
}

function includedPaths(branch: Branch, allowed: Allowed): string[][] {
  return [...new Set(namesIn(branch))].map((path) => {
    if (allowed.has(path) || allowed.passes(path)) return path.split('.');
    throw branch.invalid(`cannot have ${quoted(path)}.${allowed.hint(path)}`);
  });
}

/** Loads a path on top of what the mapper has under its first name. A type of a `morphTo` may lack that. */
function including(mapper: Model, [name, ...rest]: readonly string[], mayLack = false): Model {
  const earlier = mapper.state.loads?.find(({ alias }) => alias === name);
  if (!earlier && !hasRelation(mapper, name)) {
    if (mayLack) return mapper;
    throw misListed(`${quoted(mapper.state.table ?? '')} has no relation ${quoted(name)}.`);
  }
  const load = related(earlier?.relation ?? name).as(name);
  if (rest.length === 0) return mapper.with(load);
  const hasTypes = (stepFrom([mapper], name)?.targets.length ?? 0) > 1;
  return mapper.with(load.mapper((Other: Model) => including(Other, rest, hasTypes)));
}

export function fromRequest<M extends Model>(mapper: M, given: unknown, options: unknown): M {
  const lists = toOptions('fromRequest', options, ['filter', 'sort', 'include', 'maxSize']);
  const { maxSize = DEFAULT_MAX_SIZE } = lists;
  if (typeof maxSize !== 'number' || maxSize < 1 || Math.floor(maxSize) !== maxSize)
    throw new TypeError("The 'maxSize' of fromRequest() must be a whole number from 1 up.");
  const [filters, sorts, includes] = ['filter', 'sort', 'include'].map(
    (name) => new Allowed(name, lists[name]),
  );

  const query = toParameters('fromRequest', given);
  const self = settled(mapper);
  const tree = new Tree(query, 'filter');
  const reader = new FilterReader(filters);
  const filter = reader.conditions(tree.root, { mappers: [self], prefix: '' });
  const order = orderOf(self, new Tree(query, 'sort').root, sorts);
  const paths = includedPaths(new Tree(query, 'include').root, includes);

  const names = [...reader.names, ...order.keys()];
  let result = derive<Model>(mapper, { '~request': Object.freeze({ maxSize, names }) });
  pageSizeOf(result, query);
  result = filtered(result, filter, 'filter');
  // To a bulk write, an empty parameter is what an `undefined` is in code.
  if (filter && (tree.hasSkipped || reader.hasSkipped)) result = filtered(result, undefined);
  return paths.reduce((own, path) => including(own, path), sortedFirst(result, order)) as M;
}
