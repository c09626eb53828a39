// `saveGraph`: level by level, the records that are pointed to, then the level, then its children.
import isEqual from 'lodash/isEqual';
import type { Session } from '../database/session';
import { InvalidInputError } from '../errors';
import { withAttributes, withRelated } from '../reads/records';
import { readByKeys } from '../reads/stored';
import { idAttributesOf, isSameValue, spell } from '../spec/identify';
import { PIVOT_PREFIX, type Link } from '../spec/link';
import type { Model } from '../spec/model';
import { isNil, NOTHING, type Attributes } from '../values';
import { quoted } from '../wording';
import { together } from './atomic';
import { assignLists } from './graph-lists';
import { assign, NodeWriter, storedValues } from './graph-nodes';
import {
  copyGraph,
  planGraph,
  restrict,
  type GraphEdge,
  type GraphLevel,
  type GraphNode,
} from './graph-plan';
import { findLeftOut } from './graph-prune';
import { asGiven, nothingWritten } from './operation';
import { clearedReference } from './owners';
import { addPairs, pivotAttributesOf, removePivotRows } from './pivot-rows';
import { asIds, ownForms, quietWriter, unpadded, valuesOf, zip } from './row-values';
import { toRecordList } from './save';

class GraphWriter {
  readonly #nodes: NodeWriter;
  /** The edges that were saved ahead of their level, since its key needed their references. */
  readonly #early = new Set<GraphEdge>();

  constructor(private readonly session: Session) {
    this.#nodes = new NodeWriter(session);
  }

  /** `owned` names the references that the level's parents have set. */
  async save(level: GraphLevel, owned: readonly string[] = NOTHING): Promise<void> {
    const { mapper, nodes, edges } = level;
    const outward = edges.filter(({ link }) => link.holder === 'self');
    for (const edge of outward)
      if (!this.#early.has(edge)) await this.#savePointedTo(mapper, edge, owned);
    await this.#nodes.write(
      level,
      owned,
      outward.flatMap(({ link }) => link.selfKeys),
    );
    for (const edge of edges) {
      if (edge.link.pivot) await this.#saveLinked(mapper, edge, edge.link.pivot);
      else if (edge.link.holder === 'other') await this.#saveOwned(mapper, edge);
    }

    const records = nodes.map(({ result = {} }) => result);
    const names = edges.map(({ load }) => load.alias);
    const values = edges.map((edge) => nodes.map((node) => relatedResult(mapper, edge, node)));
    for (const [index, record] of withRelated(mapper, records, names, values, true).entries()) {
      nodes[index].result = record;
    }
  }

