import { hasSpellings, spellingsOf, type Tuple } from '../keys';
import type { Operand } from '../schema';
import { and, join, or, sql } from '../sql';
import type { Dialect } from './dialect';

/** A column with spellings lists all that it may store, so it is matched without its view. */
const asStored = (operand: Operand): Operand =>
  operand.column.spellings && operand.read
    ? { sql: operand.read, column: operand.column }
    : operand;

function spelt(operands: readonly Operand[], tuples: readonly Tuple[]): readonly Tuple[] {
  const columns = operands.map(({ column }) => column);
  return hasSpellings(columns) ? tuples.flatMap((tuple) => spellingsOf(columns, tuple)) : tuples;
}

/** The dialect, finding a value in each way that its column may spell it. An index still serves. */
export function withSpellings(dialect: Dialect): Dialect {
  return {
    ...dialect,

    compare(operand, operator, value) {
      const spellings = operand.column.spellings?.(value);
      if (!spellings) return dialect.compare(operand, operator, value);
      const { sql: stored, column } = asStored(operand);
      const list = join(spellings.map((each) => dialect.parameter(column, each)));
      if (operator === '=') return sql`${stored} in (${list})`;
      if (operator === '<>') return sql`${stored} not in (${list})`;
      const beyond = dialect.compare(operand, operator, value);
      return operator.endsWith('=')
        ? or([beyond, sql`${stored} in (${list})`])
        : and([beyond, sql`${stored} not in (${list})`]);
    },

    inList: (operands, tuples, willBeNegated) =>
      dialect.inList(operands.map(asStored), spelt(operands, tuples), willBeNegated),

    bulkUpdate: (update) =>
      dialect.bulkUpdate({
        ...update,
        keys: update.keys.map(asStored),
        rows: spelt(update.keys, update.rows),
      }),
  };
}
