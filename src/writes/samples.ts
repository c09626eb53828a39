// Where a column can keep a value in several forms, a new one takes the form of those that it has.
import uniqBy from 'lodash/uniqBy';
import { tableKey } from '../database/catalog';
import type { Ask } from '../database/dialects/dialect';
import type { Column } from '../database/schema';
import type { Query } from '../query/query';

/** How long a sample stands for rows that other connections may be writing. */
const SAMPLE_MS = 60_000;

/** What is equal for values of one form. */
function formOf(value: unknown): string {
  if (typeof value !== 'string') return typeof value;
  return `'${value.length < 10 ? value : value.replace(/\d/g, '0')}`;
}

/** One value of each form that a column holds, the newest first. */
export function samplesOf({ planner, source }: Query, column: Column): readonly unknown[] {
  const { samples } = planner.engine.catalog;
  const key = `${tableKey(source.table)}\0${column.name}`;
  const read = async (ask: Ask): Promise<readonly unknown[]> => {
    for (const select of planner.dialect.sample(source.table, column)) {
      const rows = await ask<{ v: unknown }>(select);
      if (rows.length === 0) continue;
      const values = uniqBy(
        rows.map(({ v }) => v),
        formOf,
      );
      samples.set(key, { values, at: performance.now() });
      return values;
    }
    // Not kept, as the first value may come from elsewhere at any time.
    return [];
  };
  const kept = samples.get(key);
  const isFresh = kept && performance.now() - kept.at < SAMPLE_MS;
  return planner.learn(`sample\0${key}`, read, isFresh ? kept.values : undefined);
}
