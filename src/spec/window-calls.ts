// Finds the calls of window functions in a user's SQL.
import type { Expression } from './expression';
import type { Computation } from './state';

const TOKENS =
  /'[^']*'|"[^"]*"|`[^`]*`|--[^\n]*|\/\*.*?\*\/|\bover\s*\((\s*partition\s+by\b)?|\(\s*(select|with)\b|[()]/gis;

/** Where the list of a window's partition starts, or would if it had one. */
export interface WindowCall {
  readonly at: number;
  readonly isPartitioned: boolean;
}

/** Those in a subquery look at its rows, so they are left out. */
export function windowCallsIn(text: string): WindowCall[] {
  const calls: WindowCall[] = [];
  const areSubqueries: boolean[] = [];
  for (const match of text.matchAll(TOKENS)) {
    const [token, partition, subquery] = [match[0], match.at(1), match.at(2)];
    const isOver = /^over/i.test(token);
    if (isOver && !areSubqueries.includes(true)) {
      calls.push({ at: match.index + match[0].length, isPartitioned: partition !== undefined });
    }
    if (token === ')') areSubqueries.pop();
    else if (isOver || token.startsWith('(')) areSubqueries.push(subquery !== undefined);
  }
  return calls;
}

const callsWindow = (text: string): boolean => /over/i.test(text) && windowCallsIn(text).length > 0;

/** The SQL of an expression, with a word for each attribute and value. */
function outlineOf({ term }: Expression): string {
  if (term.kind === 'attribute') return 'x';
  if (term.kind !== 'text') return outlineOf(term.of);
  return term.parts.reduce((text, part, index) => {
    const own = part.kind === 'expression' ? outlineOf(part) : 'x';
    return `${text} (${own}\n) ${term.texts[index + 1]}`;
  }, term.texts[0]);
}

/** The expression, for a condition or a write, where no engine takes a window function. */
export function withoutWindow(expression: Expression, advice: string): Expression {
  if (!isWindow(expression)) return expression;
  throw new TypeError(`A window function can only stand in compute(). ${advice}`);
}

/** Whether a computed attribute's value depends on the other rows of its statement. */
export function isWindow(source: Computation): boolean {
  if (source.kind === 'raw') return callsWindow(source.raw.text);
  return source.kind === 'expression' && callsWindow(outlineOf(source));
}
