import type { Decoder } from '../database/decode';
import { objectMaker } from '../database/row-builder';
import { isNil, NOTHING, type Attributes } from '../values';

/** The way from a statement's rows to attributes. */
export interface RowReader {
  /** Turns the driver's values into those of records, in place. */
  decode(rows: Attributes[]): Attributes[];
  /** The attributes of decoded rows. A row that holds just these is used as it is. */
  attributes(rows: Attributes[]): Attributes[];
}

export interface Field {
  /** Where a row has it, after Knex's `postProcessResponse`. */
  readonly key: string;
  /** Where a record has it. Missing for what only Atlas needs. */
  readonly attribute?: string;
  readonly decode?: Decoder;
}

/** For rows with these fields and, if they are shared with other records, more. */
export function rowReader(fields: readonly Field[], areShared = false): RowReader {
  const isAsIs = !areShared && fields.every(({ key, attribute }) => key === attribute);
  let toAttributes: ((row: object) => Attributes) | undefined;
  return {
    decode(rows) {
      for (const { key, decode } of fields) {
        if (!decode) continue;
        for (const row of rows) {
          const value = row[key];
          if (!isNil(value)) row[key] = decode(value);
        }
      }
      return rows;
    },
    attributes(rows) {
      if (isAsIs || rows.length === 0) return rows;
      toAttributes ??= objectMaker(
        fields.flatMap(({ attribute }) => attribute ?? NOTHING),
        fields.flatMap(({ key, attribute }) => (attribute === undefined ? NOTHING : key)),
      );
      return rows.map(toAttributes);
    },
  };
}
