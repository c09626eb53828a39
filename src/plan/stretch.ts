// The plan for one stretch of `cursorPage` or `iterate`. Its position decides its SQL, so it is not kept.
import type { Spec } from '../spec/spec';
import { recordSelection } from './columns';
import { after, reversed, startAfter, type KeysetTerm, type Position } from './keyset';
import { countFor } from './nesting-rules';
import type { Query } from './query';
import { selectRecords, type RecordSelect } from './record-select';
import type { Reader } from './selection';

export interface Walk {
  readonly query: Query;
  readonly terms: readonly KeysetTerm[];
  readonly from?: Position;
  /** The last position to read. */
  readonly until?: Position;
  readonly size: number;
  readonly offset?: number;
  readonly makesRecords?: boolean;
}

export interface StretchPlan extends RecordSelect {
  readonly walk: Walk;
  /** A row's value for each term. */
  readonly readers: readonly Reader[];
  /** No constraint vouches for the key that ends the order. */
  readonly mayTie: boolean;
}

export function planStretch(spec: Pick<Spec, 'loads'>, walk: Walk, nests: boolean): StretchPlan {
  const { query, terms, from, until, size, offset } = walk;
  const mayTie = !query.isPlain || !query.source.key();
  const selection = recordSelection(query);
  const readers = terms.map(({ ref }) => selection.sortValue(ref));
  // One row more tells whether there is a next stretch.
  const clauses = { sorts: terms, limit: size + 1, offset, lock: query.mapper.state.lock };
  if (until) query.conditions.push(after(query, reversed(terms), until, true));
  if (from) startAfter(query, clauses, from);
  const parents = nests ? { count: countFor(size + 1) } : undefined;
  const { records, statement } = selectRecords({ query, selection, spec }, clauses, parents);
  const sql = query.planner.dialect.sortingWhole(
    statement.sql,
    terms.map(({ ref }) => ref.column),
  );
  return { walk, readers, mayTie, records, statement: { ...statement, sql } };
}
