// The select of a query's records, with those of their relations that it can carry.
import { join, sql, type Sql } from '../database/sql';
import type { Statement } from '../database/statement';
import { NOTHING } from '../values';
import { Carrier, type Holder } from './nesting';
import { isPlainKey, joinPlaceOf, mayCarry, type Parents } from './nesting-rules';
import { flatRecords, recordPlan, type RecordPlan } from './record-plan';
import { select, statementOf, type Clauses } from './select';
import { LONGEST_PACK } from './unpacking';

export interface RecordSelect {
  readonly records: RecordPlan;
  readonly statement: Statement;
}

/** With no `parents`, nothing is nested. `more` selects what has no bearing on how the rows are found. */
export function selectRecords(
  { query, selection, spec }: Pick<Holder, 'query' | 'selection' | 'spec'>,
  clauses: Omit<Clauses, 'columns'>,
  parents: Parents | undefined,
  more?: () => void,
): RecordSelect {
  const { planner, source, isPlain } = query;
  const { packing } = planner.dialect.nesting;
  const flat = flatRecords(query, selection, spec.loads);
  const own = statementOf(query, select(query, { ...clauses, columns: selection.list() }));
  const nests = parents !== undefined && mayCarry(query);
  if (!nests && !more) return { records: flat, statement: own };
  const core = { ...own, tables: own.tables?.slice() };
  more?.();

  const key = isPlain && source.key()?.every(isPlainKey) ? source.key() : undefined;
  const carrier = new Carrier(query, selection, {
    joins: nests ? joinPlaceOf(query, clauses, parents) : undefined,
    isChecked: key !== undefined,
    packing: nests && parents.count !== 'many' ? packing : undefined,
  });
  const spread = parents?.count === 'one' ? 'one' : isPlain ? 'distinct' : 'repeated';
  const loads = carrier.loadsOf({
    query,
    selection,
    spec,
    path: NOTHING,
    expose: carrier.expose,
    spread,
  });
  if (carrier.isEmpty && !more) return { records: flat, statement: core };

  const identity = carrier.guests.length > 0 ? key?.map((ref) => selection.value(ref)) : undefined;
  const sorts = parents?.ignoresOrder ? undefined : (clauses.sorts ?? NOTHING);
  const packs = carrier.packs.map(
    ({ rows, columns, key: name }) =>
      sql`${packing?.text(rows, LONGEST_PACK, columns) ?? ''} as ${name}`,
  );
  let text: Sql;
  if (carrier.isAround && !carrier.isEmpty) {
    const columns = carrier.columns().map(({ value, item }) => sql`${value} as ${item.alias}`);
    const from = carrier.around(
      () => select(query, { ...clauses, columns: selection.list() }),
      sorts,
    );
    text = sql`select ${join([...columns, ...packs])} from ${from}`;
  } else {
    const columns = join([selection.list(), ...carrier.guests.map((guest) => guest.list())]);
    text = select(query, { ...clauses, columns });
  }
  return {
    records: recordPlan(selection.reader(!carrier.isEmpty), loads, identity),
    statement: statementOf(query, text, { core, isPacked: packs.length > 0 }),
  };
}
