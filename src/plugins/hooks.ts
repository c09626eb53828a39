import isEqual from 'lodash/isEqual';
import { checkExtra } from '../spec/arity';
import { builtIn } from '../spec/built-in';
import type { Plugin, WriteKind } from '../types';
import type { Atlas } from '../types/atlas';
import type { NeededColumn, StoredRow } from '../types/columns';
import type { Flat, Untyped } from '../types/helpers';
import type { Attributes } from '../values';
import { withAmounts } from './amounts';
import { withJsonEdits } from './json-edits';
import { noteUserCode } from '../writes/user-code';
import { plugin, type AnyInterceptor, type AnyWrite } from './plugin';

/** Any result is ignored. With another return type, a hook could not use its own mapper. */
type Hook<Record = object, Mappers = unknown> = (records: Record[], t: Atlas<Mappers>) => Untyped;

/** A row that is sure to have only the attributes `Given`. */
type Having<Row, Given extends keyof Row> = unknown extends Row
  ? Untyped
  : Flat<Partial<StoredRow<Row>> & Pick<StoredRow<Row>, Given>>;

/** The options of {@link Hooks}. Records that are stored already lack their hidden attributes. */
export interface HookOptions<Row = unknown, Mappers = unknown> {
  /** Gets the attributes to insert, which it may change in place. */
  readonly beforeInsert?: Hook<Having<Row, NeededColumn<Row>>, Mappers>;
  readonly afterInsert?: Hook<Having<Row, keyof Row>, Mappers>;
  /**
   * Gets the attributes to write, which it may change in place. For `updateAll` it gets each
   * affected row with the changes applied.
   */
  readonly beforeUpdate?: Hook<Having<Row, never>, Mappers>;
  readonly afterUpdate?: Hook<Having<Row, keyof Row>, Mappers>;
  readonly beforeDestroy?: Hook<Having<Row, keyof Row>, Mappers>;
  readonly afterDestroy?: Hook<Having<Row, keyof Row>, Mappers>;
}

const NAMES = [
  'beforeInsert',
  'afterInsert',
  'beforeUpdate',
  'afterUpdate',
  'beforeDestroy',
  'afterDestroy',
] as const;

async function call(hook: Hook | undefined, records: object[], write: AnyWrite): Promise<void> {
  if (!hook || records.length === 0) return;
  noteUserCode(write);
  await hook(records, write.t);
}

function changesOf(before: Readonly<Attributes>, after: Attributes): Attributes {
  return Object.fromEntries(
    Object.entries(after).filter(([name, value]) => !isEqual(before[name], value)),
  );
}

/** Insert, update and upsert: each record is a new row or an existing one. */
const aroundRecords =
  (hooks: HookOptions): AnyInterceptor =>
  async (write, next) => {
    const areNew =
      write.kind === 'upsert'
        ? (await write.existing()).map((row) => row === null)
        : write.records.map(() => write.kind === 'insert');
    const those = <T>(items: readonly T[], isNew: boolean): T[] =>
      items.filter((_, index) => areNew[index] === isNew);
    // An upsert with nothing to merge leaves its row alone.
    const changed = <T>(items: readonly T[]): T[] =>
      items.filter((_, index) => !areNew[index] && write.merge?.[index].length !== 0);

    const records = write.records.map((record) => ({ ...record }));
    await call(hooks.beforeInsert, those(records, true), write);
    await call(hooks.beforeUpdate, changed(records), write);
    const merge = write.merge?.map((names, index) =>
      areNew[index]
        ? names
        : [...new Set([...names, ...Object.keys(changesOf(write.records[index], records[index]))])],
    );
    const wantsRows = areNew.some((isNew) => (isNew ? hooks.afterInsert : hooks.afterUpdate));
    const result = await next({
      ...write,
      records,
      merge,
      needsRows: write.needsRows || wantsRows,
    });
    const toRecord = (row: Attributes): object => write.toRecord(row);
    await call(hooks.afterInsert, those(result.rows, true).map(toRecord), write);
    await call(hooks.afterUpdate, changed(result.rows).map(toRecord), write);
    return result;
  };

