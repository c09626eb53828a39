// `on duplicate key update` has no `where`, and fires on any unique key. So its first assignment
// decides for the row, and refuses it by an overflow, which undoes the statement in any mode.
import { UniqueViolationError } from '../../../errors';
import { textOf } from '../../ddl';
import type { UniqueIndex } from '../../schema';
import { and, bind, setList, sql, type Fragment } from '../../sql';
import type { Result } from '../../statement';
import type { DriverError, Writing } from '../dialect';
import { simultaneous } from './assignments';
import { quote } from './reading';
import { verbatim } from './values';

/** The error quotes the expression that overflowed, and with it one of these. */
const OTHER_KEY = 'atlas_other_key';
const OUT_OF_SCOPE = 'atlas_out_of_scope';

export const offered = (name: string): string => `values(${quote(name)})`;

function isOwnKey({ parts }: UniqueIndex, stored: (name: string) => string): Fragment {
  return and(
    parts.map(({ column, sql: own = '' }) => {
      if (column !== undefined) return sql`${stored(column)} = ${offered(column)}`;
      // The catalog has every name of an expression in backticks.
      const text = textOf(own).replace(/'(?:\\.|[^'])*'|`(?:[^`]|``)*`/gs, (token) =>
        token.startsWith('`') ? `values(${token})` : token,
      );
      return sql`(${own}) = (${bind(verbatim(text))})`;
    }),
  );
}

function toRefusal(error: Error): Result | undefined {
  const { errno, sqlMessage } = error as DriverError;
  const refusal = [OTHER_KEY, OUT_OF_SCOPE].find((mark) =>
    String(sqlMessage).includes(`'${mark}'`),
  );
  return errno === 1690 && refusal ? { count: 0, rows: [{ refusal }] } : undefined;
}

export const upsert: Writing['upsert'] = async (run, insert, conflict) => {
  const { table, rowCount, index, merge, common, conditions } = conflict;
  const stored = (name: string): string => `${quote(table.name)}.${quote(name)}`;
  const writable = table.columns.filter(({ generated }) => !generated);
  const column = writable.find(({ name }) => index.columns.includes(name)) ?? writable[0];
  const key = stored(column.name);
  // With a column in it, the sum is not worked out ahead.
  const requiring = (test: Fragment, mark: string): Fragment =>
    sql`((${test}) is true or ~0 + length(concat_ws('', '${mark}', hex(${key}))))`;
  const tests = [requiring(isOwnKey(index, stored), OTHER_KEY)];
  if (conditions.length > 0) tests.push(requiring(and(conditions), OUT_OF_SCOPE));
  const assignments = [
    { column, value: sql`if(${and(tests)}, ${key}, ${key})` },
    ...simultaneous([
      ...merge.map((own) => ({ column: own.column, value: offered(own.column.name) })),
      ...common,
    ]),
  ];

  const statement = sql`${insert} on duplicate key update ${setList(assignments, quote)}`;
  const { rows, insertId } = await run(statement, toRefusal);
  const refusal = rows.at(0)?.refusal;
  if (!refusal) return { count: rowCount, insertId: rowCount === 1 ? insertId : undefined };
  if (refusal === OUT_OF_SCOPE) return { count: 0 };

  const cause = Object.assign(new Error('Duplicate entry'), { code: 'ER_DUP_ENTRY', errno: 1062 });
  throw new UniqueViolationError(
    `A row of '${table.name}' has the same value for a unique key other than the upsert's own.`,
    { cause, sql: statement.text, table: table.name },
  );
};
