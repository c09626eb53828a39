// A changed JSON value keeps the digits of the long numbers that it still has.
import { InvalidInputError } from '../errors';
import { getOwn, groupBy, isArray, isPlain } from '../values';
import { quoted } from '../wording';
import { hasLongNumber, JsonText, storedText, writeJson } from './json';

const TOKEN = /"(?:[^"\\]+|\\.)*"|-?\d[\d.e+-]*/gi;

/** A part of the stored value: as a record has it, and with each number as a string of its digits. */
interface Part {
  readonly value?: unknown;
  readonly digits?: unknown;
}

function ambiguous(attribute: string): InvalidInputError {
  return new InvalidInputError(
    `${quoted(attribute)} holds long numbers that JavaScript cannot tell apart, and this change moves or ` +
      "removes one of them. Make it in SQL, or on the text, with the type 'text' in columnTypes().",
    attribute,
  );
}

const textOf = (value: unknown): string => JSON.stringify(value);

/** For each item of an array, the stored one that it was. Items may have come, gone or moved. */
function earlierItems(
  items: readonly unknown[],
  { value, digits }: Part,
  attribute: string,
): Part[] {
  if (!isArray(value) || !isArray(digits)) return items.map(() => ({}));
  const parts = value.map((item, index): Part => ({ value: item, digits: digits[index] }));
  const alike = groupBy(value.map(textOf), parts);
  const texts = items.map(textOf);
  for (const { 0: text, length } of groupBy(texts, texts).values()) {
    const before = alike.get(text) ?? [];
    const differ = new Set(before.map((part) => textOf(part.digits))).size > 1;
    if (differ && length !== before.length && hasLongNumber(text)) throw ambiguous(attribute);
  }
  const same = texts.map((text) => alike.get(text)?.shift());
  const taken = new Set(same);
  // The rest have been edited, which only shows which is which if none has come or gone.
  const rest = parts.filter((part) => !taken.has(part));
  const isEdited = rest.length === same.filter((part) => !part).length;
  const edited = (isEdited ? rest : []).values();
  return same.map((part) => part ?? edited.next().value ?? {});
}

/** It throws if numbers that read alike have come or gone, as it cannot tell which. */
export function withStoredDigits(given: unknown, stored: unknown, attribute: string): unknown {
  const old = storedText(stored);
  const isChanged = old !== undefined && given !== null && storedText(given) === undefined;
  const text = isChanged && hasLongNumber(old) && writeJson(given);
  if (!text) return given;

  const long = [...new Set(old.match(TOKEN))].filter(
    (token) => !token.startsWith('"') && hasLongNumber(token),
  );
  const spellings = groupBy(long.map(Number), long);
  const write = (value: unknown, before: Part): string => {
    if (isArray(value)) {
      const earlier = earlierItems(value, before, attribute);
      return `[${value.map((item, index) => write(item, earlier[index])).join()}]`;
    }
    if (isPlain(value)) {
      const at = (whole: unknown, key: string): unknown =>
        isPlain(whole) ? getOwn(whole, key) : undefined;
      const entries = Object.entries(value).map(
        ([key, item]) =>
          `${textOf(key)}:${write(item, { value: at(before.value, key), digits: at(before.digits, key) })}`,
      );
      return `{${entries.join()}}`;
    }
    if (typeof value !== 'number') return textOf(value);
    if (before.value === value) return String(before.digits);
    // A short number is the caller's own.
    const moved = hasLongNumber(textOf(value)) ? (spellings.get(value) ?? []) : [];
    if (moved.length > 1) throw ambiguous(attribute);
    return moved.at(0) ?? textOf(value);
  };
  const digits = old.replace(TOKEN, (token) => (token.startsWith('"') ? token : `"${token}"`));
  const whole: Part = { value: JSON.parse(old), digits: JSON.parse(digits) };
  return new JsonText(write(JSON.parse(text), whole));
}
