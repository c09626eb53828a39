import type { Column } from '../../schema';
import { sql } from '../../sql';
import type { Reading } from '../dialect';

function typed(atom: string, { kind }: Column): string {
  if (kind === 'any') return atom;
  if (kind !== 'integer' && kind !== 'decimal') return `cast(${atom} as text)`;
  // A cast takes the digits that any text starts with, but only a whole number equals its own.
  const number = `cast(${atom} as numeric)`;
  return `iif(${number} = ${atom} and (typeof(${atom}) <> 'text' or ${atom} not glob '*[^0-9.+-]*'), ${number}, null)`;
}

export const entries: Reading['entries'] = ({ sql: list }, key, alias) => {
  const array = sql`case when json_valid(${list}) then iif(json_type(${list}) = 'array', ${list}, null) end`;
  return {
    from: sql`json_each(${array}) as ${alias}`,
    value: `iif(${alias}.type in ('text', 'integer', 'real'), ${typed(`${alias}.atom`, key)}, null)`,
    place: `${alias}.key`,
  };
};
