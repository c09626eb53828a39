import { readByKeys } from '../reads/stored';
import { sessionOf } from '../spec/binding';
import { idAttributesOf, unidentifiable, type Key } from '../spec/identify';
import type { Model } from '../spec/model';
import { attributesOf, spread } from '../spec/records-given';
import { getOwn } from '../values';
import { asGiven, nothingWritten, type MapperWrite } from './operation';
import { runWrite } from './pipeline';
import { editRows } from './update-rows';

function idsOf(write: MapperWrite): { names: string[]; keys: Key[] } {
  const names = idAttributesOf(write.mapper).map((name) => write.describe(name).attribute);
  return { names, keys: write.records.map((record) => names.map((name) => getOwn(record, name))) };
}

export async function update(mapper: Model, args: readonly unknown[]): Promise<unknown> {
  if (args.length === 0) throw unidentifiable(idAttributesOf(mapper), 'no record');
  const { items, isMany } = spread(mapper, args);
  if (items.length === 0) return nothingWritten(mapper);
  const isInTransaction = sessionOf(mapper).inTransaction;
  const written = await runWrite(mapper, {
    kind: 'update',
    records: items.map((item) => attributesOf(mapper, item)),
    async existing(session, write) {
      const { names, keys } = idsOf(write);
      const rows = await readByKeys(session, write.mapper, names, keys, { lock: true });
      return rows.map((row) => row ?? null);
    },
    execute: (session, write) =>
      editRows(session, write, {
        ...idsOf(write),
        records: write.records,
        given: write.given,
        isInTransaction,
      }),
  });
  return asGiven(written, isMany);
}
