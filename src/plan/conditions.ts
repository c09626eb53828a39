import partition from 'lodash/partition';
import { decoderOf } from '../database/decode';
import { encode, encodeBound, misfit, ownValue, throughCodec } from '../database/encode';
import { Odd, Stored, type Encoded } from '../database/encoded';
import { valueId, type Tuple } from '../database/keys';
import { Embedded } from '../database/knex/builder';
import type { Planner } from '../database/planner';
import { columnOf, operandOf } from '../database/schema';
import { and, bind, FALSE, join, or, row, sql, TRUE, type Fragment } from '../database/sql';
import { InvalidInputError } from '../errors';
import { UNSET } from '../spec/unset';
import { getOwn, isArray, isBytes, isNil } from '../values';
import { quoted, sortOf } from '../wording';
import type { Ref } from './source';
import { isUnset } from './unset';

function invalid({ attribute }: Ref, problem: string): InvalidInputError {
  return new InvalidInputError(`${quoted(attribute)} ${problem}.`, attribute);
}

/** Has the table read again, as its column may have come to hold a value that it could not. */
export function doubtColumn(planner: Planner, { origin, table = origin }: Ref): void {
  if (table) planner.doubt(table);
}

/** The value for an equality, or `undefined` if nothing can equal it. */
function encodeMatch(planner: Planner, ref: Ref, value: unknown): Encoded | undefined {
  const encoded = encode(ref.column, value, ref.attribute);
  const isRounded =
    ref.column.isSingle && typeof encoded === 'number' && Math.fround(encoded) !== encoded;
  if (encoded === undefined || isRounded) doubtColumn(planner, ref);
  return encoded;
}

/** Whether a row holds a value that does not suit its column. If none does, it is bad input. */
export function isHeld(
  planner: Planner,
  { column, origin, table = origin }: Ref,
  value: Odd,
): boolean {
  if (!table || table.isDerived) return true;
  const { dialect } = planner;
  const stored = operandOf(dialect.quote(column.name), column);
  const probe = sql`select 1 as one from ${planner.qualified(table)} where ${dialect.compare(stored, '=', value)} limit 1`;
  const key = `${probe.text}\0${String(valueId(value))}`;
  return planner.learn(key, async (ask) => (await ask(probe)).length > 0) ?? true;
}

function encodeOther(planner: Planner, ref: Ref, value: unknown): Encoded {
  if (value === null) throw invalid(ref, 'cannot be compared with null in this way');
  const encoded = encodeBound(ref.column, value, ref.attribute);
  if (!(encoded instanceof Odd) || isHeld(planner, ref, encoded)) return encoded;
  throw misfit(ref.column, value, ref.attribute);
}

const isSql = (planner: Planner, value: unknown): boolean =>
  value instanceof Embedded || (planner.isBlind && value !== null);

/** A user's SQL, or without the catalog any value, as Knex would bind it. */
function asSql(planner: Planner, { column }: Ref, value: unknown): Fragment {
  if (value instanceof Embedded) return value.toSql(planner.client);
  return bind(throughCodec(column, value) ?? value);
}

/** A record has `null` for JSON's own null too. */
function isNull({ dialect }: Planner, ref: Ref, isNegated: boolean): Fragment {
  if (ref.column.kind !== 'json') return sql`${ref.sql} is ${isNegated ? 'not null' : 'null'}`;
  const reads = or([sql`${ref.sql} is null`, dialect.jsonEquals(ref, 'null')]);
  return isNegated ? sql`not ${reads}` : reads;
}

/** The text column behind a declared type, if a value that is not of the type would be read from it. */
export function holderOf({ dialect }: Planner, ref: Ref, value: unknown): Ref | undefined {
  const { column, attribute } = ref;
  const { view, codec } = column;
  if (typeof value !== 'string' || view?.home.kind !== 'text' || !ref.read) return undefined;
  if (codec?.isCustom === true || encode(column, value, attribute) !== undefined) return undefined;
  const isAsStored = (decoderOf(dialect, column)?.(value) ?? value) === value;
  return isAsStored ? { attribute, sql: ref.read, column: view.home } : undefined;
}

