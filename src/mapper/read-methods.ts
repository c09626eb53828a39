import type { Knex } from 'knex';
import { Embedded } from '../database/knex/builder';
import { derive, settled } from '../immutable-base';
import { toQueryBuilder } from '../plan/query-builder';
import { promised } from '../promise';
import { aggregate } from '../reads/aggregate';
import { fetch } from '../reads/fetch';
import { cursorPage, iterate } from '../reads/keyset-pages';
import { nestSql } from '../reads/nest-sql';
import { page } from '../reads/page';
import { count, exists, pluck } from '../reads/summaries';
import { RelatedAggregate } from '../relations/related';
import { toCounted, toName, toNames, toObject } from '../spec/arguments';
import { isExpressionSource, toExpression } from '../spec/expression';
import { compareTest, rawTest } from '../spec/filters';
import { toOperator } from '../spec/operators';
import type { Computation } from '../spec/state';
import { appended, EMPTY, merged, NOTHING, snapshot } from '../values';
import { quoted, sortOf } from '../wording';
import type { Mapper } from './mapper';
import { RelationMethods } from './relation-methods';

function toComputation(name: string, source: unknown): Computation {
  if (typeof source === 'string' && source.includes('.'))
    return Object.freeze({ kind: 'path', path: source });
  if (source instanceof RelatedAggregate) return source;
  if (Embedded.accepts(source)) return rawTest(source);
  if (isExpressionSource(source)) return toExpression(`The callback for ${quoted(name)}`, source);
  throw new TypeError(
    `compute() takes an expression, a path such as 'author.name', a Knex raw or an aggregate such as related('posts').count() for ${quoted(name)}, not ${sortOf(source)}.`,
  );
}

function toEmbedded(method: string, source: unknown): Embedded {
  if (Embedded.accepts(source)) return new Embedded(source);
  throw new TypeError(`${method}() takes a Knex raw or builder, not ${sortOf(source)}.`);
}

/** What records hold, and the calls that read. */
export abstract class ReadMethods extends RelationMethods {
  attributes(this: Mapper, ...attributes: unknown[]): Mapper {
    return derive(this, { attributes: toNames(attributes) });
  }

  hide(this: Mapper, ...attributes: unknown[]): Mapper {
    return derive(this, { hidden: appended(this.state.hidden ?? NOTHING, ...toNames(attributes)) });
  }

  compute(this: Mapper, sources: unknown): Mapper {
    const entries = Object.entries(toObject('compute', sources));
    const added = Object.fromEntries(
      entries.map(([name, source]) => [name, toComputation(name, source)]),
    );
    return derive(this, { computed: merged(this.state.computed ?? EMPTY, added) });
  }

  distinct(this: Mapper): Mapper {
    return derive(this, { '~distinct': true });
  }

  fromSql(this: Mapper, source: unknown): Mapper {
    return derive(this, { from: toEmbedded('fromSql', source) });
  }

  groupBy(this: Mapper, ...attributes: unknown[]): Mapper {
    return derive(this, {
      groupBy: appended(this.state.groupBy ?? NOTHING, ...toNames(attributes)),
    });
  }

  having(this: Mapper, given: unknown, ...comparison: unknown[]): Mapper {
    const name = toName(given);
    const operator = comparison.length > 1 ? toOperator(name, comparison[0]) : '=';
    const test = compareTest(name, operator, comparison.at(-1));
    return derive(this, { having: appended(this.state.having ?? NOTHING, test) });
  }

  toQueryBuilder(this: Mapper): Knex.QueryBuilder {
    return toQueryBuilder(settled(this));
  }

  fetch(this: Mapper): Promise<unknown> {
    return promised(() => fetch(settled(this)));
  }

  fetchAll(this: Mapper): Promise<unknown> {
    return promised(() => settled(this).all().fetch());
  }

  first(this: Mapper): Promise<unknown> {
    return promised(() => settled(this).one().fetch());
  }

  find(this: Mapper, ...ids: unknown[]): Promise<unknown> {
    return promised(() =>
      settled(this)
        .target(...ids)
        .fetch(),
    );
  }

  findBy(this: Mapper, attribute: unknown, ...ids: unknown[]): Promise<unknown> {
    return promised(() =>
      settled(this)
        .targetBy(attribute, ...ids)
        .fetch(),
    );
  }

  nestSql(this: Mapper, source: unknown): Promise<object[]> {
    return promised(() => nestSql(settled(this), toEmbedded('nestSql', source)));
  }

  count(this: Mapper, attribute?: unknown): Promise<number> {
    return promised(() => count(settled(this), toCounted(attribute)));
  }

  exists(this: Mapper): Promise<boolean> {
    return promised(() => exists(settled(this)));
  }

  pluck(this: Mapper, attribute: unknown): Promise<unknown[]> {
    return promised(() => pluck(settled(this), attribute));
  }

  aggregate(this: Mapper, aggregates: unknown): Promise<unknown> {
    return promised(() => aggregate(settled(this), aggregates));
  }

  page(this: Mapper, options?: unknown): Promise<unknown> {
    return promised(() => page(settled(this), options));
  }

  cursorPage(this: Mapper, options?: unknown): Promise<unknown> {
    return promised(() => cursorPage(settled(this), options));
  }

  iterate(this: Mapper, options?: unknown): AsyncGenerator<object, void> {
    return iterate(settled(this), snapshot(options));
  }
}
