import type { JsonType } from './types';

/**
 * For `columnTypes`: a column of JSON whose values have the type `Value`. Nothing checks them.
 *
 * @example
 * ```ts
 * const Users = Mapper.table<User>('users').columnTypes({ settings: json<{ theme: string }>() });
 * ```
 */
export function json<Value = unknown>(): JsonType<Value> {
  return 'json';
}
