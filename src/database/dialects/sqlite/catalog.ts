import { groupBy } from '../../../values';
import {
  columnNamed,
  keysAndIndexes,
  leadingColumns,
  stringLiterals,
  type ListedIndex,
} from '../../ddl';
import {
  BIGINT,
  columnOf,
  EVERY_WRITE,
  SMALL_TABLE,
  type Column,
  type IndexPart,
  type Table,
} from '../../schema';
import { aliased, bind, join, sql, type Fragment } from '../../sql';
import { asWords, wordsOf } from '../../views';
import type { Ask, Dialect } from '../dialect';
import { pathOf } from '../standard';
import { caseBlindNames, defaultSql, generatedAs, membersOf, parseIndex } from './ddl';
import { kindOf, typeOf } from './types';
import { endsOf, quote } from './values';

interface ColumnRow {
  name: string;
  type: string;
  required: number;
  fallback: string | null;
  pk: number;
  hidden: number;
}

interface PartRow {
  name: string;
  origin: string;
  part: string | null;
  collation: string;
  isUnique: number;
  isPartial: number;
}

interface Definition {
  type: string;
  name: string;
  sql: string | null;
}

function toColumn(row: ColumnRow, table: string, ddl: string, isRowid: boolean): Column {
  const { name, type, fallback, hidden } = row;
  const kind = kindOf(type);
  // No pragma tells a column's collation, and a view's come from its tables.
  const mayCollate = !/^create table/i.test(ddl) || /\bcollate\b/i.test(ddl);
  const length = /\((\d+)\)/.exec(type)?.[1];
  return {
    ...typeOf(kind, type, `${table}.${name}`),
    name,
    declared: type,
    members: kind === 'text' ? membersOf(name, ddl) : undefined,
    collation: kind === 'text' && mayCollate ? '' : undefined,
    length: length === undefined ? undefined : Number(length),
    isNarrow: /tiny|small/i.test(type),
    nullable: !row.required && !row.pk,
    hasDefault: isRowid || (fallback !== null && !/^null$/i.test(fallback)),
    defaultSql:
      hidden > 1 ? generatedAs(name, ddl) : fallback === null ? undefined : defaultSql(fallback),
    autoIncrement: isRowid,
    generated: hidden > 1,
    invisible: hidden === 1,
  };
}

function toIndex(
  rows: readonly PartRow[],
  definitions: readonly Definition[],
  columns: readonly Column[],
): ListedIndex {
  const [{ name, origin }] = rows;
  const statement = definitions.find((own) => own.type === 'index' && own.name === name)?.sql;
  const parsed = statement ? parseIndex(statement) : undefined;
  const toPart = ({ part, collation }: PartRow, index: number): IndexPart => {
    if (part === null) return { sql: parsed?.parts[index] };
    if (!/^binary$/i.test(collation)) {
      return { column: part, sql: `${quote(part)} collate ${quote(collation)}` };
    }
    const isGenerated = columns.some((column) => column.generated && column.name === part);
    return { column: part, sql: isGenerated ? quote(part) : undefined };
  };
  return { name, primary: origin === 'pk', parts: rows.map(toPart), where: parsed?.where };
}

/** The columns, where a boolean that other programs keep as words sorts and is written as those. */
async function withWords(ask: Ask, table: Table): Promise<readonly Column[]> {
  const flags = table.columns.filter(({ kind, generated }) => kind === 'boolean' && !generated);
  if (flags.length === 0) return table.columns;
  const lists = flags.map(
    ({ name }, index): Fragment =>
      sql`json_group_array(distinct iif(typeof(${quote(name)}) = 'blob', null, ${quote(name)})) as v${index}`,
  );
  const [found] = await ask<Record<string, string>>(
    sql`select ${join(lists)} from (${endsOf(table, flags)})`,
  );
  return table.columns.map((column) => {
    if (!flags.includes(column)) return column;
    const seen = JSON.parse(found[`v${String(flags.indexOf(column))}`]) as unknown[];
    const values = seen.filter((value) => value !== null);
    const fallback = typeof column.defaultSql === 'string' ? stringLiterals(column.defaultSql) : [];
    const words = [...values, ...fallback].filter(
      (value) => wordsOf([value]) && value !== '0' && value !== '1',
    );
    if (words.length === 0) return column;
    return asWords(column, wordsOf(values.length > 0 ? values : words));
  });
}

/** The columns, marking indexed ones of times whose first and last rows have both numbers and text. */
async function withForms(ask: Ask, table: Table): Promise<readonly Column[]> {
  const times = table.columns.filter(
    ({ kind, name }) =>
      (kind === 'datetime' || kind === 'date') &&
      table.indexed?.some((names) => names.includes(name)),
  );
  if (table.size !== 'large' || times.length === 0) return table.columns;
  const counts = times.map(({ name }) => `count(distinct ${quote(name)} < '')`);
  const [found] = await ask<Record<string, number>>(
    sql`select ${join(aliased('v', counts))} from (${endsOf(table, times)})`,
  );
  const mixed = times.filter((_, index) => found[`v${String(index)}`] > 1);
  return table.columns.map((column) =>
    mixed.includes(column) ? { ...column, mixesForms: true } : column,
  );
}

