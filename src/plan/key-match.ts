import { encode } from '../database/encode';
import { keyId, matchesPlainly, spellingsOf, type KeyId, type Tuple } from '../database/keys';
import { and, join, numbered, sql } from '../database/sql';
import type { Key } from '../spec/identify';
import { isNil, type Attributes } from '../values';
import { encodeKey } from './conditions';
import type { Query } from './query';
import { rowReader, type RowReader } from './row-reader';
import type { Reader, Selection } from './selection';
import type { Ref } from './source';

export interface EncodedKeys {
  /** For each key given, or `undefined` if no row can have it. */
  readonly ids: readonly (KeyId | undefined)[];
  readonly distinct: Map<KeyId, Tuple>;
}

/** Whether a number in a record is its own `keyId`. */
const isPlainInteger = ({ column }: Ref): boolean => column.kind === 'integer' && !column.codec;

export function encodeKeys(
  { planner }: Pick<Query, 'planner'>,
  refs: readonly Ref[],
  keys: readonly Key[],
): EncodedKeys {
  const distinct = new Map<KeyId, Tuple>();
  const isOwnId = refs.length === 1 && isPlainInteger(refs[0]);
  const ids = keys.map((key) => {
    // Parents often share a key.
    if (isOwnId && typeof key?.[0] === 'number' && distinct.has(key[0])) return key[0];
    const tuple = key && encodeKey(planner, refs, key);
    if (!tuple) return undefined;
    const id = keyId(tuple);
    distinct.set(id, tuple);
    return id;
  });
  return { ids, distinct };
}

/** Reads the id of a row's own key. */
export function idReader(selection: Selection, refs: readonly Ref[]): (row: Attributes) => KeyId {
  return idFrom(
    refs,
    refs.map((ref) => selection.keyValue(ref)),
  );
}

/** Apart from the selection, which a kept plan must not hold. */
function idFrom(refs: readonly Ref[], readers: readonly Reader[]): (row: Attributes) => KeyId {
  const [first] = readers;
  const general = (row: Attributes): KeyId => {
    const tuple = refs.map(({ column, attribute }, i) =>
      encode(column, readers[i](row), attribute),
    );
    return tuple.some(isNil) ? null : keyId(tuple as Tuple);
  };
  if (refs.length > 1 || !isPlainInteger(refs[0])) return general;
  return (row) => {
    const value = first(row);
    return typeof value === 'number' ? value : general(row);
  };
}

/** A reader of ids for rows that are not decoded yet. It leaves them so. */
export function undecoded(
  idOf: (row: Attributes) => KeyId,
  { items }: Selection,
  refs: readonly Ref[],
): (row: Attributes) => KeyId {
  const fields = items.filter(
    (item) => item.decode && refs.some((ref) => ref.sql === item.ref?.sql),
  );
  return fields.length === 0 ? idOf : afterDecoding(idOf, rowReader(fields));
}

const afterDecoding =
  (idOf: (row: Attributes) => KeyId, reader: RowReader) =>
  (row: Attributes): KeyId =>
    idOf(reader.decode([{ ...row }])[0]);

export interface Match {
  /** The key that a row was found by. */
  readonly idOf: (row: Attributes) => KeyId;
  /** What is equal for the rows of one key. */
  readonly partition: readonly Ref['sql'][];
}

/**
 * Narrows a query to the rows with these keys. Where the engine has its own idea of equal, as
 * under a collation, it is asked which key each row matched. Keys that are as they were written
 * are rounded as their columns did.
 */
export function matchKeys(
  query: Query,
  selection: Selection,
  refs: readonly Ref[],
  keys: ReadonlyMap<KeyId, Tuple>,
  isAsWritten = false,
  locks = false,
): Match {
  const { dialect } = query.planner;
  const tuples = [...keys.values()];
  const partition = refs.map((ref) => ref.sql);
  const isRounded = isAsWritten && refs.some(({ column }) => column.roundedType && !column.view);
  if (tuples.length === 1 && !isRounded) {
    const [id] = keys.keys();
    query.conditions.push(...refs.map((ref, index) => dialect.compare(ref, '=', tuples[0][index])));
    return { idOf: () => id, partition };
  }
  if (refs.every(({ column }) => matchesPlainly(column))) {
    query.conditions.push(dialect.inList(refs, tuples));
    return { idOf: idReader(selection, refs), partition };
  }

  const alias = query.planner.alias();
  const columns = refs.map(({ column }) => column);
  const spelt = [...keys].flatMap(([id, tuple]) =>
    spellingsOf(columns, tuple).map((own) => ({ id, own })),
  );
  const table = (isRounded ? dialect.rowTable : dialect.keyTable)(
    columns,
    spelt.map(({ own }) => own),
  );
  const on = refs.map((ref, index) => {
    const values = tuples.map((tuple) => tuple[index]);
    return sql`${dialect.comparable(ref, values)} = ${alias}.k${index}`;
  });
  const hint = locks && query.isPlain && dialect.lockingHint?.(query.source.table, columns);
  if (hint) {
    // The rows are locked as the keys come, whose order only the engine knows.
    const sorted = sql`(select * from (${table}) as k order by ${join(numbered('k', refs))})`;
    query.from = sql`${dialect.keepingOrder(sorted)} as ${alias} ${dialect.leftFirstJoin} ${query.from} ${hint} on ${and(on)}`;
  } else query.joins.push(sql`inner join (${table}) as ${alias} on ${and(on)}`);
  const position = selection.expression(`${alias}.atlasn`);
  return { idOf: (row) => spelt[Number(position(row))].id, partition: [`${alias}.atlasn`] };
}
