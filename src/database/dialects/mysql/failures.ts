import {
  CheckViolationError,
  DatabaseError,
  ForeignKeyViolationError,
  NotNullViolationError,
  QueryTimeoutError,
  SerializationError,
  UniqueViolationError,
} from '../../../errors';
import type { Table } from '../../schema';
import type { Diagnosis, Failures } from '../dialect';

type Diagnose = (message: string, table?: Table) => Diagnosis;

const unique: Diagnose = (message, table) => {
  // MySQL puts the table's name before the key's; MariaDB does not.
  const named = /^.* for key '(.*)'$/s.exec(message)?.[1];
  const key = table?.keys.find(
    ({ name = '' }) => named === name || named === `${table.name}.${name}`,
  );
  const constraint = key?.name ?? named;
  return { type: UniqueViolationError, table: table?.name, columns: key?.columns, constraint };
};

const foreignKey: Diagnose = (message) => {
  const parts = /`([^`]*)`, CONSTRAINT `([^`]*)` FOREIGN KEY \(`(.*?)`\)/.exec(message);
  const columns = parts?.[3].split('`, `');
  return { type: ForeignKeyViolationError, table: parts?.[1], columns, constraint: parts?.[2] };
};

const notNull: Diagnose = (message, table) => ({
  type: NotNullViolationError,
  table: table?.name,
  columns: /'(.*)' (?:cannot|doesn't)/.exec(message)?.slice(1),
});

const check: Diagnose = (message, table) => ({
  type: CheckViolationError,
  table: table?.name,
  constraint: /[`'](.*?)[`']/.exec(message)?.[1],
});

const conflict: Diagnose = () => ({ type: SerializationError });
const timeout: Diagnose = () => ({ type: QueryTimeoutError });

// By number: mysql2 gives some of MariaDB's errors the name of another MySQL error.
const BY_NUMBER: Partial<Record<number, Diagnose>> = {
  1062: unique,
  1216: foreignKey,
  1217: foreignKey,
  1451: foreignKey,
  1452: foreignKey,
  1048: notNull,
  1364: notNull,
  3819: check,
  4025: check,
  1020: conflict,
  1213: conflict,
  // Those of Group Replication and TiDB, which show at the commit.
  3101: conflict,
  8002: conflict,
  8005: conflict,
  8022: conflict,
  8028: conflict,
  9007: conflict,
  1038: () => ({
    type: DatabaseError,
    advice: "Leave long values out with attributes(), or raise the server's sort_buffer_size.",
  }),
  1969: timeout,
  3024: timeout,
};

/** Idle too long; packet too large; a Galera node that is cut off from its cluster. */
const REFUSALS = new Set<unknown>([4031, 1153, 1047]);
/** Server shutdown, connection killed. */
const DISCONNECTS = new Set<unknown>([1053, 1927, ...REFUSALS]);

const isConflict: Failures['isConflict'] = ({ errno }) => BY_NUMBER[Number(errno)] === conflict;

export const failures: Failures = {
  diagnose: ({ errno }, message, table) =>
    BY_NUMBER[Number(errno)]?.(message, table) ?? { type: DatabaseError },

  isDisconnect: ({ fatal, errno }) => fatal === true || DISCONNECTS.has(errno),

  isTurnedAway: ({ errno, message }) => REFUSALS.has(errno) || message.endsWith('in closed state'),

  isConflict,

  isStaleSchema: ({ errno }) => errno === 1054 || errno === 1146 || errno === 1176,

  endsTransaction: isConflict,
};
