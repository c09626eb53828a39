import type { StandardSchemaV1 } from '@standard-schema/spec';
import pickBy from 'lodash/pickBy';
import { ValidationError } from '../errors';
import { builtIn } from '../spec/built-in';
import { isExpressionSource } from '../spec/expression';
import type { Plugin } from '../types';
import type { RequiredKey } from '../types/helpers';
import type { Attributes } from '../values';
import { noteUserCode } from '../writes/user-code';
import { optionsOf, plugin, type AnyInterceptor } from './plugin';

/** The options of {@link Validate}. */
export interface Validators<Insert = StandardSchemaV1> {
  /** Checks each record of `insert` and `upsert`. */
  readonly insert?: Insert;
  /** Checks each record of `update`, and the values of `updateAll` and of an upsert's `merge`. */
  readonly update?: StandardSchemaV1;
}

/** The attributes that a validator gives even if its input lacks them. */
type Defaulted<Schema> =
  Schema extends StandardSchemaV1<infer Input, infer Output>
    ? Exclude<RequiredKey<Output>, RequiredKey<Input>> & string
    : never;

function pathOf({ path = [] }: StandardSchemaV1.Issue): string {
  return path.map((step) => String(typeof step === 'object' ? step.key : step)).join('.');
}

async function check(
  schema: StandardSchemaV1,
  record: Attributes,
  position: string,
): Promise<Attributes> {
  const result = await schema['~standard'].validate(record);
  if (!result.issues) return result.value as Attributes;
  // The issues' own messages may quote values, so they stay out of this one.
  const paths = [...new Set(result.issues.map(pathOf))].filter(Boolean).slice(0, 10);
  const where = paths.length > 0 ? ` at ${paths.map((path) => `'${path}'`).join(', ')}` : '';
  throw new ValidationError(
    `The record${position} is not valid${where}. See the error's issues.`,
    result.issues,
  );
}

const hasValues = (changes: Attributes): boolean =>
  !Object.values(changes).every(isExpressionSource);

/** Only the engine can tell what an expression comes to, so those pass by. */
const checkChanges: typeof check = async (schema, changes, position) => {
  const expressions = pickBy(changes, isExpressionSource);
  if (Object.keys(expressions).length === 0) return check(schema, changes, position);
  const values = Object.entries(changes).filter(([, value]) => !isExpressionSource(value));
  return { ...(await check(schema, Object.fromEntries(values), position)), ...expressions };
};

async function checkAll(
  schema: StandardSchemaV1,
  records: readonly Attributes[],
  checkOne: typeof check,
): Promise<Attributes[]> {
  const checked: Attributes[] = [];
  for (const [index, record] of records.entries()) {
    const position = records.length > 1 ? ` at index ${String(index)}` : '';
    checked.push(await checkOne(schema, record, position));
  }
  return checked;
}

/**
 * Checks records with Standard Schema validators, such as those of Zod, Valibot and ArkType, and
 * writes their output. A refusal is a `ValidationError` with the validator's `issues`.
 *
 * @example
 * ```ts
 * const user = z.object({ name: z.string().min(1), email: z.email() });
 * const Users = Mapper.table('users').extend(Validate({ insert: user, update: user.partial() }));
 * ```
 */
export function Validate<Insert extends StandardSchemaV1 = never>(
  validators: Validators<Insert>,
): Plugin<{}, Defaulted<Insert>>;
export function Validate(...args: [Validators]): Plugin {
  if ('~standard' in Object(args[0]))
    throw new TypeError(
      'Validate() takes { insert, update }, and would check nothing with a bare schema.',
    );
  const { insert, update } = optionsOf('Validate', args, ['insert', 'update']);
  for (const schema of [insert, update]) {
    if (schema && !('~standard' in schema))
      throw new TypeError('Validate() takes Standard Schema validators.');
  }
  const validate: AnyInterceptor = async (write, next) => {
    const isNew = write.kind === 'insert' || write.kind === 'upsert';
    // `increment`, `setJson` and an update of expressions or forced values alone have no record to check.
    const givesNothing = write.kind === 'updateAll' && !hasValues(write.given[0]);
    const schema = isNew ? insert : givesNothing ? undefined : update;
    const merged = update && write.mergeExpressions?.some(hasValues) && write.mergeExpressions;
    if (!schema && !merged) return next(write);
    noteUserCode(write);
    return next({
      ...write,
      ...(schema && {
        records: await checkAll(schema, write.records, isNew ? check : checkChanges),
      }),
      ...(merged && { mergeExpressions: await checkAll(update, merged, checkChanges) }),
    });
  };
  // First, so that other plugins see valid records in whatever order they were added.
  return plugin({
    initialize: (mapper) => mapper.intercept(builtIn(validate), { first: true }),
  });
}
