// `attach`, `detach` and `sync`.
import type { Planner } from '../database/planner';
import type { Session } from '../database/session';
import { InvalidInputError } from '../errors';
import { copyWith } from '../immutable-base';
import { anyOf, ownKey } from '../plan/conditions';
import { encodeKeys, idReader } from '../plan/key-match';
import { Query } from '../plan/query';
import { select, statementOf } from '../plan/select';
import { Selection } from '../plan/selection';
import type { Ref } from '../plan/source';
import { readByKeys } from '../reads/stored';
import { idAttributesOf, isKeyedRecord, keyFrom, spreadKeys } from '../spec/identify';
import type { Model } from '../spec/model';
import type { Owner } from '../spec/state';
import { isNil, type Attributes } from '../values';
import { together } from './atomic';
import { removeFromLists, syncLists, withoutOwners, type Counts } from './list-links';
import { noTarget } from './owner-checks';
import {
  clearedReference,
  linkOwners,
  lockOwners,
  ownerOf,
  pointOwners,
  type Target,
} from './owners';
import { removePivotRows } from './pivot-rows';
import { setReferences, unpadded, valuesOf } from './row-values';

type Keys = readonly (readonly unknown[])[];

const INEXACT = new Set(['float', 'json', 'array', 'other']);

interface Wanted {
  readonly ids: Keys;
  readonly given: readonly Attributes[];
}

function toWanted(mapper: Model, args: readonly unknown[]): Wanted {
  const names = idAttributesOf(mapper);
  const { items } = spreadKeys(mapper, names, args);
  return {
    ids: items.map((item) => keyFrom(mapper, names, item)),
    given: items.map((item) =>
      isKeyedRecord(mapper, names[0], item) ? { ...mapper.getAttributes(item) } : {},
    ),
  };
}

function scopeOf(planner: Planner, mapper: Model): Query {
  const query = new Query(planner, mapper);
  if (query.hasBlankFilter || planner.hasLaxFilter) {
    throw new InvalidInputError('A filter with no conditions would let this reach every link.');
  }
  return query;
}

/** The links of one relation's mapper, in a transaction that has locked their owners. */
class Links {
  constructor(
    private readonly session: Session,
    private readonly mapper: Model,
    private readonly owner: Owner,
  ) {}

  async find({ ids, given }: Wanted): Promise<Target[]> {
    const { list, Other } = this.owner.link;
    const rows = await this.#read(list ? withoutOwners(this.mapper) : Other, ids, false);
    return rows.map((row, index) => ({ row, given: given[index] }));
  }

  idsOf(targets: readonly Target[]): Keys {
    return targets.map(({ row }) => valuesOf(this.mapper, row, idAttributesOf(this.mapper)));
  }

  async add(targets: readonly Target[]): Promise<number> {
    const count = await linkOwners(this.session, this.owner, targets);
    // Conditions added to the relation may be on the link itself, so they are checked once it exists.
    const [own, base] = [this.mapper.state, this.owner.link.Other.state];
    const isNarrowed =
      own.filters !== base.filters || own.steps !== base.steps || own.scopes !== base.scopes;
    if (isNarrowed && this.owner.link.holder !== 'self')
      await this.#read(this.mapper, this.idsOf(targets), true);
    return count;
  }

  async detach(ids: Keys): Promise<number> {
    const { session, mapper, owner } = this;
    if (!owner.link.list) return this.#remove(ids, 'named');
    const Scope = await this.#listScope();
    const found = await readByKeys(session, Scope, idAttributesOf(mapper), ids);
    const rows = found.filter((row) => row !== undefined);
    return removeFromLists(session, owner, Scope, await unpadded(session, mapper, rows));
  }

  async sync(targets: readonly Target[]): Promise<Counts> {
    const { session, mapper, owner } = this;
    if (owner.link.list) {
      const rows = targets.map(({ row }) => row);
      const Scope = await this.#listScope();
      return syncLists(session, owner, Scope, await unpadded(session, mapper, rows));
    }
    const detached = await this.#remove(this.idsOf(targets), 'others');
    return { attached: await this.add(targets), detached };
  }

