// The plan for the rows that one link gives a level of parents.
import { matchesPlainly, type KeyId } from '../database/keys';
import type { Planner } from '../database/planner';
import { coversKey } from '../database/schema';
import { and, sql, type Fragment, type Sql } from '../database/sql';
import type { Key } from '../spec/identify';
import { takesLists } from '../spec/lists';
import type { LinkSpec } from '../spec/spec';
import { NOTHING, type Attributes } from '../values';
import { isKeepable, planned } from './cache';
import { recordSelection } from './columns';
import { keepFirstChildren } from './first-children';
import { matchLists, openListLevel } from './given-lists';
import { pinning } from './index-order';
import { sqlOf } from './joins';
import { isMergeable } from './joint';
import { encodeKeys, idReader, matchKeys, undecoded, type EncodedKeys } from './key-match';
import { comparedWith, openLink, ownedBy, type LinkQuery, type Owners } from './linked-rows';
import { countFor, countOf, type Parents } from './nesting-rules';
import { fetchSorts, totalSorts } from './order';
import type { Query } from './query';
import { flatRecords, type RecordPlan } from './record-plan';
import { selectRecords, type RecordSelect } from './record-select';
import { RANK, selectRanked, statementOf } from './select';
import type { Selection } from './selection';
import type { Ref } from './source';
import { slot, Template } from './template';

interface LevelPlan {
  readonly records: RecordPlan;
  readonly template: Template;
  /** The id of the key that a row was found by. Missing if there is one key. */
  readonly idOf?: (row: Attributes) => KeyId;
  /** Set if it can be merged with others: `idOf` for an undecoded row. */
  readonly merging?: Pick<LevelPlan, 'idOf'>;
}

/** It has no select if no key is left to look for. */
export type Level = EncodedKeys & Partial<RecordSelect> & Pick<LevelPlan, 'idOf' | 'merging'>;

export function levelSelect(
  { query, keys }: LinkQuery,
  selection: Selection,
  spec: LinkSpec,
  partition: readonly Fragment[],
  count: Parents['count'],
  nests: boolean,
): RecordSelect {
  const { many, Other } = spec.link;
  const { limit, offset } = query;
  const { lock } = Other.state;
  if (query.isWindowed && count !== 'one') {
    selection.ignore(RANK);
    const records = flatRecords(query, selection, spec.loads);
    const ranked = selectRanked(query, [selection.list()], selection.outerList(), partition);
    return {
      records,
      statement: statementOf(query, limit === 1 ? ranked : sql`${ranked} order by ${RANK}`),
    };
  }
  // A to-one relation over a key that is not unique takes the same row on every engine.
  const isUnique = coversKey(
    query.source.table,
    keys.map(({ column }) => column),
  );
  const sorts = !many && !isUnique ? totalSorts(query) : fetchSorts(query);
  const parents = {
    count: isUnique && !many ? count : countOf(query),
    ignoresOrder: !many,
    isSimple: spec.isSimple,
  };
  const own = selectRecords(
    { query, selection, spec },
    { sorts, limit, offset, lock },
    nests ? parents : undefined,
  );
  return lock ? { ...own, statement: { ...own.statement, locks: true } } : own;
}

function mergingOf(
  query: Query,
  selection: Selection,
  refs: readonly Ref[],
  idOf: LevelPlan['idOf'],
): LevelPlan['merging'] {
  return isMergeable(query) ? { idOf: idOf && undecoded(idOf, selection, refs) } : undefined;
}

function keySlot(refs: readonly Ref[]): Sql {
  return slot(({ dialect }, { keys = NOTHING }) =>
    keys.length === 1
      ? and(refs.map((ref, index) => dialect.compare(ref, '=', keys[0][index])))
      : dialect.inList(refs, keys),
  );
}

