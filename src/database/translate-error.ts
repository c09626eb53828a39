import {
  AtlasError,
  CheckViolationError,
  ForeignKeyViolationError,
  NotNullViolationError,
  UniqueViolationError,
} from '../errors';
import { isRecord } from '../values';
import { quoted, quotedList } from '../wording';
import type { Diagnosis, DriverError } from './dialects/dialect';
import type { Engine } from './engine';
import { driverMessage } from './knex/execution';
import { redact } from './redact';
import type { Statement } from './statement';

/** The fields of a driver's error that never hold a value. */
const SAFE_FIELDS = [
  ...['name', 'code', 'errno', 'sqlState', 'severity', 'routine', 'syscall', 'fatal'],
  ...['schema', 'table', 'column', 'constraint'],
];

const VIOLATIONS = new Map<unknown, string>([
  [UniqueViolationError, 'Another row has the same unique key'],
  [ForeignKeyViolationError, 'A foreign key would point to no row'],
  [NotNullViolationError, 'A required column has no value'],
  [CheckViolationError, 'A check constraint refused the row'],
]);

/** By its shape: a native driver's error may come from another realm, as it does under Jest. */
export function asDriverError(error: unknown): DriverError {
  const isError = isRecord(error) && typeof error.message === 'string';
  return (isError ? error : new Error(String(error))) as DriverError;
}

function describeViolation({ type, table, columns, constraint }: Diagnosis): string | undefined {
  const what = VIOLATIONS.get(type);
  if (!what) return undefined;
  const where = [
    table && `table ${quoted(table)}`,
    columns && `column ${quotedList(columns)}`,
    constraint && `constraint ${quoted(constraint)}`,
  ].filter(Boolean);
  return where.length > 0 ? `${what} (${where.join('; ')}).` : `${what}.`;
}

/** The portable form of a driver's error, with none of the statement's values. */
export function translateError(
  { client, dialect }: Engine,
  statement: Statement,
  thrown: unknown,
): Error {
  if (thrown instanceof AtlasError) return thrown;
  const error = asDriverError(thrown);
  const own =
    typeof error.sqlMessage === 'string'
      ? error.sqlMessage
      : driverMessage(client, statement.sql, error);
  if (statement.refusal && own.includes(statement.refusal.mark)) return statement.refusal.error();
  const diagnosis = dialect.diagnose(error, own, statement.tables?.[0]);
  const { type, advice, ...found } = diagnosis;
  const what = describeViolation(diagnosis) ?? (redact(own, statement.sql) || String(error.code));
  const message = advice ? `${what}. ${advice}` : what;

  const defined = (entries: [string, unknown][]): object =>
    Object.fromEntries(entries.filter(([, value]) => value !== undefined));
  const codes = defined(SAFE_FIELDS.map((field) => [field, error[field]]));
  const cause = Object.assign(new Error(message), codes);
  return new type(message, { cause, sql: statement.sql.text, ...defined(Object.entries(found)) });
}
