// One walk over a mapper's state. It runs the callbacks in it, and sorts what they leave into a
// shape, which decides the SQL, and values, which are only bound.
import { Embedded } from '../database/knex/builder';
import { copyWith } from '../immutable-base';
import { isArray, NOTHING, setOwn } from '../values';
import { deeper } from './arguments';
import { bindTo, hostOf } from './binding';
import { filteredLinks, type Filter, type Test } from './filters';
import { joinedLink, joinedMapper, joinedOwner } from './joins';
import type { Link } from './link';
import { linksOf } from './load';
import type { Model } from './model';
import { stepsOf } from './paths';
import { noteExpression, noteSelection, noteTable } from './shape-parts';
import { ShapeText } from './shape-text';
import type { Computation, Join, MapperState, Narrowing, Step } from './state';
import { isWindow } from './window-calls';

/** Under this many parents, a tree of relations is worth one statement. */
export const FEW = 100;

type Computed = NonNullable<MapperState['computed']>;
type Changes = { -readonly [Key in keyof MapperState]?: MapperState[Key] };

/** A list with each item through `resolve`: the same list if none has changed. */
function each<T>(items: readonly T[], resolve: (item: T) => T): readonly T[] {
  let changed: T[] | undefined;
  for (let i = 0; i < items.length; i++) {
    const item = resolve(items[i]);
    if (item !== items[i]) (changed ??= [...items])[i] = item;
  }
  return changed ?? items;
}

const isSql = (value: unknown): boolean =>
  value instanceof Embedded || (isArray(value) && value.some(isSql));

function hasSql(test: Test): boolean {
  if (test.kind === 'raw') return true;
  return isSql(test.kind === 'list' ? test.list : test.kind === 'keys' ? test.keys : test.value);
}

/** Each method gives its argument with what the callbacks in it have yielded. */
export class ShapeWalk extends ShapeText {
  /** The window of the mapper that was walked last. */
  limit: number | undefined;
  offset: number | undefined;

