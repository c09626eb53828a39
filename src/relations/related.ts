import { InvalidInputError } from '../errors';
import { derive, ImmutableBase } from '../immutable-base';
import { toCount, toCounted, toKeyNames, toName } from '../spec/arguments';
import { checkArities, SWITCH } from '../spec/arity';
import { addLoad, type Load } from '../spec/load';
import type { Model } from '../spec/model';
import type { RelatedSummary } from '../spec/state';
import { appended, assertShallow, isArray, NOTHING, snapshot } from '../values';
import { sortOf } from '../wording';
import { Relation } from './relation';

const ALL = Symbol('related.ALL');
const NONE = Symbol('related.NONE');

interface RelatedState extends Omit<Load, 'relation' | 'alias'> {
  readonly relations: readonly (string | Relation)[];
  readonly alias?: string;
}

/** A source for `compute`: an aggregate over a row's related rows. */
export class RelatedAggregate implements RelatedSummary {
  readonly kind = 'summary';

  constructor(
    readonly load: Load,
    readonly name: RelatedSummary['name'],
    readonly attribute?: string,
  ) {
    Object.freeze(this);
  }
}

/** One or more relations to load, with what is asked of them. */
export class Related extends ImmutableBase<RelatedState> {
  as(name: unknown): this {
    only(this, 'as');
    return derive<Related>(this, { alias: toName(name, 'An alias') }) as this;
  }

  mapper(...initializers: unknown[]): this {
    const all = appended(this.state.initializers, ...snapshot(initializers));
    return derive<Related>(this, { initializers: all }) as this;
  }

  with(...nested: unknown[]): this {
    const kept = snapshot(nested);
    return this.mapper((mapper: Model) => mapper.with(...kept));
  }

  recursions(count: unknown): this {
    const recursions = count === Infinity ? count : toCount('recursions', count);
    return derive<Related>(this, { recursions }) as this;
  }

  require(): this {
    return derive<Related>(this, { isRequired: true }) as this;
  }

  prune(): this {
    return derive<Related>(this, { prunes: true }) as this;
  }

  matchOn(...attributes: unknown[]): this {
    return derive<Related>(this, { matchOn: toKeyNames(attributes) }) as this;
  }

  count(attribute?: unknown): RelatedAggregate {
    return aggregate(this, 'count', toCounted(attribute));
  }

  exists(): RelatedAggregate {
    return aggregate(this, 'exists');
  }

  sum(attribute: unknown): RelatedAggregate {
    return aggregate(this, 'sum', toName(attribute));
  }

  avg(attribute: unknown): RelatedAggregate {
    return aggregate(this, 'avg', toName(attribute));
  }

  min(attribute: unknown): RelatedAggregate {
    return aggregate(this, 'min', toName(attribute));
  }

  max(attribute: unknown): RelatedAggregate {
    return aggregate(this, 'max', toName(attribute));
  }
}

checkArities(Related, {
  'exists prune require': SWITCH,
  'as avg max min recursions setState sum': { most: 1 },
  count: { most: ([first]) => Number(typeof first === 'string') },
});

function only({ state }: Related, method: string): string | Relation {
  if (state.relations.length === 1) return state.relations[0];
  throw new TypeError(`${method}() needs one relation. Call related() for each.`);
}

function toLoad({ state }: Related, relation: string | Relation, fallback?: string): Load {
  const alias = state.alias ?? (typeof relation === 'string' ? relation : fallback);
  if (alias === undefined) {
    throw new TypeError(
      "A relation that is given directly needs a name: related(relation).as('name').",
    );
  }
  const { initializers, recursions, isRequired, prunes, matchOn } = state;
  return Object.freeze({ relation, alias, initializers, recursions, isRequired, prunes, matchOn });
}

function aggregate(
  source: Related,
  name: RelatedSummary['name'],
  attribute?: string,
): RelatedAggregate {
  return new RelatedAggregate(toLoad(source, only(source, name), name), name, attribute);
}

const EMPTY_RELATED = new Related({ relations: NOTHING, initializers: NOTHING }).asImmutable();

export function related(...subjects: unknown[]): Related {
  const relations = (subjects.some(isArray) ? subjects.flat() : subjects).map((subject) =>
    subject instanceof Relation ? subject : toName(subject, 'A relation'),
  );
  return derive(EMPTY_RELATED, { relations: Object.freeze(relations) });
}
related.ALL = ALL;
related.NONE = NONE;

/** A mapper's loads after a call of `with` or `load`. */
export function toLoads(
  mapper: Model,
  earlier: readonly Load[],
  args: readonly unknown[],
): readonly Load[] {
  let loads = earlier;
  const isNested = args.some(isArray);
  if (isNested) assertShallow(args);
  const items = isNested ? args.flat(Infinity) : args;
  for (let index = 0; index < items.length; index++) {
    const item = items[index];
    if (item === NONE) {
      loads = NOTHING;
      continue;
    }
    let subject = item === ALL ? related(Object.keys(mapper.state.relations ?? {})) : item;
    if (typeof subject === 'string') subject = related(subject);
    if (!(subject instanceof Related)) {
      throw new InvalidInputError(
        `Expected the name of a relation or related(...), not ${sortOf(item)}.`,
      );
    }
    const refined =
      typeof items[index + 1] === 'function' ? subject.mapper(items[++index]) : subject;
    for (const relation of refined.state.relations)
      loads = addLoad(loads, toLoad(refined, relation));
  }
  return loads;
}
