// Attributes as the columns and values of a statement.
import type { Assignment, Cell } from '../database/dialects/dialect';
import { encodeHeld } from '../database/encode';
import { Embedded } from '../database/knex/builder';
import { homeOf, isNumeric, recordKindOf } from '../database/schema';
import { bind, setList, Sql, sql, whereClause, type Fragment } from '../database/sql';
import { InvalidInputError } from '../errors';
import { doubtColumn } from '../plan/conditions';
import type { Query } from '../plan/query';
import type { Ref } from '../plan/source';
import { isUnset, markValue } from '../plan/unset';
import { Expression } from '../spec/expression';
import { Mark } from '../spec/unset';
import { getOwn, type Attributes } from '../values';
import { quoted } from '../wording';
import { expressionFor, expressionSql } from './expressions';
import type { MapperWrite } from './operation';
import { storeOf } from './samples';

/** An expression or a value of `merge`, for a row that is updated by a statement of its own. */
export class Merger {
  constructor(
    readonly source: unknown,
    /** What would have been inserted. */
    readonly given: Attributes,
  ) {}
}

export function toCell(query: Query, ref: Ref, value: unknown): Exclude<Cell, undefined> {
  const { planner } = query;
  if (typeof value === 'function') return toCell(query, ref, expressionFor(ref.attribute, value));
  if (typeof value === 'object') {
    if (value instanceof Expression)
      return expressionSql(query, ref, value, (own) => storedSql(query, own));
    if (value instanceof Merger) {
      return mergeSql(query, ref, value.source, (own) => givenSql(query, own, value.given));
    }
    if (value instanceof Mark) return markCell(query, ref, value);
    if (value instanceof Embedded) return value.toSql(planner.client);
    if (Embedded.accepts(value)) return new Embedded(value).toSql(planner.client);
  }
  const { column } = ref;
  const encoded = encodeHeld(column, value, ref.attribute);
  const isCut =
    column.cutsToFit && typeof value === 'string' && value.endsWith(' ') && encoded !== value;
  if (isCut) doubtColumn(planner, ref);
  const store = encoded === null ? undefined : storeOf(query, column);
  return store ? store(encoded) : encoded;
}

/** As `toCell` for a new row, which has no values yet for an expression to read. */
export function toNewCell(query: Query, ref: Ref, value: unknown): Exclude<Cell, undefined> {
  if (typeof value === 'function') return encodeHeld(ref.column, value, ref.attribute);
  if (!(value instanceof Expression)) return toCell(query, ref, value);
  return expressionSql(query, ref, value, ({ attribute }) => {
    throw new InvalidInputError(`A new row has no ${quoted(attribute)} yet.`, ref.attribute);
  });
}

/** What a new row would hold in a column. */
function givenSql(query: Query, ref: Ref, record: Attributes): Fragment {
  const { dialect } = query.planner;
  const [home, value] = [homeOf(ref.column), getOwn(record, ref.attribute)];
  const own =
    value === undefined
      ? sql`(${home.defaultSql ?? 'null'})`
      : cellSql(query, ref, toNewCell(query, ref, value));
  return dialect.asColumn(home, home.kind === 'integer' ? dialect.storable(home, own) : own);
}

/** An expression or a value of `merge`. `givenOf` gives the stored form of an attribute of `given`. */
export function mergeSql(
  query: Query,
  ref: Ref,
  source: unknown,
  givenOf: (ref: Ref) => Fragment,
): Sql {
  if (!(source instanceof Expression))
    return sql`${cellSql(query, ref, toCell(query, ref, source))}`;
  return expressionSql(query, ref, source, (own, side) => {
    if (side === 'row') return storedSql(query, own);
    if (!own.column.generated) return givenOf(own);
    throw new InvalidInputError(
      `${quoted(own.attribute)} is generated, so no record gives it.`,
      own.attribute,
    );
  });
}

function cellSql({ planner }: Query, { column }: Ref, cell: Exclude<Cell, undefined>): Fragment {
  return cell instanceof Sql ? cell : planner.dialect.parameter(homeOf(column), cell);
}

/** A row that is marked already keeps its mark. */
function markCell(query: Query, ref: Ref, mark: Mark): Sql {
  const value = markValue(ref.column, mark);
  const own =
    value === undefined ? bind(mark.time) : cellSql(query, ref, toCell(query, ref, value));
  return sql`case when ${isUnset(query.planner, ref)} then ${own} else ${storedSql(query, ref)} end`;
}

/** What a column holds, whatever its type is taken for. */
export function storedSql({ source }: Query, { column }: Ref): Fragment {
  return source.refTo({ ...column, view: undefined }).sql;
}

/** The columns that attributes write, each with its value. */
export function toCells(
  query: Query,
  attributes: Readonly<Attributes>,
): Map<Ref, Exclude<Cell, undefined>> {
  const cells = new Map<Ref, Exclude<Cell, undefined>>();
  for (const name of Object.keys(attributes)) {
    if (attributes[name] === undefined) continue;
    const ref = query.source.ref(name);
    if (ref.column.generated) continue;
    cells.set(ref, toCell(query, ref, attributes[name]));
  }
  return cells;
}

export function toAssignments(
  query: Query,
  cells: Iterable<[Ref, Exclude<Cell, undefined>]>,
): Assignment[] {
  return Array.from(cells, ([ref, cell]) => ({
    column: ref.column,
    value: cellSql(query, ref, cell),
  }));
}

export function updateSql(
  { planner, source }: Query,
  assignments: readonly Assignment[],
  conditions: readonly Fragment[],
): Sql {
  const { simultaneous, quote } = planner.dialect;
  const changes = setList(simultaneous?.(assignments) ?? assignments, quote);
  return sql`update ${planner.qualified(source.table)} set ${changes}${whereClause(conditions)}`;
}

/** What a write does to every existing row that it changes, whatever its record says. */
export function commonAssignments(
  query: Query,
  { onUpdate, increments, nullsAsZero }: MapperWrite,
): Assignment[] {
  const amounts = Object.entries(increments).map(([name, amount]) => {
    const ref = query.source.ref(name);
    const { column } = ref;
    const kind = recordKindOf(column);
    if (!isNumeric({ ...column, kind }) || amount === null) {
      throw new InvalidInputError(
        `${quoted(name)} cannot be raised: it and the amount must be numbers.`,
        name,
      );
    }
    // An unsigned column can be lowered too. A number is an amount of what is stored.
    const codec = column.codec?.isCustom && typeof amount === 'object' ? column.codec : undefined;
    const encoded = encodeHeld(
      { kind: codec ? column.kind : kind, type: column.type, codec },
      amount,
      ref.attribute,
    );
    const own = isNumeric(homeOf(column)) ? storedSql(query, ref) : ref.sql;
    const start = nullsAsZero?.includes(name) ? sql`coalesce(${own}, 0)` : own;
    const sum = query.planner.dialect.add({ column, sql: start }, encoded);
    return { column, value: column.view?.storeSql?.(sum) ?? sum };
  });
  return [...without(toAssignments(query, toCells(query, onUpdate)), amounts), ...amounts];
}

/** The items whose columns are not among those of `others`. */
export function without<T extends Pick<Assignment, 'column'>>(
  items: readonly T[],
  others: readonly Pick<Assignment, 'column'>[],
): T[] {
  return items.filter(({ column }) => !others.some((other) => other.column.name === column.name));
}
