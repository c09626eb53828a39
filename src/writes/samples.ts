// Where a column can keep a value in several forms, a new one takes the form of those that it has.
import uniqBy from 'lodash/uniqBy';
import type { Ask } from '../database/dialects/dialect';
import type { Column, View } from '../database/schema';
import type { Query } from '../plan/query';
import { NOTHING } from '../values';

/** How long a sample stands for rows that other connections may be writing. */
const SAMPLE_MS = 60_000;

/** What is equal for values of one form. */
function formOf(value: unknown): string {
  if (typeof value !== 'string') return typeof value;
  return `'${value.length < 10 ? value : value.replace(/\d/g, '0')}`;
}

/** One value of each form that a column holds, the newest first. */
function samplesOf({ planner, source }: Query, column: Column): readonly unknown[] {
  const { dialect } = planner;
  const { catalog } = planner.engine;
  const kept = catalog.samplesOf(source.table).get(column.name);
  const fresh = kept && performance.now() - kept.at < SAMPLE_MS ? kept.values : undefined;
  // A first value may come from elsewhere at any time, so an empty column's quick selects run again.
  const selects = fresh?.length
    ? []
    : dialect.sample(source.table, column).slice(0, fresh ? -1 : undefined);
  const read = async (ask: Ask): Promise<readonly unknown[]> => {
    const first = dialect.reserve?.(source.table);
    if (first) await ask(first);
    let values: unknown[] = [];
    for (const select of selects) {
      if (values.length === 0) values = (await ask<{ v: unknown }>(select)).map(({ v }) => v);
    }
    values = uniqBy(values, formOf);
    if (!fresh || values.length > 0) {
      catalog.samplesOf(source.table).set(column.name, { values, at: performance.now() });
    }
    return values;
  };
  const key = `sample\0${planner.qualified(source.table)}\0${column.name}`;
  return planner.learn(key, read, selects.length === 0 ? fresh : undefined) ?? NOTHING;
}

/** What was last made of each sample, since a batch asks once for each of its values. */
const stores = new WeakMap<
  readonly unknown[],
  { follow: Column['follow']; store: View['store'] }
>();

/** How a column takes a new value, if not as it is. */
export function storeOf(query: Query, column: Column): View['store'] | undefined {
  const { follow, view } = column;
  if (!follow) return view?.store;
  const samples = samplesOf(query, column);
  let known = stores.get(samples);
  if (known?.follow !== follow) stores.set(samples, (known = { follow, store: follow(samples) }));
  return known.store;
}
