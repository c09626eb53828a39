// The plans of `fetch` and `page`.
import { countBytes } from '../database/dialects/standard';
import { Stored } from '../database/encoded';
import { matchesPlainly, type KeyId, type Tuple } from '../database/keys';
import type { Planner } from '../database/planner';
import { coversKey } from '../database/schema';
import { bind, sql, type Fragment, type Sql } from '../database/sql';
import type { Test } from '../spec/filters';
import type { Spec } from '../spec/spec';
import { NOTHING, type Attributes } from '../values';
import { planned } from './cache';
import { recordSelection } from './columns';
import { encodeKey } from './conditions';
import { conditionOf } from './filters';
import { isMergeable } from './joint';
import { idReader, undecoded } from './key-match';
import { countOf, FAR_OFFSET } from './nesting-rules';
import { fetchSorts } from './order';
import { Query } from './query';
import type { RecordPlan } from './record-plan';
import { selectRecords, type RecordSelect } from './record-select';
import type { Clauses } from './select';
import type { Reader } from './selection';
import type { Ref } from './source';
import { countSelect } from './summaries';
import { slot, Template } from './template';

export interface Window {
  readonly limit?: number;
  readonly offset?: number;
}

/** What lets finds of one row each go as one statement. */
export interface Lookup {
  readonly ref: Ref;
  /** The index of the key's slot. The key is the statement's last binding. */
  readonly slot: number;
  /** The id of the key of an undecoded row. */
  readonly idOf: (row: Attributes) => KeyId;
}

export interface FetchPlan {
  readonly records: RecordPlan;
  readonly template: Template;
  readonly lookup?: Lookup;
  readonly isMergeable: boolean;
  /** For a page, the number of rows on all pages, if each row has it. */
  readonly total?: Reader;
}

/** A plan with one call's values. */
export interface Fetch extends RecordSelect {
  readonly planner: Planner;
  readonly plan: FetchPlan;
  readonly fragments: readonly Fragment[];
  /** Set if it can be merged with others. */
  readonly key?: Tuple;
}

/** The clauses that read a query's rows as the mapper orders, limits and locks them. */
function fetchClauses(query: Query): Omit<Clauses, 'columns'> {
  const { limit, offset, mapper } = query;
  return { sorts: fetchSorts(query), limit, offset, lock: mapper.state.lock };
}

const boundOffset = (): Sql => slot((_, { offset }) => bind(offset));

/** The test of a `find` for one key, which comes last. */
function keyTestOf({ resolved }: Spec): Extract<Test, { kind: 'keys' }> | undefined {
  const last = resolved.state.filters?.at(-1);
  return last?.kind === 'keys' && last.equals && last.names.length === 1 ? last : undefined;
}

/** The attribute by which a query finds its one row, if it could find several in one statement. */
function lookupRef(query: Query, spec: Spec): Ref | undefined {
  const { isSingle } = query.mapper.state;
  const test = keyTestOf(spec);
  if (!test || !isSingle || query.isWindowed || query.order.length > 0) return undefined;
  if (!isMergeable(query)) return undefined;

  const ref = query.isPlain ? query.source.find(test.names[0]) : undefined;
  // Each of these may be bound more than once, or not last.
  if (!ref || ref.column.kind === 'date' || ref.column.view || !matchesPlainly(ref.column))
    return undefined;
  return coversKey(query.source.table, [ref.column]) ? ref : undefined;
}

function keySlot(ref: Ref): Sql {
  const refs = [ref];
  return slot((planner, { spec }) =>
    conditionOf(planner, spec.resolved.state.filters?.at(-1) as Test, refs),
  );
}

function makePlan(planner: Planner, spec: Spec, nests: boolean, paging?: Paging): FetchPlan {
  const query = new Query(planner, spec.resolved, { selects: true });
  const isCounted = paging?.counts && !query.extras && !query.mapper.state.lock;
  const count = isCounted ? sql`(${countSelect(query)})` : undefined;
  if (paging) Object.assign(query, paging.window(query));
  else query.limitToSingle();

  const selection = recordSelection(query);
  const ref = lookupRef(query, spec);
  const idOf = ref && undecoded(idReader(selection, [ref]), selection, [ref]);
  const key = ref && keySlot(ref);
  if (key) query.conditions.splice(-1, 1, key);

  const own = fetchClauses(query);
  const clauses = own.offset && planner.places ? { ...own, offset: boundOffset() } : own;
  const parents = nests
    ? { count: countOf(query), ignoresOrder: query.isUnique, isSimple: spec.isSimple }
    : undefined;
  let total: Reader | undefined;
  const addTotal = count && ((): void => void (total = selection.expression(count)));
  const { records, statement } = selectRecords(
    { query, selection, spec },
    clauses,
    parents,
    addTotal,
  );
  const template = new Template(statement);
  const lookup = ref && idOf && key && { ref, idOf, slot: template.indexOf(key) };
  return { records, template, lookup, isMergeable: isMergeable(query), total };
}

/** The key of a find, if it is bound as it is. */
function mergeKey(planner: Planner, spec: Spec, { ref }: Lookup): Tuple | undefined {
  const key = encodeKey(planner, [ref], keyTestOf(spec)?.keys[0] ?? NOTHING);
  return key && !ref.column.spellings?.(key[0]) && !(key[0] instanceof Stored) ? key : undefined;
}

export interface Paging {
  /** Narrows the mapper's own window to the page. */
  readonly window: (own: Window) => Window;
  /** Whether the statement has the total too. */
  readonly counts: boolean;
}

/** A total binds the conditions again, which must stay far within what a statement can take. */
const isHeavy = ({ values }: Sql): boolean => values.length > 5000 || countBytes(values) > 2 ** 20;

export function planFetch(planner: Planner, spec: Spec, nests: boolean, paging?: Paging): Fetch {
  const { limit, offset = 0 } = paging ? paging.window(spec) : spec;
  const reach = offset === 0 ? '' : offset <= FAR_OFFSET ? 'near' : 'far';
  const page = paging
    ? `${paging.counts ? 'total' : 'page'} ${limit ?? ''} ${spec.offset ?? 0}`
    : '';
  const kind = `${nests ? 'tree' : 'fetch'} ${reach} ${page}`;
  const plan = planned(planner, spec, kind, () => makePlan(planner, spec, nests, paging));
  const { template, records, lookup, total } = plan;
  const given = { spec, offset };
  const fragments = template.fragments(planner, given);
  const statement = template.fill(planner, given, fragments);
  if (paging && total && isHeavy(statement.sql))
    return planFetch(planner, spec, nests, { ...paging, counts: false });
  const key = lookup && mergeKey(planner, spec, lookup);
  return { planner, plan, records, fragments, statement, key };
}