function equality(planner: Planner, ref: Ref, value: unknown, isNegated: boolean): Fragment {
  const { dialect } = planner;
  const operator = isNegated ? '<>' : '=';
  if (value === null) return isNull(planner, ref, isNegated);
  if (value === UNSET)
    return isNegated ? sql`not (${isUnset(planner, ref)})` : isUnset(planner, ref);
  if (isSql(planner, value)) return sql`(${ref.sql} ${operator} ${asSql(planner, ref, value)})`;

  const holder = isNegated ? undefined : holderOf(planner, ref, value);
  if (holder) return equality(planner, holder, value, false);
  const encoded = (isNegated ? encodeOther : encodeMatch)(planner, ref, value);
  if (encoded === undefined) return FALSE;
  if (ref.column.kind !== 'json' || encoded instanceof Stored)
    return dialect.compare(ref, operator, encoded);
  const equals = sql`(${dialect.jsonEquals(ref, encoded as string)})`;
  return isNegated ? sql`(${ref.sql} is not null and not ${equals})` : equals;
}

function range(planner: Planner, ref: Ref, operator: string, value: unknown): Fragment {
  if (isSql(planner, value)) return sql`(${ref.sql} ${operator} ${asSql(planner, ref, value)})`;
  if (ref.column.kind === 'json')
    throw invalid(ref, 'holds JSON, which has no order; use whereJson()');
  return planner.dialect.compare(ref, operator, encodeOther(planner, ref, value));
}

/** An attribute as text to search in. */
export function textOf({ dialect }: Planner, { sql: value, column }: Ref): Fragment {
  const { kind, codec, view } = column;
  if (kind === 'text' || kind === 'any') return value;
  if (kind === 'binary' && codec?.kind === 'text') return dialect.utf8Of(value);
  return (view?.storeSql ?? dialect.asText)(value);
}

function like(planner: Planner, ref: Ref, operator: string, value: unknown): Fragment {
  const { dialect } = planner;
  if (value instanceof Embedded) return sql`(${ref.sql} ${operator} ${asSql(planner, ref, value)})`;
  if (typeof value !== 'string') throw invalid(ref, `needs a pattern, not ${sortOf(value)}`);
  const isNegated = operator.startsWith('not');
  const { kind, holds } = ref.column;
  if (value.includes('\0') || (kind === 'text' && holds?.(value) === false)) {
    if (isNegated) throw invalid(ref, 'cannot hold a character of this pattern');
    doubtColumn(planner, ref);
    return FALSE;
  }
  // A backslash at the end escapes nothing, which is an error on some engines.
  const pattern = /(?<!\\)(\\\\)*\\$/.test(value) ? `${value}\\` : value;
  const match = dialect.like(textOf(planner, ref), pattern, operator.endsWith('ilike'));
  return isNegated ? sql`not (${match})` : match;
}

function native(planner: Planner, ref: Ref, operator: string, value: unknown): Fragment {
  const { dialect } = planner;
  const side = getOwn(dialect.operators, operator);
  if (!side) throw invalid(ref, `cannot take the operator ${quoted(operator)} on this engine`);
  if (value instanceof Embedded) {
    return sql`(${ref.sql} ${operator.replace('?', '\\?')} ${asSql(planner, ref, value)})`;
  }
  if (side === 'value' && !planner.isBlind) {
    return dialect.compare(ref, operator, encodeOther(planner, ref, value));
  }
  const texts = isArray(value) ? value : [value];
  if (!planner.isBlind && !texts.every((text) => typeof text === 'string')) {
    throw invalid(ref, `needs text for ${quoted(operator)}, not ${sortOf(value)}`);
  }
  const isOfBytes = ref.column.kind === 'binary' && ref.column.codec?.kind === 'text';
  const left = isOfBytes ? { sql: dialect.utf8Of(ref.sql), column: columnOf(ref.attribute) } : ref;
  return dialect.compare(left, operator, value as Encoded);
}

/** `ref <operator> value`, for an operator that `toOperator` let through. */
export function comparison(planner: Planner, ref: Ref, operator: string, value: unknown): Fragment {
  switch (operator) {
    case '=':
    case 'is':
      return equality(planner, ref, value, false);
    case '!=':
    case '<>':
      return equality(planner, ref, value, true);
    case 'is not': {
      const differs = equality(planner, ref, value, true);
      return value === null || value === UNSET ? differs : or([differs, sql`${ref.sql} is null`]);
    }
    case '<':
    case '<=':
    case '>':
    case '>=':
      return range(planner, ref, operator, value);
    case 'in':
    case 'not in':
      return membership(planner, [ref], value, operator === 'not in');
    case 'between':
    case 'not between': {
      if (!isArray(value) || value.length !== 2) throw invalid(ref, 'needs two bounds');
      const within = and([
        range(planner, ref, '>=', value[0]),
        range(planner, ref, '<=', value[1]),
      ]);
      // As it is, it keeps what a dialect has marked.
      return operator === 'between' ? within : sql`not (${within})`;
    }
    default:
      return (/^(not )?i?like$/.test(operator) ? like : native)(planner, ref, operator, value);
  }
}

