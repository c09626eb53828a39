import type { Begin, Setting } from './database/dialects/dialect';
import type { SessionOptions } from './database/session';
import { InvalidInputError } from './errors';
import { toCount, toKnex, toName, toObject, toOptions } from './spec/arguments';
import { Registry } from './registry';
import { isArray, isNil, isRecord } from './values';
import { quoted, quotedList, sortOf } from './wording';

const OPTIONS = [
  'knex',
  'registry',
  'replicas',
  'onQuery',
  'prepare',
  'batchFinds',
  'ambientTransactions',
  'schemaMaxAge',
];
const DEFAULT_SCHEMA_MAX_AGE = 60_000;
/** PostgreSQL would cut a longer name short, and so could lead to another schema. */
const LONGEST_SCHEMA = 63;
const ISOLATIONS = ['read uncommitted', 'read committed', 'repeatable read', 'serializable'];

/** The arguments of `Atlas()`, in any of their forms. */
export function toSettings(
  first: unknown,
  second: unknown,
): { registry: Registry; session?: SessionOptions } {
  const options = isRecord(first) ? toOptions('Atlas', first, OPTIONS) : { knex: first };
  const registry = options.registry ?? second ?? new Registry();
  if (!(registry instanceof Registry)) {
    throw new TypeError(
      `The registry must be a Registry, such as atlas.registry, not ${sortOf(registry)}.`,
    );
  }
  const {
    knex,
    replicas = [],
    onQuery,
    batchFinds,
    schemaMaxAge = DEFAULT_SCHEMA_MAX_AGE,
  } = options;
  if (isNil(knex)) return { registry };
  if (!isArray(replicas)) throw new TypeError("'replicas' must be an array of Knex instances.");
  if (onQuery !== undefined && typeof onQuery !== 'function')
    throw new TypeError("'onQuery' must be a function.");
  const session = {
    knex: toKnex("'knex'", knex),
    replicas: replicas.map((replica) => toKnex('A replica', replica)),
    onQuery: onQuery as SessionOptions['onQuery'],
    prepare: options.prepare !== false,
    batchFinds: typeof batchFinds === 'boolean' ? batchFinds : undefined,
    schemaMaxAge: schemaMaxAge === Infinity ? Infinity : toCount('schemaMaxAge', schemaMaxAge),
    ambientTransactions: options.ambientTransactions === true,
  };
  return { registry, session };
}

/** The argument of `using`. */
export function toSchema(given: unknown): string {
  const schema = toName(toOptions('using', given, ['schema']).schema, "The option 'schema'");
  if (!schema.includes('\0') && Buffer.byteLength(schema) <= LONGEST_SCHEMA) return schema;
  throw new InvalidInputError(
    `The name of a schema can have at most ${LONGEST_SCHEMA} bytes, and no NUL.`,
    'schema',
  );
}

function toSetting([name, value]: [string, unknown]): Setting {
  const isScalar = ['string', 'number', 'bigint', 'boolean'].includes(typeof value);
  const text = String(isScalar && value);
  if (isScalar && !Number.isNaN(value) && !(name + text).includes('\0')) return [name, text];
  throw new InvalidInputError(
    `The setting ${quoted(name)} takes text with no NUL, a number or a boolean, not ${isScalar ? 'this value' : sortOf(value)}.`,
    name,
  );
}

/** The role comes last, as it may lack the right to make the other settings. */
function toSettingList(settings: unknown, role: unknown): Setting[] | undefined {
  if (settings === undefined && role === undefined) return undefined;
  const entries = settings === undefined ? [] : Object.entries(toObject('settings', settings));
  if (role === 'none') {
    throw new InvalidInputError("No role is named 'none'. It would lift the role instead.", 'role');
  }
  if (role !== undefined) entries.push(['role', toName(role, "The option 'role'")]);
  return entries.map(toSetting);
}

export function toTransactionOptions(given: unknown): Begin & { retries: number } {
  const {
    isolation,
    readOnly,
    retries = 0,
    settings,
    role,
  } = toOptions('transaction', given, ['isolation', 'readOnly', 'retries', 'settings', 'role']);
  const level = ISOLATIONS.find(
    (name) => typeof isolation === 'string' && name === isolation.toLowerCase(),
  );
  if (isolation !== undefined && !level)
    throw new TypeError(`'isolation' must be one of ${quotedList(ISOLATIONS)}.`);
  return {
    isolation: level?.toUpperCase(),
    readOnly: Boolean(readOnly),
    settings: toSettingList(settings, role),
    retries: toCount('retries', retries),
  };
}
