// The filters behind `where` and its relatives: checked arguments, as frozen data.
import type { Knex } from 'knex';
import { Embedded } from '../database/knex/builder';
import { InvalidInputError } from '../errors';
import { settled } from '../immutable-base';
import { isArray, isNil, isPlain, NOTHING, setOwn, type Attributes } from '../values';
import { quotedList, sortOf } from '../wording';
import { toKeyNames, toName, toValue } from './arguments';
import { isMapper } from './binding';
import type { Expression } from './expression';
import type { Place } from './filter-input';
import type { JsonTest } from './json-filter';
import type { Link } from './link';
import type { Model } from './model';
import type { Refiner } from './narrowing';
import { toOperator } from './operators';
import type { Narrowing, Step } from './state';
import { withoutWindow } from './window-calls';
import { withWindowFixed } from './windows';

type Names = readonly string[];

/** What a filter on values means for more than its own condition. */
interface Equality {
  /** The attributes that it holds to one value each. */
  readonly equals?: Readonly<Attributes>;
  /** Whether those values are also written. */
  readonly forces?: boolean;
}

/** What `filter` asks of an attribute. */
export interface Match extends Equality {
  readonly kind: 'match';
  readonly names: Names;
  readonly operator: string;
  readonly value: unknown;
  readonly ignoresCase: boolean;
  readonly place: Place;
}

/** A filter on values. Its `names` are a part of a query's shape, and the rest is not. */
export type Test = Equality & { readonly names: Names } & (
    | { readonly kind: 'compare'; readonly operator: string; readonly value: unknown }
    | { readonly kind: 'list'; readonly list: unknown; readonly isNegated: boolean }
    | { readonly kind: 'keys'; readonly keys: readonly (readonly unknown[])[] }
    | JsonTest
    | Match
    | { readonly kind: 'raw'; readonly raw: Embedded }
  );

export interface RelatedFilter {
  readonly kind: 'related';
  readonly name: string;
  readonly exists: boolean;
  readonly refine?: Refiner;
  /** What `name` and `refine` have come to, in a spec. */
  readonly links?: readonly Link[];
  /** Its filter has had as many relations as an engine can be asked to join in any order. */
  readonly isExtra?: boolean;
}

/** The rows that do not pass all of `filters`, where SQL's `not` would also drop those with nulls. */
export interface Complement {
  readonly kind: 'complement';
  readonly filters: readonly Filter[];
  /** It is an operator on these attributes, which a type of a `morphTo` needs to match. */
  readonly names: Names;
}

export interface MapperFilter {
  readonly kind: 'mapper';
  readonly names: Names;
  readonly Other: Model;
  readonly isNegated: boolean;
}

export type Filter =
  | Test
  | (Equality &
      (
        | RelatedFilter
        | MapperFilter
        | { readonly kind: 'builder'; readonly steps: readonly Step[] }
        | { readonly kind: 'not'; readonly filters: readonly Filter[] }
        | Complement
        | { readonly kind: 'holds'; readonly expression: Expression }
        | { readonly kind: 'lazy'; readonly expand: (mapper: Model) => Filter }
        | { readonly kind: 'any'; readonly alternatives: readonly Narrowing[] }
        | { readonly kind: 'blank' | 'lax' }
      ));

const filter = <Own extends Filter>(details: Own): Own => Object.freeze(details);

export function compareTest(name: string, operator: string, given: unknown): Test {
  const value = toValue(name, given);
  const forces = operator === '=' && !(value instanceof Embedded);
  const equals = forces ? Object.freeze({ [name]: value }) : undefined;
  return filter({ kind: 'compare', names: [name], operator, value, equals, forces });
}

function compareFilter(name: string, operator: string, given: unknown): Filter {
  return isMapper(given) && operator.endsWith('in')
    ? listFilter(name, given, operator !== 'in')
    : compareTest(name, operator, given);
}

export const rawTest = (raw: object): Test =>
  filter({ kind: 'raw', names: NOTHING, raw: new Embedded(raw) });

function knexFilter(subject: object): Filter {
  if (Embedded.accepts(subject)) return rawTest(subject);
  const callback = subject as (builder: Knex.QueryBuilder) => void;
  const steps = [{ callback: (builder: Knex.QueryBuilder) => builder.where(callback) }];
  return filter({ kind: 'builder', steps });
}

const BLANK = filter({ kind: 'blank' });

/** A part of a `filter` that was empty or `undefined`. A bulk write refuses it at any depth. */
export const LAX: Filter = filter({ kind: 'lax' });

export const complementOf = (filters: readonly Filter[], names: Names = NOTHING): Filter =>
  filter({ kind: 'complement', filters, names });