/** `in` or `not in` a user's subquery, or a list: of values for one attribute, of arrays for more. */
export function membership(
  planner: Planner,
  refs: readonly Ref[],
  list: unknown,
  isNegated: boolean,
): Fragment {
  if (list instanceof Embedded) {
    const left = row(refs.map((ref) => ref.sql));
    return sql`${left} ${isNegated ? 'not in' : 'in'} ${list.toSubquery(planner.client)}`;
  }
  if (!isArray(list)) throw invalid(refs[0], `needs an array of values, not ${sortOf(list)}`);
  const keys = list.map((item) => {
    if (refs.length === 1) return [item];
    if (isArray(item) && item.length === refs.length) return item;
    throw invalid(refs[0], `is part of a key, which needs arrays of ${String(refs.length)} values`);
  });
  if (!isNegated) return anyOf(planner, refs, keys);
  if (keys.length === 0) return TRUE;
  // A value that cannot be equal is refused, unless it is a number, which is just not equal.
  for (const key of keys) {
    key.forEach(
      (value, i) => isNil(value) || isSql(planner, value) || encodeOther(planner, refs[i], value),
    );
  }
  const isKnown = and(refs.map((ref) => sql`${ref.sql} is not null`));
  const matches = anyOf(planner, refs, keys, true);
  // `is not true` spares SQLite a scan of the list for each row. A key with a null is as in SQL.
  const differs = sql`${isKnown} and (${matches}) is not true`;
  return or(refs.length === 1 ? [differs] : [differs, sql`not (${isKnown}) and not (${matches})`]);
}

/** The condition that attributes equal one of any number of keys. A null in a key means IS NULL. */
export function anyOf(
  planner: Planner,
  refs: readonly Ref[],
  keys: readonly (readonly unknown[])[],
  willBeNegated = false,
): Fragment {
  const isListable = refs.every(({ column }) => column.kind !== 'json' && column.kind !== 'array');
  const isSpecial = (value: unknown, index: number): boolean =>
    value instanceof Embedded ||
    (refs[index].column.kind !== 'binary' && isBytes(value)) ||
    holderOf(planner, refs[index], value) !== undefined;
  const alternatives: Fragment[] = [];
  const byNulls = new Map<string, (readonly unknown[])[]>();
  for (const key of keys) {
    if (!isListable || key.some(isSpecial)) {
      alternatives.push(and(refs.map((ref, i) => equality(planner, ref, key[i], false))));
      continue;
    }
    const nulls = key.includes(null) ? key.map((value) => value === null).join() : '';
    const alike = byNulls.get(nulls);
    if (alike) alike.push(key);
    else byNulls.set(nulls, [key]);
  }
  for (const alike of byNulls.values()) {
    const [known, missing] = partition(refs, (ref) => alike[0][refs.indexOf(ref)] !== null);
    const values =
      missing.length === 0 ? alike : alike.map((key) => key.filter((value) => value !== null));
    const listed = known.length === 0 ? [] : [inList(planner, known, values, willBeNegated)];
    alternatives.push(and([...listed, ...missing.map((ref) => sql`${ref.sql} is null`)]));
  }
  return alternatives.length === 1 ? alternatives[0] : or(alternatives);
}

function inList(
  planner: Planner,
  refs: readonly Ref[],
  keys: readonly (readonly unknown[])[],
  willBeNegated = false,
): Fragment {
  if (planner.isBlind) {
    return sql`${row(refs.map((ref) => ref.sql))} in (${join(keys.map((key) => row(key.map((value, i) => asSql(planner, refs[i], value)))))})`;
  }
  const tuples = keys
    .map((key) => encodeKey(planner, refs, key))
    .filter((tuple) => tuple !== undefined);
  return tuples.length === 0 ? FALSE : planner.dialect.inList(refs, tuples, willBeNegated);
}

/** The id of a record, which names the row that it was read from and no other. */
export function ownKey(refs: readonly Ref[], key: readonly unknown[]): readonly unknown[] {
  if (!refs.some(({ column }) => column.ownForm)) return key;
  return key.map((value, index) => ownValue(refs[index].column, value));
}

/** A key for its columns, or `undefined` if it has a null or no row can have it. */
export function encodeKey(
  planner: Planner,
  refs: readonly Ref[],
  key: readonly unknown[],
): Tuple | undefined {
  const tuple = refs.map((ref, index) => encodeMatch(planner, ref, key[index]));
  return tuple.some(isNil) ? undefined : (tuple as Tuple);
}