  /** The records that may be taken out of a list. */
  async #listScope(): Promise<Model> {
    const Scope = withoutOwners(this.mapper);
    await this.session.plan((planner) => scopeOf(planner, Scope));
    return Scope;
  }

  /** Removes the links in scope to the records that `ids` name, or to all but those. */
  async #remove(ids: Keys, which: 'named' | 'others'): Promise<number> {
    const { session, owner } = this;
    const { Other, pivot, holder } = owner.link;
    const { names, keys } = await this.#existing(ids, which);
    if (keys.length === 0) return 0;
    if (pivot) return removePivotRows(session, pivot, names, keys);
    if (holder === 'self') {
      if (owner.keys.length === 1) return pointOwners(session, owner, undefined);
      throw new TypeError('A belongsTo can be detached for only one owner at a time.');
    }
    return setReferences(session, Other, keys, await clearedReference(session, owner.link));
  }

  async #read(mapper: Model, ids: Keys, lock: boolean): Promise<Attributes[]> {
    const rows = await readByKeys(this.session, mapper, idAttributesOf(mapper), ids, { lock });
    if (rows.every((row) => row !== undefined)) return rows;
    throw noTarget(mapper);
  }

  /** What names a link: its pivot row's key, or else the linked record's id. */
  #linkRefs(query: Query): readonly Ref[] {
    const { pivot } = this.owner.link;
    const joined = query.joined.find(({ source }) =>
      source.layout.refs.includes(query.pivotKeys[0]),
    );
    if (!pivot || !joined) return query.source.refs(idAttributesOf(this.mapper));
    const { source } = joined;
    // With no key, its other columns tell a pair's rows apart.
    const others = source.visibleRefs().filter(({ column }) => !INEXACT.has(column.kind));
    return (
      source.key() ?? [
        ...new Set([...source.refs([...pivot.selfRefs, ...pivot.otherRefs]), ...others]),
      ]
    );
  }

  async #existing(ids: Keys, which: 'named' | 'others'): Promise<{ names: string[]; keys: Keys }> {
    const { refs, selection, readers, idOf, kept, statement } = await this.session.plan(
      (planner) => {
        const query = scopeOf(planner, this.mapper);
        const idRefs = query.source.refs(idAttributesOf(this.mapper));
        if (which === 'named') query.conditions.push(anyOf(planner, idRefs, ids));
        const columns = new Selection(query);
        const linkRefs = this.#linkRefs(query);
        return {
          refs: linkRefs,
          selection: columns,
          readers: linkRefs.map((ref) => columns.keyValue(ref)),
          idOf: idReader(columns, idRefs),
          kept: encodeKeys(
            query,
            idRefs,
            which === 'others' ? ids.map((id) => ownKey(idRefs, id)) : [],
          ).distinct,
          statement: statementOf(query, select(query, { columns: columns.list() })),
        };
      },
    );
    const rows = selection.decode((await this.session.run(statement)).rows);
    return {
      names: refs.map(({ attribute }) => attribute),
      keys: rows
        .filter((row) => !kept.has(idOf(row)))
        .map((row) => readers.map((read) => read(row))),
    };
  }
}

function changing<T>(
  mapper: Model,
  method: string,
  work: (links: Links) => Promise<T>,
): Promise<T> {
  const owner = ownerOf(mapper, method);
  return together(mapper, async (Linked, session) => {
    const locked = await lockOwners(session, owner);
    return work(new Links(session, copyWith(Linked, { owner: locked }), locked));
  });
}

export function attach(mapper: Model, args: readonly unknown[]): Promise<number> {
  const wanted = toWanted(mapper, args);
  return changing(mapper, 'attach', async (links) => links.add(await links.find(wanted)));
}

export function detach(mapper: Model, args: readonly unknown[]): Promise<number> {
  if (args.length === 0)
    throw new TypeError('detach() needs ids or records. To remove every link, use sync([]).');
  const ids = toWanted(mapper, args).ids.filter((id) => !id.some(isNil));
  return changing(mapper, 'detach', (links) => links.detach(ids));
}

export function sync(mapper: Model, args: readonly unknown[]): Promise<Counts> {
  const wanted = toWanted(mapper, args);
  return changing(mapper, 'sync', async (links) => links.sync(await links.find(wanted)));
}
