import groupBy from 'lodash/groupBy';
import { InvalidInputError } from '../../../errors';
import { keysAndIndexes, leadingColumns, type ListedIndex } from '../../ddl';
import type { Client } from '../../knex/execution';
import { SMALL_TABLE, type Column, type IndexPart, type UniqueKey } from '../../schema';
import { aliased, join, sql } from '../../sql';
import type { Ask, Dialect } from '../dialect';
import { pathOf } from '../standard';
import { currentColumns, ownSql, toColumn, unescaped, type ColumnRow } from './columns';
import { quote } from './reading';
import { learnRepertoire } from './repertoires';
import { settingsOf } from './results';
import { baseOf, typeOf } from './types';

interface IndexRow {
  Key_name: string;
  Non_unique: number | string;
  Column_name: string | null;
  Sub_part: number | string | null;
  Expression?: string | null;
  Index_type: string;
  Comment: string | null;
  /** MySQL's and MariaDB's words for an index that the planner leaves alone. */
  Visible?: string;
  Ignored?: string;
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

function indexedBy(rows: readonly IndexRow[]): string[][] {
  const usable = rows.filter(
    (row) =>
      row.Index_type === 'BTREE' &&
      row.Comment !== 'disabled' &&
      row.Visible !== 'NO' &&
      row.Ignored !== 'YES',
  );
  return leadingColumns(
    Object.values(groupBy(usable, (row) => `\0${row.Key_name}`)).map((own) =>
      own.map((row) => (row.Sub_part === null ? row.Column_name : null)),
    ),
  );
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

/** Older versions of the driver take a question mark in a name for a placeholder. */
function assertQuotable({ driver }: Client, path: string): void {
  if (!path.includes('?')) return;
  if ((driver as { format(text: string, values: unknown[]): string }).format(path, [0]) === path)
    return;
  throw new InvalidInputError(
    'This version of the driver cannot take a name with a question mark.',
  );
}

export const describe: Dialect['describe'] = async (ask, name, client) => {
  const path = pathOf(name, quote);
  assertQuotable(client, path);
  const rows = await currentColumns(ask, name);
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
      path,
    ),
  );
  const { keys, indexes } = keysAndIndexes(toIndexes(indexRows, columns), columns);
  return {
    columns,
    keys: [...keys, ...currentKeys(keys, rows)],
    indexes,
    indexed: indexedBy(indexRows),
    size: Number(server.estimate) > SMALL_TABLE ? 'large' : undefined,
    // Grants that come through a role are not listed.
    hasColumnGrants:
      Number(server.hasGrants) === 1 || columns.some(({ isRestricted }) => isRestricted),
    refersToItself: Number(server.refersToItself) === 1,
    lacksRollback: /^(myisam|mrg_myisam|aria|memory|csv|archive)$/i.test(server.engine ?? ''),
    // With `returning`, the role must be able to select every column that it inserts.
    insertReturning:
      hasReturning(server.version, client.config.version) &&
      !columns.some(({ isRestricted }) => isRestricted),
    updateReturning: false,
  };
};
