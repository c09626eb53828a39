import type { Planner } from '../database/planner';
import { coversKey, exactOf, recordKindOf, type Column } from '../database/schema';
import { and, sql, type Fragment } from '../database/sql';
import type { Model } from '../spec/model';
import { readableRefs } from './columns';
import { Query } from './query';
import { subselect } from './select';
import { Source, type Ref } from './source';

const isUuid = (column: Column): boolean => recordKindOf(column) === 'uuid';

/** The condition that two keys are equal, even if one is kept as text. */
export function keysEqual(
  { dialect }: Planner,
  left: readonly Ref[],
  right: readonly Ref[],
): Fragment {
  const side = (ref: Ref, { column: other }: Ref): Fragment => {
    const { column } = ref;
    const { kind, view } = column;
    if (kind !== other.kind && isUuid(column) && isUuid(other)) {
      return kind === 'binary'
        ? dialect.hexOf(ref.sql)
        : sql`lower(replace(${dialect.asText(ref.sql)}, '-', ''))`;
    }
    if (other.kind !== 'text' || kind === 'text' || kind === 'any') return dialect.comparable(ref);
    return view?.storeSql ? (ref.read ?? view.storeSql(ref.sql)) : dialect.asText(ref.sql);
  };
  return and(left.map((ref, i) => sql`${side(ref, right[i])} = ${side(right[i], ref)}`));
}

function freeName(query: Query, wanted: readonly (string | undefined)[]): string {
  const taken = [query.source, ...query.joined.map(({ source }) => source)].map(({ name }) => name);
  const isFree = (name?: string): boolean =>
    name !== undefined && !taken.some((other) => other.toLowerCase() === name.toLowerCase());
  return wanted.find(isFree) ?? query.planner.alias();
}

/** `*` leaves out an invisible id, and takes in columns that the role may not read. */
export function everyColumn({ source, planner }: Query): string {
  const { alias, table } = source;
  const refs = table.hasColumnGrants ? readableRefs(source) : source.visibleRefs();
  const isStar = refs.length === table.columns.filter(({ invisible }) => !invisible).length;
  const names = refs.map(({ column }) => planner.dialect.quote(column.name));
  return isStar && !table.hasColumnGrants
    ? `${alias}.*`
    : names.map((name) => `${alias}.${name} as ${name}`).join(', ');
}

/**
 * Joins a mapper's rows on its `attributes` being equal to `keys`. Its conditions go in a derived
 * table, where they mean what they mean on their own.
 */
export function joinMapper(
  query: Query,
  mapper: Model,
  attributes: readonly string[],
  keys: readonly Ref[],
  { name: relationName, multiplies = false }: { name?: string; multiplies?: boolean } = {},
): Source {
  if (attributes.length !== keys.length) {
    throw new TypeError('The two sides of a join need the same number of attributes.');
  }
  const { planner } = query;
  const inner = new Query(planner, mapper);
  const { table } = inner.source;
  const name = freeName(query, [table.name, relationName]);
  const source = new Source(planner, mapper, inner.naming, table, name);

  const isTable = inner.isPlain && inner.conditions.length === 0 && !inner.isWindowed;
  const rows: Fragment = isTable
    ? inner.from
    : sql`(${subselect(inner, inner.extras?.hasColumns ? '' : everyColumn(inner))})`;
  const named = isTable && name === table.name ? rows : sql`${rows} as ${source.alias}`;
  const refs = source.refs(attributes);
  query.joins.push(sql`inner join ${named} on ${keysEqual(planner, refs, keys)}`);
  query.joined.push({
    source,
    names: [relationName, mapper.state.table, name].filter((known) => known !== undefined),
    position: query.joinPosition,
    multiplies:
      multiplies ||
      !coversKey(
        table,
        refs.map(({ column }) => column),
      ),
  });
  return source;
}

/** The columns of a derived table, standing for the attributes that it selects as `k0`, `k1`. */
export function refsIn(alias: string, prefix: string, refs: readonly Ref[]): Ref[] {
  return refs.map((ref, index) => ({
    ...ref,
    sql: `${alias}.${prefix}${String(index)}`,
    read: exactOf(ref)
      .map(() => `${alias}.${prefix}${String(index)}exact`)
      .at(0),
  }));
}

export type Named = readonly [value: Fragment, name: string];

/** The columns for `refsIn`, where some may be sums. */
export const exactColumns = (prefix: string, refs: readonly Ref[]): Named[] =>
  refs.flatMap((ref, index) => {
    const name = `${prefix}${String(index)}`;
    return [[ref.sql, name], ...exactOf(ref).map((read): Named => [read, `${name}exact`])];
  });

export const withExact = (prefix: string, refs: readonly Ref[]): Fragment[] =>
  exactColumns(prefix, refs).map(([value, name]) => sql`${value} as ${name}`);

export const sqlOf = (refs: readonly Ref[]): Fragment[] => refs.map((ref) => ref.sql);
