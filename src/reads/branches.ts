// A level's loads, tied to the way its keys are read.
import type { Key } from '../plan/key-match';
import type { Query } from '../plan/query';
import type { Selection } from '../plan/selection';
import { keyFrom } from '../spec/identify';
import { originOf, type Link } from '../spec/link';
import { linksOf, loadsOf, type Load } from '../spec/load';
import type { Model } from '../spec/model';
import { isNil, type Attributes } from '../values';

export interface Branch {
  readonly link: Link;
  /** The key of a parent, or nothing if the link gives it no records. */
  readonly keyOf: (parent: object) => Key;
}

export interface BoundLoad {
  readonly load: Load;
  readonly branches: readonly Branch[];
}

type ReaderOf = (attribute: string) => (parent: object) => unknown;

function bind(mapper: Model, loads: readonly Load[], readerOf: ReaderOf): BoundLoad[] {
  const branchOf = (link: Link): Branch => {
    const { selfKeys, when } = originOf(link);
    const readers = selfKeys.map(readerOf);
    const readType = when && readerOf(when.attribute);
    const keyOf = (parent: object): Key => {
      if (readType && String(readType(parent)) !== when.value) return undefined;
      const key = readers.map((read) => read(parent));
      return key.some(isNil) ? undefined : key;
    };
    return { link, keyOf };
  };
  return loads.map((load) => ({ load, branches: linksOf(mapper, load).map(branchOf) }));
}

/** For the rows of a query, whose selection gains any key that it lacks. */
export function bindToRows(query: Query, selection: Selection): BoundLoad[] {
  const { mapper } = query;
  if (!mapper.state.loads) return [];
  return bind(mapper, loadsOf(mapper), (attribute) => {
    const read = selection.value(query.ref(attribute));
    return (row) => read(row as Attributes);
  });
}

/** For a caller's records. */
export function bindToRecords(mapper: Model): BoundLoad[] {
  return bind(mapper, loadsOf(mapper), (attribute) => {
    const names = [attribute];
    return (record) => keyFrom(mapper, names, record, true)[0];
  });
}