export const describe: Dialect['describe'] = async (ask, tableName) => {
  const { schema, name } = tableName;
  const where = schema === undefined ? '' : sql`, ${bind(schema)}`;
  // Without a schema, a temporary table comes first, then those of the main database.
  const rows = await ask<ColumnRow & { home: string; sort: string; lacksRowid: number }>(sql`
    select c.name, c.type, "notnull" as required, dflt_value as fallback, pk, hidden,
      t.schema as home, t.type as sort, t.wr as lacksRowid
    from pragma_table_xinfo(${bind(name)}${where}) as c left join (
      select * from pragma_table_list(${bind(name)})
      where schema = coalesce(${bind(schema ?? null)}, schema) collate nocase
      order by schema <> 'temp', schema <> 'main' limit 1) as t
    order by cid`);
  if (rows.length === 0) return undefined;
  const [{ home, sort, lacksRowid }] = rows;

  const parts = await ask<PartRow>(sql`
    select i.name, i.origin, c.name as part, c.coll as collation, i."unique" as isUnique,
      i.partial as isPartial
    from pragma_index_list(${bind(name)}${where}) as i, pragma_index_xinfo(i.name${where}) as c
    where c."key" order by i.name, c.seqno`);
  // Statistics may be missing, and counting this far is quick.
  const isLarge =
    sort === 'table'
      ? `exists (select 1 from ${pathOf(tableName, quote)} limit 1 offset ${String(SMALL_TABLE)})`
      : '0';
  const definitions = await ask<Definition & { isLarge: number }>(sql`
    select type, name, sql, ${isLarge} as isLarge from ${pathOf({ schema: home || 'main', name: 'sqlite_master' }, quote)}
    where tbl_name = ${bind(name)} collate nocase
    union all select type, name, sql, 0 from sqlite_temp_master
    where type = 'trigger' and tbl_name = ${bind(name)} collate nocase`);
  const ddl = definitions.find(({ type }) => type === 'table' || type === 'view')?.sql ?? '';

  const [isView, isVirtual] = [sort === 'view', sort === 'virtual'];
  // A primary key with no index of its own is the rowid.
  const alias = parts.some(({ origin }) => origin === 'pk')
    ? undefined
    : rows.find(({ pk }) => pk > 0);
  const blind = caseBlindNames(ddl).map((text) => columnNamed(rows, text));
  const columns = rows.map((row): Column => ({
    ...toColumn(row, name, ddl, row === alias),
    ignoresCase: blind.includes(row),
  }));
  const everyIndex = [
    ...groupBy(
      parts.map((part) => part.name),
      parts,
    ).values(),
  ];
  const listed = everyIndex
    .filter(([{ isUnique }]) => isUnique)
    .map((own) => toIndex(own, definitions, columns));
  // An index serves a column only under that column's own collation.
  const plainName = ({ part, collation }: PartRow): string | null => {
    const own = blind.some((row) => row?.name === part) ? 'nocase' : 'binary';
    return collation.toLowerCase() === own ? part : null;
  };
  const indexed = leadingColumns([
    ...(alias ? [[alias.name]] : []),
    ...everyIndex.filter(([{ isPartial }]) => !isPartial).map((own) => own.map(plainName)),
  ]);
  if (alias) listed.push({ name: 'rowid', primary: true, parts: [{ column: alias.name }] });
  const { keys, indexes } = keysAndIndexes(listed, columns);

  const hasRowid = !isView && !lacksRowid;
  if (hasRowid && !alias && !columns.some((column) => /^rowid$/i.test(column.name))) {
    const rowid = { nullable: false, hasDefault: true, autoIncrement: true, invisible: true };
    columns.push({ ...columnOf('rowid', BIGINT), ...rowid });
    keys.push({ primary: false, isImplicit: true, columns: ['rowid'] });
  }
  // `ignore` and `fail` keep what a statement has done so far, and a trigger may meet them anywhere.
  const mayKeepPart =
    /\bon\s+conflict\b/i.test(ddl) || definitions.some(({ type }) => type === 'trigger');
  const description = {
    columns,
    keys,
    indexes,
    indexed,
    size: definitions.some((row) => row.isLarge) ? ('large' as const) : undefined,
    address: hasRowid ? [columnOf('_rowid_', BIGINT)] : undefined,
    diverts: mayKeepPart ? EVERY_WRITE : undefined,
    countsReturned: isView,
    lacksUpsert: isVirtual,
    insertReturning: !isVirtual,
    updateReturning: !isVirtual,
  };
  // A view may be slow to give even its first rows.
  if (isView || isVirtual) return description;
  const table = { ...tableName, ...description };
  const worded = { ...table, columns: await withWords(ask, table) };
  return { ...description, columns: await withForms(ask, worded) };
};
