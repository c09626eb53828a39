/** A number as checked text, which the engine is to take without rounding. */
export class Decimal {
  constructor(readonly text: string) {}
}

/** A value exactly as the engine holds and sorts it, where a record would hold less. */
export class Stored {
  constructor(readonly value: string | number | bigint | Buffer) {}
}

/** A value that another program can have left in a column, but that Atlas does not write there. */
export class Odd extends Stored {}

/** A value that suits its column, in the one form that each dialect starts from. */
export type Encoded =
  null | boolean | number | bigint | string | Date | Buffer | Decimal | Stored | readonly Encoded[];

/** What a caller can give for a column that holds neither JSON nor an array. */
export type Scalar = boolean | number | bigint | string | Date | Buffer;

/** The scalars in a value as text, by which a value that the engine has rejected is known again. */
export function textsIn(value: unknown): string[] {
  if (Array.isArray(value)) return value.flatMap(textsIn);
  if (value instanceof Decimal) return [value.text];
  return [String(value instanceof Stored ? value.value : value)];
}
