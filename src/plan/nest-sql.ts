// The plan of `nestSql`. The user's SQL is a derived table, so that each column can be selected as
// its type needs, and each record checked against its mapper's conditions.
import type { KeyId } from '../database/keys';
import type { Embedded } from '../database/knex/builder';
import type { Planner } from '../database/planner';
import { coversKey } from '../database/schema';
import { join, or, sql, type Fragment } from '../database/sql';
import type { Statement } from '../database/statement';
import { boundaryOf } from '../spec/boundary';
import { idAttributesOf } from '../spec/identify';
import { assertBounded } from '../spec/large';
import { originOf, type Link } from '../spec/link';
import { descend, linksOf, loadsOf, type Load } from '../spec/load';
import type { Model } from '../spec/model';
import type { LoadSpec } from '../spec/spec';
import { EMPTY, isNil, NOTHING, type Attributes } from '../values';
import { quoted } from '../wording';
import { keysEqual } from './joins';
import { isOfOneRow } from './joint';
import { idReader, undecoded } from './key-match';
import { openLink } from './linked-rows';
import { Query } from './query';
import { keyReader, recordPlan, type RecordPlan } from './record-plan';
import { rowReader } from './row-reader';
import { select, statementOf } from './select';
import { Selection } from './selection';
import { UnknownAttribute, type Ref } from './source';
import { assertNamedOnce, sqlColumn, SqlColumns, type SqlColumn } from './sql-columns';

/** How the records of one mapper are read from the rows. */
export interface Layer {
  readonly mapper: Model;
  /** The id of the record in an undecoded row, or `null` if it has none. */
  readonly idOf: (row: Attributes) => KeyId;
  /** Whether that record meets the mapper's conditions. Missing if there are none. */
  readonly isKept?: (row: Attributes) => boolean;
  readonly limit?: number;
  readonly offset?: number;
  readonly records: RecordPlan;
  /** The relations that have no columns, and so are loaded as usual. */
  readonly loads: readonly LoadSpec[];
  readonly joined: readonly JoinedLoad[];
}

export interface JoinedLoad {
  readonly load: Load;
  readonly branches: readonly {
    readonly link: Link;
    /** Whether a decoded parent is of the link's type. */
    readonly holds?: (parent: Attributes) => boolean;
    readonly layer: Layer;
  }[];
}

/** Where a layer's parents are. */
interface Above {
  readonly link: Link;
  readonly columns: SqlColumns;
}

/** A query of a layer's stored rows. It goes through the pivot table only if that has a say. */
function storedRows(planner: Planner, mapper: Model, above?: Above): Query {
  if (!above?.link.pivot) return new Query(planner, mapper);
  const { link, columns } = above;
  const { scopes, filters } = above.link.pivot.Pivot.state;
  try {
    if (!scopes && !filters) return new Query(planner, mapper);
  } catch (error) {
    if (!(error instanceof UnknownAttribute)) throw error;
  }
  const { query, keys } = openLink(planner, link);
  const parents = originOf(link).selfKeys.map((name) => columns.need(name, 'to find its links'));
  query.conditions.push(keysEqual(planner, keys, parents));
  return query;
}

/** The stored attributes that say whose a row is. */
function tenancyOf({ mapper, source }: Query): string[] | undefined {
  const Boundary = boundaryOf(mapper);
  if (!Boundary) return undefined;
  return Object.values(Boundary.state.scopes ?? EMPTY)
    .flatMap((scope) => scope(Boundary).filters ?? NOTHING)
    .flatMap((filter) => ('names' in filter ? filter.names : NOTHING))
    .filter((name) => source.find(name));
}

/** The attributes that tell records apart, and the condition that a stored row is a record's own. */
function identify(query: Query, columns: SqlColumns): { id: Ref[]; isOwn: () => Fragment[] } {
  const { planner, source, mapper } = query;
  const names = idAttributesOf(mapper);
  const stored = source.findAll(names)?.map(({ column }) => column) ?? NOTHING;
  const isUnique = coversKey(source.table, stored);
  const key = isUnique ? undefined : source.key()?.map(({ attribute }) => attribute);
  const tenancy = tenancyOf(query);
  // Another tenant's row may have the same id.
  if (tenancy && !isUnique)
    for (const name of key ?? tenancy) columns.need(name, 'to tell whose each row is');
  const id = [
    ...names.map((name) => columns.need(name, 'to tell its records apart')),
    ...(key ?? NOTHING).flatMap((name) => columns.find(name) ?? NOTHING),
  ];
  const equals = (ref: Ref): Fragment => keysEqual(planner, [source.ref(ref.attribute)], [ref]);
  const isAlike = (ref: Ref): Fragment =>
    or([equals(ref), sql`${source.ref(ref.attribute).sql} is null and ${ref.sql} is null`]);
  const owners = (tenancy ?? NOTHING).flatMap((name) => columns.find(name) ?? NOTHING);
  return { id, isOwn: () => [...id.map(equals), ...owners.map(isAlike)] };
}

