// The characters that each character set has. The engine fails a comparison with any other, and a
// lenient one stores a question mark for it.
import range from 'lodash/range';
import { sql } from '../../sql';
import type { Ask } from '../dialect';

type Holds = (text: string) => boolean;

const isBasicPlane: Holds = (text) => !/[\ud800-\udfff]/.test(text);

const known = new Map<string, Holds>([
  ['utf8', isBasicPlane],
  ['utf8mb3', isBasicPlane],
  ['ucs2', isBasicPlane],
  ['latin1', (text) => !/[^\0-\xff€‚ƒ„…†‡ˆ‰Š‹ŒŽ‘’“”•–—˜™š›œžŸ]/.test(text)],
  ['ascii', (text) => /^\p{ASCII}*$/u.test(text)],
]);

const COMPLETE = /^(utf8mb4|utf16(le)?|utf32|gb18030|binary|)$/;

const charsetOf = (collation: string | null): string =>
  /^[a-z\d]*/.exec(collation ?? '')?.[0] ?? '';

export const repertoireOf = (collation: string | null): Holds | undefined =>
  known.get(charsetOf(collation));

/** Asks the engine, once for each of the rarer sets, which characters it can convert. */
export async function learnRepertoire(ask: Ask, collation: string | null): Promise<void> {
  const charset = charsetOf(collation);
  if (known.has(charset) || COMPLETE.test(charset)) return;
  const codes = [...range(0xd800), ...range(0xe000, 0xfffe)];
  const all = codes.map((code) => code.toString(16).padStart(4, '0')).join('');
  const [{ kept }] = await ask<{ kept: string }>(
    sql`select hex(convert(convert(_ucs2 x'${all}' using ${charset}) using ucs2)) as kept`,
  );
  const isKept = (code: number, at: number): boolean =>
    parseInt(kept.slice(at * 4, at * 4 + 4), 16) === code;
  const held = new Set(codes.filter(isKept).map((code) => String.fromCharCode(code)));
  known.set(charset, (text) => Array.from(text).every((character) => held.has(character)));
}
