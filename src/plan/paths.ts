// Attributes at the end of a path over to-one relations. Where a step leads to a unique key, a select
// takes it by an outer join, so that the engine may start from either side. Any other is a subquery.
import { operandOf } from '../database/schema';
import { aliased, join, sql, type Fragment } from '../database/sql';
import { InvalidInputError } from '../errors';
import { deeper } from '../spec/arguments';
import type { Link } from '../spec/link';
import { firstStep, isToOne } from '../spec/paths';
import { EMPTY, getOwn, NOTHING } from '../values';
import { quoted } from '../wording';
import { isHidden } from './columns';
import { keysEqual } from './joins';
import { openLink } from './linked-rows';
import { areAlike, coverKey } from './nesting-rules';
import { relatedValue, type Parent } from './path-values';
import type { Query } from './query';
import { select } from './select';
import { UnknownAttribute, type Ref } from './source';

/** No user's SQL has this name, so none becomes ambiguous beside a join. */
const COLUMN = 'atlaspath';
/** Well within the tables that a select may have, and that an engine is quick to plan for. */
const MOST_JOINS = 12;

/** The main table, or one that a step has joined. */
class Place implements Parent {
  /** By relation. One that cannot be joined has no place. */
  readonly next = new Map<string, Place | undefined>();
  readonly columns: Fragment[] = [];
  on: Fragment = '';

  constructor(
    readonly query: Query,
    readonly alias?: string,
  ) {}

  /** One of its attributes, as the select has it. */
  expose(ref: Ref): Ref {
    if (this.alias === undefined) return ref;
    const { source } = this.query;
    // A view of the column stays outside, where the engine can still merge the derived table.
    if (source.layout.refs.includes(ref)) {
      const stored = source.refTo({ ...ref.column, view: undefined }).sql;
      return { ...ref, ...operandOf(this.#named(stored), ref.column) };
    }
    return { ...ref, sql: this.#named(ref.sql), read: ref.read && this.#named(ref.read) };
  }

  #named(value: Fragment): string {
    if (!this.columns.includes(value)) this.columns.push(value);
    return `${this.alias ?? ''}.${COLUMN}${String(this.columns.indexOf(value))}`;
  }
}

function linksOf({ mapper, planner }: Query, relation: string, path: string): readonly Link[] {
  const known = mapper.state['~paths']?.get(relation);
  planner.isSingleUse ||= !known;
  const links = known ?? mapper.getRelation(relation).links;
  if (links.every(isToOne)) return links;
  throw new InvalidInputError(
    `${quoted(path)} goes over ${quoted(relation)}, which leads to many records. ` +
      'Filter by them with filter() or whereHas(), sum them up with compute(), or join them with joinRelation().',
    path,
  );
}

/** The paths of one query. */
export class Paths {
  readonly #start: Place;
  readonly #joined: Place[] = [];
  readonly #refs = new Map<string, Ref>();

  constructor(
    query: Query,
    private readonly mayJoin: boolean,
  ) {
    this.#start = new Place(query);
  }

  get hasJoins(): boolean {
    return this.#joined.length > 0;
  }

  /** What follows the query's own table. They are made last, when every column is known. */
  joins(): Fragment[] {
    return this.#joined.map(({ query, columns, alias = '', on }) => {
      const rows = select(query, { columns: join(aliased(COLUMN, columns)) });
      return sql`left join (${rows}) as ${alias} on ${on}`;
    });
  }

  ref(path: string, step: readonly [string, string]): Ref {
    let ref = this.#refs.get(path);
    if (ref) return ref;
    try {
      const end = this.#follow(this.#start, step, path);
      const column = { ...end.column, nullable: true };
      // With no table, it is never taken for a column of the query's own.
      ref = { ...end, column, attribute: path, table: undefined, origin: end.origin ?? end.table };
    } catch (error) {
      throw error instanceof UnknownAttribute ? new UnknownAttribute(error.message, path) : error;
    }
    this.#refs.set(path, ref);
    return ref;
  }

  #follow(from: Place, [relation, rest]: readonly [string, string], path: string): Ref {
    const links = linksOf(from.query, relation, path);
    const { Other } = links[0];
    const isComputed = getOwn(Other.state.computed ?? EMPTY, rest) !== undefined;
    if (!isComputed && !from.next.has(relation)) from.next.set(relation, this.#join(from, links));
    const to = isComputed ? undefined : from.next.get(relation);
    if (!to) return deeper(() => relatedValue(from, links, rest));

    const { query } = to;
    const step = query.source.find(rest) ? undefined : firstStep(Other, rest);
    if (step) return deeper(() => this.#follow(to, step, path));
    const end = query.ref(rest);
    return { ...to.expose(end), isHidden: isHidden(query, end) };
  }

  #join(from: Place, links: readonly Link[]): Place | undefined {
    const [link] = links;
    if (!this.mayJoin || link.when || link.via || this.#joined.length === MOST_JOINS)
      return undefined;
    const { planner, source } = from.query;
    const { query, keys } = deeper(() => openLink(planner, link));
    const parents = source.findAll(link.selfKeys) ?? NOTHING;
    const isTable = query.isPlain && !query.hasPathJoins && query.limit !== 0 && !query.offset;
    if (!isTable || parents.length === 0 || !areAlike(parents, keys) || !coverKey(keys))
      return undefined;

    const to = new Place(query, planner.alias());
    const [own, other] = [
      keys.map((key) => to.expose(key)),
      parents.map((key) => from.expose(key)),
    ];
    to.on = keysEqual(planner, own, other);
    this.#joined.push(to);
    return to;
  }
}