  /** The offset is left to the caller, which may bind it. `asked` are the names that the caller reads. */
  mapper(mapper: Model, asked: readonly string[] = NOTHING, isOuter = true): Model {
    const { state } = mapper;
    const { filters, scopes, joins, computed, steps = NOTHING } = state;
    const outer = this.named;
    this.named = undefined;
    let changes: Changes | undefined;
    noteTable(this, mapper);
    noteSelection(this, state);
    // Every attribute of its records decides which rows are distinct.
    const isWhole = isOuter || state['~distinct'] === true;
    const selected = (isWhole && (state.groupBy ?? state.attributes)) || NOTHING;
    const named = (this.named = (computed ?? state.relations) && asked.concat(selected));
    if (joins) {
      this.mark('J');
      this.isSimple = false;
      changes = { joins: each(joins, (join) => this.#join(mapper, join)) };
    }
    if (scopes) {
      this.mark('S');
      const narrowings = Object.values(scopes).map((scope) =>
        this.#narrowing(mapper, scope(mapper)),
      );
      this.mark(';');
      const fixed: Record<string, () => Narrowing> = {};
      narrowings.forEach((narrowing, index) => (fixed[index] = () => narrowing));
      (changes ??= {}).scopes = fixed;
    }
    if (filters) {
      const own = this.#filters(mapper, filters);
      if (own !== filters) (changes ??= {}).filters = own;
    }
    if (state.having) this.#filters(mapper, state.having);
    for (const step of steps) if ('order' in step && step.order.name) named?.push(step.order.name);
    if (computed) changes = { ...changes, ...this.#computed(mapper, computed, isWhole) };
    const paths = named && stepsOf(mapper, named);
    if (paths) (changes ??= {})['~paths'] = this.#paths(mapper, paths);
    this.#steps(steps);
    this.named = outer;
    return changes ? copyWith(mapper, changes) : mapper;
  }

  /** Walks all of a link but its target. */
  path(link: Link): Link {
    const { selfKeys, otherKeys, many, pivot, list, constants, when, via, windows } = link;
    this.mark(many ? 'M' : 'O');
    this.names('s', selfKeys);
    this.names('o', otherKeys);
    if (when) this.names('w', [when.attribute, when.value]);
    for (const [name, value] of constants ? Object.entries(constants) : NOTHING) {
      this.isOpaque ||= typeof value !== 'string' && typeof value !== 'number';
      this.names('c', [name, typeof value, String(value)]);
    }
    if (!pivot && !list && !via && !windows) return link;
    this.mark(`(${pivot ? 'p' : ''}${via ? 'v' : ''}`);
    if (pivot) this.names('r', pivot.selfRefs.concat(pivot.otherRefs));
    if (list) this.names(list.isStored ? 'L' : list.standsFor ? 'U' : 'l', [list.attribute]);
    const resolved = {
      ...link,
      list: list && { ...list, Holder: this.#inner(list.Holder) },
      pivot: pivot && { ...pivot, Pivot: this.#inner(pivot.Pivot) },
      via: via && this.#link(via),
      windows: windows?.map((window) => this.#link(window)),
    };
    this.mark(')');
    return resolved;
  }

  /** Notes what a mapper's select needs for one of its relations. */
  branch({ selfKeys, when }: Link): void {
    this.names('b', when ? [...selfKeys, when.attribute] : selfKeys);
  }

  #inner(mapper: Model, asked?: readonly string[]): Model {
    this.mark('(');
    const resolved = this.mapper(mapper, asked, false);
    this.mark(`+${this.offset ?? 0})`);
    return resolved;
  }

  #link(link: Link, asked?: readonly string[]): Link {
    return { ...this.path(link), Other: this.#inner(link.Other, asked) };
  }

  #paths(mapper: Model, steps: ReadonlyMap<string, readonly string[]>): MapperState['~paths'] {
    const paths = new Map<string, readonly Link[]>();
    for (const [name, asked] of steps) {
      const isJoined = (join: Join): boolean => join.kind === 'relation' && join.name === name;
      if (mapper.state.joins?.some(isJoined) && !asked.some((rest) => rest.includes('.'))) continue;
      this.names('.', [name]);
      const { links } = mapper.getRelation(name);
      paths.set(
        name,
        deeper(() => links.map((link) => this.#link(link, asked))),
      );
    }
    return paths;
  }

  #steps(steps: readonly Step[]): void {
    this.limit = this.offset = undefined;
    for (const step of steps) {
      if ('order' in step) {
        const { name = '', descending, nulls = '' } = step.order;
        this.mark(`${descending ? '>' : '<'}${nulls}${name.length}:${name}`);
      } else if ('limit' in step) this.limit = step.limit;
      else if ('offset' in step) this.offset = step.offset;
      else this.isOpaque = true;
    }
    if (steps.length > 0) this.mark(`#${this.limit ?? ''};`);
  }

  #join(mapper: Model, join: Join): Join {
    switch (join.kind) {
      case 'mapper':
        this.names('m', join.own);
        this.names('m', join.others);
        return { ...join, target: this.#inner(joinedMapper(mapper, join.target)) };
      case 'relation':
        this.names('j', [join.name]);
        return { ...join, link: this.#link(joinedLink(mapper, join.name)) };
      case 'owner':
        this.mark('W');
        this.isOpaque ||= join.owner.settle !== undefined;
        this.value(joinedOwner(mapper, join.owner));
        return { ...join, link: this.path(join.link) };
      case 'reached':
        this.isOpaque = true;
        return join;
    }
  }

  /** Of a mapper that makes no records it takes only the attributes in use, as the others may lead back. */
  #computed(mapper: Model, computed: Computed, isWhole: boolean): Changes {
    const resolved = { ...computed };
    const left = Object.keys(computed);
    const next = (): number => left.findIndex((name) => isWhole || this.named?.includes(name));
    for (let at = next(); at >= 0; at = next()) {
      const [name] = left.splice(at, 1);
      this.names('C', [name]);
      setOwn(resolved, name, this.#source(mapper, computed[name]));
    }
    if (left.length === 0) return { computed: resolved };
    this.names('u', left);
    return { computed: resolved, '~unwalked': left };
  }

  #source(mapper: Model, source: Computation): Computation {
    switch (source.kind) {
      case 'summary': {
        const asked = source.attribute === undefined ? NOTHING : [source.attribute];
        this.mark(`${source.name}${JSON.stringify(asked)}`);
        const links = linksOf(mapper, source.load);
        return { ...source, links: deeper(() => links.map((link) => this.#link(link, asked))) };
      }
      case 'path':
        this.names('>', [source.path]);
        return source;
      default:
        this.isSimple = false;
        if (source.kind === 'expression') noteExpression(this, source);
        else this.value(source);
        if (source.kind === 'raw' && isWindow(source)) this.mark('V');
        return source;
    }
  }

  #narrowing(mapper: Model, { filters = NOTHING, steps }: Narrowing): Narrowing {
    this.isOpaque ||= steps !== undefined && steps.length > 0;
    return { filters: this.#filters(mapper, filters), steps };
  }

  #filters(mapper: Model, filters: readonly Filter[]): readonly Filter[] {
    this.mark('[');
    const resolved = each(filters, (filter) => this.#filter(mapper, filter));
    this.mark(']');
    return resolved;
  }

  #filter(mapper: Model, filter: Filter): Filter {
    switch (filter.kind) {
      case 'holds':
        this.mark('T');
        noteExpression(this, filter.expression);
        return filter;
      case 'lazy':
        return this.#filter(mapper, filter.expand(mapper));
      case 'blank':
      case 'lax':
        this.mark('_');
        return filter;
      case 'builder':
        this.isOpaque = true;
        return filter;
      case 'not':
      case 'complement':
        if (filter.kind === 'not') this.mark('-');
        else this.names('/', filter.names);
        return { ...filter, filters: deeper(() => this.#filters(mapper, filter.filters)) };
      case 'any': {
        this.mark(`|${filter.alternatives.length}`);
        const walk = (own: Narrowing): Narrowing => deeper(() => this.#narrowing(mapper, own));
        return { ...filter, alternatives: filter.alternatives.map(walk) };
      }
      case 'mapper':
        this.isSimple = false;
        this.names(filter.isNegated ? 'n' : 'e', filter.names);
        return {
          ...filter,
          Other: deeper(() =>
            this.#inner(bindTo(hostOf(mapper), filter.Other), filter.Other.state.attributes),
          ),
        };
      case 'related': {
        this.isSimple = false;
        this.mark(
          `${filter.exists ? 'E' : 'A'}${filter.refine ? 'r' : ''}${filter.isExtra ? 'x' : ''}(`,
        );
        const links = deeper(() => filteredLinks(mapper, filter).map((link) => this.#link(link)));
        this.mark(')');
        return { ...filter, links };
      }
      default:
        if (hasSql(filter)) {
          this.isSimple = false;
          this.mark('Q');
        }
        this.names(reachOf(filter), filter.names);
        this.value(filter);
        return filter;
    }
  }
}

/** How far a test narrows the rows, if its attributes are a key: to one, to a few or to any number. */
export function reachOf(test: Test): 'one' | 'key' | 'few' | 'any' {
  if (test.kind === 'keys') return test.equals ? 'key' : test.keys.length <= FEW ? 'few' : 'any';
  const isEquality = test.kind === 'compare' || test.kind === 'match';
  return isEquality && test.equals && test.value !== null ? 'one' : 'any';
}

type Walked =
  | '~database'
  | ('table' | 'idAttribute' | 'from' | '~columnTypes' | 'namedLike' | 'joins' | 'scopes')
  | ('filters' | 'computed' | 'having' | 'steps' | 'attributes' | 'hidden' | 'groupBy' | 'lock')
  | ('pivotAttributes' | 'isSingle' | 'omitPivot' | '~skipsSteps' | '~anyOrder' | '~distinct')
  | ('~paths' | '~unwalked');
/** These reach a read's SQL only through the others, or not at all. */
type Passed =
  | ('~request' | '~inputs')
  | ('host' | '~isolating' | 'owner' | 'isRequired' | 'relations' | 'loads' | 'defaults' | 'strict')
  | ('pinned' | '~isMatched' | 'interceptors' | 'countOnly' | 'primary' | 'timeout' | '~signals');

/** Fails to compile if the state gains a key that the walk does not know. */
export type Unwalked<Key extends never = Exclude<keyof MapperState, Walked | Passed>> = Key;