class TreePlanner {
  readonly selections: Selection[] = [];

  constructor(private readonly root: Query) {}

  layer(query: Query, prefix: string, given: readonly SqlColumn[], link?: Link): Layer {
    const { mapper, limit, offset } = query;
    if (mapper.state.lock) {
      throw new TypeError('nestSql() cannot lock rows. Put FOR UPDATE in the SQL itself.');
    }
    const all = loadsOf(mapper);
    const specs = all.map((load) => ({ load, links: linksOf(mapper, load) }));
    const columns = new SqlColumns(query, prefix, given, all, link);
    const selection = new Selection(this.root, true);
    this.selections.push(selection);
    for (const ref of columns.shown) selection.add(ref);

    const { id, isOwn } = identify(query, columns);
    const isNarrowed = query.conditions.length > 0 || !query.isPlain;
    const computed = Object.entries(mapper.state.computed ?? EMPTY).filter(
      ([name]) => !columns.refs.has(name) && columns.showsExtra(name),
    );
    if (isNarrowed || computed.length > 0) query.conditions.push(...isOwn());
    for (const [name, source] of computed) {
      if (!isOfOneRow(source)) columns.need(name, 'because Atlas cannot compute it for one row');
      const ref = query.ref(name);
      const of = (value: Fragment): Fragment =>
        sql`(${select(query, { columns: value, limit: 1 })})`;
      selection.add({ ...ref, sql: of(ref.sql), read: ref.read && of(ref.read) });
    }
    const verdict = isNarrowed
      ? selection.expression(sql`case when exists (${select(query, { columns: '1' })}) then 1 end`)
      : undefined;

    const readerOf = ({ alias }: Load, name: string): ((row: Attributes) => unknown) =>
      selection.value(columns.need(name, `to load ${quoted(prefix + alias)}`));
    const loads = specs.filter(({ load }) => columns.below(load).length === 0);
    for (const { load, links } of loads) assertBounded(load, links);
    const plans = loads.map(({ load, links }) => ({
      keyReaders: links.map((own) => keyReader(own, (name) => readerOf(load, name))),
    }));
    const joined = specs
      .filter((spec) => !loads.includes(spec))
      .map(({ load, links }) => ({
        load,
        branches: links.map((own) => {
          const type = own.when && readerOf(load, own.when.attribute);
          const holds = type && ((row: Attributes) => String(type(row)) === own.when?.value);
          return { link: own, holds, layer: this.#below(load, descend(own, load), columns) };
        }),
      }));
    return {
      mapper,
      idOf: undecoded(idReader(selection, id), selection, id),
      isKept: verdict && ((row) => !isNil(verdict(row))),
      limit,
      offset,
      records: recordPlan(rowReader(selection.items, true), plans),
      loads,
      joined,
    };
  }

  #below(load: Load, link: Link, columns: SqlColumns): Layer {
    const query = storedRows(this.root.planner, link.Other, { link, columns });
    return this.layer(query, `${columns.prefix}${load.alias}.`, columns.below(load), link);
  }
}

export function planNestSql(
  planner: Planner,
  mapper: Model,
  source: Embedded,
): { statement: Statement; layer: Layer } {
  const { dialect } = planner;
  const own = source.toSubquery(planner.client);
  const table = planner.derivedTable({ name: 'nestSql' }, own);
  assertNamedOnce(table.columns.map(({ name }) => name));
  const alias = planner.alias();
  const columns = table.columns.map(({ name }) =>
    sqlColumn(name, `${alias}.${dialect.quote(name)}`),
  );

  const root = storedRows(planner, mapper);
  const tree = new TreePlanner(root);
  const layer = tree.layer(root, '', columns);
  const list = join(tree.selections.map((selection) => selection.list()));
  // With no join or condition around it, the rows stay in its order.
  const text = sql`select ${list} from ${dialect.keepingOrder(own)} as ${alias}`;
  return { statement: statementOf(root, text, { conditions: NOTHING }), layer };
}
