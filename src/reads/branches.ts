// A level's loads, tied to the way its keys are read.
import type { ParserOf } from '../database/dialects/nesting';
import { keyReader, type KeyReader, type Nest, type RecordPlan } from '../plan/record-plan';
import type { Reader } from '../plan/selection';
import { keyFrom } from '../spec/identify';
import type { Link } from '../spec/link';
import type { Load } from '../spec/load';
import type { Model } from '../spec/model';
import { loadSpecsOf, type LinkSpec, type LoadSpec } from '../spec/spec';
import type { Attributes } from '../values';

export interface Branch {
  readonly link: Link;
  readonly keyOf: KeyReader;
}

export interface BoundLoad {
  readonly load: Load;
  readonly branches: readonly Branch[];
  /** The spec of its records, if that has been worked out with their parents'. */
  readonly spec?: LinkSpec;
  /** Set if its rows have come in those of the parents. */
  readonly nest?: Nest;
  readonly parserOf?: ParserOf;
}

/** For the rows of a plan. */
export function bindToRows(
  loads: readonly LoadSpec[],
  plan: RecordPlan,
  rows: readonly Attributes[],
  parserOf?: ParserOf,
): BoundLoad[] {
  return loads.map(({ load, links, nested }, index) => {
    const { keyReaders, nest } = plan.loads[index];
    const branches = links.map((link, at) => ({ link, keyOf: keyReaders[at] }));
    return { load, branches, spec: nested, nest: nest?.fits(rows) ? nest : undefined, parserOf };
  });
}

/** For a caller's records. */
export function bindToRecords(mapper: Model): BoundLoad[] {
  const readerOf = (attribute: string): Reader => {
    const names = [attribute];
    return (record) => keyFrom(mapper, names, record, true)[0];
  };
  return loadSpecsOf(mapper).map(({ load, links }) => ({
    load,
    branches: links.map((link) => ({ link, keyOf: keyReader(link, readerOf) })),
  }));
}
