import { checkExtra, warnOfIgnored } from '../spec/arity';
import type { AnyAtlas, AnyMapper, Interceptor, Plugin, Write } from '../types';
import { isNil, isPlain, isRecord, NOTHING } from '../values';
import { didYouMean, quoted, sortOf } from '../wording';

export type AnyWrite = Write<AnyMapper, AnyAtlas>;
export type AnyInterceptor = Interceptor<AnyMapper, AnyAtlas>;

type Mixin<Methods> = Partial<AnyMapper> & {
  initialize?: (mapper: AnyMapper) => unknown;
} & Record<keyof Methods, (this: AnyMapper, ...args: never) => unknown>;

/** A plugin's options. What it ignores gets only a warning, since a wrapper may pass its own along. */
export function optionsOf<Options>(
  name: string,
  args: readonly [Options?, ...unknown[]],
  known: readonly (keyof Options & string)[],
): Partial<Options> {
  const [given] = args;
  // `extend(Timestamp)`, with no call, passes it `callSuper`.
  if (isNil(given) || typeof given === 'function') return {};
  checkExtra(name, args, 1);
  if (!isRecord(given)) warnOfIgnored(`${name}() takes an object, and ignores ${sortOf(given)}.`);
  for (const key of isPlain(given) ? Object.keys(given) : NOTHING) {
    if (!known.some((own) => own === key))
      warnOfIgnored(`${name}() ignores the option ${quoted(key)}.${didYouMean(key, known)}`);
  }
  return given;
}

/** Gives a mixin the type of a plugin, once it has every method that `Methods` declares. */
export function plugin<Methods = {}>(mixin: Mixin<Methods>): Plugin<Methods> {
  return mixin as unknown as Plugin<Methods>;
}
