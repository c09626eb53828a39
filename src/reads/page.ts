import { InvalidInputError } from '../errors';
import { planFetch, type Window } from '../plan/fetch';
import { wouldNest } from '../plan/nesting-rules';
import { toCount } from '../spec/arguments';
import type { Model } from '../spec/model';
import { pageSizeOf, parameterOf, toParameters } from '../spec/parameters';
import { recordSpecOf } from '../spec/spec';
import { assertFound } from './fetch';
import { reading, recordsOfRows } from './reading';
import { readRows } from './rows';
import { readCount } from './summaries';

export interface Page {
  records: object[];
  page: number;
  size: number;
  total: number;
  pageCount: number;
}

export function page(mapper: Model, given: unknown = {}): Promise<Page> {
  // Other keys pass, as the options are often a request's whole query.
  const options = toParameters('page', given);
  const givenPage = parameterOf(options, 'page');
  const number = givenPage === undefined ? 1 : toCount('page', givenPage, 1);
  const size = pageSizeOf(mapper, options);
  const skipped = (number - 1) * size;
  if (!Number.isSafeInteger(skipped + size)) {
    throw new InvalidInputError("'page' is too far for pages of this size.", 'page');
  }

  const window = ({ limit = Infinity, offset = 0 }: Window): Window => ({
    limit: Math.max(0, Math.min(size, limit - skipped)),
    offset: offset + skipped,
  });
  return reading(mapper, async (session) => {
    const spec = recordSpecOf(mapper);
    const {
      plan: fetch,
      rows,
      parserOf,
    } = await readRows(session, wouldNest(spec), (planner, nests) =>
      planFetch(planner, spec, nests, { window, counts: true }),
    );
    const { total: readTotal } = fetch.plan;
    const counted = rows.length > 0 && readTotal ? Number(readTotal(rows[0])) : undefined;
    const records = await recordsOfRows(session, spec, fetch.records, rows, parserOf);
    assertFound(mapper, records.length);
    const isLast = records.length < size && (records.length > 0 || number === 1);
    const isWhole = isLast && !mapper.state.lock;
    const total = isWhole
      ? skipped + records.length
      : (counted ?? (await readCount(session, mapper)));
    return { records, page: number, size, total, pageCount: Math.ceil(total / size) };
  });
}
