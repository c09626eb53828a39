// The records of an upsert, sorted by the key that each has.
import { columnsIn, textOf } from '../database/ddl';
import type { Planner } from '../database/planner';
import type { Session } from '../database/session';
import { InvalidInputError } from '../errors';
import { Query } from '../plan/query';
import type { Ref } from '../plan/source';
import { getOwn, type Attributes } from '../values';
import { quoted } from '../wording';
import { mergeSql } from './assignments';
import type { MapperWrite } from './operation';
import {
  classify,
  toCandidate,
  upsertKeys,
  withDefaults,
  type Candidate,
  type UpsertKey,
} from './upsert-key';

/** The records that one index covers. */
export interface Keyed {
  readonly key: UpsertKey;
  readonly candidates: readonly Candidate[];
  /** For each candidate, what is equal for those that name one row. */
  readonly classes: readonly unknown[];
}

export interface Sorted {
  /** The records, each under its attributes' own names and with all that it would be inserted with. */
  readonly records: readonly Attributes[];
  readonly keyed: readonly Keyed[];
}

type Given = Pick<MapperWrite, 'mapper' | 'records' | 'onInsert'>;

export function wholeRecords({ source }: Query, { records, onInsert }: Given): Attributes[] {
  return records.map((record) => {
    const entries = [...Object.entries(onInsert), ...Object.entries(record)];
    const given = entries.filter(([, value]) => value !== undefined);
    return Object.fromEntries(
      given.map(([name, value]) => [source.find(name)?.attribute ?? name, value]),
    );
  });
}

/** A record that no index covers is in none of `keyed`, as it can conflict with no row. */
export async function sortByKey(
  session: Session,
  write: Given,
  on: readonly string[],
): Promise<Sorted> {
  const open = (planner: Planner): { query: Query; keys: UpsertKey[] } => {
    const query = new Query(planner, write.mapper, { unscoped: true });
    return { query, keys: upsertKeys(query, on) };
  };
  const first = await session.plan(open);
  const records = await withDefaults(
    session,
    first.query,
    first.keys,
    wholeRecords(first.query, write),
  );
  const { query, keys, lists } = await session.plan((planner) => {
    const opened = open(planner);
    const candidatesOf = (key: UpsertKey): Candidate[] =>
      records.flatMap((record, place) => toCandidate(opened.query, key, record, place) ?? []);
    return { ...opened, lists: opened.keys.map(candidatesOf) };
  });

  const taken = new Set<number>();
  const keyed: Keyed[] = [];
  for (const [at, key] of keys.entries()) {
    const free = lists[at].filter(({ place }) => !taken.has(place));
    const classes = await classify(session, query, key, free);
    const candidates = free.filter((_, index) => classes[index] !== undefined);
    for (const { place } of candidates) taken.add(place);
    keyed.push({ key, candidates, classes: classes.filter((own) => own !== undefined) });
  }
  return { records, keyed };
}

/** Checks the expressions of `merge`, whether or not a row will need them. */
export function checkExpressions(
  query: Query,
  { mergeExpressions = [] }: MapperWrite,
  on: readonly string[],
): void {
  const { source } = query;
  const primary = source.table.keys.find((key) => key.primary)?.columns ?? [];
  const keys = [...primary, ...source.refs(on).map(({ column }) => column.name)];
  for (const [name, expression] of new Map(
    mergeExpressions.flatMap((own) => Object.entries(own)),
  )) {
    const ref = source.ref(name);
    const { generated, isFixed, name: column } = ref.column;
    if (generated || isFixed || keys.includes(column)) {
      throw new InvalidInputError(
        `upsert() cannot merge an expression or a value into ${quoted(name)}, which is ${generated ? 'generated' : 'a key'}.`,
        name,
      );
    }
    mergeSql(query, ref, expression, () => 'null');
  }
}

const FOLDING = /^\(*(lower|upper|lcase|ucase|b?trim)\(/i;

/**
 * What a record writes to a row that exists. The row keeps its own spelling of the key, also where
 * an index folds case, unless `merge` names it there.
 */
export function mergedRefs(
  { source }: Query,
  { index }: UpsertKey,
  record: Attributes,
  names: readonly string[],
  areNamed: boolean,
): Ref[] {
  const isKept = ({ column }: Ref): boolean =>
    index.parts.some((part) =>
      part.column === undefined
        ? !areNamed &&
          FOLDING.test(textOf(part.sql ?? '')) &&
          column.kind === 'text' &&
          columnsIn(part.sql ?? '', [column]).length > 0
        : part.column === column.name,
    );
  return source.refs(names).filter((ref) => {
    const { isFixed, generated, hasDefault, nullable } = ref.column;
    const value = getOwn(record, ref.attribute);
    const isNewId = value === null && hasDefault && !nullable && source.key()?.includes(ref);
    return value !== undefined && !isNewId && !isFixed && !generated && !isKept(ref);
  });
}