  /** Decides each node of an edge by its id, or else by the key of `matchOn`. */
  async #decide(
    edge: GraphEdge,
    action: 'update' | 'link',
    owned: readonly string[] = NOTHING,
  ): Promise<void> {
    await this.#nodes.decide(edge, action, owned);
    const { mapper, edges } = edge.level;
    const key = edge.load.matchOn?.map((name) => spell(mapper, name));
    if (!key) return;
    for (const own of edges) {
      const { holder, selfKeys } = own.link;
      if (holder !== 'self' || !selfKeys.some((name) => key.includes(spell(mapper, name))))
        continue;
      await this.#savePointedTo(mapper, own, owned);
      this.#early.add(own);
    }
    await this.#nodes.match(edge, action, owned);
  }

  async #savePointedTo(mapper: Model, edge: GraphEdge, owned: readonly string[]): Promise<void> {
    const { load, link, children } = edge;
    const { Other, selfKeys, otherKeys } = link;
    // A record that is only linked keeps its own references.
    for (const parent of children.keys()) if (parent.action === 'link') children.delete(parent);
    const level = restrict(edge.level, new Set([...children.values()].flat()));
    await this.#decide({ ...edge, level }, 'link');
    await this.save(level);
    if (link.list) return assignLists(this.session, mapper, edge);

    const references = await this.#clearings(mapper, edge);
    const toOwnForm = await ownForms(this.session, mapper, link);
    for (const [parent, related] of children) {
      for (const child of related)
        references.set(parent, zip(selfKeys, toOwnForm(storedValues(Other, child, otherKeys))));
    }
    for (const parent of await this.#respelt(mapper, edge, references)) references.delete(parent);
    const fixed = owned.map((name) => spell(mapper, name));
    for (const [parent, reference] of references) {
      const leavesParent = ([name, value]: [string, unknown]): boolean =>
        fixed.includes(spell(mapper, name)) &&
        !isSameValue(parent.attributes[spell(mapper, name)], value);
      if (Object.entries(reference).some(leavesParent)) {
        const message = `${quoted(load.alias)} names another record than the one that lists this record.`;
        throw new InvalidInputError(message, load.alias);
      }
      assign(mapper, parent, reference);
    }
  }

  /** The parents whose references lead to their records already, though in another spelling. */
  async #respelt(
    mapper: Model,
    { link: { Other, selfKeys, otherKeys }, children }: GraphEdge,
    references: ReadonlyMap<GraphNode, Attributes>,
  ): Promise<GraphNode[]> {
    const parents = [...references.keys()];
    const keys = parents.map((parent) => {
      const key = valuesOf(mapper, parent.attributes, selfKeys);
      const differs = (part: unknown, at: number): boolean =>
        typeof part === 'string' && !isSameValue(part, references.get(parent)?.[selfKeys[at]]);
      return children.get(parent)?.length && !key.some(isNil) && key.some(differs)
        ? key
        : undefined;
    });
    const rows = await unpadded(
      this.session,
      Other,
      await readByKeys(this.session, Other, otherKeys, keys),
    );
    return parents.filter((parent, index) => {
      const [row, child] = [rows[index], children.get(parent)?.at(0)];
      return (
        row &&
        child &&
        isEqual(valuesOf(Other, row, otherKeys), storedValues(Other, child, otherKeys))
      );
    });
  }

  /**
   * The references that a `null` relation clears. One that leads out of the relation's scope stays:
   * a fetch gives `null` for it too, and saving what was fetched must not erase it.
   */
  async #clearings(
    mapper: Model,
    { link, children }: GraphEdge,
  ): Promise<Map<GraphNode, Attributes>> {
    const { Other, selfKeys, otherKeys, when } = link;
    const parents = [...children].flatMap(([parent, related]) =>
      related.length === 0 ? parent : [],
    );
    const keys = parents.map(({ attributes }) => valuesOf(mapper, attributes, selfKeys));
    const rows = await readByKeys(
      this.session,
      Other,
      otherKeys,
      keys.map((key) => (key.some(isNil) ? undefined : key)),
    );
    const isShown = ({ attributes }: GraphNode, index: number): boolean =>
      rows[index] !== undefined &&
      (!when || valuesOf(mapper, attributes, [when.attribute])[0] === when.value);
    const cleared = await clearedReference(this.session, link);
    const unset = parents.filter(
      (parent, index) => keys[index].includes(undefined) || isShown(parent, index),
    );
    return new Map(unset.map((parent) => [parent, cleared]));
  }

  async #saveOwned(mapper: Model, edge: GraphEdge): Promise<void> {
    const { Other, selfKeys, otherKeys, constants } = edge.link;
    const names = [...otherKeys, ...Object.keys(constants ?? {})];
    for (const [parent, children] of edge.children) {
      const reference = { ...zip(otherKeys, storedValues(mapper, parent, selfKeys)), ...constants };
      for (const child of children) assign(Other, child, reference);
    }
    await this.#decide(edge, 'update', names);
    // Before the new ones come, which may take unique values that the old ones had.
    const leftOut = await findLeftOut(this.session, mapper, edge, idAttributesOf(Other));
    await quietWriter(this.session, Other).destroy(asIds(leftOut.map(({ other }) => other)));
    await this.save(edge.level, names);
    await this.#nodes.checkParents(edge, names);
  }

  async #saveLinked(
    mapper: Model,
    edge: GraphEdge,
    pivot: NonNullable<Link['pivot']>,
  ): Promise<void> {
    const { Other, selfKeys, otherKeys } = edge.link;
    await this.#decide(edge, 'link');
    const leftOut = await findLeftOut(this.session, mapper, edge, otherKeys);
    const names = [...pivot.selfRefs, ...pivot.otherRefs];
    await removePivotRows(
      this.session,
      pivot,
      names,
      leftOut.map(({ own, other }) => [...own, ...other]),
    );
    await this.save(edge.level);
    const pairs = [...edge.children].flatMap(([parent, children]) =>
      children.map((child) => ({
        key: [...storedValues(mapper, parent, selfKeys), ...storedValues(Other, child, otherKeys)],
        extra: pivotAttributesOf(pivot, child.attributes),
        isNew: parent.action === 'insert',
      })),
    );
    await addPairs(this.session, pivot, pairs);
  }
}

/** What a saved node has under a relation, as a fetch would give it. */
function relatedResult(mapper: Model, { link, children }: GraphEdge, node: GraphNode): unknown {
  const { Other, pivot, selfKeys, many } = link;
  const results = children.get(node)?.map(({ result = {}, attributes }) => {
    if (!pivot || Other.state.omitPivot) return result;
    const names = pivot.selfRefs.map((name) => spell(pivot.Pivot, name));
    const own = {
      ...zip(names, storedValues(mapper, node, selfKeys)),
      ...pivotAttributesOf(pivot, attributes),
    };
    const prefixed = Object.entries(own).map(
      ([name, value]) => [PIVOT_PREFIX + name, value] as const,
    );
    return withAttributes(Other, result, Object.fromEntries(prefixed));
  });
  return many || !results ? results : (results[0] ?? null);
}

export async function saveGraph(mapper: Model, args: readonly unknown[]): Promise<unknown> {
  const { records, isMany } = toRecordList(mapper, 'saveGraph', args);
  if (records.length === 0) return nothingWritten(mapper);
  const root = planGraph(mapper, records);
  for (const node of root.nodes) node.action = mapper.isNew(node.record) ? 'insert' : 'update';
  const saved = await together(mapper, async (_, session) => {
    // A copy, since the transaction may run again.
    const own = copyGraph(root);
    await new GraphWriter(session).save(own);
    return own;
  });
  if (mapper.state.countOnly) return records.length;
  return asGiven(
    saved.nodes.map(({ result = {} }) => result),
    isMany,
  );
}
