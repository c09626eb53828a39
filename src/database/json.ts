// JSON text and its values. A JavaScript number holds 15 to 17 digits, and JSON any number of them.
import { recall, remembering } from '../memory';
import { isDate } from '../values';

const FORM = 'json';
const LONG_NUMBER = /\d[\d.]{15}|\de[+-]?\d{3}/i;

export const hasLongNumber = (text: string): boolean => LONG_NUMBER.test(text);

/** Text that is not JSON, which an engine without a JSON type lets in, stays text. */
function parse(text: string): unknown {
  try {
    return JSON.parse(text) as unknown;
  } catch {
    return text;
  }
}

/** With an escaped NUL, only its very text can find it again on some engines. */
export const readJson = remembering(
  FORM,
  parse,
  (text) => hasLongNumber(text) || text.includes('\\u0000'),
);

/** As `readJson` with the application's own parser, which may change any value. */
export const jsonReader = (own: (text: string) => unknown): ((text: string) => unknown) =>
  remembering(FORM, own);

/** JSON text that is to be stored as it is. */
export class JsonText {
  constructor(readonly text: string) {}
}

export function storedText(value: unknown): string | undefined {
  const memory = recall(value);
  return memory?.form === FORM ? (memory.stored as string) : undefined;
}

function refuseLoss(this: Record<string, unknown>, key: string, value: unknown): unknown {
  const isLost = typeof value === 'number' ? !Number.isFinite(value) : !value && isDate(this[key]);
  if (isLost) throw new RangeError(key);
  return value;
}

/** The text of a value, unless JSON cannot hold it. */
export function writeJson(value: unknown): string | undefined {
  const known = value instanceof JsonText ? value.text : storedText(value);
  if (known !== undefined) return known;
  try {
    const text = JSON.stringify(value) as string | undefined;
    // JSON has only null for NaN, Infinity and an invalid Date, which would lose them.
    if (text?.includes('null')) JSON.stringify(value, refuseLoss);
    return text;
  } catch {
    return undefined;
  }
}
