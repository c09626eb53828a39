import type { Session } from '../database/session';
import { isDiverted } from '../database/statement';
import { AtlasError } from '../errors';
import { Query } from '../plan/query';
import { writeStatement, writtenRows } from '../reads/stored';
import { idAttributesOf } from '../spec/identify';
import type { WriteResult } from '../types/write';
import type { Attributes } from '../values';
import { quoted } from '../wording';
import { atomicUnless } from './atomic';
import { insertAndFind } from './insert-finding';
import { batchesOf, insertSql, notStored, toNewRows } from './new-rows';
import type { MapperWrite } from './operation';

/** The insert ran with no transaction, as its table had no such trigger when it was last read. */
function newTrigger({ source, planner }: Query): AtlasError {
  planner.engine.catalog.expire(source.table);
  return new AtlasError(
    `A new trigger or rule of ${quoted(source.table.name)} dropped or rerouted a row, and the rest of ` +
      'this insert is stored. Later ones will be undone instead; if it is meant, use countOnly().',
  );
}

/** A view with triggers may return the values that it was given, not those that it stored. */
function lacksId({ source, mapper }: Query, rows: readonly Attributes[]): boolean {
  const id = source.table.countsReturned ? source.findAll(idAttributesOf(mapper)) : undefined;
  return id?.some(({ attribute }) => rows.some((row) => row[attribute] === null)) === true;
}

export async function insertRows(session: Session, write: MapperWrite): Promise<WriteResult> {
  const { query, added } = await session.plan((planner) => {
    const table = new Query(planner, write.mapper, { unscoped: true });
    return { query: table, added: toNewRows(table, write) };
  });
  const { needsRows, records } = write;
  if (needsRows && !query.source.table.insertReturning) {
    const rows = await insertAndFind(session, query, added, records);
    return { count: rows.length, rows };
  }

  const selection = needsRows ? writtenRows(query) : undefined;
  const batches = batchesOf(query, added.refs, added.rows);
  // What a trigger stores must be undone if the row cannot be read back, or if a later row fails.
  const mayKeepPart =
    isDiverted(query.source.table, 'insert') && (needsRows || query.planner.dialect.failsPartWay);
  return atomicUnless(batches.length === 1 && !mayKeepPart, session, async (t) => {
    const results = [];
    for (const batch of batches) {
      const text = insertSql(query, added.refs, batch);
      const statement = writeStatement(query, 'insert', text, selection);
      results.push(await t.run({ ...statement, rowCount: batch.length }));
    }
    const count = results.reduce((sum, result) => sum + result.count, 0);
    if (!selection) return { count, rows: [] };
    if (count !== records.length) throw t.inTransaction ? notStored(query) : newTrigger(query);
    const rows = results.length === 1 ? results[0].rows : results.flatMap((result) => result.rows);
    const stored = selection.attributes(selection.decode(rows));
    if (mayKeepPart && lacksId(query, stored)) throw notStored(query);
    return { count, rows: stored };
  });
}
