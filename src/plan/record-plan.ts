// What a plan knows of making records from its rows.
import type { ParserOf } from '../database/dialects/nesting';
import type { Reader } from './selection';
import type { Key } from '../spec/identify';
import { originOf, type Link } from '../spec/link';
import type { LoadSpec } from '../spec/spec';
import { isNil, type Attributes } from '../values';
import type { Query } from './query';
import type { RowReader } from './row-reader';
import type { Selection } from './selection';

/** The key of a parent, or nothing if a link gives it no records. */
export type KeyReader = (parent: object) => Key;

/** A relation whose rows are in those of its parents. */
export interface Nest {
  readonly records: RecordPlan;
  /** The way to a parent's undecoded rows. */
  readonly rowsWith: (parserOf?: ParserOf) => (parent: Attributes) => Attributes[];
  /** Whether each parent has all of its rows. Otherwise they need a statement of their own. */
  readonly fits: (parents: readonly Attributes[]) => boolean;
}

export interface LoadPlan {
  /** One for each of the load's links. */
  readonly keyReaders: readonly KeyReader[];
  readonly nest?: Nest;
}

export interface RecordPlan {
  readonly reader: RowReader;
  readonly loads: readonly LoadPlan[];
  /** Its rows have those of every relation, at every level. */
  readonly isWhole: boolean;
  /** What no two rows have alike, unless a joined key is not unique after all: dropped, or deferred. */
  readonly identity?: readonly Reader[];
}

/** The reader of a link's key, from the reader of each attribute that it needs. */
export function keyReader(link: Link, readerOf: (attribute: string) => Reader): KeyReader {
  const { selfKeys, when } = originOf(link);
  return reading(selfKeys.map(readerOf), when && readerOf(when.attribute), when?.value);
}

function reading(readers: readonly Reader[], readType?: Reader, type?: string): KeyReader {
  return (parent) => {
    if (readType && String(readType(parent as Attributes)) !== type) return undefined;
    const key = readers.map((read) => read(parent as Attributes));
    return key.some(isNil) ? undefined : key;
  };
}

/** For the rows of a query, whose selection gains any key that it lacks. */
export function keyReadersOf(query: Query, selection: Selection, { links }: LoadSpec): KeyReader[] {
  return links.map((link) => keyReader(link, (name) => selection.value(query.ref(name))));
}

export function recordPlan(
  reader: RowReader,
  loads: readonly LoadPlan[],
  identity?: readonly Reader[],
): RecordPlan {
  return { reader, loads, isWhole: loads.every(({ nest }) => nest?.records.isWhole), identity };
}

/** The plan of a query whose relations each have their own statement. */
export function flatRecords(
  query: Query,
  selection: Selection,
  loads: readonly LoadSpec[],
): RecordPlan {
  const plans = loads.map((load) => ({ keyReaders: keyReadersOf(query, selection, load) }));
  return recordPlan(selection.reader(), plans);
}
