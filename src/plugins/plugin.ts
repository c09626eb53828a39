import { toOptions } from '../spec/arguments';
import type { AnyAtlas, AnyMapper, Interceptor, Plugin, Write } from '../types';
import { isRecord } from '../values';

export type AnyWrite = Write<AnyMapper, AnyAtlas>;
export type AnyInterceptor = Interceptor<AnyMapper, AnyAtlas>;

type Mixin<Methods> = Partial<AnyMapper> & {
  initialize?: (mapper: AnyMapper) => unknown;
} & Record<keyof Methods, (this: AnyMapper, ...args: never) => unknown>;

/** A plugin's options, none of them misspelt. `extend(Timestamp)`, with no call, passes it `callSuper`. */
export function optionsOf<Options>(
  name: string,
  given: Options | undefined,
  known: readonly (keyof Options & string)[],
): Partial<Options> {
  if (typeof given === 'function' && !('~standard' in given)) return {};
  toOptions(name, isRecord(given) ? { ...given } : given, known);
  return given ?? {};
}

/** Gives a mixin the type of a plugin, once it has every method that `Methods` declares. */
export function plugin<Methods = {}>(mixin: Mixin<Methods>): Plugin<Methods> {
  return mixin as unknown as Plugin<Methods>;
}
