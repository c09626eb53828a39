import escapeRegExp from 'lodash/escapeRegExp';
import { keysAndIndexes, leadingColumns, type ListedIndex } from '../../ddl';
import {
  columnOf,
  EVERY_WRITE,
  SMALL_TABLE,
  type Column,
  type IndexPart,
  type WriteMethod,
} from '../../schema';
import { bind, sql, type Sql } from '../../sql';
import type { Dialect } from '../dialect';
import { quoteWith } from '../standard';
import { habitsOf } from './parsers';
import { MAY_BE_NULL, quote, regclassOf } from './reading';
import { escaped, typeOf, type TypeRow } from './types';

interface ColumnRow extends TypeRow {
  name: string;
  nullable: boolean;
  fallback: string | null;
  isIdentity: boolean;
  isSerial: boolean;
  generated: boolean;
  isFixed: boolean;
  isRestricted: boolean;
  collationId: string;
  isReadOnly: boolean;
  /** It is an expression of a view whose other columns take writes. */
  isWorkedOut: boolean;
  mayNameType: boolean;
  /** The declared type or its element, if the role may not name it. */
  hiddenType: string | null;
  isSelective: boolean;
  hasFewTies: boolean | null;
}

interface PartRow {
  column: string | null;
  text: string;
  collation: string | null;
}

interface IndexRow {
  name: string;
  primary: boolean;
  where: string | null;
  nullsAreEqual: boolean | null;
  /** It is deferrable, or `without overlaps`. */
  lacksUpsert: boolean;
  parts: PartRow[];
}

interface TableRow {
  relkind: string;
  rowType: string;
  mayUpdate: boolean;
  refersToItself: boolean;
  hasHeirs: boolean;
  hasPolicies: boolean;
  /** No schema comes before its own on the search path. */
  isFirstOnPath: boolean | null;
  isLarge: boolean | null;
  /** It has been analysed, and has few pages. */
  isCompact: boolean;
  /** The `tgtype` of each trigger and the `ev_type` of each rule, of its descendants too. */
  triggers: number[] | null;
  rules: string[] | null;
  columns: ColumnRow[] | null;
  indexes: IndexRow[] | null;
  indexed: (string | null)[][] | null;
}

/** The form that the engine gives to `check (column in ('a', 'b'))`. */
const MEMBER_CHECK = `^CHECK [(][(][^ ]+ = ANY [(]+ARRAY[[]('([^']|'')*'::[a-z ]+(, )*)+[]]([)]::text[[][]])*[)]+$`;

/** The most rows that one value may have, for any plan that goes by its index to be quick. */
const FEW_ROWS = 200;

const FEW_PAGES = 250;

/** The most rows that are quick to sort. */
const FEW_TIES = 2000;

const STATISTICS = `left join lateral (
  select s.null_frac * c.reltuples as nulls, greatest(
    s.most_common_freqs[1] * c.reltuples,
    case when s.n_distinct > 0 then c.reltuples / s.n_distinct when s.n_distinct < 0 then -1 / s.n_distinct end
  ) as commonest
  from pg_stats s
  where s.schemaname = (select nspname from pg_namespace where oid = c.relnamespace)
    and s.tablename = c.relname and s.attname = a.attname limit 1) stats on true`;

const IS_SELECTIVE = `coalesce(stats.commonest <= ${FEW_ROWS}, false) and not exists (
    select from pg_index i join pg_depend p on p.objid = i.indexrelid and p.classid = 'pg_class'::regclass
    where i.indrelid = c.oid and i.indpred is not null and p.refobjid = c.oid and p.refobjsubid = a.attnum)`;

