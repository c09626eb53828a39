import { InvalidInputError, StaleRecordError } from '../errors';
import { builtIn } from '../spec/built-in';
import type { Plugin } from '../types';
import type { PluginAttribute, Supplies } from '../types/mixins';
import type { Attributes } from '../values';
import { optionsOf, plugin, type AnyInterceptor, type AnyWrite } from './plugin';

/** The options of {@link OptimisticLock}. */
export interface OptimisticLockOptions<Name = string> {
  /** The integer attribute that counts changes. By default, `'version'`. */
  readonly attribute?: Name;
}

/** An upsert that names a version must find it, unless its row is new. */
async function checkUpsert(write: AnyWrite, version: string): Promise<void> {
  const given = write.given.map((record) => record[version] as number | string | null | undefined);
  if (given.every((value) => value === undefined)) return;
  const rows = await write.existing();
  const isStale = (row: Attributes | null, index: number): boolean =>
    row !== null && given[index] !== undefined && String(row[version]) !== String(given[index]);
  if (rows.some(isStale)) {
    throw new StaleRecordError(
      'A row has changed since its record was read. Read it again, then retry.',
    );
  }
}

/**
 * Keeps one change from silently undoing another. `update` needs the version that the record was
 * read with, and rejects with `StaleRecordError` if the row has another. Every change raises it.
 *
 * @example
 * ```ts
 * const Pages = Mapper.table('pages').extend(OptimisticLock());
 * await Pages.update({ id: page.id, version: page.version, text });
 * ```
 */
export function OptimisticLock<Row = unknown, Name extends PluginAttribute<Row> = never>(
  options?: OptimisticLockOptions<Name>,
): Plugin<{}, Supplies<Name, 'version'>, Row>;
export function OptimisticLock(...args: [OptimisticLockOptions?]): Plugin {
  const { attribute = 'version' } = optionsOf('OptimisticLock', args, ['attribute']);
  const lock: AnyInterceptor = async (write, next) => {
    if (write.kind === 'destroy') return next(write);
    const { attribute: version, hasDefault } = write.describe(attribute);
    const matchOf = (record: Readonly<Attributes>, index: number): Attributes => {
      if (record[version] !== undefined) {
        return { ...write.match?.[index], [version]: record[version] };
      }
      // As in an upsert, a record that `matchOn` found need not name a version.
      if ('~isMatched' in write.mapper.state) return { ...write.match?.[index] };
      throw new InvalidInputError(
        `update() needs the '${version}' that the record was read with.`,
        version,
      );
    };
    if (write.kind === 'upsert') await checkUpsert(write, version);
    return next({
      ...write,
      onInsert: hasDefault ? write.onInsert : { ...write.onInsert, [version]: 1 },
      increments: { ...write.increments, [version]: 1 },
      nullsAsZero: [...(write.nullsAsZero ?? []), version],
      match: write.kind === 'update' ? write.given.map(matchOf) : write.match,
    });
  };
  return plugin({
    initialize: (mapper) => mapper.intercept(builtIn(lock), { transaction: ['upsert'] }),
  });
}
