// JavaScript drops the arguments that a function does not take, and `first({ email })` would then
// answer another question than the one asked. Such a call is refused. Any other extra argument may be
// harmless, as one from an event or a wrapper is, so it only gets a warning.
import { isMixedIn } from '../immutable-base';
import { promised } from '../promise';
import { isNil, isPlain, type Attributes } from '../values';

type Method = (this: object, ...args: unknown[]) => unknown;

export interface Arity {
  /** How many arguments are used. */
  readonly most: number | ((args: readonly unknown[]) => number);
  /** Whether ignoring these gives a wrong result. Only a method that gives a promise may answer with one. */
  readonly isWrong?: (extra: readonly unknown[], self: never) => boolean | Promise<boolean>;
  readonly hint?: string;
  /** The method gives a promise. */
  readonly rejects?: boolean;
}

export const always = (): boolean => true;

/** A switch that takes no argument is turned on by `false` too. */
export const SWITCH: Arity = { most: 0, isWrong: ([first]) => first === false };

const warned = new Set<string>();

/** Says once in a process that a call ignores something. */
export function warnOfIgnored(message: string): void {
  if (warned.has(message)) return;
  warned.add(message);
  process.emitWarning(message, 'AtlasWarning');
}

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

/** Refuses the extra arguments of a call, or warns of them. It gives a promise only if `isWrong` does. */
function verdict(
  name: string,
  args: readonly unknown[],
  { most: used, isWrong, hint }: Arity,
  self?: object,
): Promise<void> | undefined {
  const most = typeof used === 'number' ? used : used(args);
  const extra = args.slice(most);
  // The initializer `{ one: true }` gives that `true`.
  const isOn = args.length === 1 && args[0] === true;
  if (isOn || extra.every(saysNothing) || areOfIteration(args)) return;
  const taken = ['no arguments', 'one argument'].at(most) ?? `${most} arguments`;
  const start = `${name}() takes ${typeof used === 'number' ? taken : 'no such argument'}, and`;
  const report = (isRefused = false): void => {
    if (isRefused) throw new TypeError(`${start} would ignore the rest.${hint ? ` ${hint}` : ''}`);
    warnOfIgnored(`${start} ignores the rest.`);
  };
  const answer = isWrong?.(extra, self as never);
  if (typeof answer === 'object') return answer.then(report);
  report(answer);
  return undefined;
}

export function checkExtra(name: string, args: readonly unknown[], arity: Arity | number): void {
  void verdict(name, args, typeof arity === 'number' ? { most: arity } : arity);
}

/** The method with the check, which an override skips: it may take more, and pass all of it on. */
function checked(name: string, method: Method, arity: Arity): Method {
  const free = typeof arity.most === 'number' ? arity.most : 0;
  function own(this: object, ...args: unknown[]): unknown {
    if (args.length <= free || isMixedIn(this, name)) return method.apply(this, args);
    const call = (): unknown =>
      verdict(name, args, arity, this)?.then(() => method.apply(this, args)) ??
      method.apply(this, args);
    return arity.rejects ? promised(call) : call();
  }
  return Object.defineProperties(own, {
    name: { value: name },
    length: { value: method.length },
    // A bound method is a callback, which gets what its caller has, as from `then`.
    bind: { value: (...args: [object]) => method.bind(...args) },
  });
}

/** Makes methods of a class check for extra arguments. Each key lists the names of some. */
export function checkArities(
  { prototype }: { readonly prototype: object },
  arities: Readonly<Record<string, Arity>>,
): void {
  for (const [names, arity] of Object.entries(arities)) {
    for (const name of names.split(' ')) {
      const value = checked(name, (prototype as Record<string, Method>)[name], arity);
      Object.defineProperty(prototype, name, { value, writable: true, configurable: true });
    }
  }
}