// One JSON text, so that the application's type parsers have no say in it.
function tableQuery(name: string): Sql {
  return sql`
with recursive family as (
  select to_regclass(${bind(name)})::oid as oid
  union select inhrelid from pg_inherits join family on inhparent = family.oid)
select json_build_object(
  'relkind', c.relkind,
  'rowType', c.relnamespace::regnamespace::text || '.' || quote_ident(c.relname),
  'mayUpdate', has_any_column_privilege(c.oid, 'update'),
  'refersToItself', exists (select from pg_constraint where conrelid = c.oid and confrelid = c.oid),
  'hasHeirs', c.relkind = 'r' and (select count(*) from family) > 1,
  'hasPolicies', c.relrowsecurity,
  'isFirstOnPath', (select nspname = current_schema() from pg_namespace where oid = c.relnamespace),
  -- From statistics alone, since asking for its size on disk would take a lock.
  'isLarge', (
    select sum(greatest(reltuples, pg_stat_get_live_tuples(oid))) > ${SMALL_TABLE} from pg_class
    where oid in (select oid from family) and relkind <> 'p'),
  'isCompact', c.relpages between 1 and ${FEW_PAGES} and c.reltuples > 0,
  'triggers', (
    select json_agg(distinct tgtype) from pg_trigger
    where tgrelid in (select oid from family) and not tgisinternal),
  'rules', (select json_agg(distinct ev_type::text) from pg_rewrite where ev_class = c.oid),
  'columns', (
    select json_agg(json_build_object(
      'name', a.attname, 'base', t.typname, 'oid', t.oid, 'isArray', t.is_array,
      'type', format_type(t.oid, -1), 'sizedType', format_type(t.oid, t.size),
      'labels', (select json_agg(enumlabel order by enumsortorder) from pg_enum where enumtypid = t.oid),
      'check', (
        select min(pg_get_constraintdef(oid)) from pg_constraint
        where conrelid = c.oid and contype = 'c' and conkey = array[a.attnum]
          and pg_get_constraintdef(oid) ~ ${quoteWith("'", MEMBER_CHECK)}),
      'nullable', ${MAY_BE_NULL},
      'isDomain', own.typtype = 'd',
      'mayNameType', (select has_schema_privilege(typnamespace, 'usage') from pg_type where oid = t.oid),
      'hiddenType', case when not has_schema_privilege(own.typnamespace, 'usage')
        then rtrim(format_type(own.oid, -1), '[]') end,
      'isSelective', ${IS_SELECTIVE},
      'hasFewTies', greatest(stats.commonest, stats.nulls) <= ${FEW_TIES},
      -- Naming the table takes a lock on it, which a migration would hold up.
      'fallback', coalesce(pg_get_expr(d.adbin, case when a.attgenerated <> '' then c.oid else 0 end), own.typdefault),
      'isIdentity', a.attidentity <> '',
      'isSerial', exists (
        select from pg_depend p join pg_class s on s.oid = p.refobjid and s.relkind = 'S'
        where p.objid = d.oid and p.classid = 'pg_attrdef'::regclass),
      'generated', a.attgenerated <> '', 'isFixed', a.attidentity = 'a',
      'collationId', a.attcollation,
      'isRestricted', not has_column_privilege(c.oid, a.attnum, 'select'),
      'isReadOnly', has_any_column_privilege(c.oid, 'update') and not has_column_privilege(c.oid, a.attnum, 'update'),
      'isWorkedOut', c.relkind = 'v' and pg_relation_is_updatable(c.oid, true) <> 0
        and not pg_column_is_updatable(c.oid, a.attnum, true),
      'collation', (select collname from pg_collation where oid = a.attcollation and not collisdeterministic)
    ) order by a.attnum)
    from pg_attribute a
    join pg_type own on own.oid = a.atttypid
    left join pg_attrdef d on d.adrelid = c.oid and d.adnum = a.attnum
    ${STATISTICS}
    cross join lateral (
      with recursive chain as (
        select own.oid, own.typname, own.typtype, own.typcategory, own.typbasetype, own.typelem,
          greatest(a.atttypmod, own.typtypmod) as size, false as is_array, 0 as depth
        union all
        select t.oid, t.typname, t.typtype, t.typcategory, t.typbasetype, t.typelem,
          greatest(chain.size, t.typtypmod), chain.is_array or chain.typtype <> 'd', depth + 1
        from chain join pg_type t on t.oid = case
          when chain.typtype = 'd' then chain.typbasetype when chain.typcategory = 'A' then chain.typelem end)
      select * from chain order by depth desc limit 1) t
    where a.attrelid = c.oid and a.attnum > 0 and not a.attisdropped),
  'indexes', (
    select json_agg(json_build_object(
      'name', x.relname, 'primary', i.indisprimary, 'where', pg_get_expr(i.indpred, c.oid),
      'lacksUpsert', not i.indimmediate or i.indisexclusion,
      -- By name, since versions before 15 lack the column.
      'nullsAreEqual', to_jsonb(i) -> 'indnullsnotdistinct',
      'parts', (
        select json_agg(json_build_object(
          'column', a.attname, 
          'text', case when k.attnum = 0 then pg_get_indexdef(i.indexrelid, k.position::int, false) end,
          'collation', (
            select oid::regcollation::text from pg_collation
            where oid = i.indcollation[k.position - 1] and not collisdeterministic)
        ) order by k.position)
        from unnest(i.indkey::int2[]) with ordinality k (attnum, position)
        left join pg_attribute a on a.attrelid = c.oid and a.attnum = k.attnum
        where k.position <= i.indnkeyatts)
    ) order by x.relname)
    from pg_index i join pg_class x on x.oid = i.indexrelid
    where i.indrelid = c.oid and i.indisunique and i.indisvalid),
  'indexed', (
    select json_agg((
      select json_agg(
        case when o.opcdefault and i.indcollation[k.position - 1] = a.attcollation then a.attname end
        order by k.position)
      from unnest(i.indkey::int2[]) with ordinality k (attnum, position)
      join pg_opclass o on o.oid = i.indclass[k.position - 1]
      left join pg_attribute a on a.attrelid = c.oid and a.attnum = k.attnum) order by x.relname)
    from pg_index i join pg_class x on x.oid = i.indexrelid join pg_am m on m.oid = x.relam
    where i.indrelid = c.oid and i.indisvalid and i.indpred is null and m.amname = 'btree')
)::text as description
from pg_class c where c.oid = to_regclass(${bind(name)})`;
}

