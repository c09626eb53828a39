// Reads that make no records.
import type { Session } from '../database/session';
import { planCount, planExists, planPluck } from '../plan/summaries';
import { toName } from '../spec/arguments';
import type { Model } from '../spec/model';
import { specOf } from '../spec/spec';
import { assertFound } from './fetch';
import { reading } from './reading';

export async function readCount(session: Session, mapper: Model, name?: string): Promise<number> {
  const spec = specOf(mapper, name === undefined ? undefined : [name]);
  const statement = await session.plan((planner) => planCount(planner, spec, name));
  return Number((await session.run(statement)).rows[0].n);
}

export function count(mapper: Model, name?: string): Promise<number> {
  return reading(mapper, (session) => readCount(session, mapper, name));
}

export function exists(mapper: Model): Promise<boolean> {
  return reading(mapper, async (session) => {
    const spec = specOf(mapper);
    const statement = await session.plan((planner) => planExists(planner, spec));
    return (await session.run(statement)).count > 0;
  });
}

export function pluck(mapper: Model, attribute: unknown): Promise<unknown[]> {
  const name = toName(attribute);
  return reading(mapper, async (session) => {
    const spec = specOf(mapper, [name]);
    const [statement, { reader, read }] = await session.plan((planner) =>
      planPluck(planner, spec, name),
    );
    const rows = reader.decode((await session.run(statement)).rows);
    assertFound(mapper, rows.length, mapper.state.isSingle);
    return rows.map(read);
  });
}
