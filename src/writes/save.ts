import type { Model } from '../spec/model';
import { recordsOf } from '../spec/records-given';
import { toList } from '../values';
import { together } from './atomic';
import { nothingWritten } from './operation';

export function toRecordList(
  mapper: Model,
  method: string,
  args: readonly unknown[],
): { records: object[]; isMany: boolean } {
  if (args.length === 0) throw new TypeError(`${method}() needs a record, or an array of records.`);
  return recordsOf(mapper, args);
}

/** Goes through the mapper's own `insert` and `update`, so that overrides hold. */
export async function save(mapper: Model, args: readonly unknown[]): Promise<unknown> {
  const { records, isMany } = toRecordList(mapper, 'save', args);
  if (records.length === 0) return nothingWritten(mapper);
  const areNew = records.map((record) => mapper.isNew(record));
  const given = isMany ? records : records[0];
  if (areNew.every((isNew) => isNew)) return mapper.insert(given);
  if (areNew.every((isNew) => !isNew)) return mapper.update(given);

  return together(mapper, async (Writer) => {
    // Updates first, as one may free a unique value that a new record takes.
    const updated = await Writer.update(records.filter((_, index) => !areNew[index]));
    const inserted = await Writer.insert(records.filter((_, index) => areNew[index]));
    if (typeof updated === 'number') return updated + Number(inserted);
    const [fresh, changed] = [toList(inserted).values(), toList(updated).values()];
    return areNew.map((isNew) => (isNew ? fresh : changed).next().value);
  });
}
