// A table's columns, as the engine lists them.
import { recall } from '../../../memory';
import { isDate } from '../../../values';
import type { Column, ColumnType, TableName } from '../../schema';
import { bind, sql, type Fragment } from '../../sql';
import type { Ask } from '../dialect';
import { pathOf } from '../standard';
import { lenient } from './lenient';
import { quote } from './reading';
import { baseOf, unpadding, type TypeRow } from './types';
import { verbatim } from './values';

export interface ColumnRow extends TypeRow {
  name: string;
  nullable: string;
  fallback: string | null;
  extra: string;
  privileges: string;
  expression?: string | null;
  /** The default is the value itself, not SQL for it. */
  isLiteral?: boolean;
}

interface Server {
  version: string;
  mode: string;
  charset: string | null;
}

interface Sort {
  hasGrants?: number;
  refersToItself?: number;
  /** Null for a view. */
  engine?: string | null;
  estimate?: number | string | null;
}

export const ownSql = (text: string): Fragment => bind(verbatim(text));

function defaultOf({ fallback, expression, isLiteral }: ColumnRow): Fragment | undefined {
  if (expression) return ownSql(`(${expression})`);
  if (fallback === null || fallback === 'NULL') return undefined;
  const isSql = !isLiteral || /^(current_timestamp|b'[01]+'$)/i.test(fallback);
  return isSql ? ownSql(`(${fallback})`) : bind(fallback);
}

const sources = new WeakMap<object, string>();

/** A column that the engine stamps. A record's old stamp must not set it back. */
function advancing(path: string): Pick<Column, 'advances' | 'decode' | 'gave'> {
  return {
    advances: true,
    decode(value) {
      if (isDate(value)) sources.set(value, path);
      return value;
    },
    gave: (value) => isDate(value) && sources.get(value) === path && recall(value) !== undefined,
  };
}

export function toColumn(
  row: ColumnRow,
  type: ColumnType,
  server: Server & Sort,
  path: string,
): Column {
  const autoIncrement = row.extra.includes('auto_increment');
  const nullable = row.nullable === 'YES';
  // A null asks these for the next id or the time.
  const takesNull = nullable || autoIncrement || type.type === 'timestamp';
  const own = server.mode.includes('PAD_CHAR') ? type : unpadding(type);
  return {
    ...(server.mode.includes('STRICT_') ? own : lenient(row.type, own, takesNull)),
    name: row.name,
    declared: row.type,
    nullable,
    hasDefault: autoIncrement || (row.fallback !== null && row.fallback !== 'NULL'),
    defaultSql: defaultOf(row),
    autoIncrement,
    generated: /(VIRTUAL|STORED) GENERATED/.test(row.extra),
    invisible: row.extra.includes('INVISIBLE'),
    ...(/on update/i.test(row.extra) && advancing(`${path}.${row.name}`)),
    // To sort a join, a strict MySQL copies a day that the calendar lacks as a zero date.
    isSafeOnlyAsText: type.kind === 'date' && !server.version.includes('MariaDB'),
    isRestricted: !row.privileges.includes('select'),
    // The catalog does not tell which columns of a view are expressions.
    isReadOnly: !row.privileges.includes('update') || server.engine === null,
    // The engine sends a question mark for a character that it cannot convert.
    isConverted:
      row.collation !== null &&
      !/^(utf8(mb3)?|latin1)_/.test(row.collation) &&
      !(row.collation.startsWith('utf8mb4') && server.charset === 'utf8mb4'),
  };
}

const SERVER = 'version() as version, @@sql_mode as mode, @@character_set_results as charset';

/** The listed columns, unless a temporary table has the name. `information_schema` lacks those. */
export async function currentColumns(
  ask: Ask,
  name: TableName,
): Promise<(ColumnRow & Server & Sort)[]> {
  const listed = await columnRows(ask, name);
  const rows = await ask<Record<string, string | Buffer | null>>(
    sql`show full columns from ${pathOf(name, quote)}`,
  );
  const isListed = (row: (typeof rows)[number]): boolean =>
    listed.some((own) => own.name === row.Field && baseOf(own.type) === baseOf(String(row.Type)));
  if (rows.length === listed.length && rows.every(isListed)) return listed;

  const [server] = await ask<Server>(sql`select ${SERVER}`);
  return rows.map((row) => ({
    ...server,
    name: String(row.Field),
    type: String(row.Type),
    nullable: String(row.Null),
    fallback: row.Default?.toString() ?? null,
    extra: String(row.Extra),
    collation: row.Collation?.toString() ?? null,
    privileges: 'select,update',
    isLiteral: true,
  }));
}

const isSqlDefault = ({ extra }: ColumnRow): boolean => extra.includes('DEFAULT_GENERATED');

async function columnRows(
  ask: Ask,
  { schema, name }: TableName,
): Promise<(ColumnRow & Server & Sort)[]> {
  const database = schema === undefined ? 'database()' : bind(schema);
  const table = sql`table_schema = ${database} and table_name = ${bind(name)}`;
  const rows = await ask<ColumnRow & Server>(sql`
    select column_name as name, cast(column_type as char) as type, is_nullable as nullable,
      cast(column_default as char) as fallback, extra as extra, collation_name as \`collation\`,
      cast(generation_expression as char) as expression, privileges as privileges, ${SERVER},
      exists (select 1 from information_schema.column_privileges where ${table}) as hasGrants,
      exists (select 1 from information_schema.key_column_usage where ${table}
        and referenced_table_name = table_name) as refersToItself,
      (select min(engine) from information_schema.tables where ${table}) as engine,
      (select max(table_rows) from information_schema.tables where ${table}) as estimate
    from information_schema.columns where ${table} order by ordinal_position`);
  return rows.map((row) =>
    row.version.includes('MariaDB')
      ? row
      : {
          ...row,
          expression: row.expression && unescaped(row.expression),
          fallback: row.fallback && (isSqlDefault(row) ? unescaped(row.fallback) : row.fallback),
          isLiteral: !isSqlDefault(row),
        },
  );
}

/** MySQL lists an expression with a backslash before each quote. */
export const unescaped = (expression: string): string => expression.replace(/\\(['\\])/g, '$1');