// Partitions number their rows apart, so the address names the partition too.
const ADDRESS = [
  columnOf('tableoid', { kind: 'other', type: 'oid' }),
  columnOf('ctid', { kind: 'other', type: 'tid' }),
];

/** For each write, its bit in a trigger's type and its type of rule. */
const EVENTS: Record<WriteMethod, readonly [number, string]> = {
  insert: [4, '3'],
  update: [16, '2'],
  del: [8, '4'],
};
const FOR_EACH_ROW = 1;
const BEFORE_OR_INSTEAD = 2 | 64;

function divertsOf({ relkind, triggers, rules }: TableRow): readonly WriteMethod[] {
  // What is behind a view or a foreign table cannot be seen.
  if (relkind === 'v' || relkind === 'f') return EVERY_WRITE;
  // A trigger after each row runs only for rows that the statement reports.
  const early = (triggers ?? []).filter(
    (type) => type & BEFORE_OR_INSTEAD || !(type & FOR_EACH_ROW),
  );
  return EVERY_WRITE.filter((method) => {
    const [bit, rule] = EVENTS[method];
    return early.some((type) => type & bit) || rules?.includes(rule);
  });
}

function toIndex(
  row: IndexRow,
  columns: readonly Column[],
  toSql: (text: string) => string,
): ListedIndex {
  const toPart = ({ column, text, collation }: PartRow): IndexPart => {
    const own = column === null ? toSql(text) : quote(column);
    const isGenerated = columns.some(({ name, generated }) => generated && name === column);
    const collated = collation === null ? undefined : `${own} collate ${escaped(collation)}`;
    return {
      column: column ?? undefined,
      sql: collated ?? (column === null || isGenerated ? own : undefined),
    };
  };
  return {
    name: row.name,
    primary: row.primary,
    parts: row.parts.map(toPart),
    where: row.where === null ? undefined : toSql(row.where),
    nullsAreEqual: row.nullsAreEqual === true,
    lacksUpsert: row.lacksUpsert,
  };
}

