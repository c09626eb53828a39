// Deciding what becomes of the nodes of one level of a graph, and writing them.
import isEqual from 'lodash/isEqual';
import partition from 'lodash/partition';
import type { Session } from '../database/session';
import { NotFoundError } from '../errors';
import { copyWith } from '../immutable-base';
import { Query } from '../plan/query';
import { readByKeys, recordMaker } from '../reads/stored';
import { builtIn } from '../spec/built-in';
import { idAttributesOf, idOf, spell, type Key } from '../spec/identify';
import type { Load } from '../spec/load';
import type { Model } from '../spec/model';
import type { WriteInterceptor } from '../spec/state';
import { NOTHING, setOwn, toList, type Attributes } from '../values';
import { quoted } from '../wording';
import { textOfKey } from './drafts';
import { matchRecords } from './graph-match';
import type { GraphEdge, GraphLevel, GraphNode } from './graph-plan';
import { quietWriter, unpadded, valuesOf, zip } from './row-values';

/** The stored values of a saved node. */
export function storedValues(
  mapper: Model,
  { row = {} }: GraphNode,
  names: readonly string[],
): unknown[] {
  return valuesOf(mapper, row, names);
}

/** Sets attributes of a node, under the spelling of its mapper. */
export function assign(mapper: Model, { attributes }: GraphNode, values: Attributes): void {
  for (const [name, value] of Object.entries(values)) {
    if (name in attributes) setOwn(attributes, name, value);
    setOwn(attributes, spell(mapper, name), value);
  }
}

function elsewhere({ alias }: Load): NotFoundError {
  return new NotFoundError(
    `A record in ${quoted(alias)} belongs to another parent or is out of scope, so nothing was saved.`,
  );
}

export class NodeWriter {
  /** The new records that are stored by now, in case the graph has them in another place too. */
  readonly #inserted = new Map<object, { readonly table?: string; readonly id: unknown[] }>();

  constructor(private readonly session: Session) {}

  /**
   * Decides each node by its id: `action` if its row is in scope and has the node's values for
   * `names`, and an insert if there is no such row at all.
   */
  async decide(
    { load, level }: GraphEdge,
    action: 'update' | 'link',
    names: readonly string[] = NOTHING,
  ): Promise<void> {
    const { session } = this;
    const { mapper, nodes } = level;
    const idNames = idAttributesOf(mapper);
    for (const node of nodes) this.#recall(mapper, node);
    const ids = nodes.map((node) => idOf(mapper, mapper.createRecord({ ...node.attributes })));
    const keys = ids.map(
      (id, index) => id && [...id, ...valuesOf(mapper, nodes[index].attributes, names)],
    );
    // A lock on an id that has no row would take the gap in which that row is to be inserted.
    const locksLater = action === 'update' && session.engine.dialect.locksGaps;
    const seen = await readByKeys(session, mapper, [...idNames, ...names], keys, {
      lock: action === 'update' && !locksLater,
    });
    const unseen = ids.map((id, index) => (seen[index] ? undefined : id));
    const others = await readByKeys(session, mapper, idNames, unseen, { unscoped: true });
    const present = ids.map((id, index) => seen[index] && id);
    const own = locksLater
      ? await readByKeys(session, mapper, idNames, present, { lock: true })
      : seen;
    const hasMoved = (row: Attributes | undefined, index: number): boolean => {
      const earlier = seen[index];
      return (
        row !== undefined &&
        earlier !== undefined &&
        !isEqual(valuesOf(mapper, row, names), valuesOf(mapper, earlier, names))
      );
    };
    if (others.some(Boolean) || own.some(hasMoved)) throw elsewhere(load);

    const toRecord = await session.plan((planner) =>
      recordMaker(new Query(planner, mapper, { unscoped: true })),
    );
    const bare = await unpadded(session, mapper, own);
    const firsts = new Map<string, GraphNode>();
    for (const [index, node] of nodes.entries()) {
      node.row = own[index];
      node.action = node.row ? action : 'insert';
      // The row keeps its own spelling of a reference that the engine finds equal.
      const row = bare[index];
      if (row) assign(mapper, node, zip(names, valuesOf(mapper, row, names)));
      if (action !== 'link') continue;
      if (node.row) node.result = toRecord({ ...node.row });
      const id = unseen[index]?.map(String).join('\0');
      // A new record that several parents name by its id is inserted once.
      node.twin = id === undefined ? undefined : firsts.get(id);
      if (node.twin) node.action = 'link';
      else if (id !== undefined) firsts.set(id, node);
    }
  }

