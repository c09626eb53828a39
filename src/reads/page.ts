import { InvalidInputError } from '../errors';
import type { Query } from '../plan/query';
import { toCount, toObject } from '../spec/arguments';
import type { Model } from '../spec/model';
import { assertFound, planFetch, runFetch } from './fetch';
import { reading } from './reading';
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

  const toPage = (query: Query): Query => {
    query.limit = Math.max(0, Math.min(size, (query.limit ?? Infinity) - skipped));
    query.offset = (query.offset ?? 0) + skipped;
    return query;
  };
  return reading(mapper, async (session) => {
    const records = await runFetch(session, await planFetch(session, mapper, toPage));
    assertFound(mapper, records.length);
    const isLast = records.length < size && (records.length > 0 || number === 1);
    const isWhole = isLast && !mapper.state.lock;
    const total = isWhole ? skipped + records.length : await readCount(session, mapper);
    return { records, page: number, size, total, pageCount: Math.ceil(total / size) };
  });
}