export const holdsFilter = (expression: Expression): Filter =>
  filter({ kind: 'holds', expression: withoutWindow(expression, 'Filter on its name there.') });

/** The filters of one call of `where`. */
export function whereFilters(args: readonly unknown[]): Filter[] {
  const [subject] = args;
  if (args.length === 1 && isPlain(subject)) {
    const entries = Object.entries(subject);
    const filters = entries.map(([name, value]) => compareFilter(toName(name), '=', value));
    return filters.length === 0 ? [BLANK] : filters;
  }
  if (args.length === 1 && (typeof subject === 'function' || Embedded.accepts(subject))) {
    return [knexFilter(subject)];
  }

  const names = toKeyNames(subject);
  const operator = args.length > 2 ? toOperator(names[0], args[1]) : '=';
  const value = args[args.length > 2 ? 2 : 1];
  if (!isArray(subject)) return [compareFilter(names[0], operator, value)];
  if (operator.endsWith('in')) return [listFilter(names, value, operator !== 'in')];
  if (!isArray(value) || value.length !== names.length) {
    const message = `${quotedList(names)} need an array of as many values, not ${sortOf(value)}.`;
    throw new InvalidInputError(message, names[0]);
  }
  const parts = names.map((name, index) => compareFilter(name, operator, value[index]));
  // A key differs from another if any of its parts does.
  return operator === '!=' || operator === '<>' ? [anyFilter(parts.map(alone))] : parts;
}

const alone = (only: Filter): Narrowing => ({ filters: [only] });

/** The filters of one call of `whereNot`. As in Knex, an object's values are each negated. */
export function whereNotFilters(args: readonly unknown[]): Filter[] {
  const [subject] = args;
  if (args.length === 1 && isPlain(subject)) {
    const entries = Object.entries(subject);
    return entries.length === 0 ? [BLANK] : entries.flatMap(whereNotFilters);
  }
  if (args.length === 2) return whereFilters([subject, '!=', args[1]]);
  const opposite = typeof args[1] === 'string' ? OPPOSITES.get(args[1].toLowerCase()) : undefined;
  if (opposite) return whereFilters([subject, opposite, args[2]]);

  return [filter({ kind: 'not', filters: whereFilters(args) })];
}

/** The operators that treat a value which cannot match in another way than their opposites. */
const OPPOSITES = new Map([
  ['=', '!='],
  ['is', 'is not'],
  ['in', 'not in'],
  ['like', 'not like'],
  ['ilike', 'not ilike'],
]);

export function listFilter(subject: unknown, given: unknown, isNegated: boolean): Filter {
  const names = toKeyNames(subject);
  if (isMapper(given)) return filter({ kind: 'mapper', names, Other: settled(given), isNegated });
  const isWrapped =
    isArray(subject) && names.length === 1 && isArray(given) && given.every(isArray);
  const items = isWrapped ? given.flat() : given;
  const list = toValue(names[0], items instanceof Set ? [...items] : items);
  if (!isArray(list) && !(list instanceof Embedded)) {
    const message = `${quotedList(names)} needs an array, a mapper or a subquery, not ${sortOf(list)}.`;
    throw new InvalidInputError(message, names[0]);
  }
  return filter({ kind: 'list', names, list, isNegated });
}

/** The filter of `target`. A null names no row, and nothing is forced on writes. */
export function keyFilter(names: Names, given: readonly (readonly unknown[])[]): Filter {
  const keys = given
    .filter((key) => !key.some(isNil))
    .map((key) => key.map((value, index) => toValue(names[index], value)));
  if (keys.length !== 1 || keys[0].some((value) => value instanceof Embedded)) {
    return filter({ kind: 'keys', names, keys, equals: undefined });
  }
  const equals = {};
  for (let i = 0; i < names.length; i++) setOwn(equals, names[i], keys[0][i]);
  return filter({ kind: 'keys', names, keys, equals: Object.freeze(equals) });
}

export const anyFilter = (alternatives: readonly Narrowing[]): Filter =>
  filter({ kind: 'any', alternatives });

export const relatedFilter = (name: string, exists: boolean, refine?: Refiner): Filter =>
  filter({ kind: 'related', name, exists, refine });

/** The links that a filter asks about, with its refinement made. */
export function filteredLinks(
  mapper: Model,
  { name, refine, links }: RelatedFilter,
): readonly Link[] {
  return (
    links ??
    mapper.getRelation(name).links.map((own) => {
      const link = withWindowFixed(own);
      return refine ? { ...link, Other: refine(link.Other) } : link;
    })
  );
}