  /** After `decide`, gives the nodes with no id the rows that their keys name, or else an upsert. */
  async match(edge: GraphEdge, action: 'update' | 'link', names: readonly string[]): Promise<void> {
    const { mapper } = edge.level;
    const idIn = (attributes: Attributes): Key =>
      idOf(mapper, mapper.createRecord({ ...attributes }));
    const [named, nodes] = partition(edge.level.nodes, ({ attributes }) => idIn(attributes));
    if (!edge.load.matchOn || nodes.length === 0) return;
    const records = nodes.map(({ attributes }) => ({ ...attributes }));
    const matches = await matchRecords(this.session, mapper, records, edge.load.matchOn, names);
    // A row that another record updates may lose its key, which the upsert after that will see.
    const textOf = (row: Attributes = {}): string => textOfKey(idIn(row) ?? NOTHING);
    const taken = new Set(
      named.flatMap((node) => (node.action === 'update' ? textOf(node.row) : [])),
    );
    const rows = await unpadded(
      this.session,
      mapper,
      matches.map(({ row }) => (taken.has(textOf(row)) ? undefined : row)),
    );
    for (const [index, node] of nodes.entries()) {
      const { first } = (node.match = matches[index]);
      const row = rows[index];
      // With its id, the row's own spelling of the key.
      if (row) assign(mapper, node, row);
      else if (action === 'link' && first !== index)
        [node.action, node.twin] = [action, nodes[first]];
      else node.action = 'upsert';
    }
    const found = nodes.filter((_, index) => rows[index]);
    await this.decide({ ...edge, level: { ...edge.level, nodes: found } }, action, names);
  }

  /** Refuses a row of another parent that an upsert has met, though no read had shown it. */
  async checkParents({ load, level }: GraphEdge, names: readonly string[]): Promise<void> {
    const { mapper } = level;
    const idNames = idAttributesOf(mapper);
    const isUnsure = ({ action, match }: GraphNode): boolean =>
      action === 'upsert' && !names.every((name) => match?.on.includes(spell(mapper, name)));
    const keys = level.nodes
      .filter(isUnsure)
      .map((node) => [
        ...storedValues(mapper, node, idNames),
        ...valuesOf(mapper, node.attributes, names),
      ]);
    const options = { unscoped: true, lock: true };
    const rows = await readByKeys(this.session, mapper, [...idNames, ...names], keys, options);
    if (rows.includes(undefined)) throw elsewhere(load);
  }

  /** Writes through the mapper's own `update`, `insert` and `upsert`, and keeps the whole stored rows. */
  async write(
    { mapper, nodes }: GraphLevel,
    owned: readonly string[],
    references: readonly string[],
  ): Promise<void> {
    const kept = owned.map((name) => spell(mapper, name));
    let rows: readonly Attributes[] = NOTHING;
    const keepRows: WriteInterceptor['run'] = async (write, next) => {
      // A row that an upsert meets keeps its parent.
      const merge = write.merge?.map((names) => names.filter((name) => !kept.includes(name)));
      const result = await next({ ...write, merge });
      ({ rows } = result);
      return result;
    };
    const capture = { run: builtIn(keepRows, 'whole'), needsTransaction: () => false };
    const interceptors = [capture, ...(mapper.state.interceptors ?? NOTHING)];
    const Writer = copyWith(quietWriter(this.session, mapper), {
      countOnly: false,
      interceptors,
      pinned: [...owned, ...references],
    });

    for (const node of nodes) {
      if (node.action === 'insert' && this.#recall(mapper, node)) node.action = 'update';
    }
    const those = (action: GraphNode['action']): GraphNode[] =>
      nodes.filter((node) => node.action === action);
    const [matched, named] = partition(those('update'), 'match');
    const offered = those('upsert');
    const isLinked = owned.length === 0;
    // Two graphs that add the same shared rows deadlock unless they do so in one order.
    if (isLinked) offered.sort((a, b) => (a.match?.rank ?? 0) - (b.match?.rank ?? 0));
    const options = { on: offered.at(0)?.match?.on, ...(isLinked && { merge: NOTHING }) };
    const steps: [GraphNode[], (records: object[]) => Promise<unknown>][] = [
      [named, (records) => Writer.update(records)],
      [matched, (records) => copyWith(Writer, { '~isMatched': true }).update(records)],
      [those('insert'), (records) => Writer.insert(records)],
      [offered, (records) => Writer.upsert(records, options)],
    ];
    for (const [own, send] of steps) {
      if (own.length === 0) continue;
      const records = own.map((node) => mapper.createRecord({ ...node.attributes }));
      const results = toList(await send(records)) as object[];
      for (const [index, node] of own.entries()) {
        node.result = results[index];
        node.row = {
          ...(rows.length === own.length ? rows[index] : mapper.getAttributes(results[index])),
        };
        const id = storedValues(mapper, node, idAttributesOf(mapper));
        if (node.action !== 'update')
          this.#inserted.set(node.record, { table: mapper.state.table, id });
      }
    }
    for (const node of nodes) {
      if (!node.twin) continue;
      node.row = node.twin.row;
      node.result = mapper.createRecord({ ...mapper.getAttributes(node.twin.result ?? {}) });
    }
    const bare = await unpadded(
      this.session,
      mapper,
      nodes.map(({ row }) => row),
    );
    for (const [index, node] of nodes.entries()) node.row = bare[index];
  }

  /** Gives a node the id that its record got elsewhere in the graph, if it got one. */
  #recall(mapper: Model, node: GraphNode): boolean {
    const earlier = this.#inserted.get(node.record);
    if (!earlier || earlier.table !== mapper.state.table) return false;
    assign(mapper, node, zip(idAttributesOf(mapper), earlier.id));
    return true;
  }
}
