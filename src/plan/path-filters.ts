// In a write a path is a subquery for each row, so a filter on it would scan, and lock, the whole table.
import { copyWith } from '../immutable-base';
import type { Filter, RelatedFilter } from '../spec/filters';
import type { Link } from '../spec/link';
import type { Model } from '../spec/model';
import { firstStep } from '../spec/paths';
import { appended, isDate, NOTHING, toList } from '../values';
import type { Query } from './query';

/** Each value is then sent twice. */
const MOST_VALUES = 1000;
const FAILED_BY_NULL = /^(=|[<>]=?|in|between|i?like|contains|startsWith|endsWith)$/;

/** A request's text may stand for null. */
const isNoNull = (value: unknown): boolean =>
  typeof value === 'string'
    ? value.trim() !== 'null'
    : isDate(value) || ['number', 'bigint', 'boolean'].includes(typeof value);

function areNoNulls(given: unknown): boolean {
  const values = toList(given);
  return values.length <= MOST_VALUES && values.every(isNoNull);
}

/** Whether a condition on it only takes rows away, and changes none of the others. */
const isPlain = ({ Other: { state } }: Link): boolean =>
  !state.steps && !state.computed && !state['~distinct'];

/** For a test of a path that null fails, a filter on its relation that it implies and that an index can serve. */
function impliedFilter(query: Query, test: Filter): RelatedFilter | undefined {
  if (test.kind !== 'list' && test.kind !== 'compare' && test.kind !== 'match') return undefined;
  const { mapper } = query;
  const step = test.names.length === 1 ? firstStep(mapper, test.names[0]) : undefined;
  if (!step || !query.ref(test.names[0]).origin) return undefined;
  const needsRecord =
    test.kind === 'list'
      ? !test.isNegated && areNoNulls(test.list)
      : FAILED_BY_NULL.test(test.operator) && areNoNulls(test.value);
  const [name, rest] = step;
  const { links } = mapper.getRelation(name);
  if (!needsRecord || !links.every(isPlain)) return undefined;

  const own = { ...test, names: [rest], equals: undefined };
  const refine = (Other: Model): Model =>
    copyWith(Other, { filters: appended(Other.state.filters ?? NOTHING, own) });
  const refined = links.map((link) => ({ ...link, Other: refine(link.Other) }));
  return { kind: 'related', name, exists: true, refine, links: refined };
}

/** Two are enough to find the rows by, and each is a join to plan. */
export const impliedFilters = (query: Query, filters: readonly Filter[]): Filter[] =>
  filters.flatMap((filter) => impliedFilter(query, filter) ?? NOTHING).slice(0, 2);
