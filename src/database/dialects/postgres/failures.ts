import {
  CheckViolationError,
  DatabaseError,
  ForeignKeyViolationError,
  NotNullViolationError,
  QueryTimeoutError,
  SerializationError,
  UniqueViolationError,
} from '../../../errors';
import { isArray } from '../../../values';
import type { Failures } from '../dialect';

const TYPES: Partial<Record<string, typeof DatabaseError>> = {
  '23505': UniqueViolationError,
  '23503': ForeignKeyViolationError,
  // `restrict`, from version 18.
  '23001': ForeignKeyViolationError,
  '23502': NotNullViolationError,
  '23514': CheckViolationError,
  '40001': SerializationError,
  '40P01': SerializationError,
  '57014': QueryTimeoutError,
  '25P04': QueryTimeoutError,
};

const STALE_SCHEMA = new Set([
  // An undefined column, table, type, operator or unique key; a type mismatch; a changed result type.
  ...['42703', '42P01', '42704', '42883', '42P10', '42804', '0A000'],
  // A value that does not suit a column's new type; a column that has become generated.
  ...['22003', '22007', '22P02', '428C9'],
]);

/** By the code and the routine, since the server may speak another language. */
const ADVICE: Partial<Record<string, string>> = {
  '0A000 RewriteQuery':
    'A rule of this table keeps a write from returning its rows; use countOnly().',
  '428C9 rewriteTargetListIU':
    'Only the engine gives an identity column its value, so leave it out.',
};

const text = (value: unknown): string | undefined =>
  typeof value === 'string' ? value : undefined;

/** The names in `Key (a, "B")=(...)`, unless the key is an expression. */
function keyColumns(detail = ''): string[] | undefined {
  const list = /^[^(]*\(((?:"(?:[^"]|"")*"|[^"()])+)\)=\(/.exec(detail)?.[1];
  return list
    ?.match(/"(?:[^"]|"")*"|[^", ]+/g)
    ?.map((name) => (name.startsWith('"') ? name.slice(1, -1).replaceAll('""', '"') : name));
}

export const failures: Failures = {
  diagnose(error, _, table) {
    const column = text(error.column);
    // A key `without overlaps` is enforced as an exclusion constraint.
    const isOverlap =
      error.code === '23P01' && table?.keys.some(({ name }) => name === error.constraint);
    const type = isOverlap ? UniqueViolationError : (TYPES[String(error.code)] ?? DatabaseError);
    const isKeyed = type === UniqueViolationError || type === ForeignKeyViolationError;
    const keyed = isKeyed ? keyColumns(text(error.detail)) : undefined;
    return {
      type,
      table: text(error.table),
      columns: column === undefined ? keyed : [column],
      constraint: text(error.constraint),
      advice: ADVICE[`${String(error.code)} ${String(error.routine)}`],
    };
  },

  isDisconnect: ({ code, severity, syscall, message }) =>
    severity === 'FATAL' ||
    syscall !== undefined ||
    (code === undefined && /Connection terminated|not queryable/.test(message.slice(-100))),

  isTurnedAway: ({ message }) => message.endsWith('not queryable'),

  isConflict: ({ code }) => TYPES[String(code)] === SerializationError,

  isStaleSchema: ({ code }) => STALE_SCHEMA.has(String(code)),

  // The context is `unnamed portal parameter $2 = '...'`, in the server's language.
  rejectedOf({ where, code, message }, values) {
    const number = /\$(\d+)( = |$)/.exec(text(where) ?? '')?.[1];
    if (number !== undefined) return values[Number(number) - 1];
    // The items of a list of texts are cast while the statement runs, and only the message names one.
    if (!String(code).startsWith('22')) return undefined;
    const items = values.filter(isArray).flat();
    return items.find((item) => typeof item === 'string' && message.includes(`"${item}"`));
  },

  endsTransaction: () => false,
};
