// Reads that make no records.
import type { Session } from '../database/session';
import { sql, type Sql } from '../database/sql';
import { recordSelection, shownRef } from '../plan/columns';
import { Query } from '../plan/query';
import { select, statementOf } from '../plan/select';
import { Selection } from '../plan/selection';
import { toName } from '../spec/arguments';
import type { Model } from '../spec/model';
import { assertFound, fetchStatement } from './fetch';
import { reading } from './reading';

/** The rows of a fetch, with no more columns than decide how many there are. */
function bareRows(query: Query, limit = query.limit): Sql {
  const columns = query.extras?.mergesRows ? recordSelection(query).list() : '1 as atlasrow';
  return select(query, { columns, limit, offset: query.offset, lock: query.mapper.state.lock });
}

export async function readCount(session: Session, mapper: Model): Promise<number> {
  const statement = await session.plan((planner) => {
    const query = new Query(planner, mapper);
    const text =
      query.isWindowed || query.extras || mapper.state.lock
        ? sql`select count(*) as n from (${bareRows(query)}) as counted`
        : select(query, { columns: 'count(*) as n' });
    return statementOf(query, text, { internal: true });
  });
  return Number((await session.run(statement)).rows[0].n);
}

export function count(mapper: Model): Promise<number> {
  return reading(mapper, (session) => readCount(session, mapper));
}

export function exists(mapper: Model): Promise<boolean> {
  return reading(mapper, async (session) => {
    const statement = await session.plan((planner) => {
      const query = new Query(planner, mapper);
      return statementOf(query, bareRows(query, Math.min(query.limit ?? 1, 1)), { internal: true });
    });
    return (await session.run(statement)).count > 0;
  });
}

export function pluck(mapper: Model, attribute: unknown): Promise<unknown[]> {
  const name = toName(attribute);
  return reading(mapper, async (session) => {
    const { selection, read, statement } = await session.plan((planner) => {
      const query = new Query(planner, mapper).limitToSingle();
      const values = new Selection(query);
      const reader = values.value(shownRef(query, name));
      return { selection: values, read: reader, statement: fetchStatement(query, values) };
    });
    const rows = selection.decode((await session.run(statement)).rows);
    assertFound(mapper, rows.length, mapper.state.isSingle);
    return rows.map(read);
  });
}
