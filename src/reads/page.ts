import { InvalidInputError } from '../errors';
import { planFetch, type Window } from '../plan/fetch';
import { toCount, toObject } from '../spec/arguments';
import type { Model } from '../spec/model';
import { recordSpecOf } from '../spec/spec';
import { assertFound } from './fetch';
import { finishRecords, reading } from './reading';
import { readCount } from './summaries';

export const DEFAULT_PAGE_SIZE = 20;

export interface Page {
  records: object[];
  page: number;
  size: number;
  total: number;
  pageCount: number;
}

export function page(mapper: Model, given: unknown = {}): Promise<Page> {
  // Other keys pass, as the options are often a request's whole query.
  const { page: givenPage = 1, size: givenSize = DEFAULT_PAGE_SIZE } = toObject('page', given);
  const number = toCount('page', givenPage, 1);
  const size = toCount('size', givenSize, 1);
  const skipped = (number - 1) * size;
  if (!Number.isSafeInteger(skipped + size)) {
    throw new InvalidInputError("'page' is too far for pages of this size.", 'page');
  }

  const toPage = ({ limit = Infinity, offset = 0 }: Window): Window => ({
    limit: Math.max(0, Math.min(size, limit - skipped)),
    offset: offset + skipped,
  });
  return reading(mapper, async (session) => {
    const spec = recordSpecOf(mapper);
    const { planner, plan, statement } = await session.plan((own) => planFetch(own, spec, toPage));
    const found = await session.run(statement);
    const counted =
      found.rows.length > 0 && plan.total ? Number(plan.total(found.rows[0])) : undefined;
    const records = await finishRecords(session, planner, spec, plan.records, found);
    assertFound(mapper, records.length);
    const isLast = records.length < size && (records.length > 0 || number === 1);
    const isWhole = isLast && !mapper.state.lock;
    const total = isWhole
      ? skipped + records.length
      : (counted ?? (await readCount(session, mapper)));
    return { records, page: number, size, total, pageCount: Math.ceil(total / size) };
  });
}