/** The plan for any keys, unless the statement depends on which they are. */
function planForAny(
  planner: Planner,
  spec: LinkSpec,
  count: Parents['count'],
  nests: boolean,
): (LevelPlan & { readonly keys: readonly Ref[] }) | undefined {
  const opened = openLink(planner, spec.link, undefined, { within: keySlot });
  const { query, keys } = opened;
  const isPlain = keys.every(({ column }) => matchesPlainly(column));
  const goesByKeys =
    query.isWindowed && (query.source.table.size === 'large' || query.mapper.state.lock);
  if (count !== 'one' && (goesByKeys || !isPlain)) return undefined;
  const selection = recordSelection(query);
  query.conditions.push(count === 'one' ? pinning(keySlot(keys), keys) : keySlot(keys));
  const idOf = count === 'one' ? undefined : idReader(selection, keys);
  const { records, statement } = levelSelect(opened, selection, spec, sqlOf(keys), count, nests);
  const merging = mergingOf(query, selection, keys, idOf);
  return { keys, records, template: new Template(statement), idOf, merging };
}

/** As `planLevel`, for parents whose keys are lists. */
function planListLevel(
  planner: Planner,
  spec: LinkSpec,
  parentKeys: readonly Key[],
  nests: boolean,
  known?: ReadonlyMap<KeyId, unknown>,
): Level {
  const { ids, distinct, opened } = openListLevel(planner, spec.link, parentKeys, known);
  if (!opened) return { ids, distinct };
  const { query, keys } = opened;
  const selection = recordSelection(query);
  const { idOf, partition } = matchLists(selection, keys, distinct);
  const count = countFor(distinct.size);
  const own = levelSelect(opened, selection, spec, partition, count, nests);
  // Rows that carry a pivot's attributes can only be read by their own plan.
  const merging = isMergeable(query) && !query.carried ? { idOf } : undefined;
  return { ...own, ids, distinct, idOf, merging };
}

/** Plans one statement for the rows of many parents, leaving out the keys in `known`. */
export function planLevel(
  planner: Planner,
  spec: LinkSpec,
  parentKeys: readonly Key[],
  nests: boolean,
  known?: ReadonlyMap<KeyId, unknown>,
): Level {
  if (takesLists(spec.link)) return planListLevel(planner, spec, parentKeys, nests, known);
  const encoded = (refs: readonly Ref[]): EncodedKeys => {
    const { ids, distinct } = encodeKeys({ planner }, refs, parentKeys);
    if (known) for (const id of distinct.keys()) if (known.has(id)) distinct.delete(id);
    return { ids, distinct };
  };
  const levelOf = ({ ids, distinct }: EncodedKeys, plan?: LevelPlan): Level => {
    if (!plan || distinct.size === 0) return { ids, distinct };
    const { records, template, idOf, merging } = plan;
    const statement = template.fill(planner, { spec, keys: [...distinct.values()] });
    return { ids, distinct, records, idOf, merging, statement };
  };
  if (isKeepable(planner, spec)) {
    const count = countFor(parentKeys.length);
    const kind = `level ${count} ${spec.offset ?? 0}${nests ? ' nested' : ''}`;
    const kept = planned(planner, spec, kind, () => planForAny(planner, spec, count, nests));
    const compared = kept && comparedWith(planner, spec.link, kept.keys, parentKeys);
    if (kept?.keys.every((ref, i) => ref === compared?.[i]))
      return levelOf(encoded(kept.keys), kept);
    planner.tables.length = planner.aliases = 0;
  }

  const within: Owners = (own) =>
    ownedBy(
      planner,
      spec.link,
      own,
      parentKeys.filter((key) => key !== undefined),
    ).condition;
  const opened = openLink(planner, spec.link, undefined, { within });
  const { query } = opened;
  const refs = comparedWith(planner, spec.link, opened.keys, parentKeys);
  const keys = encoded(refs);
  const { distinct } = keys;
  if (distinct.size === 0) return levelOf(keys);
  const selection = recordSelection(query);
  keepFirstChildren(query, refs, distinct);
  const { idOf, partition } = matchKeys(query, selection, refs, distinct);
  const { records, statement } = levelSelect(
    opened,
    selection,
    spec,
    partition,
    countFor(distinct.size),
    nests,
  );
  const merging = mergingOf(query, selection, refs, idOf);
  return levelOf(keys, { records, template: new Template(statement), idOf, merging });
}
