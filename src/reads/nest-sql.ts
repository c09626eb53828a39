// Trees of records from the rows of a user's own join.
import type { KeyId } from '../database/keys';
import type { Embedded } from '../database/knex/builder';
import type { Session } from '../database/session';
import { UnidentifiableRecordError } from '../errors';
import { planNestSql, type JoinedLoad, type Layer } from '../plan/nest-sql';
import { idAttributesOf } from '../spec/identify';
import type { Model } from '../spec/model';
import { NOTHING, type Attributes } from '../values';
import { quotedList } from '../wording';
import { assertFound } from './fetch';
import { relationValues } from './nested';
import { reading, recordsOfRows } from './reading';
import { withRelated } from './records';

type Rows = readonly Attributes[];

/** A parent's rows, as those of each of its records in the order of their first. */
function byRecord(
  { idOf, isKept, limit = Infinity, offset = 0 }: Layer,
  rows: Rows,
  many: boolean,
): Rows[] {
  const groups = new Map<KeyId, Attributes[]>();
  for (const row of rows) {
    const id = isKept?.(row) === false ? null : idOf(row);
    const group = groups.get(id);
    if (group) group.push(row);
    else if (id !== null) groups.set(id, [row]);
  }
  return [...groups.values()].slice(offset, offset + Math.min(limit, many ? Infinity : 1));
}

/** For each parent's rows, its records with their relations. */
async function recordsOf(
  session: Session,
  layer: Layer,
  parents: readonly Rows[],
  many: boolean,
): Promise<object[][]> {
  const each = parents.map((rows) => byRecord(layer, rows, many));
  const groups = each.flat();
  // Each layer has its own columns, so decoding them leaves the others as they are.
  const firsts = layer.records.reader.decode(groups.map(([first]) => first));
  let records = await recordsOfRows(session, layer, layer.records, firsts);
  if (layer.joined.length > 0) {
    const values: unknown[][] = [];
    for (const joined of layer.joined) values.push(await valuesOf(session, joined, groups));
    const names = layer.joined.map(({ load }) => load.alias);
    records = withRelated(layer.mapper, records, names, values, true);
  }
  let end = 0;
  return each.map(({ length }) => records.slice(end, (end += length)));
}

async function valuesOf(
  session: Session,
  { load, branches }: JoinedLoad,
  parents: readonly Rows[],
): Promise<unknown[]> {
  const groups: (object[] | undefined)[] = parents.map(() => undefined);
  for (const { link, holds, layer } of branches) {
    const own = holds ? parents.map((rows) => (holds(rows[0]) ? rows : NOTHING)) : parents;
    const found = await recordsOf(session, layer, own, link.many);
    for (const [index, records] of found.entries()) if (records.length > 0) groups[index] = records;
  }
  return relationValues(load, branches[0].link, groups);
}

export function nestSql(mapper: Model, source: Embedded): Promise<object[]> {
  return reading(mapper, async (session) => {
    const { statement, layer } = await session.plan((planner) =>
      planNestSql(planner, mapper, source),
    );
    const { rows } = await session.run(statement);
    if (rows.some((row) => layer.idOf(row) === null)) {
      throw new UnidentifiableRecordError(
        `A row of the SQL for nestSql() has null for ${quotedList(idAttributesOf(mapper))}, so it belongs to no record.`,
      );
    }
    const [records] = await recordsOf(session, layer, [rows], true);
    assertFound(mapper, records.length);
    return records;
  });
}
