// JavaScript drops the arguments that a function does not take, and `first({ email })` would then
// answer another question than the one asked.
import { isMixedIn } from '../immutable-base';
import { promised } from '../promise';
import { isNil, isPlain, type Attributes } from '../values';

type Method = (this: object, ...args: unknown[]) => unknown;

/** Whether these end as the arguments do that `map` or `forEach` gives to a callback. */
function areOfIteration(args: readonly unknown[]): boolean {
  const [item, key, items] = args.slice(-3);
  if (typeof items !== 'object' || items === null) return false;
  const isKey = typeof key === 'string' || typeof key === 'number';
  if (isKey && Object.is((items as Attributes)[key], item)) return true;
  const { has } = items as Partial<Set<unknown>>;
  return typeof has === 'function' && has.call(items, key);
}

const saysNothing = (value: unknown): boolean =>
  isNil(value) || (isPlain(value) && Object.keys(value).length === 0);

/** Refuses the arguments past the first `most`, unless they say nothing. */
export function refuseExtra(name: string, args: readonly unknown[], most: number, hint = ''): void {
  if (args.length <= most || args.slice(most).every(saysNothing) || areOfIteration(args)) return;
  // As the initializer `{ one: true }` gives.
  if (args.length === 1 && args[0] === true) return;
  const taken = ['no arguments', 'one argument'].at(most) ?? `${most} arguments`;
  throw new TypeError(`${name}() takes ${taken}, and would ignore the rest.${hint && ` ${hint}`}`);
}

/** The names of methods, by the number of arguments that they take. */
type Arities = readonly string[];

/** Makes methods of a class refuse extra arguments. Those of `rejecting` give promises. */
export function checkArities(
  { prototype }: { readonly prototype: object },
  {
    throwing,
    rejecting = [],
    hints = {},
  }: { throwing: Arities; rejecting?: Arities; hints?: Record<string, string> },
): void {
  for (const arities of [throwing, rejecting]) {
    for (const [most, names] of arities.entries()) {
      for (const name of names.split(/\s+/)) {
        const method = (prototype as Partial<Record<string, Method>>)[name];
        if (!method) continue;
        const value = checked(name, method, most, arities === rejecting, hints[name]);
        Object.defineProperty(prototype, name, { value, writable: true, configurable: true });
      }
    }
  }
}

function checked(
  name: string,
  method: Method,
  most: number,
  rejects: boolean,
  hint?: string,
): Method {
  function own(this: object, ...args: unknown[]): unknown {
    // An override may take more, and pass all that it gets on.
    if (args.length <= most || isMixedIn(this, name)) return method.apply(this, args);
    const call = (): unknown => {
      refuseExtra(name, args, most, hint);
      return method.apply(this, args);
    };
    return rejects ? promised(call) : call();
  }
  return Object.defineProperties(own, {
    name: { value: name },
    length: { value: method.length },
    // A bound method is a callback, which gets what its caller has, as from `then`.
    bind: { value: (...args: [object]) => method.bind(...args) },
  });
}
