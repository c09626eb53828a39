import type { Model } from '../spec/model';
import { attributesOf, spread } from '../spec/records-given';
import { insertRows } from './insert-rows';
import { asGiven, nothingWritten } from './operation';
import { linkingOwners } from './owners';
import { runWrite } from './pipeline';

export async function insert(mapper: Model, args: readonly unknown[]): Promise<unknown> {
  if (args.length === 0) throw new TypeError('insert() needs a record, or an array of records.');
  const { items, isMany } = spread(mapper, args);
  if (items.length === 0) return nothingWritten(mapper);
  const records = items.map((item) => attributesOf(mapper, item));
  const written = await runWrite(mapper, {
    kind: 'insert',
    records,
    existing: () => Promise.resolve(records.map(() => null)),
    execute: linkingOwners(mapper, records, insertRows),
  });
  return asGiven(written, isMany);
}
