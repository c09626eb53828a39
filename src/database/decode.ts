import type { Values } from './dialects/dialect';
import { readJson } from './json';
import type { Column } from './schema';

/** Turns a driver's value, which is not null, into a record's. */
export type Decoder = (value: unknown) => unknown;

/** A number while it is exact, and a decimal string beyond. */
export const decodeInteger: Decoder = (value) => {
  if (typeof value === 'number') {
    return Number.isSafeInteger(value) || !Number.isInteger(value) ? value : String(BigInt(value));
  }
  if (typeof value !== 'string' && typeof value !== 'bigint') return value;
  const number = Number(value);
  return Number.isSafeInteger(number) && value !== '' ? number : String(value);
};

/** The ways in which programs write false and true as text. */
export const BOOLEAN_WORDS = [
  ['f', 't'],
  ['false', 'true'],
  ['F', 'T'],
  ['False', 'True'],
  ['FALSE', 'TRUE'],
  ['0', '1'],
] as const;

const BOOLEANS = new Map<unknown, boolean>(
  [[0, 1], ...BOOLEAN_WORDS].flatMap(([no, yes]): [unknown, boolean][] => [
    [no, false],
    [yes, true],
  ]),
);

/** Any other value, such as 2, stays what it is. */
export const decodeBoolean: Decoder = (value) => BOOLEANS.get(value) ?? value;

export const decodeJson: Decoder = (value) => (typeof value === 'string' ? readJson(value) : value);

/** One decoder after another. */
export function chained(
  first: Decoder | undefined,
  second: Decoder | undefined,
): Decoder | undefined {
  if (!first || !second) return first ?? second;
  return (value) => {
    const between = first(value);
    return between === null ? null : second(between);
  };
}

/** From the driver's value for a column to the record's. */
export function decoderOf(dialect: Pick<Values, 'decoder'>, column: Column): Decoder | undefined {
  return chained(column.decode ?? dialect.decoder(column), column.codec?.read);
}
