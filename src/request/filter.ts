// From the parameter `filter` to the argument of `filter()`, with only what the list allows.
import { GROUPS, QUANTIFIERS } from '../spec/data-filter';
import { OPERATORS } from '../spec/match';
import type { Model } from '../spec/model';
import { setOwn, type Attributes } from '../values';
import { endsInRelation, isPlainPath, stepFrom, type Allowed } from './lists';
import { MOST_VALUES, type Branch, type Value } from './tree';

/** Where a part of the filter is: at these mappers, which `prefix` leads to. */
interface Scene {
  readonly mappers: readonly Model[];
  readonly prefix: string;
}

const FLAGS = new Map<unknown, boolean>([
  ...['true', '1', 'on', true].map((form) => [form, true] as const),
  ...['false', '0', false].map((form) => [form, false] as const),
]);

function single(branch: Branch): Value {
  const { list } = branch;
  if (list.length === 1) return list[0];
  throw branch.invalid('takes one value');
}

function flag(branch: Branch): boolean {
  const value = FLAGS.get(single(branch));
  if (value !== undefined) return value;
  throw branch.invalid('must be true or false');
}

function keyed(branch: Branch, what: string): Map<string, Branch> {
  if (branch.values.length === 0) return branch.children;
  throw branch.invalid(`needs ${what} in brackets`);
}

/** An object of these entries, or nothing if none has a value. */
function objectOf(entries: readonly (readonly [string, unknown])[]): Attributes | undefined {
  const kept = entries.filter(([, value]) => value !== undefined);
  return kept.length > 0 ? Object.fromEntries(kept) : undefined;
}

export class FilterReader {
  /** The names that it has let through, as the planner will look them up. */
  readonly names: string[] = [];
  /** Whether it left out a condition, or an item of a list, that had no value. */
  hasSkipped = false;
  #listed = 0;

  constructor(readonly allowed: Allowed) {}

  conditions(branch: Branch, scene: Scene): Attributes | undefined {
    const children = keyed(branch, 'an attribute');
    for (const key of [...children.keys()]) if (key.includes('.')) this.#nest(branch, key, scene);
    const filter = {};
    const more: Attributes[] = [];
    for (const [key, child] of children) {
      const [value, also] = GROUPS.includes(key)
        ? [this.#group(key, child, scene)]
        : this.#entry(key, child, scene);
      if (value !== undefined) setOwn(filter, key, value);
      if (also) more.push(also);
    }
    const { $and = [] } = filter as { $and?: unknown[] };
    if (more.length > 0) setOwn(filter, '$and', [...$and, ...more]);
    return Object.keys(filter).length > 0 ? filter : undefined;
  }

  /** Reads `[comments.body]` as `[comments][some][body]`, as no path leads to many rows or to a relation. */
  #nest(branch: Branch, key: string, { mappers, prefix }: Scene): void {
    const passes = this.allowed.passes(prefix + key);
    if (!passes && !this.allowed.has(prefix + key)) return;
    if (!passes && isPlainPath(mappers, key) && !endsInRelation(mappers, key)) return;
    const dot = key.indexOf('.');
    const [head, rest] = [key.slice(0, dot), key.slice(dot + 1)];
    const step = stepFrom(mappers, head);
    if (!step) return;
    const child = branch.child(key);
    const parent = step.isToMany ? branch.child(head).child('some') : branch.child(head);
    if (parent.children.has(rest)) throw child.invalid('is given in two ways');
    parent.children.set(rest, child);
    branch.children.delete(key);
  }

  #group(key: string, branch: Branch, scene: Scene): unknown {
    if (key === '$not') return this.conditions(branch, scene);
    const { members, values } = branch;
    if (!members || values.length > 0)
      throw branch.invalid(`needs numbered filters, as in [${key}][0][...]`);
    const filters = members.flatMap((member) => this.conditions(member, scene) ?? []);
    return filters.length > 0 ? filters : undefined;
  }

  /** The value for a key, and a filter beside it for `[null]`, which only a request has. */
  #entry(key: string, branch: Branch, scene: Scene): [unknown, Attributes?] {
    const { allowed } = this;
    const path = scene.prefix + key;
    const isListed = allowed.has(path);
    const step = isListed || allowed.passes(path) ? stepFrom(scene.mappers, key) : undefined;
    if (!isListed && !step) throw branch.invalid(`is not allowed.${allowed.hint(path)}`);
    this.names.push(key);

    const asked = isListed ? branch.children.get('null') : undefined;
    if (asked) branch.children.delete('null');
    const absent = { [key]: step?.isToMany ? { none: {} } : null };
    const present = step ? { $not: absent } : { [key]: { ne: null } };
    const also = asked && (flag(asked) ? absent : present);
    if (!step) return [this.#attribute(branch), also];

    const inner = { mappers: step.targets, prefix: `${path}.` };
    if (step.isToMany) return [this.#quantifiers(branch, inner), also];
    const isNull = branch.children.size === 0 && branch.values.length > 0 && isListed;
    if (isNull && String(single(branch)) === 'null') return [null, also];
    return [this.conditions(branch, inner), also];
  }

  #quantifiers(branch: Branch, scene: Scene): Attributes | undefined {
    const entries = [...keyed(branch, "'some', 'none' or 'every'")].map(([key, child]) => {
      if (QUANTIFIERS.includes(key)) return [key, this.conditions(child, scene)] as const;
      throw child.invalid("must be 'some', 'none' or 'every', as the relation is to many");
    });
    return objectOf(entries);
  }

  #attribute(branch: Branch): unknown {
    if (branch.members) {
      const list = this.#counted(branch, branch.list);
      return list.length > 1 ? { in: list } : list.at(0);
    }
    if (branch.values.length > 0) throw branch.invalid('has both a value and operators');
    const entries = [...branch.children].map(
      ([operator, child]) => [operator, this.#operand(operator, child)] as const,
    );
    const isAsked = entries.some(([key, value]) => key !== 'ignoreCase' && value !== undefined);
    this.hasSkipped ||= !isAsked;
    return isAsked ? objectOf(entries) : undefined;
  }

  #operand(operator: string, branch: Branch): unknown {
    if (operator === 'ignoreCase') return flag(branch);
    if (!OPERATORS.includes(operator))
      throw branch.invalid(`is an unknown operator. The operators are ${OPERATORS.join(', ')}`);
    if (operator !== 'in' && operator !== 'notIn') return single(branch);
    const { list, isList, children } = branch;
    const [first] = list;
    const hasCommas = list.length === 1 && !isList && children.size === 0;
    const items = hasCommas && typeof first === 'string' ? first.split(',', MOST_VALUES + 1) : list;
    const given = this.#counted(branch, items).filter((item) => item !== '');
    this.hasSkipped ||= given.length < items.length;
    return given.length > 0 ? given : undefined;
  }

  #counted(branch: Branch, values: Value[]): Value[] {
    if ((this.#listed += values.length) <= MOST_VALUES) return values;
    throw branch.invalid(`is past the limit of ${MOST_VALUES} values`);
  }
}
