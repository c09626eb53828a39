import type { AggregateName } from '../database/dialects/dialect';
import { InvalidInputError } from '../errors';
import { planAggregate, type Wanted } from '../plan/aggregate';
import { toName, toObject } from '../spec/arguments';
import type { Model } from '../spec/model';
import { specOf } from '../spec/spec';
import { isPlain, type Attributes } from '../values';
import { quoted } from '../wording';
import { reading } from './reading';

const FUNCTIONS: readonly AggregateName[] = ['count', 'countDistinct', 'sum', 'avg', 'min', 'max'];

function toWanted([name, spec]: [string, unknown]): Wanted {
  const entries = isPlain(spec) ? Object.entries(spec) : [];
  const fn = FUNCTIONS.find((known) => entries.length === 1 && known === entries[0][0]);
  if (!fn) {
    const message = `The aggregate ${quoted(name)} must be { fn: attribute }, with one of ${FUNCTIONS.join(', ')}.`;
    throw new InvalidInputError(message, name);
  }
  const attribute = toName(entries[0][1]);
  return { name, fn, attribute: fn === 'count' && attribute === '*' ? undefined : attribute };
}

export function aggregate(
  mapper: Model,
  specs: unknown,
): Promise<Attributes[] | Attributes | null> {
  const wanted = Object.entries(toObject('aggregate', specs)).map(toWanted);
  const isGrouped = Boolean(mapper.state.groupBy?.length);
  if (wanted.length === 0 && !isGrouped)
    throw new TypeError('aggregate() needs something to work out.');
  return reading(mapper, async (session) => {
    const spec = specOf(
      mapper,
      wanted.flatMap(({ attribute }) => attribute ?? []),
    );
    const [statement, reader] = await session.plan((planner) =>
      planAggregate(planner, spec, wanted),
    );
    const results = reader.attributes(reader.decode((await session.run(statement)).rows));
    return isGrouped ? results : (results[0] ?? null);
  });
}
