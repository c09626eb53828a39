// The records of relations whose rows came in those of their parents.
import type { ParserOf } from '../database/dialects/nesting';
import { NoRowsFoundError, NotFoundError } from '../errors';
import type { LoadPlan, Nest, RecordPlan } from '../plan/record-plan';
import type { Key } from '../spec/identify';
import type { Link } from '../spec/link';
import type { Load } from '../spec/load';
import type { Model } from '../spec/model';
import type { LinkSpec, Spec } from '../spec/spec';
import type { Attributes } from '../values';
import { quoted } from '../wording';
import { toRecords, withRelated } from './records';

export interface NestedLevel {
  readonly rows: Attributes[];
  readonly records: object[];
  /** For each parent, where its rows start and end. Parents with one key share theirs. */
  readonly spans: readonly (Span | undefined)[];
}

type Span = readonly [start: number, end: number];

export function nestedLevel(
  mapper: Model,
  { records: { reader }, rowsWith }: Nest,
  keys: readonly Key[],
  parents: readonly object[],
  parserOf?: ParserOf,
): NestedLevel {
  const rowsOf = rowsWith(parserOf);
  const known = parents.length > 1 ? new Map<unknown, Span>() : undefined;
  const rows: Attributes[] = [];
  const spans = parents.map((parent, index) => {
    const key = keys[index];
    if (!key) return undefined;
    const id = key.length === 1 ? key[0] : JSON.stringify(key);
    let span = known?.get(id);
    if (!span) {
      const start = rows.length;
      for (const row of rowsOf(parent as Attributes)) rows.push(row);
      span = [start, rows.length];
      known?.set(id, span);
    }
    return span;
  });
  return { rows, records: toRecords(mapper, reader.attributes(reader.decode(rows))), spans };
}

export const groupsOf = (
  { spans }: NestedLevel,
  records: readonly object[],
): (object[] | undefined)[] => spans.map((span) => span && records.slice(span[0], span[1]));

/** For each parent, the value of a relation. */
export function relationValues(
  load: Load,
  link: Link,
  groups: readonly (object[] | undefined)[],
): unknown[] {
  if (load.isRequired ?? link.Other.state.isRequired) {
    if (groups.some((group) => !group?.length)) {
      const message = `A record has no ${quoted(load.alias)}, which require() asks for.`;
      throw link.many ? new NoRowsFoundError(message) : new NotFoundError(message);
    }
  }
  return groups.map((group) => (link.many ? (group ?? []) : (group?.[0] ?? null)));
}

/** The records with their relations, for a plan that is whole. */
export function withNested(
  { mapper, loads }: Pick<Spec, 'mapper' | 'loads'>,
  plan: RecordPlan,
  { rows, records }: Omit<NestedLevel, 'spans'>,
  parserOf?: ParserOf,
): object[] {
  if (loads.length === 0 || rows.length === 0) return records;
  const values = loads.map(({ load, links: [link], nested }, index) => {
    const { nest, keyReaders } = plan.loads[index] as Required<LoadPlan>;
    const level = nestedLevel(link.Other, nest, rows.map(keyReaders[0]), rows, parserOf);
    const filled = withNested(nested as LinkSpec, nest.records, level, parserOf);
    return relationValues(load, link, groupsOf(level, filled));
  });
  return withRelated(
    mapper,
    records,
    loads.map(({ load }) => load.alias),
    values,
    true,
  );
}
