import groupBy from 'lodash/groupBy';
import { keysAndIndexes, type ListedIndex } from '../../ddl';
import type { Column, ColumnType, IndexPart, TableName, UniqueKey } from '../../schema';
import { aliased, bind, join, sql, type Fragment } from '../../sql';
import type { Ask, Dialect } from '../dialect';
import { pathOf } from '../standard';
import { lenient } from './lenient';
import { quote } from './reading';
import { learnRepertoire } from './repertoires';
import { settingsOf } from './results';
import { baseOf, typeOf, type TypeRow } from './types';
import { verbatim } from './values';

interface ColumnRow extends TypeRow {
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

interface IndexRow {
  Key_name: string;
  Non_unique: number | string;
  Column_name: string | null;
  Sub_part: number | string | null;
  Expression?: string | null;
}

const ownSql = (text: string): Fragment => bind(verbatim(text));

function defaultOf({ fallback, expression, isLiteral }: ColumnRow): Fragment | undefined {
  if (expression) return ownSql(`(${expression})`);
  if (fallback === null || fallback === 'NULL') return undefined;
  const isSql = !isLiteral || /^(current_timestamp|b'[01]+'$)/i.test(fallback);
  return isSql ? ownSql(`(${fallback})`) : bind(fallback);
}

function toColumn(row: ColumnRow, type: ColumnType, server: Server): Column {
  const autoIncrement = row.extra.includes('auto_increment');
  const nullable = row.nullable === 'YES';
  // A null asks these for the next id or the time.
  const takesNull = nullable || autoIncrement || type.type === 'timestamp';
  return {
    ...(server.mode.includes('STRICT_') ? type : lenient(row.type, type, takesNull)),
    name: row.name,
    nullable,
    hasDefault: autoIncrement || (row.fallback !== null && row.fallback !== 'NULL'),
    defaultSql: defaultOf(row),
    autoIncrement,
    generated: /(VIRTUAL|STORED) GENERATED/.test(row.extra),
    invisible: row.extra.includes('INVISIBLE'),
    advances: /on update/i.test(row.extra),
    isRestricted: !row.privileges.includes('select'),
    isReadOnly: !row.privileges.includes('update'),
    // The engine sends a question mark for a character that it cannot convert.
    isConverted:
      row.collation !== null &&
      !/^(utf8(mb3)?|latin1)_/.test(row.collation) &&
      !(row.collation.startsWith('utf8mb4') && server.charset === 'utf8mb4'),
  };
}

/** MariaDB has `insert ... returning` from 10.5. Knex's `version` setting overrules the server. */
function hasReturning(serverVersion: string, declared: string | number = serverVersion): boolean {
  const [major, minor] = String(declared)
    .replace(/^5\.5\.5-/, '')
    .split('.', 2)
    .map(Number);
  return serverVersion.includes('MariaDB') && (major > 10 || (major === 10 && minor >= 5));
}

/**
 * MariaDB lists JSON as long text. Only its functions tell the two apart, in views too: mixed with
 * JSON, a JSON column stays JSON and is not put in quotes.
 */
async function jsonAmong(
  ask: Ask,
  table: string,
  texts: readonly ColumnRow[],
): Promise<ColumnRow[]> {
  if (texts.length === 0) return [];
  const tests = texts.map(
    ({ name }) => `length(json_array(ifnull(b.${quote(name)}, json_extract('1', '$')))) = 3`,
  );
  const columns = join(texts.map(({ name }) => quote(name)));
  const [answers] = await ask(sql`
    select ${join(aliased('v', tests))} from (select 1 as one) as a
    left join (select ${columns} from ${table} limit 0) as b on 1 = 1`);
  return texts.filter((_, index) => Number(answers[`v${String(index)}`]) === 1);
}

const SERVER = 'version() as version, @@sql_mode as mode, @@character_set_results as charset';

/** `information_schema` does not list a temporary table. This fails if there is none either. */
async function temporaryColumns(ask: Ask, path: string): Promise<(ColumnRow & Server)[]> {
  const rows = await ask<Record<string, string | Buffer | null>>(
    sql`show full columns from ${path}`,
  );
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

async function columnRows(
  ask: Ask,
  { schema, name }: TableName,
): Promise<(ColumnRow & Server & { hasGrants?: number })[]> {
  const database = schema === undefined ? 'database()' : bind(schema);
  const table = sql`table_schema = ${database} and table_name = ${bind(name)}`;
  const rows = await ask<ColumnRow & Server>(sql`
    select column_name as name, cast(column_type as char) as type, is_nullable as nullable,
      cast(column_default as char) as fallback, extra as extra, collation_name as \`collation\`,
      cast(generation_expression as char) as expression, privileges as privileges, ${SERVER},
      exists (select 1 from information_schema.column_privileges where ${table}) as hasGrants
    from information_schema.columns where ${table} order by ordinal_position`);
  return rows.map((row) =>
    row.version.includes('MariaDB')
      ? row
      : {
          ...row,
          expression: row.expression && unescaped(row.expression),
          isLiteral: !row.extra.includes('DEFAULT_GENERATED'),
        },
  );
}

/** MySQL lists an expression with a backslash before each quote. */
const unescaped = (expression: string): string => expression.replace(/\\(['\\])/g, '$1');

function toIndexes(rows: readonly IndexRow[], columns: readonly Column[]): ListedIndex[] {
  const toPart = ({ Column_name: column, Expression: expression }: IndexRow): IndexPart => {
    if (column === null) return { sql: ownSql(unescaped(expression ?? '')) };
    const isGenerated = columns.some(({ name, generated }) => generated && name === column);
    return { column, sql: isGenerated ? quote(column) : undefined };
  };
  const toPrefix = (row: IndexRow): IndexPart =>
    row.Sub_part === null || row.Column_name === null
      ? toPart(row)
      : { sql: `left(${quote(row.Column_name)}, ${String(row.Sub_part)})` };
  const unique = rows.filter((row) => Number(row.Non_unique) === 0);
  return Object.values(groupBy(unique, (row) => `\0${row.Key_name}`))
    .flatMap((own) => {
      const name = own[0].Key_name;
      const whole = { name, primary: name === 'PRIMARY', parts: own.map(toPart) };
      // Where prefixes are unique so are whole values, which makes it a key as well.
      const isCut = own.some((row) => row.Sub_part !== null);
      return isCut ? [whole, { ...whole, parts: own.map(toPrefix) }] : [whole];
    })
    .sort((a, b) => Number(a.name.toUpperCase() > b.name.toUpperCase()) - 0.5);
}

/** A system-versioned table adds the end of a row's life to each key. Current rows share one. */
function currentKeys(keys: readonly UniqueKey[], rows: readonly ColumnRow[]): UniqueKey[] {
  const end = rows.find(({ expression }) => expression === 'ROW END')?.name;
  return keys
    .filter(({ columns }) => columns.some((name) => name === end))
    .map(({ columns }) => ({
      primary: false,
      isImplicit: true,
      columns: columns.filter((name) => name !== end),
    }));
}

export const describe: Dialect['describe'] = async (ask, name, client) => {
  const path = pathOf(name, quote);
  const listed = await columnRows(ask, name);
  const rows = listed.length > 0 ? listed : await temporaryColumns(ask, path);
  const indexRows = await ask<IndexRow>(sql`show index from ${path}`);

  const [server] = rows;
  const isMariaDb = server.version.includes('MariaDB');
  const texts = rows.filter(
    ({ type, privileges }) =>
      isMariaDb && baseOf(type) === 'longtext' && privileges.includes('select'),
  );
  const json = await jsonAmong(ask, path, texts);
  const settings = settingsOf(client);
  for (const { collation } of rows) await learnRepertoire(ask, collation);
  const columns = rows.map((row) =>
    toColumn(
      row,
      json.includes(row) ? { kind: 'json', type: 'longtext' } : typeOf(row, settings),
      server,
    ),
  );
  const { keys, indexes } = keysAndIndexes(toIndexes(indexRows, columns), columns);
  return {
    columns,
    keys: [...keys, ...currentKeys(keys, rows)],
    indexes,
    hasColumnGrants: Number(listed.at(0)?.hasGrants) === 1,
    // With `returning`, the role must be able to select every column that it inserts.
    insertReturning:
      hasReturning(server.version, client.config.version) &&
      !columns.some(({ isRestricted }) => isRestricted),
    updateReturning: false,
  };
};
