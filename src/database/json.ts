// JSON text and its values. A JavaScript number holds 15 to 17 digits, and JSON any number of them.
import { recall, remembering } from '../memory';
import { getOwn, isArray, isDate, isPlain } from '../values';

const FORM = 'json';
const LONG_NUMBER = /\d[\d.]{15}|\de[+-]?\d{3}/i;
const TOKEN = /"(?:[^"\\]+|\\.)*"|-?\d[\d.e+-]*/gi;

const hasLongNumber = (text: string): boolean => LONG_NUMBER.test(text);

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

function storedText(value: unknown): string | undefined {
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

/** A changed value, in which each number that still reads as the stored one keeps its digits. */
export function withStoredDigits(given: unknown, stored: unknown): unknown {
  const old = storedText(stored);
  const isChanged = old !== undefined && given !== null && storedText(given) === undefined;
  const text = isChanged && writeJson(given);
  if (!text || !hasLongNumber(old)) return given;

  // Numbers become strings that start with #, and strings get another first character.
  const tagged = old.replace(TOKEN, (token) =>
    token.startsWith('"') ? `"'${token.slice(1)}` : `"#${token}"`,
  );
  const write = (value: unknown, before: unknown): string => {
    if (isArray(value)) {
      const earlier = isArray(before) ? before : [];
      return `[${value.map((item, index) => write(item, earlier[index])).join()}]`;
    }
    if (isPlain(value)) {
      const earlier = (key: string): unknown => isPlain(before) && getOwn(before, `'${key}`);
      const entries = Object.entries(value).map(
        ([key, item]) => `${JSON.stringify(key)}:${write(item, earlier(key))}`,
      );
      return `{${entries.join()}}`;
    }
    const digits = typeof before === 'string' && before.startsWith('#') && before.slice(1);
    return digits && Number(digits) === value ? digits : JSON.stringify(value);
  };
  return new JsonText(write(JSON.parse(text), JSON.parse(tagged)));
}
