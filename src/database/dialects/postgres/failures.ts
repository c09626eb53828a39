import {
  CheckViolationError,
  DatabaseError,
  ForeignKeyViolationError,
  NotNullViolationError,
  QueryTimeoutError,
  SerializationError,
  UniqueViolationError,
} from '../../../errors';
import type { Failures } from '../dialect';

const TYPES: Partial<Record<string, typeof DatabaseError>> = {
  '23505': UniqueViolationError,
  '23503': ForeignKeyViolationError,
  '23502': NotNullViolationError,
  '23514': CheckViolationError,
  '40001': SerializationError,
  '40P01': SerializationError,
  '57014': QueryTimeoutError,
};

/** Undefined column, table, type or operator; a type mismatch; a changed result type. */
const STALE_SCHEMA = new Set(['42703', '42P01', '42704', '42883', '42804', '0A000']);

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
  diagnose(error) {
    const column = text(error.column);
    const isKeyed = error.code === '23505' || error.code === '23503';
    const keyed = isKeyed ? keyColumns(text(error.detail)) : undefined;
    return {
      type: TYPES[String(error.code)] ?? DatabaseError,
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

  isStaleSchema: ({ code }) => STALE_SCHEMA.has(String(code)),

  endsTransaction: () => false,
};
