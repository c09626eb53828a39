import { InvalidInputError } from '../errors';
import { copyWith, derive, settled } from '../immutable-base';
import { EagerLoader } from '../reads/eager-loader';
import { belongsToMany } from '../relations/belongs-to-many';
import { belongsTo, hasMany, hasOne } from '../relations/direct';
import { belongsToList } from '../relations/list';
import { morph, morphTo } from '../relations/polymorphic';
import { toLoads } from '../relations/related';
import { Relation } from '../relations/relation';
import { through } from '../relations/through';
import { toKeyNames, toName, toNames, toObject } from '../spec/arguments';
import { isMapper } from '../spec/binding';
import type { Model } from '../spec/model';
import type { Join, MapperState } from '../spec/state';
import { appended, EMPTY, getOwn, merged, NOTHING } from '../values';
import { didYouMean, quoted, sortOf } from '../wording';
import { FilterMethods } from './filter-methods';
import type { Mapper } from './mapper';

function addJoin(mapper: Mapper, join: Join): Mapper {
  return derive(mapper, { joins: appended(mapper.state.joins ?? NOTHING, Object.freeze(join)) });
}

/** Defining relations, and loading and joining them. */
export abstract class RelationMethods extends FilterMethods {
  relations(this: Mapper, factories: unknown): Mapper {
    const given = toObject('relations', factories);
    for (const [name, factory] of Object.entries(given)) {
      if (typeof factory === 'function') continue;
      throw new TypeError(
        `The relation ${quoted(name)} must be a function such as (m) => m.hasMany(...), not ${sortOf(factory)}.`,
      );
    }
    return derive(this, {
      relations: merged(
        this.state.relations ?? EMPTY,
        given as NonNullable<MapperState['relations']>,
      ),
    });
  }

  getRelation(this: Mapper, given: unknown): Relation {
    const name = toName(given, 'A relation');
    const { relations = EMPTY, table, host } = this.state;
    const factory = getOwn(relations, name);
    if (!factory) {
      const hint = name.includes('.')
        ? " To nest, use related('a').with('b')."
        : didYouMean(name, Object.keys(relations)) || ' Define it with relations().';
      throw new InvalidInputError(
        `Unknown relation ${quoted(name)} of ${quoted(table ?? 'the mapper')}.${hint}`,
        name,
      );
    }
    const Self = settled(this);
    const relation = factory.call(Self, Self);
    if (relation instanceof Relation) return relation.placed(host, name);
    throw new TypeError(
      `The function for ${quoted(name)} must return a relation, not ${sortOf(relation)}.`,
    );
  }

  related(this: Mapper, owner: unknown, name: unknown): Model {
    return this.getRelation(name).of(owner);
  }

  hasOne(this: Mapper, Other: unknown, options?: unknown): Relation {
    return new Relation(settled(this), hasOne(Other, options));
  }

  hasMany(this: Mapper, Other: unknown, options?: unknown): Relation {
    return new Relation(settled(this), hasMany(Other, options));
  }

  belongsTo(this: Mapper, Other: unknown, options?: unknown): Relation {
    return new Relation(settled(this), belongsTo(Other, options));
  }

  belongsToMany(this: Mapper, Other: unknown, options?: unknown): Relation {
    return new Relation(settled(this), belongsToMany(Other, options));
  }

  belongsToList(this: Mapper, Other: unknown, options?: unknown): Relation {
    return new Relation(settled(this), belongsToList(Other, options));
  }

  through(this: Mapper, ...path: unknown[]): Relation {
    return new Relation(settled(this), through(path));
  }

  morphOne(this: Mapper, Other: unknown, options?: unknown): Relation {
    return new Relation(settled(this), morph(false, Other, options));
  }

  morphMany(this: Mapper, Other: unknown, options?: unknown): Relation {
    return new Relation(settled(this), morph(true, Other, options));
  }

  morphTo(this: Mapper, mappersByType: unknown, options?: unknown): Relation {
    return new Relation(settled(this), morphTo(mappersByType, options));
  }

  with(this: Mapper, ...related: unknown[]): Mapper {
    return derive(this, { loads: toLoads(this, this.state.loads ?? NOTHING, related) });
  }

  load(this: Mapper, ...related: unknown[]): EagerLoader {
    return new EagerLoader(copyWith(this, { loads: toLoads(this, NOTHING, related) }));
  }

  joinMapper(
    this: Mapper,
    Other: unknown,
    selfAttribute: unknown,
    otherAttribute: unknown,
  ): Mapper {
    const [own, others] = [toKeyNames(selfAttribute), toKeyNames(otherAttribute)];
    const target = isMapper(Other) ? settled(Other) : Other;
    return addJoin(this, { kind: 'mapper', target, own, others });
  }

  joinRelation(this: Mapper, given: unknown): Mapper {
    return addJoin(this, { kind: 'relation', name: toName(given, 'A relation') });
  }

  pivotAttributes(this: Mapper, ...attributes: unknown[]): Mapper {
    const { joins = NOTHING, pivotAttributes = NOTHING } = this.state;
    const named = toNames(attributes).map((name) => Object.freeze({ name, joins: joins.length }));
    return derive(this, { pivotAttributes: appended(pivotAttributes, ...named) });
  }

  omitPivot(this: Mapper): Mapper {
    return derive(this, { omitPivot: true });
  }
}