/** The engine prints each literal with its type. This has them take it from a null of a column. */
function withoutType(text: string, { type, isArray }: ColumnRow, specimen: string): string {
  const one = isArray ? `(${specimen})[1]` : specimen;
  const literals = new RegExp(`('(?:[^']|'')*')(::${escapeRegExp(type)}(?![\\w"])(\\[\\])?)?`, 'g');
  return text.replace(literals, (whole, literal: string, cast?: string, brackets?: string) =>
    cast ? `coalesce(${literal}, ${brackets ? `array[${one}]` : one})` : whole,
  );
}

/** A call of any function but those that are usual in a default. */
const OTHER_CALL =
  /\b(?!(nextval|now|timezone|clock_timestamp|current_timestamp|gen_random_uuid|uuid_generate_v\d|uuidv\d)\()\w+"?\(/i;

export const describe: Dialect['describe'] = async (ask, name, client) => {
  const found = (await ask<{ description: string }>(tableQuery(regclassOf(name)), true)).at(0);
  if (!found) return undefined;
  const table = JSON.parse(found.description) as TableRow;
  const rows = table.columns ?? [];
  const habits = habitsOf(client);
  const isWhole = table.relkind === 'r' && !table.hasHeirs;
  const isStored = table.relkind === 'r' || table.relkind === 'p';
  const specimenOf = ({ name: own }: ColumnRow): string =>
    `coalesce(null, (null::${table.rowType}).${quoteWith('"', own)})`;
  const unnamed = rows.flatMap((row) => [
    ...(row.mayNameType ? [] : [row]),
    ...(row.hiddenType === null ? [] : [{ ...row, type: row.hiddenType }]),
  ]);
  const toSql = (text: string): string =>
    escaped(unnamed.reduce((rest, row) => withoutType(rest, row, specimenOf(row)), text));
  const isKey = (row: ColumnRow): boolean =>
    table.indexes?.some(
      ({ where, parts }) => !where && parts.length === 1 && parts[0].column === row.name,
    ) === true;
  const columns = rows.map((row): Column => {
    const { nullable, fallback, isIdentity, generated, isFixed, isRestricted, isReadOnly } = row;
    return {
      ...typeOf(row, habits),
      specimen: row.mayNameType ? undefined : escaped(specimenOf(row)),
      isSelective: isWhole && (row.isSelective || isKey(row)),
      hasFewTies: isWhole && table.isLarge === true && row.hasFewTies === true,
      name: row.name,
      nullable,
      hasDefault: fallback !== null || isIdentity,
      defaultSql: fallback === null ? undefined : `(${toSql(fallback)})`,
      autoIncrement: isIdentity || row.isSerial,
      generated,
      isFixed,
      isRestricted,
      collationId: row.collationId,
      isReadOnly: isReadOnly || isFixed || row.isWorkedOut,
    };
  });
  const indexes = (table.indexes ?? []).map((row) => toIndex(row, columns, toSql));
  return {
    columns,
    ...keysAndIndexes(indexes, columns),
    indexed: leadingColumns(table.indexed ?? []),
    size: table.isLarge ? 'large' : isWhole && table.isCompact ? 'small' : undefined,
    address: isStored ? ADDRESS : undefined,
    isWhole,
    isLockable: isStored && table.mayUpdate,
    refersToItself: table.refersToItself,
    diverts: divertsOf(table),
    hasHeirs: table.hasHeirs,
    needsFreshPlans:
      !isStored ||
      table.hasPolicies ||
      (name.schema === undefined && !table.isFirstOnPath) ||
      rows.some(({ fallback, generated }) => !generated && OTHER_CALL.test(fallback ?? '')),
    hasColumnGrants: rows.some(({ isRestricted, isReadOnly }) => isRestricted || isReadOnly),
    lacksUpsert: table.rules?.some(
      (rule) => rule === EVENTS.insert[1] || rule === EVENTS.update[1],
    ),
    insertReturning: true,
    updateReturning: true,
  };
};
