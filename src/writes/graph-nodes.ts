// Deciding what becomes of the nodes of one level of a graph, and writing them.
import isEqual from 'lodash/isEqual';
import type { Session } from '../database/session';
import { NotFoundError } from '../errors';
import { copyWith } from '../immutable-base';
import { Query } from '../plan/query';
import { readByKeys, recordMaker } from '../reads/stored';
import { builtIn } from '../spec/built-in';
import { idAttributesOf, idOf, spell } from '../spec/identify';
import type { Model } from '../spec/model';
import type { WriteInterceptor } from '../spec/state';
import { NOTHING, setOwn, toList, type Attributes } from '../values';
import { quoted } from '../wording';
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
    if (others.some(Boolean) || own.some(hasMoved)) {
      throw new NotFoundError(
        `A record in ${quoted(load.alias)} belongs to another parent or is out of scope, so nothing was saved.`,
      );
    }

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

  /** Writes through the mapper's own `update` and `insert`, and keeps the whole stored rows. */
  async write({ mapper, nodes }: GraphLevel, pinned: readonly string[]): Promise<void> {
    let rows: readonly Attributes[] = NOTHING;
    const keepRows: WriteInterceptor['run'] = async (write, next) => {
      const result = await next(write);
      ({ rows } = result);
      return result;
    };
    const capture = { run: builtIn(keepRows, 'whole'), needsTransaction: () => false };
    const interceptors = [capture, ...(mapper.state.interceptors ?? NOTHING)];
    const Writer = copyWith(quietWriter(this.session, mapper), {
      countOnly: false,
      interceptors,
      pinned,
    });

    for (const node of nodes) {
      if (node.action === 'insert' && this.#recall(mapper, node)) node.action = 'update';
    }
    for (const action of ['update', 'insert'] as const) {
      const own = nodes.filter((node) => node.action === action);
      if (own.length === 0) continue;
      const records = own.map((node) => mapper.createRecord({ ...node.attributes }));
      const results = toList(await Writer[action](records)) as object[];
      for (const [index, node] of own.entries()) {
        node.result = results[index];
        node.row = {
          ...(rows.length === own.length ? rows[index] : mapper.getAttributes(results[index])),
        };
        const id = storedValues(mapper, node, idAttributesOf(mapper));
        if (action === 'insert') this.#inserted.set(node.record, { table: mapper.state.table, id });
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