/** What a `beforeUpdate` hook adds to an `updateAll`, which has one set of values for all rows. */
async function beforeUpdateAll(hook: Hook, write: AnyWrite): Promise<Attributes> {
  const [values] = write.records;
  const { mapper } = write;
  const rows = (await write.existing()).map((row) => ({
    ...withJsonEdits(withAmounts(mapper.getAttributes(write.toRecord(row ?? {})), write), write),
    ...values,
  }));
  const records = rows.map((row) => ({ ...row }));
  await call(hook, records, write);
  const changes = Object.assign(
    {},
    ...records.map((record, index) => changesOf(rows[index], record)),
  ) as Attributes;
  if (records.every((record) => Object.keys(changesOf(record, changes)).length === 0))
    return { ...values, ...changes };
  throw new TypeError(
    'A beforeUpdate hook cannot give the rows of one updateAll() different values. Use update().',
  );
}

const aroundUpdateAll =
  ({ beforeUpdate, afterUpdate }: HookOptions): AnyInterceptor =>
  async (write, next) => {
    const records = beforeUpdate ? [await beforeUpdateAll(beforeUpdate, write)] : write.records;
    const result = await next({
      ...write,
      records,
      needsRows: write.needsRows || afterUpdate !== undefined,
    });
    await call(
      afterUpdate,
      result.rows.map((row) => write.toRecord(row)),
      write,
    );
    return result;
  };

const aroundDestroy =
  ({ beforeDestroy, afterDestroy }: HookOptions): AnyInterceptor =>
  async (write, next) => {
    const rows = await write.existing();
    const records = (): object[] => rows.map((row) => write.toRecord(row ?? {}));
    await call(beforeDestroy, records(), write);
    const result = await next(write);
    await call(afterDestroy, records(), write);
    return result;
  };

/**
 * Runs functions around writes, once a batch and inside the write's transaction, so one that throws
 * undoes the write. An upsert calls the insert hooks for new rows and the update hooks for others.
 *
 * @example
 * ```ts
 * const Audited = Users.extend(
 *   Hooks({
 *     afterUpdate: (users, t) => t('Changes').insert(users.map(({ id }) => ({ user_id: id }))),
 *   }),
 * );
 * ```
 */
export function Hooks<Row = unknown, Mappers = unknown>(
  options: NoInfer<HookOptions<Row, Mappers>>,
): Plugin<{}, never, Row, Mappers>;
export function Hooks(...args: [HookOptions]): Plugin {
  checkExtra('Hooks', args, 1);
  const hooks = { ...args[0] };
  for (const [name, hook] of Object.entries<unknown>(hooks)) {
    if (NAMES.some((known) => known === name) && (hook === undefined || typeof hook === 'function'))
      continue;
    throw new TypeError(`Hooks() takes functions named ${NAMES.join(', ')}; '${name}' is not one.`);
  }
  const inserts = Boolean(hooks.beforeInsert ?? hooks.afterInsert);
  const updates = Boolean(hooks.beforeUpdate ?? hooks.afterUpdate);
  const destroys = Boolean(hooks.beforeDestroy ?? hooks.afterDestroy);
  const byKind = {
    insert: inserts && aroundRecords(hooks),
    update: updates && aroundRecords(hooks),
    upsert: (inserts || updates) && aroundRecords(hooks),
    updateAll: updates && aroundUpdateAll(hooks),
    destroy: destroys && aroundDestroy(hooks),
  };
  const kinds = (Object.keys(byKind) as WriteKind[]).filter((kind) => byKind[kind]);
  const run: AnyInterceptor = (write, next) => {
    const around = byKind[write.kind];
    return around ? around(write, next) : next(write);
  };
  return plugin({
    initialize: (mapper) => mapper.intercept(builtIn(run), { transaction: kinds }),
  });
}
