// Patterns for a text search. Each engine folds case in its own way, or not at all beyond ASCII, so
// a pattern that ignores case lists the forms of each letter.
import type { TextSearch } from './dialect';

export const isAscii = (text: string): boolean => /^\p{ASCII}*$/u.test(text);

const isOneCharacter = (text: string): boolean => /^.$/su.test(text);

/** A character and its other cases. */
export function casesOf(character: string): string[] {
  const upper = character.toUpperCase();
  const forms = upper === 'Σ' ? ['σ', 'ς'] : [character.toLowerCase()];
  return [...new Set([character, upper, ...forms])].filter(isOneCharacter);
}

/** A pattern for `like`. */
export function likePattern({ text, isAtStart, isAtEnd }: TextSearch, escape: '\\' | '!'): string {
  const plain = text.replace(escape === '!' ? /[%_!]/g : /[%_\\]/g, `${escape}$&`);
  return `${isAtStart ? '' : '%'}${plain}${isAtEnd ? '' : '%'}`;
}

/** A regular expression that ignores case. `end` is how the engine spells the end of the text. */
export function caselessPattern({ text, isAtStart, isAtEnd }: TextSearch, end: string): string {
  const parts = Array.from(text, (character) => {
    const forms = casesOf(character);
    if (forms.length > 1) return `(?:${forms.join('|')})`;
    return isAscii(character) && /\W/.test(character) ? `\\${character}` : character;
  });
  return `${isAtStart ? '^' : '(?:)'}${parts.join('')}${isAtEnd ? end : ''}`;
}
