// A graph to save, sorted into levels and checked before anything is written.
import { CycleError, InvalidInputError } from '../errors';
import { assertOneTransaction } from '../spec/databases';
import { readAttribute } from '../spec/identify';
import type { Link } from '../spec/link';
import { descend, linksOf, loadsOf, type Load } from '../spec/load';
import type { Model } from '../spec/model';
import { attributesOf, itemsOf } from '../spec/records-given';
import { isRecord, type Attributes } from '../values';
import { quoted, sortOf } from '../wording';
import type { Match } from './graph-match';

export interface GraphNode {
  readonly record: object;
  readonly parent?: GraphNode;
  /** What is to be written. Saving adds the references. */
  readonly attributes: Attributes;
  /** An upsert is for a key that had no row, which another writer may yet give one. */
  action?: 'insert' | 'update' | 'link' | 'upsert';
  match?: Match;
  /** The whole stored row, once it is known. */
  row?: Attributes;
  result?: object;
  /** The node that inserts the same new row. */
  twin?: GraphNode;
}

/** The nodes that one mapper saves together. */
export interface GraphLevel {
  readonly mapper: Model;
  readonly nodes: readonly GraphNode[];
  readonly edges: GraphEdge[];
}

export interface GraphEdge {
  readonly load: Load;
  readonly link: Link;
  readonly level: GraphLevel;
  /** For each parent that has the relation, its related nodes. */
  readonly children: Map<GraphNode, readonly GraphNode[]>;
}

function toRelatedRecords(
  { alias }: Load,
  { many, Other }: Link,
  value: unknown,
): readonly object[] {
  const list = many ? itemsOf(Other, value) : [value].filter((record) => record !== null);
  if (list && Array.from(list).every(isRecord)) return list as readonly object[];
  const expected = many ? 'an array of records' : 'a record or null';
  throw new InvalidInputError(
    `The relation ${quoted(alias)} takes ${expected}, not ${sortOf(value)}.`,
    alias,
  );
}

class GraphPlanner {
  readonly #seen = new Set<object>();

  node(mapper: Model, record: object, parent?: GraphNode): GraphNode {
    for (let above = this.#seen.has(record) ? parent : undefined; above; above = above.parent) {
      if (above.record === record)
        throw new CycleError('The graph contains itself, so nothing was saved.');
    }
    this.#seen.add(record);
    const aliases = new Set(loadsOf(mapper).map(({ alias }) => alias));
    const own = Object.entries(attributesOf(mapper, record)).filter(([name]) => !aliases.has(name));
    return { record, parent, attributes: Object.fromEntries(own) };
  }

  edges({ mapper, nodes }: GraphLevel, load: Load): GraphEdge[] {
    const links = linksOf(mapper, load);
    const holders = nodes.filter(
      ({ record }) => mapper.getRelated(record, load.alias) !== undefined,
    );
    if (holders.length > 0 && links[0].via) {
      throw new TypeError(
        `saveGraph() cannot write along the through() relation ${quoted(load.alias)}.`,
      );
    }
    const linkOf = ({ record }: GraphNode): Link => {
      const attribute = links[0].when?.attribute;
      if (attribute === undefined) return links[0];
      const type = readAttribute(mapper, record, attribute);
      const found = links.find(({ when }) => when?.value === type);
      if (found) return found;
      if (mapper.getRelated(record, load.alias) === null) return links[0];
      throw new InvalidInputError(
        `${quoted(attribute)} must name the type of ${quoted(load.alias)}.`,
        attribute,
      );
    };
    return links.flatMap((link) => {
      const parents = holders.filter((node) => linkOf(node) === link);
      return parents.length === 0 ? [] : this.#edge(mapper, load, descend(link, load), parents);
    });
  }

  #edge(mapper: Model, load: Load, link: Link, parents: readonly GraphNode[]): GraphEdge {
    assertOneTransaction('saveGraph', link);
    // A record that several parents point to is saved once.
    const shared = new Map<object, GraphNode>();
    const nodeOf = (record: object, parent: GraphNode): GraphNode => {
      const node = this.node(link.Other, record, parent);
      if (link.holder === 'other') return node;
      if (!shared.has(record)) shared.set(record, node);
      return shared.get(record) ?? node;
    };
    const children = new Map(
      parents.map((parent) => {
        const records = toRelatedRecords(load, link, mapper.getRelated(parent.record, load.alias));
        return [parent, records.map((record) => nodeOf(record, parent))];
      }),
    );
    const nodes = [...new Set([...children.values()].flat())];
    return { load, link, children, level: { mapper: link.Other, nodes, edges: [] } };
  }
}

export function planGraph(mapper: Model, records: readonly object[]): GraphLevel {
  const planner = new GraphPlanner();
  const root = { mapper, nodes: records.map((record) => planner.node(mapper, record)), edges: [] };
  // A queue, since a chain may be deeper than the call stack.
  const levels: GraphLevel[] = [root];
  for (const level of levels) {
    for (const load of loadsOf(level.mapper)) level.edges.push(...planner.edges(level, load));
    levels.push(...level.edges.map((edge) => edge.level));
  }
  return root;
}

/** A plan that can be saved without a trace in the original. */
export function copyGraph(root: GraphLevel): GraphLevel {
  const copies = new Map<GraphNode, GraphNode>();
  const copyOf = (node: GraphNode): GraphNode => {
    const copy = copies.get(node) ?? { ...node, attributes: { ...node.attributes } };
    copies.set(node, copy);
    return copy;
  };
  const shallow = (level: GraphLevel): GraphLevel => ({
    ...level,
    nodes: level.nodes.map(copyOf),
    edges: [...level.edges],
  });
  const levels = [shallow(root)];
  for (const { edges } of levels) {
    for (const [index, edge] of edges.entries()) {
      const children = Array.from(
        edge.children,
        ([parent, own]) => [copyOf(parent), own.map(copyOf)] as const,
      );
      edges[index] = { ...edge, level: shallow(edge.level), children: new Map(children) };
      levels.push(edges[index].level);
    }
  }
  return levels[0];
}

/** A level with only these nodes, and below it only what they lead to. */
export function restrict(level: GraphLevel, nodes: ReadonlySet<GraphNode>): GraphLevel {
  if (nodes.size === level.nodes.length) return level;
  const edges = level.edges.map((edge) => {
    const children = new Map([...edge.children].filter(([parent]) => nodes.has(parent)));
    return {
      ...edge,
      children,
      level: restrict(edge.level, new Set([...children.values()].flat())),
    };
  });
  return { ...level, nodes: [...nodes], edges };
}
